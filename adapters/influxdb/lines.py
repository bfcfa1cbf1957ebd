"""Readings and documents as line protocol. measurements.py describes what is written.

Every number is written as a float, so that no field ever changes its type.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from adapters.journal.documents import (
    ADVICE,
    ALARMS,
    ESTIMATE,
    FORECAST,
    FORECAST_SECONDS,
    HEALTH,
    PROFILE,
    TOTALS,
    TRIAL,
    USUAL,
    Document,
)
from twin.decisions.goals import Limited
from twin.language import catalogue
from twin.plant import PLANT
from twin.records import Estimate, Reading

Fields = Mapping[str, float | str | None]

_KEY_ESCAPES = str.maketrans({",": "\\,", "=": "\\=", " ": "\\ "})
_TEXT_ESCAPES = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": " ", "\r": " "})
_WORDS = catalogue("en")  # the dashboards' language


class Point(NamedTuple):
    measurement: str
    tags: Mapping[str, str]
    fields: Fields
    ahead: float = 0.0  # s after the document's time
    source: str | None = None  # if not the document's


@lru_cache(maxsize=8192)
def _key(text: str) -> str:
    """Backslashes and control characters have no escape that all versions read alike; ids cannot hold them."""
    return text.translate(_KEY_ESCAPES)


@lru_cache(maxsize=65_536)
def _series(measurement: str, plant_id: str, source: str, **tags: str) -> str:
    tags |= {"plant": plant_id, "filter": source}
    return measurement + "".join(f",{name}={_key(value)}" for name, value in sorted(tags.items()))


def _fields(fields: Fields) -> str:
    written = []
    for name, value in fields.items():
        if isinstance(value, str):
            written.append(f'{_key(name)}="{_text(value)}"')
        elif value is not None and math.isfinite(value):
            written.append(f"{_key(name)}={float(value)!r}")
    return ",".join(written)


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    return text.translate(_TEXT_ESCAPES)


def _banded(estimates: Mapping[str, Estimate]) -> dict[str, float | None]:
    fields: dict[str, float | None] = {}
    for name, estimate in estimates.items():
        fields |= {name: estimate["value"], f"{name}_low": estimate["low"], f"{name}_high": estimate["high"]}
    return fields


def _trust_fields(state: Any) -> dict[str, float | None]:
    """States that the first release stored have none of these."""
    fields = _banded(
        {f"emission_factor_{name}": each for name, each in state.get("recent_emission_factor", {}).items()}
    )
    if correction := state.get("correction"):
        fields |= _banded({"correction": correction["factor"]})
        fields |= {name: correction[name] for name in ("days_measured", "days_measured_on_plant")}
    fields |= {f"split_{name}": value for name, value in state.get("pathway_split", {}).items()}
    if "filter" not in state and (check := state.get("self_check")):  # it is the plant's, and each filter repeats it
        fields |= {f"self_check_{name}": check[name] for name in ("days", "coverage_percent")}
        fields |= {f"self_check_rmse_{name}": value for name, value in check["rmse_percent"].items()}
    return fields


def _estimate_points(document: Document) -> Iterator[Point]:
    state = document.body
    fields = {**_banded(state["estimates"]), "warnings": ",".join(notice["code"] for notice in state["warnings"])}
    titles = (_WORDS.get(f"doubt.title.{notice['code']}", notice["message"]) for notice in state["warnings"])
    fields |= _trust_fields(state) | {"warning_titles": ". ".join(titles) or "None"}
    if document.source == PLANT:
        counts = {name: state[name] for name in ("filters_running", "filters_measured")}
        yield Point("plant_estimates", {}, fields | counts)
        return
    yield Point("estimates", {}, fields)
    yield Point("parameters", {}, _banded(state["parameters"]))
    inputs = {name: used["value"] for name, used in state["inputs"].items()}
    yield Point("inputs", {}, inputs | {f"{name}_origin": used["origin"] for name, used in state["inputs"].items()})
    for signal, health in state["sensors"].items():
        fields = {name: health[name] for name in ("status", "value", "innovation", "bias")}
        yield Point("sensors", {"signal": signal}, fields | {"ok": health["status"] == "ok"})


def _profile_points(document: Document) -> Iterator[Point]:
    for number, cell in enumerate(document.body["cells"], 1):
        tags = {"cell": f"{number:02}", "zone": cell["zone"]}
        yield Point("profile", tags, {"height": cell["height"], **_banded(cell["estimates"])})


def _instruction(advice: Any) -> str:
    """The order and its first reasons. A trial's own order has its own measurement, which is never behind."""
    if "order" not in advice:
        return str(advice["summary"])
    return " ".join(
        [_WORDS["trial.follow"] if advice["action"] == "trial" else advice["order"], *advice["reasons"][:2]]
    )


def _advice_points(document: Document) -> Iterator[Point]:
    advice = document.body
    fields = {
        "action": advice["action"],
        "summary": advice["summary"],
        "instruction": _instruction(advice),
        "binding": advice.get("binding") or "",
        "warnings": ",".join(notice["code"] for notice in advice["warnings"]),
        "available": advice["action"] != "none",
        "change": advice["action"] == "change",
    }
    if fields["available"]:
        saving, ammonium = advice["saving"], advice["advised"]["mean"]["nh4_out"]
        fields |= _banded({"saving": saving["co2e"], "saving_percent": saving["percent"], "nh4_out": ammonium})
        fields |= {f"{name}_limit": check["limit"] for name, check in advice["limits"].items()}
        fields |= {name: advice["setpoints"].get(name) for name in ("airflow", "filters_running")}
        fields |= {"feasible": advice["feasible"], "present_airflow": advice["present"]["airflow"]}
    yield Point("plant_advice" if document.source == PLANT else "advice", {}, fields)


def _forecast_points(document: Document) -> Iterator[Point]:
    """Each is dated at the half hour nearest to its time, so that a newer forecast overwrites an older one."""
    for point in document.body["points"]:
        ahead = (
            round(datetime.fromisoformat(point["time"]).timestamp() / FORECAST_SECONDS) * FORECAST_SECONDS
            - document.time
        )
        fields = _banded(point["estimates"]) | {"lead_hours": ahead / 3600}
        for name, limit in document.body["limits"].items():
            value = fields.get(name)
            fields |= {f"{name}_limit": limit, f"{name}_excess": None if value is None else value - limit}
        yield Point("forecast", {}, fields, ahead)


def _usual_points(document: Document) -> Iterator[Point]:
    usual = document.body
    fields = {name: usual[name] for name in ("status", "days", "day_kind")}
    for name, each in usual["signals"].items():
        fields |= {name: each["value"], f"{name}_standing": each["standing"], f"{name}_narrow": each.get("narrow")}
        fields |= _banded({f"{name}_usual": each["usual"]})
    if why := usual["why"]:
        fields |= {f"cause_{each['cause']}": each["amount"] for each in why["causes"]}
        fields |= {name: why[name] for name in ("departure", "unexplained")}
    yield Point("plant_usual" if document.source == PLANT else "usual", {}, fields)


def _alarm_points(document: Document) -> Iterator[Point]:
    """`annunciated` is 1 while an alarm asks for attention. `event` is empty where nothing has changed."""
    changed = {alarm["id"] for alarm in document.body["changed"]}
    for alarm in {each["id"]: each for each in (*document.body["changed"], *document.body["active"])}.values():
        active, last = alarm["state"] == "active", alarm["log"][-1] if alarm["id"] in changed else {}
        fields = {name: alarm[name] for name in ("id", "message", "raised", "value", "limit")}
        fields |= {
            "active": active,
            "acknowledged": bool(alarm["acknowledged"]),
            "shelved": bool(alarm["shelved_until"]),
        }
        fields |= {
            "annunciated": active and not alarm["shelved_until"],
            "description": alarm.get("description", alarm["message"]),
            "response": alarm.get("response", _WORDS[f"response.{alarm['kind']}"]),
        }
        fields |= {name: last.get(name) or "" for name in ("event", "note")}
        tags = {"kind": alarm["kind"], "signal": alarm["signal"] or "none"}
        yield Point("alarms", tags, fields, source=alarm["source"])


def _trial_points(document: Document) -> Iterator[Point]:
    trial = document.body
    result, block = trial["result"], trial["block"]
    fields = {"id": trial["id"], "status": trial["status"], "verdict": result["verdict"], "summary": result["summary"]}
    verdict = " ".join(_WORDS[f"console.trials.{part}.{result['verdict']}"] for part in ("verdict", "next"))
    order = trial.get("order")
    fields["instruction"] = order["summary"] if order else f"Trial {trial['id']} is over. {verdict}"
    if block:
        fields |= {"more_air": block["arm"] == "more", "setpoint": block["setpoint"]}
    yield Point("trial", {}, fields | _banded(result["effects"]))


# A kind of document reaches InfluxDB through its row here.
POINTS: dict[str, Callable[[Document], Iterator[Point]]] = {
    ESTIMATE: _estimate_points,
    PROFILE: _profile_points,
    ADVICE: _advice_points,
    FORECAST: _forecast_points,
    USUAL: _usual_points,
    ALARMS: _alarm_points,
    TRIAL: _trial_points,
    TOTALS: lambda document: iter([Point("totals", {}, document.body)]),
    HEALTH: lambda document: iter([Point("twin_health", {}, document.body)]),
}


def reading_line(reading: Reading, plant_id: str) -> str:
    """Only a good value goes in the field `value`, so that a plain mean of it is sound."""
    source, signal, time, value, quality = reading
    fields = _fields({"value" if quality == "good" else "rejected_value": value, "quality": quality})
    return f"{_series('readings', plant_id, source, signal=signal)} {fields} {round(time * 1000)}"


def document_lines(document: Document, plant_id: str, limits: Mapping[Limited, float] | None = None) -> list[str]:
    """The site's `limits` go beside each estimate, so that a chart has them wherever it has the effluent."""
    points = list(POINTS[document.kind](document)) if document.kind in POINTS else []
    if limits and document.kind == ESTIMATE:
        points[0] = points[0]._replace(fields={**points[0].fields, **{f"{n}_limit": v for n, v in limits.items()}})
    return [
        f"{_series(point.measurement, plant_id, point.source or document.source, **point.tags)} {fields} "
        f"{round((document.time + point.ahead) * 1000)}"
        for point in points
        if (fields := _fields(point.fields))
    ]

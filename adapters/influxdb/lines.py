"""Readings and documents as line protocol. docs/storage.md lists the measurements.

Every number is written as a float, so that no field ever changes its type.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from adapters.journal.documents import ESTIMATE, HEALTH, PROFILE, TOTALS, Document
from twin.plant import PLANT
from twin.records import Estimate, Reading

Fields = Mapping[str, float | str | None]

_KEY_ESCAPES = str.maketrans({",": "\\,", "=": "\\=", " ": "\\ "})
_TEXT_ESCAPES = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": " ", "\r": " "})


class Point(NamedTuple):
    measurement: str
    tags: Mapping[str, str]
    fields: Fields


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


def _estimate_points(document: Document) -> Iterator[Point]:
    state = document.body
    fields = {**_banded(state["estimates"]), "warnings": ",".join(notice["code"] for notice in state["warnings"])}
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


# A kind of document reaches InfluxDB through its row here.
POINTS: dict[str, Callable[[Document], Iterator[Point]]] = {
    ESTIMATE: _estimate_points,
    PROFILE: _profile_points,
    TOTALS: lambda document: iter([Point("totals", {}, document.body)]),
    HEALTH: lambda document: iter([Point("twin_health", {}, document.body)]),
}


def reading_line(reading: Reading, plant_id: str) -> str:
    """Only a good value goes in the field `value`, so that a plain mean of it is sound."""
    source, signal, time, value, quality = reading
    fields = _fields({"value" if quality == "good" else "rejected_value": value, "quality": quality})
    return f"{_series('readings', plant_id, source, signal=signal)} {fields} {round(time * 1000)}"


def document_lines(document: Document, plant_id: str) -> list[str]:
    points = POINTS[document.kind](document) if document.kind in POINTS else ()
    return [
        f"{_series(point.measurement, plant_id, document.source, **point.tags)} {fields} {round(document.time * 1000)}"
        for point in points
        if (fields := _fields(point.fields))
    ]

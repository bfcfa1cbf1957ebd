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


def _line(point: Point, plant_id: str, source: str, time: float) -> str:
    """Give "" for a point with no value."""
    fields = ",".join(
        f'{_key(name)}="{value.translate(_TEXT_ESCAPES)}"' if isinstance(value, str) else f"{_key(name)}={float(value)}"
        for name, value in point.fields.items()
        if value is not None and (isinstance(value, str) or math.isfinite(value))
    )
    tags = "".join(f",{name}={_key(value)}" for name, value in point.tags.items())
    return (
        fields and f"{point.measurement},filter={_key(source)},plant={_key(plant_id)}{tags} {fields} {time * 1000:.0f}"
    )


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
    fields: Fields = {"value" if reading.quality == "good" else "rejected_value": reading.value}
    point = Point("readings", {"signal": reading.signal}, {**fields, "quality": reading.quality})
    return _line(point, plant_id, reading.source, reading.time)


def document_lines(document: Document, plant_id: str) -> list[str]:
    points = POINTS[document.kind](document) if document.kind in POINTS else ()
    return [line for point in points if (line := _line(point, plant_id, document.source, document.time))]

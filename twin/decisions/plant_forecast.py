"""The plant's hours ahead, as the sum of its filters' forecasts."""

from collections.abc import Sequence

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import estimate
from twin.decisions.forecast import Forecast, ForecastPoint
from twin.records import Estimate, Notice
from twin.screening.defaults import FLOWS
from twin.screening.sharing import carrier
from twin.signals import INPUTS, OUTPUTS

_GROSS = ("pathway_nn", "pathway_nd", "pathway_hd")
_SIGNALS = INPUTS | OUTPUTS


class PlantForecast(TypedDict):
    """`pattern_days` is the least of the filters'."""

    plant: str
    time: str
    pattern_days: float
    points: list[ForecastPoint]
    warnings: list[Notice]


def plant_forecast(plant_id: str, filters: Sequence[Forecast], warnings: list[Notice]) -> PlantForecast:
    """The edges of the bands add up too, as the filters share their influent and most of what the twin has learnt."""
    first = filters[0]["points"][0]
    bands = {
        name: np.array([[_edges((p["estimates"] | p["inputs"])[name]) for p in each["points"]] for each in filters])
        for name in first["estimates"] | first["inputs"]
    }
    totals = {name: _total(name, bands).tolist() for name in bands}

    def at(row: int, names: dict[str, Estimate]) -> dict[str, Estimate]:
        return {name: estimate(totals[name][row], own["unit"]) for name, own in names.items()}

    return {
        "plant": plant_id,
        "time": filters[0]["time"],
        "pattern_days": min(each["pattern_days"] for each in filters),
        "points": [
            {"time": point["time"], "estimates": at(row, first["estimates"]), "inputs": at(row, first["inputs"])}
            for row, point in enumerate(filters[0]["points"])
        ],
        "warnings": warnings,
    }


def _edges(each: Estimate) -> list[float]:
    return [np.nan if edge is None else edge for edge in (each["value"], each["low"], each["high"])]


def _total(name: str, bands: dict[str, Array]) -> Array:
    """(filters, points, 3) to (points, 3). Rates add up; the rest are means, weighted by what they are a share of."""
    own, unit = bands[name], _SIGNALS[name].unit
    if name in FLOWS or unit.endswith("/h"):
        return own.sum(axis=0)
    if unit == "%":
        weights = sum(bands[part] for part in (_GROSS if name.startswith("share_") else ("nh4_removed",)))
    else:
        weights = np.ones_like(own) if name == "biofilm_thickness" else bands[carrier(name)] + 1e-9
    weights = np.maximum(np.asarray(weights)[..., :1], 0) * np.isfinite(own)
    whole = weights.sum(axis=0)
    return (weights * np.nan_to_num(own)).sum(axis=0) / np.where(whole > 0, whole, np.nan)

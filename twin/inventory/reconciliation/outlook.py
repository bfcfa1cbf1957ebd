"""A record that is carried on to the end of a period, with the loads and the seasons that are to be expected."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.reconciliation.conditions import PREDICTORS, TINY
from twin.inventory.reconciliation.record import HourlyRecord

YEAR = 365 * 24  # h
_NOTHING_YET = ("booked", "live", "live_dissolved", "analysed", "analysed_n2o", "probed", "probed_n2o", "drift")
# Assumed, for a season that the record has not seen. Which half of the year is the cold one matters little to a plan.
SEASONAL_SWING, COLDEST_DAY = 4.0, 35  # °C either way; and the day of the year


def blank_record(filters: Sequence[str], start: float) -> HourlyRecord:
    """Of like filters, for the one hour before `start`."""
    hours = {each.name: np.zeros((len(filters), 1)) for each in fields(HourlyRecord) if each.type is Array}
    hours |= dict.fromkeys(("filled", "load", "exposure"), np.ones((len(filters), 1)))
    hours |= {
        "predictors": np.zeros((len(filters), 1, len(PREDICTORS))),
        "extents": np.tile([start - HOUR, start], (len(filters), 1)),
    }
    return HourlyRecord(list(filters), start - HOUR, False, **hours)


def carried_on(record: HourlyRecord, end: float, in_service: Sequence[str]) -> HourlyRecord:
    """Each filter `in_service` keeps its mean load. The predictors are those of a year before, where there are any."""
    known = record.booked.shape[1]
    more = max(int(np.ceil((end - record.start) / HOUR)) - known, 0)
    serving = np.isin(record.filters, in_service)[:, None]
    spent = np.maximum((record.booked + record.filled).sum(axis=1, keepdims=True), TINY)

    def extended(hours: Array, value: Array | float = 0.0) -> Array:
        return np.hstack([hours, np.broadcast_to(value, (len(hours), more))])

    swing = -SEASONAL_SWING * np.cos(
        2 * np.pi * ((record.start + HOUR * np.arange(known + more)) / DAY - COLDEST_DAY) / 365.25
    )
    predictors = np.zeros((len(record.filters), known + more, len(PREDICTORS)), record.predictors.dtype)
    predictors[:, :known], predictors[:, known:, 0] = record.predictors, swing[known:] - swing[:known].mean()
    seen = np.arange(max(known, YEAR), min(known + more, known + YEAR))
    worked = record.exposure[:, seen - YEAR, None] > TINY
    predictors[:, seen] = np.where(worked, predictors[:, seen - YEAR], predictors[:, seen])
    empty: dict[str, Any] = {name: extended(getattr(record, name)) for name in _NOTHING_YET}
    return replace(
        record,
        extents=np.where(serving & [False, True], np.maximum(record.extents, end), record.extents),
        predictors=predictors,
        filled=extended(record.filled, serving.astype(float)),
        load=extended(record.load, serving * record.load.sum(axis=1, keepdims=True) / spent),
        exposure=extended(record.exposure, serving * record.exposure.sum(axis=1, keepdims=True) / spent),
        **empty,
    )

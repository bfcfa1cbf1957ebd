"""The band of a sum: of the estimates as they were published, and of the reconciled ones."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import MIN_HOURS, Activity
from twin.inventory.reconciliation.conditions import TINY
from twin.inventory.reconciliation.totals import UNKNOWN_LOAD
from twin.language import say

METHOD = say("report.bands")
UNKNOWN_STRIPPING = 0.25  # assumed: half of a 90% band of the dissolved N2O that goes with a known off-gas


def banded(activity: Activity, name: str) -> Array:
    """The value, low and high of a ledger amount, whose edges add up. The analyser's drift adds to the bias."""
    value = activity[name]
    drift = activity["n2o_drift"] / np.maximum(activity["n2o_emission"], TINY)
    bias = np.hypot(activity.factor("measurement_bias"), np.minimum(drift, 1)) * value
    below, above = (np.hypot(activity[f"{name}_{edge}"] - value, bias) for edge in ("low", "high"))
    return np.stack([value, np.maximum(value - below, np.minimum(value, 0)), value + above])


def reconciled(activity: Activity, name: str) -> Array:
    """The value, low and high of the off-gas or of the dissolved N2O. The edges still lack the `relative_sides`."""
    amounts, ledger = activity.reconciled, activity.ledger
    if activity.reconciliation.basis == "model":
        rows = np.maximum(np.nan_to_num(banded(activity, name)), 0)
    elif name == "n2o_emission":
        rows = np.stack([amounts.measured + amounts.estimated] * 3)
    else:
        rows = np.multiply.outer([1, 1 - UNKNOWN_STRIPPING, 1 + UNKNOWN_STRIPPING], amounts.dissolved)
    widths = rows.sum(axis=(1, 2)) / total if (total := rows[0].sum()) > TINY else np.ones(3)
    rows += np.multiply.outer(widths, amounts.filled if name == "n2o_emission" else amounts.filled_dissolved)
    return np.where(ledger["hours"] + amounts.filled_hours > MIN_HOURS, rows, np.nan)


def relative_sides(activity: Activity, groups: Sequence[Sequence[int]], starts: Sequence[int]) -> Array:
    """(groups, 2, periods): how far the band reaches below and above each sum of the reconciled off-gas, as a fraction.

    Each cause's error is shared by all the hours that it touches, and the causes are independent of one another.
    """
    amounts, ledger = activity.reconciled, activity.ledger
    members = np.array([np.isin(np.arange(len(activity.filters)), group) for group in groups], float)

    def summed(cells: Array) -> Array:
        return members @ np.add.reduceat(cells, starts, axis=-1)

    total, unread = summed(amounts.total), amounts.filled
    squares = np.zeros((2, *total.shape))
    if activity.reconciliation.basis != "model":  # else the published band holds all of these
        names = [[activity.filters[place] for place in group] for group in groups]
        squares += activity.reconciliation.sides(names, activity.edges[[*starts, -1]]) ** 2
        squares += (activity.factor("measurement_bias") * total) ** 2 + summed(amounts.drift) ** 2
        # A reading that could not be told from a fault may have been right, and the published band holds it.
        unconfirmed = ledger["hours_unconfirmed"] / np.maximum(ledger["hours"], MIN_HOURS)
        beyond = np.array([amounts.total - ledger["n2o_emission_low"], ledger["n2o_emission_high"] - amounts.total])
        squares += summed(unconfirmed * np.maximum(beyond, 0)) ** 2
        unmeasured = np.maximum(ledger["hours"] - ledger["hours_measured"], MIN_HOURS)
        unread = unread + amounts.estimated * np.minimum(ledger["hours_blind"] / unmeasured, 1)
    squares += (UNKNOWN_LOAD * summed(unread)) ** 2
    return np.moveaxis(np.sqrt(squares) / np.maximum(total, TINY), 0, 1)


def widened(rows: Array, sides: Array) -> Array:
    """The (3, periods) value, low and high, with (2, periods) relative `sides` added in quadrature."""
    below, above = np.hypot(rows[1:] - rows[0], sides * rows[0])
    return np.stack([rows[0], np.maximum(rows[0] - below, 0), rows[0] + above])

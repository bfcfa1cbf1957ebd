"""One filter's measurements in the hourly ledger, put right by what was learnt later."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Array, Mask

COLUMNS = (
    "hours_measured", "hours_disowned", "n2o_analyser", "span_checks", "span_checked", "span_error", "hours_probed",
    "n2o_probe", "n2o_emission", "n2o_dissolved",
)  # fmt: skip
TINY = 1e-12


def analysed(ledger: Mapping[str, Array]) -> tuple[Array, Array]:
    """The share of each hour that the analyser measured, and its kgN."""
    kept = ~_disowned(ledger["hours_measured"], ledger["hours_disowned"])
    return kept * ledger["hours_measured"].clip(0, 1), kept * np.maximum(ledger["n2o_analyser"], 0) * _gain(ledger)


def probed(ledger: Mapping[str, Array]) -> tuple[Array, Array]:
    """The share of each hour that a dissolved-N2O probe measured, and the kgN of off-gas that the model strips then."""
    stripping = ledger["n2o_emission"] / np.maximum(ledger["n2o_dissolved"], TINY)
    return (ledger["n2o_dissolved"] > TINY) * ledger["hours_probed"], np.maximum(ledger["n2o_probe"] * stripping, 0)


def _disowned(measured: Array, dated_back: Array) -> Mask:
    """The hours over which a fault was dated back. One that it touches is given up whole."""
    before, lost = np.cumsum(measured), np.zeros(len(measured), bool)
    for hour in np.flatnonzero(dated_back > 1e-6):
        lost[np.searchsorted(before, before[hour] - dated_back[hour] + 1e-6) : hour + 1] = True
    return lost


def _gain(ledger: Mapping[str, Array]) -> Array:
    """The factor on each hour's readings. The error that a span check finds grew evenly since the check before.

    A first check's error held all the time before it. Checks are placed in their hours by the emission up to them.
    """
    live = np.maximum(ledger["n2o_emission"], TINY)
    emitted, gain, since, last = np.cumsum(live), np.ones(len(live)), 0.0, None
    for hour in np.flatnonzero(ledger["span_checks"] > 0).tolist():
        checked, hours = ledger["span_checked"][hour], slice(last or 0, hour + 1)
        until = np.clip(since + checked, emitted[hour] - live[hour], emitted[hour])
        share = (emitted[hours].clip(since, until) - (emitted - live)[hours].clip(since, until)) / live[hours]
        growth = 1.0 if last is None else (np.cumsum(share) - share / 2) / max(share.sum(), TINY)
        gain[hours] += share * growth * ledger["span_error"][hour] / max(checked, TINY)
        since, last = until, hour
    return gain

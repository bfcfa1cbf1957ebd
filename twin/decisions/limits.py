"""Whether an ensemble keeps a limit."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Array
from twin.bands import quantile
from twin.decisions.goals import Limits
from twin.prediction.rollout import Rollout

RESPONSE_HOURS = 0.5  # assumed. The water now in the filter leaves whatever the air does, so limits count from then on


def quantile_of(goals: Limits, rollout: Rollout, name: str, rows: slice = slice(None)) -> float:
    """The concentration that these rows stay under, at the confidence asked for. Of several filters, the highest."""
    counted = _counted(goals, rollout)[rows]
    return max(_quantile(goals, values[:, rows][:, counted]) for values in _effluents(rollout, name))


def hours_over(rollout: Rollout, name: str, limit: float) -> float:
    """Expected, over the whole horizon. Of several filters, the most."""
    return max(float((values > limit).mean()) for values in _effluents(rollout, name)) * rollout.horizon.hours


def _effluents(rollout: Rollout, name: str) -> Array:
    return rollout.by_filter[name] if rollout.by_filter else rollout.rates[name][None]


def _counted(goals: Limits, rollout: Rollout) -> np.ndarray:
    return rollout.horizon.edges[1:] > (0 if goals.limits_on == "mean" else RESPONSE_HOURS)


def _quantile(goals: Limits, values: Array) -> float:
    if goals.limits_on == "mean":
        return float(quantile(np.sort(values.mean(axis=1)), goals.confidence))
    if goals.limits_on == "peak":
        return float(quantile(np.sort(values.T), goals.confidence).max())
    # A member's rows are much alike, so the margin for a small sample goes by the number of members.
    members = len(values)
    return float(np.quantile(values, min((goals.confidence * (members + 1) - 0.5) / members, 1), method="hazen"))


def limits_of(goals: Limits, baseline: Rollout, blocks: Sequence[slice] = (slice(None),)) -> dict[str, float]:
    """Those that were given or, with none, the baseline's own ammonium."""
    given = {str(name): limit for name, limit in goals.limits.items()}
    return given or {"nh4_out": max(quantile_of(goals, baseline, "nh4_out", rows) for rows in blocks)}


def excess(levels: Array, limits: Array) -> Array:
    """How far (..., limits) are over, summed. It is 0 where all hold, and relative, so that limits weigh alike."""
    return (np.maximum(levels - limits, 0) / (limits + 0.1)).sum(axis=-1)

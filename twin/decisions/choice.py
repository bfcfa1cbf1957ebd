"""Which of a search's plans to advise: what the limits need, what is no longer borne out, and what surely saves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Array
from twin.decisions.air_effect import BY_HOUR, under_more_air
from twin.decisions.ranges import Prices
from twin.decisions.savings import MIN_SAVING, Objective, surely_saved
from twin.decisions.search import OVERREACH_PENALTY, SAME_SETPOINT, Plan, Search
from twin.decisions.trust_region import MIN_DEPARTURE
from twin.prediction.rollout import Context
from twin.prediction.snapshot import Snapshot

LARGEST_CHANGE = 0.6  # assumed. Of the logarithm of the air, over which a lasting change is sought: nearly twofold
SLACK = 2.0  # assumed. On a threshold that the search has aimed at, so that its own error cannot cross that

_NODES, _CHANGES = (np.linspace(-LARGEST_CHANGE, LARGEST_CHANGE, count) for count in (5, 121))


class Choice(NamedTuple):
    plan: Plan
    takes_back: bool  # it goes towards the plant's own law, and not for a sure saving


def lasting_change(snapshot: Snapshot, context: Context, prices: Prices | None) -> float:
    """The change in the logarithm of the air that most surely saves over a whole day, whatever the limits."""
    runs = under_more_air(snapshot, np.exp(_NODES), context).split(len(_NODES))
    objective = Objective(runs[len(_NODES) // 2], context, prices)
    saved = objective.saved_at(*CubicSpline(_NODES, objective.means(runs), axis=1)(_CHANGES))
    best = int(surely_saved(saved).argmax())
    return float(_CHANGES[best]) * (np.inf if best in (0, len(_CHANGES) - 1) else 1)


def choose(search: Search, lasting: Callable[[], float]) -> Choice:
    """Beyond what the limits need, the air goes to where the low edge of the saving's band is highest.

    A setpoint stays after the horizon, so it goes no further than the `lasting` change either.
    """
    constant = len(search.starts) == 1  # a schedule is chosen among the search's own plans
    back = _way_back(search) if constant else None
    start, worthwhile = back or search.needed, search.objective.is_worthwhile
    (airflows, feasible), cost = search.predicted(), abs(search.objective.baseline_cost.mean()) + 1e-9
    sure, span, plans = surely_saved(search.saved - start.saved) / cost, (-np.inf, np.inf), search.ranked

    def beyond(setpoints: Array, airflows: Array) -> Array:
        change = search.air_change(airflows)
        return search.overreach(setpoints, airflows) + np.abs(change - change.clip(*span))

    if constant and (sure[feasible] > 0).any():
        if search.horizon.hours < BY_HOUR.hours:
            ends = lasting(), float(search.air_change(search.airflows(start.rollout))[0])
            span = min(ends), max(ends)
        scores = OVERREACH_PENALTY * beyond(search.grid, airflows) - sure
        plans = plans + (_least(search, scores) if (scores[feasible] < 0).any() else [])
    elif constant:
        plans = []
    options = [
        plan
        for plan in plans
        if plan.excess == 0
        and beyond(plan.setpoints, search.airflows(plan.rollout)).max() < SLACK * SAME_SETPOINT
        and worthwhile(plan.saved - start.saved)
    ]
    plan = max(options, key=lambda each: float(surely_saved(each.saved - start.saved)), default=start)
    return Choice(plan, back is not None and plan is not search.baseline and not worthwhile(plan.saved))


def _way_back(search: Search) -> Plan | None:
    """The plan nearest to the plant's own law that keeps the limits, unless it pays to stay away from that.

    That is judged from the law, to which the ammonium that added air removes is worth nothing.
    """
    (airflows, feasible), (*_, own_air, own_setpoint, may_be_chance) = search.predicted(), search.region
    # Air is taken away only for a sure saving, so less air that may be there by chance is left alone.
    if not (search.may_stay and (own_air or own_setpoint)) or (may_be_chance and (own_air or 0) > 0):
        return None

    def distance(setpoints: Array, airflows: Array) -> Array:
        return np.abs(
            np.log(setpoints / own_setpoint) if own_setpoint else search.air_change(airflows) - (own_air or 0)
        )

    def distance_of(plan: Plan) -> float:
        return float(distance(plan.setpoints, search.airflows(plan.rollout))[0])

    distances, now = distance(search.grid, airflows), distance_of(search.baseline)
    plans = _least(search, distances) if (distances[feasible] < now).any() else []
    back = min((plan for plan in plans if plan.excess == 0 and distance_of(plan) < now), key=distance_of, default=None)
    if back is None:
        return None
    from_law = search.objective.against(back.rollout)
    lost = -from_law.saved(search.baseline.rollout)
    if may_be_chance:
        return back if from_law.is_worthwhile(lost) else None
    too_far = search.overreach_of(search.baseline) > SLACK * MIN_DEPARTURE
    return back if too_far or lost.mean() > MIN_SAVING * from_law.baseline_cost.mean() else None


def _least(search: Search, scores: Array) -> list[Plan]:
    """The setpoint of the grid with the least score that keeps the limits, as it is run in full."""
    return search.refined(lambda _, penalty: np.argmin(penalty + scores[:, None], axis=0))

"""Filters that share one setpoint, as a system to search; and which filters those should be."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.decisions.aeration import Aeration, Reach
from twin.decisions.air_effect import best_known
from twin.decisions.choice import choose, lasting_change
from twin.decisions.controls import FEEDBACKS, LAWS
from twin.decisions.fleet import Dispatch, Fleet
from twin.decisions.goals import Goals, PlantGoals
from twin.decisions.savings import Objective
from twin.decisions.search import Plan, Search
from twin.decisions.trust_region import TrustRegion
from twin.errors import InputError
from twin.prediction.rollout import AIRFLOW, Rollout, ammonium_load
from twin.validity import VALIDATED

PLANT_NODES = 5  # assumed. Constant setpoints at which every filter's ensemble is run


class Lineup:
    """A search.System. A setpoint of `airflow` is the plant's total."""

    def __init__(self, fleet: Fleet, goals: PlantGoals, dispatch: Dispatch) -> None:
        self.fleet, self.setting, self._goals = fleet, fleet.setting, goals
        self._as_it_is = dispatch is fleet.present
        self.dispatch = fleet.evened(dispatch) if self.setting.name == "airflow" else dispatch
        self._air_limit = goals.total_airflow_max or np.inf

    def aeration(self, index: int) -> Aeration:
        """Under a law, each filter may take its part of the plant's air limit."""
        most = air_limits(self.fleet, self.dispatch, self._air_limit)[index] if self.setting.name in LAWS else np.inf
        return self.fleet.aeration(index, self.dispatch, most=most)

    def own(self, index: int, setpoints: Array) -> Array:
        """A filter's setpoints, for those of the plant."""
        if self.setting.name == "airflow":
            setpoints = setpoints * self.dispatch.airflows[index] / self.fleet.air
        elif self.setting.name in LAWS and not self.dispatch.running[index]:
            return np.ones_like(setpoints)
        return setpoints * self.dispatch.trims[index]

    def run(self, plans: Sequence[Array]) -> list[Rollout]:
        return self.fleet.blended(
            self.dispatch, lambda index: self.aeration(index).run([self.own(index, each) for each in plans])
        )

    def reach(self, goals: Goals, moves: int = 1) -> Reach:
        """Within every blower's range. The plant's air limit comes before all else."""
        fleet, name, running = self.fleet, self.setting.name, np.flatnonzero(self.dispatch.running).tolist()
        least, most = np.array(
            [np.divide(self.aeration(index).setpoint_range(), max(self.own(index, np.ones(1))[0], 1e-9))
             for index in running]
        ).T  # fmt: skip
        stopped = name == "airflow" and self.setting.present <= fleet.areas[running].sum()
        low, high, bounds = Reach.of(self.setting, goals, (least.max(), most.min()), moves, stopped)
        usual = {
            "air_factor": fleet.feed[..., AIRFLOW].mean(axis=0).max(),
            "air_to_load": ammonium_load(fleet.feed).mean(),
        }
        allowed = np.inf if name in FEEDBACKS else self._air_limit / usual.get(name, 1.0)
        if allowed < high:
            return Reach(min(low, allowed), allowed, (bounds[0], "total_airflow_max"))
        return Reach(low, high, bounds)

    def keeps_bounds(self) -> bool:
        """Whether the plant could go on just as it is."""
        fleet, running = self.fleet, np.flatnonzero(self.dispatch.running).tolist()
        return bool(
            self._as_it_is
            and fleet.feed[..., AIRFLOW].mean() <= self._air_limit
            and all(fleet.aeration(index, fleet.present).keeps_bounds() for index in running)
        )


def air_limits(fleet: Fleet, dispatch: Dispatch, total: float) -> Array:
    """Each filter's part of a limit on the plant's air."""
    return np.maximum(dispatch.airflows, 1e-9) / fleet.air * total


class Proposal(NamedTuple):
    """`overload` is the share by which a filter's flow is over its bound."""

    lineup: Lineup
    search: Search
    plan: Plan
    overload: float
    saved: Array  # (members,), less what stopped filters lose on their return
    takes_back: bool = False

    @property
    def shortfall(self) -> tuple[float, float]:
        return round(self.overload, 3), self.plan.excess

    def improves_on(self, other: "Proposal") -> bool:
        if any(other.shortfall):
            return self.shortfall < other.shortfall
        return not any(self.shortfall) and self.search.objective.is_worthwhile(self.saved - other.saved)


class Lineups:
    """Filters are started where the limits need it. They are started or stopped for a saving only on request."""

    def __init__(self, fleet: Fleet, goals: PlantGoals) -> None:
        self._fleet, self._goals = fleet, goals
        self._available = np.ones(len(fleet.ids), dtype=bool)
        self._available[fleet.indices(goals.unavailable, "unavailable")] = False
        if not self._available.any():
            raise InputError("unavailable: at least one filter must be available")
        self._kept = fleet.present.running & self._available
        self._switches = max(len(fleet.ids) // 10, 1) if goals.largest_switch is None else goals.largest_switch
        fastest = np.maximum(24 * VALIDATED["water velocity"][1] * fleet.areas / fleet.flow, fleet.present.shares)
        self.max_share = np.full(len(fastest), goals.flow_max / fleet.flow) if goals.flow_max else fastest
        self._objective = Objective(fleet.as_usual(), fleet.context, goals.prices)
        self._region = TrustRegion.of(fleet.snapshots, goals, fleet.context.finding)
        speaker = best_known(fleet.snapshots, fleet.context.finding)
        self._lasting = cache(lambda: lasting_change(speaker, fleet.context, goals.prices))

    def best(self) -> tuple[Proposal, Proposal]:
        """The proposal for the filters that now run, and the best one."""
        idle = np.flatnonzero(self._available & ~self._kept)
        if not self._kept.any():
            self._kept[idle[0]], idle = True, idle[1:]
        first = best = self._proposal(self._kept)
        asked = self._goals.largest_switch is not None
        for queue in (idle, self._costliest_first()[:-1] if asked else idle[:0]):
            for count in _doubling(min(self._switches, len(queue))):
                if not asked and not any(best.shortfall):
                    break
                option = self._proposal(self._kept ^ np.isin(range(len(self._kept)), queue[:count]))
                if not option.improves_on(best):
                    break
                best = option
        return first, best

    def proposal(self, lineup: Lineup, search: Search, plan: Plan) -> Proposal:
        fleet, dispatch = self._fleet, lineup.dispatch
        restarts = fleet.restart_costs(dispatch)
        charge = sum(each.charge(fleet.horizon.hours, fleet.context, self._goals.prices) for each in restarts)
        overload = max(float((dispatch.shares / self.max_share).max()) - 1, 0.0)
        return Proposal(lineup, search, plan, overload, plan.saved - charge)

    def _proposal(self, running: np.ndarray) -> Proposal:
        lineup = Lineup(self._fleet, self._goals, self._within_flows(self._fleet.lineup(running)))
        search = Search(lineup, self._objective, self._goals, self._region, nodes=PLANT_NODES)
        plan, takes_back = choose(search, self._lasting)
        return self.proposal(lineup, search, plan)._replace(takes_back=takes_back)

    def _within_flows(self, dispatch: Dispatch) -> Dispatch:
        """What a filter may not take goes to those that have room, if they have enough."""
        most = self.max_share * dispatch.running
        over, room = np.maximum(dispatch.shares - most, 0), np.maximum(most - dispatch.shares, 0)
        if not 1e-9 < over.sum() <= room.sum():
            return dispatch
        return dispatch._replace(shares=dispatch.shares - over + room * over.sum() / room.sum())

    def _costliest_first(self) -> np.ndarray:
        """The running filters, by the N2O that they make for the ammonium that they remove."""
        made, removed = (
            np.array([each.outputs[name].mean() for each in self._fleet.snapshots])
            for name in ("n2o_production", "nh4_removed")
        )
        order = np.argsort(-made / np.maximum(removed, 1e-9), kind="stable")
        return order[self._kept[order]]


def _doubling(most: int) -> Iterator[int]:
    yield from (2**power for power in range(max(most - 1, 0).bit_length()))
    yield from [most] * (most > 0)

"""The search for the best setpoint of a filter or a plant, fixed or by blocks of time.

The ensemble is run at a few constant setpoints. A filter forgets its air within the hour, so those runs tell what any
setpoint does in any block. The best plan on that table is then run in full, and the table is corrected by the miss.
Only a plan that has been run in full is ever returned.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Array, Mask
from twin.decisions.aeration import Reach, Setting
from twin.decisions.controls import DIALS
from twin.decisions.goals import Goals
from twin.decisions.limits import excess, limits_of, quantile_of
from twin.decisions.savings import SMALL_SAVING, Objective
from twin.decisions.trust_region import TrustRegion
from twin.prediction.rollout import Rollout

BACKOFF = 0.002  # assumed. Of a limit: the aim is this far inside it, so that a small miss still keeps it
VIOLATION_PENALTY = 1e4  # assumed. Times the baseline's cost, for each unit by which a limit or a bound is passed
OVERREACH_PENALTY = 10.0  # assumed. Likewise, for each unit of the logarithm of air beyond what has been tried
LOG_OFFSET = 0.05  # assumed. mgN/L added to a concentration, to keep its logarithm finite
FILTER_NODES = 9  # assumed. Constant setpoints at which the whole ensemble is run
GRID = 401  # assumed. Setpoints tried on the splines through those runs, before they are rounded
MAX_CORRECTIONS = 4  # assumed. Full runs of a proposal, each of which corrects the splines
SAME_SETPOINT = 0.01  # assumed. A proposal this near to one that keeps the limits is not run
LEAST_SPAN = 1.1  # assumed. Of the highest node over the lowest, so that a spline has a slope where the bounds meet
OTHER_SIDE = 0.05  # assumed. A setpoint this far from the one in force says which way the cost goes
NEAR_A_BOUND = 0.03  # assumed. A setpoint this near to the edge of the tried air was stopped by it
MULTIPLIERS = 11  # assumed. Values that are tried of the multiplier on displaced ammonium

_COST, _CREDIT, _AIR, _LEVELS = 0, 1, 2, slice(3, None)


class System(Protocol):
    """A filter, or filters that share a setpoint."""

    setting: Setting

    def run(self, plans: Sequence[Array]) -> list[Rollout]: ...

    def reach(self, goals: Goals, moves: int = 1) -> Reach: ...

    def keeps_bounds(self) -> bool: ...


class Plan(NamedTuple):
    setpoints: Array  # one for each block
    rollout: Rollout
    excess: float  # 0 if every limit holds in every block
    saved: Array  # (members,)

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, -float(self.saved.mean())


class Search:
    """Every plan is compared with the objective's baseline, which is the plant as usual."""

    def __init__(
        self,
        system: System,
        objective: Objective,
        goals: Goals,
        region: TrustRegion,
        block_hours: float | None = None,
        nodes: int = FILTER_NODES,
    ) -> None:
        self.system, self.objective, self._goals, self.region = system, objective, goals, region
        usual, setting = objective.baseline, system.setting
        self.horizon = horizon = usual.horizon
        size = round((block_hours or horizon.hours) / horizon.hours * horizon.rows)
        self.starts = np.arange(0, horizon.rows, size)
        self._blocks = [slice(*ends) for ends in pairwise([*self.starts, horizon.rows])]
        self._sizes = np.diff(self.starts, append=horizon.rows)
        self.limits = limits_of(goals, usual, self._blocks)
        self._limits = np.array(list(self.limits.values()))
        by_pattern = setting.name == "airflow" and len(self.starts) > 1
        self.baseline = self.plan(self.airflows(usual) if by_pattern else self._constant(setting.present), usual)

        self.reach, self.first_reach = system.reach(goals, len(self.starts)), system.reach(goals)
        low, high, _ = self.reach
        settable = np.unique([DIALS[setting.name].rounded(each) for each in np.geomspace(low, high, GRID).tolist()])
        inside = settable[(low * (1 - 1e-9) <= settable) & (settable <= high * (1 + 1e-9))]
        self.grid = inside if len(inside) else np.array([high])
        spread = np.geomspace(min(low, high / LEAST_SPAN), high, nodes)
        near = self.grid[np.abs(np.log(self.grid / spread[:, None])).argmin(axis=1)]
        spread = near if len(set(near)) == nodes else spread
        self.curve = self.evaluate(*map(self._constant, spread))
        tables = [self._tabulated(plan.rollout) for plan in self.curve]
        self._table = CubicSpline(np.log(spread), tables)(np.log(self.grid))
        means = CubicSpline(np.log(spread), objective.means([plan.rollout for plan in self.curve]), axis=1)
        self.saved = objective.saved_at(*means(np.log(self.grid)))  # (grid, members), of constant setpoints
        self._evaluated = list(self.curve)

    @property
    def may_stay(self) -> bool:
        """Whether the baseline keeps the limits, and the bounds that were given."""
        return self.system.keeps_bounds() and self.baseline.excess == 0

    @cached_property
    def ranked(self) -> list[Plan]:
        """First the plan that saves most among those that keep the limits or, if none does, that comes nearest."""
        plans = [plan for plan in self.curve if self._may_start(plan.setpoints[:1])[0] and self._is_a_move(plan)]
        plans += self.refined(self._cheapest_path) + [self.baseline] * self.system.keeps_bounds()
        return sorted(plans, key=lambda plan: (plan.excess, round(self.overreach_of(plan), 1), plan.rank))

    @cached_property
    def needed(self) -> Plan:
        """The least change that keeps the limits, or the plan that comes nearest to them."""
        if self.may_stay:
            return self.baseline
        plans = self.refined(self._nearest_path) + self.ranked
        return min(plans, key=lambda plan: (plan.excess, self._distance(plan.setpoints).sum()))

    def is_direction_known(self) -> bool:
        """Judged by the constant setpoints on either side of the one in force."""
        present = self.baseline.setpoints.mean()
        below = [plan for plan in self.curve if plan.setpoints[0] < (1 - OTHER_SIDE) * present][-1:]
        above = [plan for plan in self.curve if plan.setpoints[0] > (1 + OTHER_SIDE) * present][:1]
        return not any(self.objective.is_undecided(plan.rollout) for plan in below + above)

    def is_promising(self) -> bool:
        """Whether some setpoint within the limits is expected to save, were it beyond the air that has been tried."""
        _, feasible = self.predicted()
        return bool((self.saved[feasible].mean(axis=1) > SMALL_SAVING * self.objective.baseline_cost.mean()).any())

    def bound(self, plan: Plan) -> str | None:
        """The bound on which the plan's first setpoint lies."""
        low, high, names = self.first_reach
        allowed = self.grid[self._may_start(self.grid)]
        if plan is self.baseline or not len(allowed):
            return None
        first = plan.setpoints[0]
        if low == high:
            return names[int(first < self.system.setting.present)]
        if allowed[0] < first < allowed[-1]:
            nearby = (1 - NEAR_A_BOUND, 1 + NEAR_A_BOUND)
            stopped = any(
                self.overreach(near * plan.setpoints, near * self.airflows(plan.rollout)).any() for near in nearby
            )
            return "tried_air" if stopped and plan is not self.needed else None
        return names[int(first > allowed[0])]

    def predicted(self) -> tuple[Array, Mask]:
        """For each setpoint of the grid, held throughout: the mean airflow, and whether the limits hold."""
        return self._table[..., _AIR].mean(axis=1), self._over(self._table).sum(axis=1) == 0

    def evaluate(self, *plans: Array) -> list[Plan]:
        rollouts = self.system.run([np.repeat(each, self._sizes) for each in plans])
        return [self.plan(*each) for each in zip(plans, rollouts, strict=True)]

    def plan(self, setpoints: Array, rollout: Rollout) -> Plan:
        over = float(excess(self.levels(rollout), self._limits).sum())
        return Plan(setpoints, rollout, over, self.objective.saved(rollout))

    def levels(self, rollout: Rollout) -> Array:
        """(blocks, limits)."""
        return np.array(
            [[quantile_of(self._goals, rollout, name, rows) for name in self.limits] for rows in self._blocks]
        )

    def airflows(self, rollout: Rollout) -> Array:
        """The mean of each block."""
        return np.add.reduceat(rollout.rates["airflow"].mean(axis=0), self.starts) / self._sizes

    def _constant(self, setpoint: float) -> Array:
        return np.full(len(self.starts), setpoint)

    def _distance(self, setpoints: Array) -> Array:
        return np.abs(np.log((setpoints + 1e-9) / (self.baseline.setpoints + 1e-9)))

    def air_change(self, airflows: Array) -> Array:
        """The logarithm of (..., blocks) over the air as usual."""
        return np.log((np.maximum(airflows, 0) + 1) / (self.airflows(self.objective.baseline) + 1))

    def overreach(self, setpoints: Array, airflows: Array) -> Array:
        """How far these go beyond what a move for a saving may reach, in the logarithm."""
        change, (low, high) = self.air_change(airflows), self.region.setpoints
        beyond = np.abs(np.log((setpoints + 1e-9) / (setpoints.clip(low, high) + 1e-9)))
        return beyond + np.abs(change - change.clip(*self.region.air))

    def overreach_of(self, plan: Plan) -> float:
        return float(self.overreach(plan.setpoints, self.airflows(plan.rollout)).max())

    def _is_settable(self, setpoints: Array) -> np.ndarray:
        """A system that breaks its bounds must change anyway, so it may keep its setpoint."""
        usual, smallest = self.baseline.setpoints, self._goals.smallest_move * self.system.keeps_bounds()
        return np.abs(setpoints - usual) >= smallest * usual * (1 - 1e-9)

    def _is_a_move(self, plan: Plan) -> bool:
        return bool(self._is_settable(plan.setpoints).any())

    def _may_start(self, setpoints: Array) -> np.ndarray:
        return (self.first_reach.low * (1 - 1e-9) <= setpoints) & (setpoints <= self.first_reach.high * (1 + 1e-9))

    def _tabulated(self, rollout: Rollout) -> Array:
        """(blocks, 3 + limits): each block's part of the mean cost and credit, its air, and its levels' logarithms."""
        rows = np.column_stack([self.objective.cost(rollout).mean(axis=0), self.objective.credit(rollout).mean(axis=0)])
        parts = np.add.reduceat(rows, self.starts) / self.horizon.rows
        return np.column_stack([parts, self.airflows(rollout), np.log(self.levels(rollout) + LOG_OFFSET)])

    def _over(self, table: Array) -> Array:
        return excess(np.exp(table[..., _LEVELS]) - LOG_OFFSET, self._limits * (1 - BACKOFF))

    def refined(self, solve: Callable[[Array, Array], np.ndarray]) -> list[Plan]:
        """`solve` gives a point of the grid for each block, from the table and each point's penalty."""
        barred = np.zeros(self._table.shape[:2], dtype=bool)
        barred[:, 0] = ~self._may_start(self.grid) & self._may_start(self.grid).any()
        if len(self.starts) == 1:
            barred[:, 0] |= ~self._is_settable(self.grid)
        table, plans = self._table, list[Plan]()
        for _ in range(0 if barred.all() else MAX_CORRECTIONS):
            path = solve(table, np.where(barred, np.inf, VIOLATION_PENALTY * self._over(table)))
            setpoints = self.grid[path]
            if any(np.allclose(setpoints, each.setpoints, SAME_SETPOINT * (each.excess == 0), 0) for each in plans):
                break
            known = [plan for plan in self._evaluated if (plan.setpoints == setpoints).all()][:1]
            plans += known or self.evaluate(setpoints)
            self._evaluated += plans[-1:]
            table = self._table + (self._tabulated(plans[-1].rollout) - self._table[path, np.arange(len(path))])
        return [plan for plan in plans if self._is_a_move(plan)]

    def _nearest_path(self, _: Array, penalty: Array) -> np.ndarray:
        return np.array(self._cheapest(penalty + self._distance(self.grid[:, None])))

    def _cheapest_path(self, table: Array, penalty: Array) -> np.ndarray:
        penalty = penalty + OVERREACH_PENALTY * self.overreach(self.grid[:, None], table[..., _AIR])
        cost = table[..., _COST] + penalty * (abs(self.objective.baseline_cost.mean()) + 1e-9)
        credit, blocks = table[..., _CREDIT], np.arange(len(self.starts))
        # The charge for displacement ties the blocks together. Its multiplier lies from 0 to 1, so that span is tried.
        paths = (
            np.arange(len(self.grid))[:, None]
            if len(blocks) == 1
            else np.array([self._cheapest(cost - weight * credit) for weight in np.linspace(0, 1, MULTIPLIERS)])
        )
        shortfall = self.objective.credit(self.baseline.rollout).mean() - credit[paths, blocks].sum(axis=1)
        return paths[np.argmin(cost[paths, blocks].sum(axis=1) + np.maximum(shortfall, 0))]

    def _cheapest(self, cost: Array) -> list[int]:
        """Dynamic programming over (grid, blocks), with no step longer than the largest move."""
        (least, most), moves = self._goals.move_factors, self.grid[:, None] / self.grid
        too_far = np.where((least <= moves) & (moves <= most), 0, np.inf)
        total, origins = cost[:, 0], []
        for column in cost.T[1:]:
            options = too_far + total
            origins.append(options.argmin(axis=1))
            total = column + options[np.arange(len(self.grid)), origins[-1]]
        path = [int(total.argmin())]
        for origin in reversed(origins):
            path.append(int(origin[path[-1]]))
        return path[::-1]

"""Where a request frees them: the few filters that should get a setpoint or a flow of their own.

Each filter is run at a few of each, and a mixed-integer programme picks one for every filter.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from twin.arrays import Array
from twin.decisions.goals import PlantGoals
from twin.decisions.limits import excess, quantile_of
from twin.decisions.lineup import Lineup, Lineups, Proposal
from twin.decisions.search import MAX_CORRECTIONS, SAME_SETPOINT

MIN_OWN_GAIN = 0.02  # assumed. Of a filter's cost, for which it gets a setpoint or a flow of its own
OWN_SETPOINTS = (0.8, 0.9, 1.0, 1.1, 1.25)  # assumed. What a freed filter may get, times the common setpoint
OWN_FLOW_STEP = 0.15  # assumed. Of the mean flow, that a freed filter may gain or lose

_STEP, _TRIM, _SHARE, _COST, _CREDIT, _AIR, _BARRED, _LEVELS = *range(7), slice(7, None)
_PENALTY = 50.0  # times the plant's cost, for each unit by which a limit is passed
_MAX_NODES = 500  # of branch and bound. A limit on time would make the answer depend on the machine


def tailored(start: Proposal, lineups: Lineups, goals: PlantGoals) -> Proposal:
    """`start`, unless filters with settings of their own surely do better."""
    fleet, dispatch, search = start.lineup.fleet, start.lineup.dispatch, start.search
    running, limits = np.flatnonzero(dispatch.running), np.array(list(search.limits.values()))
    table = np.array([_options(start, index, lineups.max_share[index], goals) for index in running.tolist()])
    picked = table[:, (table[0, :, _STEP] == 0) & (table[0, :, _TRIM] == 1)][:, 0]
    credit = picked[:, _CREDIT].sum() + float(
        (search.objective.credit(search.baseline.rollout) - search.objective.credit(start.plan.rollout)).mean()
    )
    plan = start.plan
    for _ in range(MAX_CORRECTIONS):
        # Filters' levels do not add up to that of the blend, so the target is scaled by the last full run.
        blend = picked[:, _SHARE] @ picked[:, _LEVELS]
        target = blend * limits * (1 - SAME_SETPOINT) / np.maximum(search.levels(plan.rollout)[0], 1e-9)
        picked = _pick(table, goals, limits, target, credit)
        factors, trims = np.ones((2, len(fleet.ids)))
        factors[running], trims[running] = picked[:, _SHARE] / dispatch.shares[running], picked[:, _TRIM]
        if (factors == 1).all() and (trims == 1).all():
            break
        lineup = Lineup(fleet, goals, dispatch)
        lineup.dispatch = dispatch.adjusted(factors, trims)
        setpoints = start.plan.setpoints
        plan = search.plan(setpoints, lineup.run([np.full(fleet.horizon.rows, setpoints[0])])[0])
        if (option := lineups.proposal(lineup, search, plan)).improves_on(start):
            return option
        if plan.excess == 0:
            break
    return start


def _options(start: Proposal, index: int, max_share: float, goals: PlantGoals) -> Array:
    """(options, 7 + limits) for one filter. Water moves in steps of one size, so that gains and losses can cancel."""
    lineup, objective, rows = start.lineup, start.search.objective, []
    dispatch, trims = lineup.dispatch, OWN_SETPOINTS if "air" in goals.free else (1.0,)
    own = lineup.own(index, np.full(lineup.fleet.horizon.rows, start.plan.setpoints[0]))
    for step in (-1, 0, 1) if "water" in goals.free else (0,):
        share = max(dispatch.shares[index] + step * OWN_FLOW_STEP / dispatch.running.sum(), 1e-6)
        varied = Lineup(lineup.fleet, goals, dispatch)
        varied.dispatch = dispatch._replace(
            shares=np.where(np.arange(len(dispatch.shares)) == index, share, dispatch.shares)
        )
        aeration = varied.aeration(index)
        least, most = aeration.setpoint_range()
        for trim, rollout in zip(trims, aeration.run([trim * own for trim in trims]), strict=True):
            too_far = (trim != 1 and not least <= trim * own[0] <= most) or (step > 0 and share > max_share)
            sums = (objective.cost(rollout).mean(), objective.credit(rollout).mean())
            air, barred = rollout.rates["airflow"].mean(axis=0).max(), too_far or share <= 1e-6
            rows.append(
                [step, trim, share, *sums, air, barred, *(quantile_of(goals, rollout, n) for n in start.search.limits)]
            )
    return np.array(rows)


def _pick(table: Array, goals: PlantGoals, limits: Array, target: Array, credit: float) -> Array:
    """One row of each filter's options. The unknowns are a choice for each, then slacks for the credit and limits."""
    filters, options, _ = table.shape
    flat, slacks = table.reshape(filters * options, -1), 1 + len(limits)
    unchanged = (flat[:, _STEP] == 0) & (flat[:, _TRIM] == 1)
    whole = flat[unchanged, _COST].sum() + 1e-9
    cost = flat[:, _COST] / whole * (1 + MIN_OWN_GAIN * ~unchanged)
    if goals.limits_at == "filters":
        cost, target = cost + _PENALTY * excess(flat[:, _LEVELS], limits), np.full(len(limits), 1e9)
    blends = flat[:, _SHARE] * flat[:, _LEVELS].T / (target[:, None] + 1e-9)
    air_limit = max(goals.total_airflow_max or np.inf, flat[unchanged, _AIR].sum())

    def rule(matrix: Any, low: float, high: float, slack: Any = None) -> LinearConstraint:
        beside = np.zeros((matrix.shape[0], slacks)) if slack is None else slack
        return LinearConstraint(sparse.hstack([sparse.csr_array(matrix), sparse.csr_array(beside)]), low, high)

    solve: Any = milp  # its stubs do not know these options
    chosen = solve(
        np.concatenate([cost, [1], [_PENALTY] * len(limits)]),
        integrality=np.concatenate([np.ones(len(flat)), np.zeros(slacks)]),
        bounds=(0, np.concatenate([1 - flat[:, _BARRED], np.full(slacks, np.inf)])),
        constraints=[
            rule(sparse.kron(sparse.eye(filters), np.ones((1, options))), 1, 1),
            rule(flat[None, :, _STEP], 0, 0),
            rule(flat[None, :, _AIR] / air_limit, 0, 1 + 1e-9),
            rule(flat[None, :, _CREDIT] / whole, credit / whole, np.inf, np.eye(slacks)[:1]),
            rule(blends, -np.inf, 1, -np.eye(slacks)[1:]),
        ],
        options={"node_limit": _MAX_NODES, "mip_rel_gap": 1e-3},
    ).x
    return flat[unchanged if chosen is None else chosen[:-slacks] > 0.5]

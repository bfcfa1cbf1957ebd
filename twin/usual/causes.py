"""Why the emission departs from the usual: the corrected model, run with one group of inputs at a time exchanged."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.durations import HOUR
from twin.estimation.correction.predictors import MAX_BED_AGE
from twin.prediction.pattern import SLOT
from twin.prediction.rollout import Context, Horizon, Members, run_open_loop
from twin.prediction.snapshot import Snapshot
from twin.signals import INPUT_COLUMN, INPUTS, OUTPUTS
from twin.usual.courses import Course, courses

CauseName = Literal["load", "air", "temperature", "backwash"]
GROUPS: dict[CauseName, tuple[str, ...]] = {
    "load": ("flow", "nh4_in", "no3_in", "no2_in", "cod_in", "tss_in", "po4_in"),
    "air": ("airflow",),
    "temperature": ("temperature",),
    "backwash": ("backwash",),
}
SINCE_BACKWASH = "hours_since_backwash"
SHOWN = {
    "load": ("flow", "nh4_in"),
    "air": ("airflow",),
    "temperature": ("temperature",),
    "backwash": (SINCE_BACKWASH,),
}
_FLOW, _BACKWASH = INPUT_COLUMN["flow"], INPUT_COLUMN["backwash"]
_ONE = np.eye(len(GROUPS), dtype=bool)
# Which groups take their actual course in each run: all, none, all but one, and only one.
_RUNS = np.array([[True] * len(GROUPS), [False] * len(GROUPS), *~_ONE, *_ONE])


class Comparison(TypedDict):
    value: float
    usual: float
    unit: str


class Cause(TypedDict):
    """`amount` is its signed share of the departure. `inputs` are means of the last hour."""

    cause: CauseName
    amount: float
    inputs: dict[str, Comparison]


class Why(TypedDict):
    """The causes, largest first, and what is `unexplained` add up to the `departure` of n2o_emission from the usual."""

    departure: float
    unit: str
    causes: list[Cause]
    unexplained: float
    mostly_unexplained: bool


class Effects(NamedTuple):
    logs: Array  # (GROUPS,): on the logarithm of the emission
    inputs: dict[str, tuple[float, float]]  # the last hour's, and the usual


def effects(snapshot: Snapshot, history: Array, zone: tzinfo, *, backwash_stops_feed: bool) -> Effects:
    """Replay the last day with the mean member. Groups interact, so each is exchanged from both sides and averaged.

    All runs start from the present state, which a day ago was much the same, and which a day's inputs mostly erase.
    """
    edges, actual, usual = courses(history, snapshot.inputs, snapshot.time, zone)
    inputs = np.tile(actual.inputs, (len(_RUNS), 1, 1))
    for names, is_actual in zip(GROUPS.values(), _RUNS.T, strict=True):
        for column in (INPUT_COLUMN[name] for name in names):
            inputs[~is_actual, :, column] = usual.inputs[:, column]
    inputs[..., INPUT_COLUMN["running"]] = 1
    inputs[..., _FLOW] *= ~(backwash_stops_feed & (inputs[..., _BACKWASH] == 1))
    ages = np.where(_RUNS[:, list(GROUPS).index("backwash")], actual.ages[0], usual.ages[0]) - SLOT
    weights = _last_hour(edges)
    emissions = _emissions(snapshot, inputs, edges, ages) @ weights
    logs = np.log(np.maximum(emissions, 0) + 0.01 * abs(emissions[1]) + 1e-12)
    but_one, only_one = np.split(logs[2:], 2)
    return Effects((logs[0] - but_one + only_one - logs[1]) / 2, _compared(actual, usual, weights))


def _last_hour(edges: Array) -> Array:
    """The weight of each row, as `standing.standings` makes up the last hour."""
    hour = edges[-2] // HOUR * HOUR
    share = np.where(edges[:-1] >= hour, 1, (edges[:-1] >= hour - HOUR) * (1 - (edges[-1] - hour) / HOUR))
    return share * np.diff(edges) / HOUR


def _emissions(snapshot: Snapshot, inputs: Array, edges: Array, ages: Array) -> Array:
    """(runs, rows), at the middle of each row. `ages` are the s since a backwash at the start, where known."""
    state = np.broadcast_to(snapshot.state.mean(axis=0), (len(inputs), *snapshot.state.shape[1:]))
    members = snapshot.correction
    central = members.take(np.zeros(len(inputs), dtype=int))
    predictors = central.predictors
    correction = replace(
        central,
        coefficients=np.tile(members.coefficients.mean(axis=0), (len(inputs), 1)),
        predictors=replace(
            predictors,
            bed_age=np.where(np.isnan(ages), predictors.bed_age, np.minimum(ages, MAX_BED_AGE)),
            since_backwash=np.where(np.isnan(ages), predictors.since_backwash, ages),
        ),
    )
    runs = Members(state, np.tile(snapshot.parameters.mean(axis=0), (len(inputs), 1)), correction)
    times = edges - edges[0]
    horizon = Horizon.of(times[-1] / HOUR)
    rollout = run_open_loop(runs, inputs[:, np.searchsorted(times, horizon.middles) - 1], horizon, Context(threads=1))
    middles, ends = (times[1:] + times[:-1]) / 2, HOUR * horizon.edges[1:]
    return np.array([np.interp(middles, ends, each) for each in rollout.rates["n2o_emission"]])


def _compared(actual: Course, usual: Course, weights: Array) -> dict[str, tuple[float, float]]:
    means = (np.array([weights @ actual.inputs, weights @ usual.inputs]) / weights.sum()).T.tolist()
    found = {name: (value, typical) for name, (value, typical) in zip(INPUTS, means, strict=True)}
    since = float(actual.ages[-1]) / HOUR, float(usual.ages[-1]) / HOUR
    return found | ({SINCE_BACKWASH: since} if math.isfinite(sum(since)) else {})


def amounts(found: Effects, value: float, usual: float) -> Array:
    """(GROUPS,) in kgN/h. Weighted by the logarithmic mean, effects that multiply come to add up (the LMDI method)."""
    value, usual = max(value, 0.01 * usual, 1e-12), max(usual, 0.01 * value, 1e-12)
    return found.logs * (value if math.isclose(value, usual) else (value - usual) / math.log(value / usual))


def why(departure: float, parts: Sequence[tuple[Effects, Array]]) -> Why:
    """From the effects and the amounts of a filter, or of all the filters of a plant."""
    total = sum((amount for _, amount in parts), np.zeros(len(GROUPS)))
    causes: list[Cause] = []
    for cause, amount in zip(GROUPS, total.tolist(), strict=True):
        inputs: dict[str, Comparison] = {}
        for name in SHOWN[cause]:
            if pairs := [found.inputs[name] for found, _ in parts if name in found.inputs]:
                value, usual = np.mean(pairs, axis=0).tolist()
                inputs[name] = {"value": value, "usual": usual, "unit": INPUTS[name].unit if name in INPUTS else "h"}
        causes.append({"cause": cause, "amount": amount, "inputs": inputs})
    unexplained = departure - float(total.sum())
    return {
        "departure": departure,
        "unit": OUTPUTS["n2o_emission"].unit,
        "causes": sorted(causes, key=lambda each: -abs(each["amount"])),
        "unexplained": unexplained,
        "mostly_unexplained": abs(unexplained) > float(np.abs(total).max()),
    }

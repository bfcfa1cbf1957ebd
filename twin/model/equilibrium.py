"""Steady states, found by marching with the ordinary solver in steps of days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.model.batch import Accuracy, Array, run
from twin.model.components import PARTICULATES, positions, variables
from twin.model.conditions import influent
from twin.model.parameters import NAMES
from twin.model.solver.cells import named
from twin.model.solver.implicit import FLOOR
from twin.signals import INPUTS

DAILY_BACKWASH = 1 / 48  # 30 minutes a day, spread evenly
# A young, healthy biofilm, as shares of a full layer.
SEED_BIOFILM = {"X_I": 0.3, "X_S": 0.005, "X_H": 0.12, "X_AOB": 0.06, "X_NOB": 0.02, "X_P": 0.1, "X_ND": 0.0005}
FIRST_STRIDE, LONGEST_STRIDE = 0.02, 3.0  # d
MOST_STRIDES = 40_000
NEGLIGIBLE_SOLIDS = 100.0  # g/m³ in a layer that holds about 100,000
_ONE_STEP = Accuracy(first_step=np.inf, longest_step=np.inf, tolerance=np.inf)


class Equilibrium(NamedTuple):
    state: Array
    converged: NDArray[np.bool_]


def settle(
    parameters: ArrayLike,
    inputs: ArrayLike,
    cells: int = 7,
    layers: int = 2,
    *,
    start: Array | None = None,
    drift: float = 2e-6,
    threads: int | None = None,
) -> Equilibrium:
    """The fixed point of each member, with the daily backwash spread evenly whatever `inputs` says of it.

    A member has converged when none of its solids changes by more than the fraction `drift` a day. `start` is a first
    guess, such as the steady state of a similar case.
    """
    members = np.broadcast_shapes(np.shape(parameters)[:-1], np.shape(inputs)[:-1], (1,))[0]
    p = np.broadcast_to(np.asarray(parameters, dtype=float), (members, len(NAMES)))
    u = np.array(np.broadcast_to(inputs, (members, len(INPUTS))), dtype=float)
    u[:, list(INPUTS).index("backwash")] = DAILY_BACKWASH
    state = _seed(p, u, cells, layers) if start is None else np.array(np.broadcast_to(start, (members, *start.shape[-2:])))
    solids = positions(PARTICULATES, layers)
    converged = np.zeros(members, dtype=bool)

    todo, current = np.arange(members), state
    stride, last_change = np.full(members, FIRST_STRIDE), np.zeros((members, (cells + 1) * len(solids)))
    for strides in range(MOST_STRIDES):
        result = run(current, p[todo], u[todo, None], stride[:, None], _ONE_STEP, threads)
        before, after = (values[:, :, solids].reshape(len(todo), -1) for values in (current, result.state))
        change = (after - before) / (after + NEGLIGIBLE_SOLIDS)
        failed = result.failed_row >= 0
        # The solubles need some long strides to catch up, however still the solids are.
        settled = ~failed & (np.abs(change).max(axis=1) < drift * stride) & (strides > 20)
        # Solids and solubles take turns, which swings when the stride is too long.
        swinging = (change * last_change).sum(axis=1) < 0
        stride = np.minimum(stride * np.where(swinging, 0.5, 1.2), LONGEST_STRIDE).clip(FIRST_STRIDE / 10)
        current, last_change = result.state, change
        finished = settled | failed | (strides == MOST_STRIDES - 1)
        if finished.any():
            state[todo[finished]], converged[todo[settled]] = current[finished], True
            todo, current, stride, last_change = (array[~finished] for array in (todo, current, stride, last_change))
        if not len(todo):
            break
    return Equilibrium(state, converged)


def _seed(parameters: Array, inputs: Array, cells: int, layers: int) -> Array:
    p = named(NAMES, parameters.T)
    feed = influent(named(INPUTS, inputs.T), p)
    full = p.cod_per_vss * p.biofilm_density
    biofilm = feed.water | {name: share * full for name, share in SEED_BIOFILM.items()}
    state = np.empty((len(parameters), cells + 1, len(variables(layers))))
    for index, value in enumerate(feed._replace(layers=(biofilm,) * layers).flat()):
        state[:, :, index] = np.reshape(np.maximum(value, FLOOR), (-1, 1))
    state[:, -1, len(variables(0)) :] = 0
    return state

"""Steady states, found by marching with the ordinary solver in steps of days.

The march is 1,000 days long. The exact fixed point takes decades, in which the basal layer loses its last heterotrophs
and fills with unhydrolysed solids; no filter is left alone so long. docs/methods/model.md gives the difference.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Array
from twin.model.batch import Accuracy, run
from twin.model.components import PARTICULATES, SOLUBLES, positions, variables
from twin.model.conditions import influent
from twin.model.parameters import NAMES
from twin.model.solver.cells import named
from twin.model.solver.implicit import FLOOR
from twin.signals import INPUT_COLUMN, INPUTS

DAILY_BACKWASH = 1 / 48  # 30 minutes a day, spread evenly
# A young, healthy biofilm, as shares of a full layer.
SEED_BIOFILM = {"X_I": 0.3, "X_S": 0.005, "X_H": 0.12, "X_AOB": 0.06, "X_NOB": 0.02, "X_P": 0.1, "X_ND": 0.0005}
FIRST_STRIDE, MAX_STRIDE = 0.02, 3.0  # d
SETTLING_DAYS, CALMING_DAYS = 1000.0, 40.0
MAX_DRIFT = 2e-3  # a day, of the effluent's concentration plus 1 g/m³
AT_REST = 1e-10  # a day, of any solid: the rest of the march would change nothing
NEGLIGIBLE_SOLIDS = 100.0  # g/m³ in a layer that holds about 100,000
_ONE_STEP = Accuracy(first_step=np.inf, longest_step=np.inf, tolerance=np.inf)


class Equilibrium(NamedTuple):
    state: Array
    converged: NDArray[np.bool_]


def steady_state(
    parameters: ArrayLike,
    inputs: ArrayLike,
    cells: int = 7,
    layers: int = 2,
    *,
    days: float = SETTLING_DAYS,
    calming_days: float = CALMING_DAYS,
    start: Array | None = None,
    threads: int | None = None,
) -> Equilibrium:
    """Each member after `days` of constant inputs, with the daily backwash spread evenly whatever `inputs` says of it.

    The march begins at `start`, or at a young biofilm. A member has converged if its effluent is then still, or
    else after `calming_days` more in short steps.
    """
    members = np.broadcast_shapes(np.shape(parameters)[:-1], np.shape(inputs)[:-1], (1,))[0]
    p = np.array(np.broadcast_to(np.asarray(parameters, dtype=float), (members, len(NAMES))))
    u = np.array(np.broadcast_to(np.asarray(inputs, dtype=float), (members, len(INPUTS))))
    u[:, INPUT_COLUMN["backwash"]] = DAILY_BACKWASH
    state = (
        _seed(p, u, cells, layers) if start is None else np.array(np.broadcast_to(start, (members, *start.shape[-2:])))
    )
    solids, effluent = positions(PARTICULATES, layers), positions(SOLUBLES, 0)
    longest = np.full(members, MAX_STRIDE * (2 / layers) ** 2)  # exchange between thinner layers is quicker
    converged = np.zeros(members, dtype=bool)

    todo, current, left = np.arange(members), state, np.full(members, float(days))
    stride, last_change = np.full(members, FIRST_STRIDE), np.zeros((members, (cells + 1) * len(solids)))
    held = state.take(solids, axis=2)
    while len(todo):
        stride = left / np.ceil(left / stride)
        before, (current, _, failed_row) = current, run(current, p, u[:, None], stride[:, None], _ONE_STEP, threads)
        left = left - stride
        earlier, held = held, current.take(solids, axis=2)
        change = ((held - earlier) / (held + NEGLIGIBLE_SOLIDS)).reshape(len(todo), -1)
        at_rest = np.abs(change).max(axis=1) < AT_REST * stride
        finished = (left <= 0) | (failed_row >= 0) | at_rest
        if finished.any():
            water = current[:, -1, effluent]
            drift = np.abs(water - before[:, -1, effluent]) / (water + 1) / stride[:, None]
            still = (drift.max(axis=1) < MAX_DRIFT) & (failed_row < 0)
            # A bed on the edge of clogging can swing for good at long strides, so it gets a last stretch of short ones.
            swaying = finished & ~still & (failed_row < 0) & (longest > FIRST_STRIDE)
            left[swaying], longest[swaying], finished[swaying] = calming_days, FIRST_STRIDE, False
            state[todo[finished]], converged[todo[finished]] = current[finished], still[finished]
        # Solids and solubles take turns, which swings when the stride is too long.
        swinging = np.einsum("ij,ij->i", change, last_change) < 0
        stride, last_change = np.clip(stride * np.where(swinging, 0.5, 1.2), FIRST_STRIDE, longest), change
        if finished.any():
            todo, current, held, left, stride, longest, last_change, p, u = (
                array[~finished] for array in (todo, current, held, left, stride, longest, last_change, p, u)
            )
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

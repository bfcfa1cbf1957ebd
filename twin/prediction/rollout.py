"""The one rollout of an ensemble through the hours ahead, for forecasts, scenarios, advice, attribution and trials.

The model's outputs pass through one chain: the learnt correction, the response to air, and the carbon accounts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.errors import SolverError
from twin.estimation.correction.projection import Projection
from twin.inventory.carbon import carbon_rates
from twin.inventory.factors import Factors
from twin.model import batch
from twin.model.components import GRAMS_PER_MOLE, Cell, layers_in
from twin.model.conditions import conditions
from twin.model.equilibrium import Equilibrium, steady_state
from twin.model.geometry import bed_geometry, overflow_geometry
from twin.model.outputs import RECORDED
from twin.model.parameters import NAMES
from twin.model.solver.cells import named
from twin.prediction.response import Response
from twin.prediction.snapshot import Snapshot
from twin.signals import INPUT_COLUMN, INPUTS, OUTPUTS, WARMING_POTENTIAL

SOLVER_TOLERANCE = 0.3  # tuned on our own model: means stay within 0.5% of the default's, at a quarter of the cost
FINE_HOURS = 168  # assumed. Horizons up to this have a row each quarter of an hour, and longer ones a row an hour
MIN_ROWS = 12  # assumed

FLOW, AIRFLOW = INPUT_COLUMN["flow"], INPUT_COLUMN["airflow"]
QUARTER = 0.25 * HOUR
ROWS_AT_ONCE = 48  # between two chances to cancel
_KEPT = {name: index for index, name in enumerate(RECORDED) if name in OUTPUTS}


class MembersFailed(SolverError):
    def __init__(self, failed: np.ndarray) -> None:
        super().__init__("the model has no solution for these inputs; try values nearer to the present ones")
        self.failed = failed  # their places in the run


class TrialEffect(NamedTuple):
    """What a trial found: the slope of the logarithm of N2O in the off-gas on that of the air."""

    trial: int
    end: float
    air_to_load: float  # Nm³/kgN, around which it was found
    slope: float
    sd: float
    removal_slope: float  # the slope of the logarithm of the ammonium removed
    filter: str
    contrast: float  # between the logarithms of the two arms' air
    raised: float  # the logarithm of their mean air, over that of the plant's own law
    controls: str
    usual: float  # that law's setpoint
    arms: tuple[float, float]  # their setpoints


class Context(NamedTuple):
    """What a site counts with, and how the work is done. `tick` is told the hours just simulated; it may raise."""

    factors: Factors = Factors()
    warming_potential: float = WARMING_POTENTIAL
    threads: int | None = None
    tolerance: float = SOLVER_TOLERANCE
    tick: Callable[[float], None] = lambda hours: None
    finding: TrialEffect | None = None


class Horizon(NamedTuple):
    hours: float
    rows: int

    @classmethod
    def of(cls, hours: float) -> "Horizon":
        return cls(hours, max(math.ceil(hours * HOUR / (QUARTER if hours <= FINE_HOURS else HOUR)), MIN_ROWS))

    @property
    def edges(self) -> Array:
        """Hours from now at which each row starts, and the last one ends."""
        return np.linspace(0, self.hours, self.rows + 1)

    @property
    def middles(self) -> Array:
        """Seconds from now."""
        return (np.arange(self.rows) + 0.5) * self.hours * HOUR / self.rows


class ControlLaw(Protocol):
    def __call__(self, inputs: Array, recorded: Array, hours: float) -> Array:
        """The (members, INPUTS) to apply for the next `hours`, given the planned ones and the RECORDED of now."""


class Members(NamedTuple):
    """What is run. With no `correction` it is the model alone."""

    state: Array
    parameters: Array
    correction: Projection | None = None
    response: Response | None = None

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Members":
        return cls(snapshot.state, snapshot.parameters, snapshot.correction, snapshot.response)

    def take(self, chosen: np.ndarray) -> "Members":
        correction, response = self.correction and self.correction.take(chosen), self.response
        return Members(self.state[chosen], self.parameters[chosen], correction, response and response.take(chosen))


class Rollout(NamedTuple):
    """An ensemble's run over a horizon."""

    horizon: Horizon
    rates: dict[str, Array]  # (members, rows), at each row's end: outputs but the ratios, flows, and CO2e
    holdup: dict[str, Array]  # (members,): kgN of NH4 and N2O in the filter at the end
    state: Array
    by_filter: dict[str, Array] | None = None  # (filters, members, rows) of a plant's effluents, if they are limited

    def split(self, parts: int) -> list["Rollout"]:
        """Undo the stacking of several ensembles in one run."""
        size = len(self.state) // parts
        return [
            Rollout(
                self.horizon,
                {name: values[rows] for name, values in self.rates.items()},
                {name: values[rows] for name, values in self.holdup.items()},
                self.state[rows],
            )
            for rows in (slice(part * size, (part + 1) * size) for part in range(parts))
        ]


def air_errors(snapshot: Snapshot) -> Array:
    """(members, 1): the true airflow over a setpoint. A meter's noise passes, and its bias is learnt with the rest."""
    if snapshot.document["inputs"]["airflow"]["origin"] == "fallback" and snapshot.inputs[AIRFLOW] > 0:
        return snapshot.member_inputs[:, [AIRFLOW]] / snapshot.inputs[AIRFLOW]
    return np.ones((len(snapshot.state), 1))


def usual_inputs(snapshot: Snapshot, horizon: Horizon) -> Array:
    """(members, rows, INPUTS) if nothing is changed. The influent may stray, and the air follows as it has so far."""
    inputs, expected = snapshot.coming_inputs(horizon.middles), snapshot.outlook.as_set(horizon.middles)
    following = ((ammonium_load(inputs) + 1e-9) / (ammonium_load(expected) + 1e-9)) ** snapshot.outlook.air_on_load
    inputs[..., AIRFLOW] = expected[:, AIRFLOW] * following * air_errors(snapshot)
    return inputs


def ammonium_load(inputs: Array) -> Array:
    """kgN/d applied, from (..., INPUTS)."""
    return inputs[..., FLOW] * inputs[..., INPUT_COLUMN["nh4_in"]] / 1000


def run_open_loop(members: Members, inputs: Array, horizon: Horizon, context: Context) -> Rollout:
    """Run through (members, rows, INPUTS)."""
    (state, parameters, *_), hours, parts = members, horizon.hours / horizon.rows, []
    for first in range(0, horizon.rows, ROWS_AT_ONCE):
        state, recorded = advance(state, parameters, inputs[:, first : first + ROWS_AT_ONCE], hours, context)
        parts.append(recorded[..., list(_KEPT.values())])
    return _rollout(horizon, np.concatenate(parts, axis=1), inputs, members._replace(state=state), context)


def run_closed_loop(members: Members, planned: Array, horizon: Horizon, law: ControlLaw, context: Context) -> Rollout:
    """As `run_open_loop`, with inputs that answer the effluent at least each quarter of an hour."""
    state, parameters, *_ = members
    turns = math.ceil(horizon.hours / horizon.rows * HOUR / QUARTER - 1e-9)
    hours = horizon.hours / horizon.rows / turns
    applied, kept = np.zeros_like(planned), np.zeros((*planned.shape[:2], len(_KEPT)))
    _, recorded = advance(state, parameters, planned[:, :1], 0.0, context)
    for row in np.repeat(np.arange(horizon.rows), turns):
        inputs = law(planned[:, row], recorded[:, 0], hours)
        state, recorded = advance(state, parameters, inputs[:, None], hours, context)
        applied[:, row] += inputs / turns
        kept[:, row] += recorded[:, 0, list(_KEPT.values())] / turns
    return _rollout(horizon, kept, applied, members._replace(state=state), context)


def advance(state: Array, parameters: Array, inputs: Array, hours: float, context: Context) -> tuple[Array, Array]:
    """Hold each row for `hours`. Gives the last state, and RECORDED at each row's end, when the gas has caught up."""
    days = hours * HOUR / DAY
    accuracy = batch.Accuracy(first_step=max(days, batch.MINUTE), tolerance=context.tolerance)
    lengths = np.tile([days, 0.0], inputs.shape[1])
    result = batch.run(state, parameters, np.repeat(inputs, 2, axis=1), lengths, accuracy, context.threads)
    if (result.failed_row >= 0).any():
        raise MembersFailed(np.flatnonzero(result.failed_row >= 0))
    context.tick(hours * inputs.shape[1])
    return result.state, result.recorded[:, 1::2]


def settled(state: Array, parameters: Array, inputs: Array, days: float, context: Context) -> Equilibrium:
    """After `days` of constant inputs, from a state with any number of cells and layers."""
    cells, layers = state.shape[-2] - 1, layers_in(state.shape[-1])
    result = steady_state(parameters, inputs, cells, layers, days=days, start=state, threads=context.threads)
    context.tick(0)
    return result


def _rollout(horizon: Horizon, kept: Array, inputs: Array, members: Members, context: Context) -> Rollout:
    rates = dict(zip(_KEPT, np.moveaxis(kept, -1, 0), strict=True))
    state, parameters, correction, response = members
    holdup, modelled = _holdup(state, parameters, inputs[:, -1]), rates["n2o_out"][:, -1]
    if correction:
        rates = correction.corrected(rates, inputs, HOUR * horizon.edges[1:])
        if response:
            rates = response.corrected(rates, inputs, horizon.middles / HOUR, correction.ambient[:, None])
        # The N2O that stays in the filter is corrected as that which leaves it.
        holdup["N2O"] *= np.divide(rates["n2o_out"][:, -1], modelled, out=np.ones(len(state)), where=modelled > 0)
    rates |= {name: inputs[..., INPUT_COLUMN[name]] for name in ("flow", "airflow")}
    rates |= carbon_rates(rates, context.factors, context.warming_potential)
    rates["co2e_to_come"] = (rates["co2e_total"] - rates["co2e_energy"]) * rates.pop("adaptation", 0.0)
    return Rollout(horizon, rates, holdup, state)


def _holdup(state: Array, parameters: Array, inputs: Array) -> dict[str, Array]:
    p, cells = named(NAMES, parameters.T), state.shape[1] - 1
    now = conditions(named(INPUTS, inputs.T), p)
    bed, top = Cell.read(state[:, :-1].T, layers_in(state.shape[2])), Cell.read(state[:, -1].T, 0)
    holdup = dict.fromkeys(("NH4", "N2O"), np.zeros(len(state)))
    for cell, shape in (
        (bed, bed_geometry(bed, np.arange(cells)[:, None], cells, now, p)),
        (top, overflow_geometry(now, p)),
    ):
        for name in holdup:
            grams = shape.water_volume * cell.water[name] + shape.layer_volume * sum(each[name] for each in cell.layers)
            grams = grams + shape.gas_moles * GRAMS_PER_MOLE.get(name, 0) * cell.gas.get(name, 0)
            holdup[name] = holdup[name] + np.atleast_2d(grams).sum(axis=0) / 1000
    return holdup

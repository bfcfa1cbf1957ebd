"""What happened during a trial, block by block: the readings, and the model's answer to the same load."""

from typing import Literal, NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.model import batch
from twin.model.equilibrium import steady_state
from twin.model.outputs import KG_PER_HOUR, gas_load
from twin.model.parameters import Parameters
from twin.prediction.rollout import AIRFLOW, FLOW, QUARTER, SOLVER_TOLERANCE, ammonium_load
from twin.records import FilterState, is_measured
from twin.screening.defaults import size_of
from twin.screening.mode import Mode, modes_of
from twin.signals import INPUT_COLUMN, INPUTS

WASHOUT_SHARE = 1 / 3  # assumed. Of each block, that is left out while the filter settles
AFTER_BACKWASH_HOURS = 0.75  # assumed. Likewise left out

N2OSensor = Literal["n2o_gas", "n2o_out"]

# `n2o_gas` is the reading of the trial's N2OSensor, or NaN.
# `nh4_out` is the filter's own probe where `probed` is 1, and else the estimate.
OBSERVED = ("time", *INPUTS, "n2o_gas", "nh4_out", "probed")
_INPUTS = slice(1, 1 + len(INPUTS))
_GAS, _AMMONIUM, _PROBED = range(len(OBSERVED) - 3, len(OBSERVED))
_SPIN_UP_DAYS = 30.0
_HELD_ROWS = 3  # for which a value stands, where steps are further apart than rows


def n2o_reading(state: FilterState, sensor: N2OSensor) -> float | None:
    """If it can be used. A dissolved sensor that several filters share says little of one of them."""
    health = state["sensors"][sensor]
    is_usable = is_measured(state) if sensor == "n2o_gas" else health["status"] == "ok" and health["bias"] is not None
    return health["value"] if is_usable else None


def observed(time: float, state: FilterState, sensor: N2OSensor = "n2o_gas") -> list[float]:
    """One row of OBSERVED. The twin's estimate of N2O is never used, as it holds what the twin already believes."""
    inputs, probe = state["inputs"], state["sensors"]["nh4_out"]
    probed = probe["bias"] is not None and probe["status"] == "ok" and probe["value"] is not None
    gas = n2o_reading(state, sensor)
    ammonium = probe["value"] if probed else state["estimates"]["nh4_out"]["value"]
    values = [inputs[name]["value"] for name in INPUTS]
    if inputs["airflow"]["origin"] not in ("measured", "held"):
        values[AIRFLOW] = np.nan
    return [time, *values, *(np.nan if each is None else each for each in (gas, ammonium)), float(probed)]


class Record(NamedTuple):
    """Each array has a value for each block, which is NaN where too little of it is usable."""

    whole: dict[str, Array]  # means over the block, but for backwashes and stops: `airflow` and `load`
    settled: dict[str, Array]  # means once the filter has settled, where N2O was read
    modelled: dict[str, Array]  # likewise, of the model under this load and with no trial
    probed: bool


def record(
    rows: Array, start: float, blocks: int, hours: int, parameters: Parameters, sensor: N2OSensor = "n2o_gas"
) -> Record | None:
    """From (rows, OBSERVED) in order of time. None if the filter never worked.

    With a dissolved sensor, the off-gas is what leaves in the water times the model's ratio of the two.
    """
    size = round(hours * HOUR / QUARTER)
    inputs = rows[:, _INPUTS]
    emission = gas_load(rows[:, _GAS] - 1e6 * parameters["air_N2O"], inputs[:, AIRFLOW])
    if sensor == "n2o_out":
        emission = rows[:, _GAS] * inputs[:, FLOW] * KG_PER_HOUR
    removed = inputs[:, FLOW] * (inputs[:, INPUT_COLUMN["nh4_in"]] - rows[:, _AMMONIUM]) * KG_PER_HOUR
    columns = np.column_stack([inputs, np.where(inputs[:, AIRFLOW] == 0, 0, emission), removed, rows[:, _AMMONIUM]])
    quarters = _by_quarter(rows[:, 0] - start, columns, blocks * size)
    modes = _by_quarter(rows[:, 0] - start, np.eye(len(Mode))[modes_of(inputs, size_of(parameters))], blocks * size)
    inputs, (emission, removed, ammonium) = quarters[:, : len(INPUTS)], quarters[:, len(INPUTS) :].T
    working, washed = _working(inputs, modes)
    if not working.any():
        return None
    load, place = ammonium_load(inputs), np.arange(len(inputs))
    untried, tried = _modelled(inputs, working, parameters)
    kept = working & np.isfinite(emission + removed) & (place % size >= WASHOUT_SHARE * size)

    def means(usable: np.ndarray, share: float, **series: Array) -> dict[str, Array]:
        counts = usable.reshape(blocks, size).sum(axis=1)
        counts = np.where(counts >= max(share * size / 2, 1), counts, np.nan)
        return {
            name: np.where(usable, each, 0).reshape(blocks, size).sum(axis=1) / counts for name, each in series.items()
        }

    seen = {"airflow": inputs[:, AIRFLOW], "load": load}
    settled = means(
        kept, 1 - WASHOUT_SHARE, **seen, n2o_emission=emission, nh4_removed=removed, nh4_out=ammonium,
        bed_age=_bed_age(washed),
        model_emission=tried["n2o_emission"], model_dissolved=tried["n2o_production"] - tried["n2o_emission"],
    )  # fmt: skip
    if sensor == "n2o_out":
        settled["n2o_emission"] *= settled["model_emission"] / settled["model_dissolved"]
    modelled = means(kept, 1 - WASHOUT_SHARE, **{name: untried[name] for name in ("n2o_emission", "nh4_out")})
    return Record(means(working, 1, **seen), settled, modelled, bool(rows[:, _PROBED].mean() > 0.5))


def _by_quarter(seconds: Array, columns: Array, count: int) -> Array:
    at, means = (seconds // QUARTER).astype(int), np.empty((count, columns.shape[1]))
    for index, column in enumerate(columns.T):
        known = np.isfinite(column) & (at >= 0) & (at < count)
        counts = np.bincount(at[known], minlength=count)
        last = np.maximum.accumulate(np.where(counts > 0, np.arange(count), -count - _HELD_ROWS))
        values = np.bincount(at[known], column[known], count) / np.maximum(counts, 1)
        means[:, index] = np.where(np.arange(count) - last <= _HELD_ROWS, values[np.maximum(last, 0)], np.nan)
    return means


def _working(inputs: Array, modes: Array) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are clear of backwashes and stops, and the rows of backwashes. `modes` are each row's shares."""
    stopped = np.convolve(modes[:, Mode.NO_AIR] == 1, np.ones(3))[: len(inputs)] == 3  # a shorter pause is a pulse
    upset = stopped | (modes[:, Mode.NO_FEED :].sum(axis=1) > 0)
    recovering = np.convolve(upset, np.ones(1 + round(AFTER_BACKWASH_HOURS * HOUR / QUARTER)))[: len(inputs)] > 0
    return np.isfinite(inputs.sum(axis=1)) & ~recovering & (ammonium_load(inputs) > 0), modes[:, Mode.BACKWASH] > 0


def _bed_age(washed: np.ndarray) -> Array:
    """Days since a backwash. The one before the trial is taken to have come at the usual interval."""
    place, starts = np.arange(len(washed)), np.flatnonzero(washed & ~np.roll(washed, 1))
    if len(starts) < 2:
        return np.zeros(len(washed))
    before = min(starts[0] - np.median(np.diff(starts)) + washed.sum() / len(starts) - 1, 0)
    return (place - np.maximum.accumulate(np.where(washed, place, before))) * QUARTER / DAY


def _modelled(inputs: Array, working: np.ndarray, parameters: Parameters) -> tuple[dict[str, Array], dict[str, Array]]:
    """The model's outputs with air that only follows the load, and with the air that was measured."""
    usual = inputs[working].mean(axis=0)
    tried = np.where(np.isfinite(inputs), inputs, usual)
    loads, untried = ammonium_load(tried) / ammonium_load(usual), tried.copy()
    slope = np.cov(loads[working], tried[working, AIRFLOW] / usual[AIRFLOW], ddof=0)[0, 1] / (
        loads[working].var() + 1e-3
    )
    untried[:, AIRFLOW] = usual[AIRFLOW] * np.maximum(1 + slope * (loads - 1), 0.2)
    vector, days = parameters.vector(), QUARTER / DAY
    state = steady_state(vector, usual, days=_SPIN_UP_DAYS, threads=1).state.repeat(2, axis=0)
    both, lengths = np.array([untried, tried]).repeat(2, axis=1), np.tile([days, 0.0], len(inputs))
    outputs = batch.run(state, vector, both, lengths, batch.Accuracy(days, tolerance=SOLVER_TOLERANCE), 1).outputs
    first, second = ({name: values[member, 1::2] for name, values in outputs.items()} for member in range(2))
    return first, second

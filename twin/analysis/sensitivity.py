"""Global sensitivity of the outputs to the parameters, after the design of Fiat (2019), section III.3.3."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc, zscore

from twin.analysis.periods import quantities
from twin.analysis.workers import Progress, Workers, evaluate, local_cores
from twin.arrays import Array
from twin.errors import InputError
from twin.model.batch import run
from twin.model.equilibrium import DAILY_BACKWASH, steady_state
from twin.model.outputs import bed_volume
from twin.model.parameters import COLUMN, Parameters
from twin.screening.defaults import input_table
from twin.signals import INPUT_COLUMN

# The nitrification stage of Seine Aval in 2014 to 2016: tables III.2-2 and III.2-4.
THESIS_INPUTS = {
    "flow": 23403.0,
    "airflow": 60057.0,
    "nh4_in": 29.6,
    "no3_in": 5.6,
    "no2_in": 0.79,
    "cod_in": 75.0,
    "tss_in": 39.0,
    "po4_in": 0.6,
}
RANKED = ("nh4_out", "no3_out", "no2_out", "do_out", "n2o_out", "n2o_gas", "n2o_production", "emission_factor")
LINEAR_ENOUGH = 0.7  # R², under which regression coefficients are a poor guide
MAX_RUNS = 200_000
_ROWS_A_DAY = round(1 / DAILY_BACKWASH)

Indices = dict[str, Array]  # by measure, with a value for each parameter. The first measure ranks them.


@dataclass(frozen=True)
class Experiment:
    """Constant inputs and a daily backwash for `days`, from a common state. The last day's means are the result."""

    start: Array
    inputs: Array
    days: int

    @classmethod
    def of(
        cls, base: Parameters, inputs: Mapping[str, float], days: int, cells: int = 7, layers: int = 2
    ) -> "Experiment":
        row = input_table({**inputs, "backwash": 0})[0]
        return cls(steady_state(base.vector(), row, cells, layers).state[0], row, days)

    def __call__(self, vectors: Array) -> Array:
        """(members, RANKED)"""
        washing = [*[0, 1] * (self.days - 1), *[0] * (_ROWS_A_DAY - 1), 1]
        lengths = [*[1 - DAILY_BACKWASH, DAILY_BACKWASH] * (self.days - 1), *[DAILY_BACKWASH] * _ROWS_A_DAY]
        inputs = np.tile(self.inputs, (len(washing), 1))
        inputs[:, INPUT_COLUMN["backwash"]] = washing
        start = np.broadcast_to(self.start, (len(vectors), *self.start.shape))
        last_day = run(start, vectors, inputs, lengths, threads=1).recorded[:, -_ROWS_A_DAY:]
        means = quantities(last_day.mean(axis=1), bed_volume(vectors))
        return np.column_stack([means[name] for name in RANKED])


class Design(NamedTuple):
    points: Array  # (runs, parameters), from 0 to 1
    group: int  # runs that only make sense together
    least_groups: int
    analyse: Callable[[Array, Array], Indices]  # points, and one output at each


class Sensitivity(NamedTuple):
    indices: dict[str, Indices]  # by output. One that does not vary, or has too few results, is left out.
    runs: int
    failed: int  # runs that the solver could not follow


def design(method: str, parameters: int, samples: int | None = None, seed: int = 0) -> Design:
    """`samples` counts runs for src, trajectories for morris, and base points for sobol."""
    if method not in _METHODS:
        raise InputError(f"there is no method {method!r}; the methods are {', '.join(_METHODS)}")
    make, usual = _METHODS[method]
    samples = samples or usual
    group, least = {"src": (1, parameters + 10), "morris": (parameters + 1, 4), "sobol": (parameters + 2, 8)}[method]
    if samples < least or samples * group > MAX_RUNS:
        raise InputError(f"{method} on {parameters} parameters takes from {least} to {MAX_RUNS // group} samples")
    points, analyse = make(parameters, samples, seed)
    return Design(points, group, least, analyse)


def sensitivity(
    experiment: Callable[[Array], Array],
    base: Parameters,
    ranges: Mapping[str, tuple[float, float]],
    plan: Design,
    workers: Workers = local_cores,
    progress: Progress | None = None,
    outputs: Sequence[str] = RANKED,
) -> Sensitivity:
    low, high = np.array(list(ranges.values())).T
    vectors = np.tile(base.vector(), (len(plan.points), 1))
    vectors[:, [COLUMN[name] for name in ranges]] = low + (high - low) * plan.points
    results = evaluate(experiment, vectors, workers, progress)
    indices = {}
    for name, values in zip(outputs, results.T, strict=True):
        whole = np.isfinite(values).reshape(-1, plan.group).all(axis=1)
        kept = np.repeat(whole, plan.group)
        if whole.sum() >= plan.least_groups and np.ptp(values[kept]) > 0:
            indices[name] = plan.analyse(plan.points[kept], values[kept])
    return Sensitivity(indices, len(results), int(np.isnan(results).all(axis=1).sum()))


_Plan = tuple[Array, Callable[[Array, Array], Indices]]


def _regression(parameters: int, samples: int, seed: int) -> _Plan:
    def analyse(points: Array, values: Array) -> Indices:
        x, y = zscore(points), zscore(values)
        coefficients = np.linalg.lstsq(x, y)[0]
        unexplained = np.mean((y - x @ coefficients) ** 2)
        errors = np.sqrt(np.linalg.inv(x.T @ x).diagonal() * unexplained * len(y) / (len(y) - parameters - 1))
        return {"src": coefficients, "src_conf": 1.96 * errors, "r_squared": np.full(parameters, 1 - unexplained)}

    return qmc.LatinHypercube(parameters, seed=seed).random(samples), analyse


def _morris(parameters: int, samples: int, seed: int) -> _Plan:
    def analyse(points: Array, values: Array) -> Indices:
        found = _salib("analyze.morris").analyze(_problem(parameters), points, values, seed=seed + 1)
        return {key: np.asarray(found[key]) for key in ("mu_star", "mu_star_conf", "mu", "sigma")}

    return _salib("sample.morris").sample(_problem(parameters), samples, seed=seed), analyse


def _sobol(parameters: int, samples: int, seed: int) -> _Plan:
    def analyse(points: Array, values: Array) -> Indices:
        found = _salib("analyze.sobol").analyze(_problem(parameters), values, calc_second_order=False, seed=seed + 1)
        keys = {"total": "ST", "total_conf": "ST_conf", "first_order": "S1", "first_order_conf": "S1_conf"}
        return {ours: np.asarray(found[theirs]) for ours, theirs in keys.items()}

    if samples & (samples - 1):
        raise InputError(f"sobol takes a power of two as its number of samples, such as {1 << samples.bit_length()}")
    return _salib("sample.sobol").sample(_problem(parameters), samples, calc_second_order=False, seed=seed), analyse


def _problem(parameters: int) -> dict[str, Any]:
    return {"num_vars": parameters, "names": [f"x{at}" for at in range(parameters)], "bounds": [[0, 1]] * parameters}


def _salib(module: str) -> Any:
    try:
        return import_module(f"SALib.{module}")
    except ImportError:
        raise InputError("morris and sobol need SALib: pip install 'baftwin[salib]'") from None


_METHODS = {"src": (_regression, 450), "morris": (_morris, 10), "sobol": (_sobol, 128)}

"""Simulated plants, made from a seed, whose true values are known. They test the twin; they are not measurements."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.errors import InputError, SolverError
from twin.model import batch
from twin.model.equilibrium import steady_state
from twin.model.outputs import RECORDED, with_ratios
from twin.model.parameters import COLUMN, parameter_set
from twin.plant import Filter, Plant
from twin.records import Reading
from twin.screening.defaults import input_table
from twin.screening.sensors import DEFAULTS
from twin.signals import INPUT_COLUMN, INPUTS

# Standard deviation of the logarithm. Some of these are parameters that the twin does not learn.
MOVED = {
    "kla_factor": 0.15, "eta_NN": 0.3, "eta_ND": 0.35, "eta_N2O": 0.3, "K_O_NOB": 0.15, "K_O_AMO": 0.15, "K_O_ND": 0.3,
    "KI_O_ND": 0.3, "f_SI": 0.15, "mu_AOB": 0.08, "mu_NOB": 0.08, "mu_H": 0.1, "K_NO2_ND": 0.2, "K_NH4": 0.2,
    "boundary_layer": 0.08, "detachment": 0.1, "eta_NO": 0.25, "K_O_H": 0.2,
}  # fmt: skip
BETWEEN_FILTERS = {"kla_factor": 0.05, "eta_NN": 0.05, "eta_ND": 0.05}
LABORATORY = ("no2_in", "cod_in", "tss_in", "po4_in")
ONLINE = ("flow", "airflow", "temperature", "nh4_in", "no3_in", "backwash", "nh4_out", "no3_out", "do_out", "n2o_gas")
MONDAY = 1767571200.0  # 2026-01-05T00:00:00Z
_AIRFLOW = INPUT_COLUMN["airflow"]
LEAD_IN = 2 * DAY  # simulated before the first reading, so that the plant is not at a steady state


class SimulatedPlant(NamedTuple):
    plant: Plant
    times: Array
    sensors: dict[str, dict[str, Array]]  # by filter and signal; NaN where there is no reading
    inputs: dict[str, dict[str, Array]]  # the true ones
    truth: dict[str, dict[str, Array]]  # the true outputs
    parameters: Array  # (filters, P), before oxygen transfer wanders
    state: Array  # (filters, cells + 1, variables), after the last row

    @property
    def readings(self) -> list[Reading]:
        """In time order."""
        columns = [
            (source, name, values.tolist()) for source, each in self.sensors.items() for name, values in each.items()
        ]
        return [
            Reading(source, name, time, values[row])
            for row, time in enumerate(self.times.tolist())
            for source, name, values in columns
            if values[row] == values[row]
        ]


class RunningPlant:
    """A plant with its own parameters, season and weather, and 5 to 10 cells, that is run some rows at a time.

    `inputs` (filters, rows, INPUTS) may be changed in the rows that have not been run, as a controller would.
    """

    def __init__(
        self,
        seed: int,
        *,
        days: float,
        start: float = MONDAY,
        filters: int = 1,
        interval_seconds: float = 300,
        cells: int | None = None,
        storms: bool = True,
        base: str = "fiat2019",
    ) -> None:
        if days * DAY < interval_seconds or interval_seconds <= 0 or filters < 1:
            raise InputError("a simulated plant needs at least one filter and one interval")
        self.random = random = np.random.default_rng([seed, 2019])
        self.ids, self.lead = filter_ids(filters), round(LEAD_IN / interval_seconds)
        self.times = times = start + interval_seconds * np.arange(-self.lead, int(days * DAY / interval_seconds))
        drawn_cells = int(random.integers(5, 11))
        common = moved(parameter_set(base).vector(), MOVED, random)
        self.parameters = np.array([moved(common, BETWEEN_FILTERS, random) for _ in range(filters)])
        weather, cells = _influent(times, random, storms), cells or drawn_cells
        self.inputs = inputs = np.array([_for_filter(weather, times, index, random) for index in range(filters)])
        inputs[..., _AIRFLOW] *= _air_for(random.uniform(3, 7), self.parameters[0], inputs[0].mean(axis=0), cells)
        self._transfer = np.exp([0.04 * wander(times, 3 * DAY, random) for _ in range(filters)])
        self.state, _ = steady_state(self.parameters, inputs[:, : self.lead].mean(axis=1), cells)
        self._recorded = np.full((filters, len(times), len(RECORDED)), np.nan)
        self._seed, self._interval, self._done = seed, interval_seconds, 0

    def run_to(self, end: int) -> None:
        """Run the rows before `end`. Oxygen transfer moves on once an hour."""
        rows_an_hour = max(round(HOUR / self._interval), 1)
        while (first := self._done) < end:
            hour = first - first % rows_an_hour
            rows, now = slice(first, min(hour + rows_an_hour, end)), self.parameters.copy()
            now[:, COLUMN["kla_factor"]] *= self._transfer[:, hour]
            self.state, self._recorded[:, rows], failed = batch.run(
                self.state, now, self.inputs[:, rows], np.full(rows.stop - first, self._interval / DAY)
            )
            if (failed >= 0).any():
                raise SolverError(f"the simulated plant of seed {self._seed} has no solution", first)
            self._done = rows.stop

    def true_inputs(self, index: int, rows: slice) -> dict[str, Array]:
        return dict(zip(INPUTS, self.inputs[index, rows].T, strict=True))

    def truth(self, index: int, rows: slice) -> dict[str, Array]:
        return with_ratios(dict(zip(RECORDED, self._recorded[index, rows].T, strict=True)))


def filter_ids(count: int) -> list[str]:
    return [f"F{index + 1:02d}" for index in range(count)]


def simulated_plant(seed: int, **options: Any) -> SimulatedPlant:
    """A RunningPlant with these `options`, run to its end. Only its first filter has an analyser."""
    running = RunningPlant(seed, **options)
    running.run_to(len(running.times))
    ids, rows, random = running.ids, slice(running.lead, None), running.random
    truth = {name: running.truth(index, rows) for index, name in enumerate(ids)}
    inputs, times = {name: running.true_inputs(index, rows) for index, name in enumerate(ids)}, running.times[rows]
    sensors = {name: _sensed(inputs[name] | truth[name], times, name == ids[0], random) for name in ids}
    sample = {name: sensors[ids[0]][name] for name in LABORATORY}  # one a day serves the whole plant
    sensors = {name: each | sample for name, each in sensors.items()}
    plant = Plant(id="simulated", filters=tuple(Filter(id=name) for name in ids))
    return SimulatedPlant(plant, times, sensors, inputs, truth, running.parameters, running.state)


def with_noise(name: str, values: Any, random: np.random.Generator) -> Array:
    """What a healthy sensor reads."""
    deviation = np.hypot(DEFAULTS[name].noise * values, DEFAULTS[name].noise_floor)
    return np.maximum(values + deviation * random.standard_normal(np.shape(values)), 0)


def wander(times: Array, memory: float, random: np.random.Generator) -> Array:
    """A stationary random path of unit variance, which forgets over `memory` seconds."""
    kept = np.exp(-(times[1] - times[0]) / memory)
    shocks = random.standard_normal(len(times)) * np.sqrt(1 - kept**2)
    shocks[0] = random.standard_normal()
    return np.asarray(lfilter([1], [1, -kept], shocks))


def _air_for(ammonium: float, parameters: Array, inputs: Array, cells: int) -> float:
    """The factor on airflow with which an operator would hold the effluent near `ammonium` at the mean inputs."""
    factors = np.geomspace(1.6, 0.6, 8)
    trials = np.tile(inputs, (len(factors), 1))
    trials[:, _AIRFLOW] *= factors
    state, _ = steady_state(parameters, trials, cells, days=200)
    return float(
        np.interp(ammonium, batch.run(state, parameters, trials[:, None], [0]).outputs["nh4_out"][:, 0], factors)
    )


def moved(parameters: Array, deviations: dict[str, float], random: np.random.Generator) -> Array:
    moved = parameters.copy()
    moved[[COLUMN[name] for name in deviations]] *= np.exp(
        np.array(list(deviations.values())) * random.standard_normal(len(deviations)).clip(-2, 2)
    )
    return moved


def _influent(times: Array, random: np.random.Generator, storms: bool) -> dict[str, Array]:
    """Levels and variability are like Seine Aval's. Flow has a trough before dawn and two peaks, lower at weekends."""

    def varied(low: float, high: float, deviation: float, memory_days: float) -> Array:
        return random.uniform(low, high) * np.exp(deviation * wander(times, memory_days * DAY, random))

    phase = 2 * np.pi * (times / DAY + random.uniform(-0.06, 0.06))
    weekend = ((times - MONDAY) // DAY) % 7 >= 5
    shape = (0.85 * np.sin(phase - 2.7) + 0.5 * np.sin(2 * phase - 4.2)) * np.where(weekend, 0.75, 1)
    rain = np.zeros(len(times))
    for _ in range(random.poisson((times[-1] - times[0]) / (10 * DAY)) * storms):
        onset, length = random.uniform(times[0], times[-1]), random.uniform(3, 10) * HOUR
        since = np.maximum(times - onset, 0)
        rain += random.uniform(0.3, 0.7) * -np.expm1(-since / (0.3 * HOUR)) * np.exp(-((since / length) ** 2))
    dry_flow = varied(18_000, 24_000, 0.04, 0.7) * (1 + random.uniform(0.2, 0.3) * shape)
    ammonium = varied(29, 37, 0.07, 2) * (1 + 0.08 * shape) / (1 + rain)
    temperature = (
        random.uniform(12.5, 23) + 0.7 * wander(times, 5 * DAY, random) + 0.15 * np.sin(phase - 2.7) - 1.5 * rain
    )
    return {
        "flow": dry_flow * (1 + rain),
        "temperature": temperature,
        "nh4_in": ammonium,
        "no3_in": varied(1.5, 5.5, 0.25, 1),
        "no2_in": varied(0.2, 0.7, 0.2, 2),
        "cod_in": varied(75, 110, 0.1, 2) / np.sqrt(1 + rain),
        "tss_in": varied(30, 42, 0.08, 2),
        "po4_in": varied(0.5, 0.85, 0.1, 2),
        "air_per_nitrogen": varied(72, 92, 0.05, 0.5),  # Nm³ per kgN applied
    }


def _for_filter(weather: dict[str, Array], times: Array, index: int, random: np.random.Generator) -> Array:
    inputs = dict(weather)
    inputs["flow"] = weather["flow"] * random.uniform(0.94, 1.06)
    demand = inputs.pop("air_per_nitrogen") * inputs["flow"] * inputs["nh4_in"] / 1000 * random.uniform(0.95, 1.05)
    kept = np.exp(-(times[1] - times[0]) / HOUR)  # the air follows the load with a lag
    inputs["airflow"] = demand[0] + lfilter([1 - kept], [1, -kept], demand - demand[0])
    inputs["backwash"] = ((times - (6 + 0.5 * index) * HOUR) % DAY < 0.5 * HOUR).astype(float)
    return input_table(inputs)


def _sensed(true: dict[str, Array], times: Array, analyser: bool, random: np.random.Generator) -> dict[str, Array]:
    sampled = np.diff(times // DAY, prepend=-1) > 0
    sensors = {name: with_noise(name, true[name], random) if name in DEFAULTS else true[name] for name in ONLINE}
    sensors |= {name: np.where(sampled, with_noise(name, true[name], random), np.nan) for name in LABORATORY}
    return {name: values for name, values in sensors.items() if analyser or name != "n2o_gas"}

"""Step a simulated plant, under its own control or with air chosen from outside."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.plants.biofilm import Biofilm
from benchmarks.plants.case import AIR_FACTORS, RESPONSE_HOURS, ROWS_A_DAY, STEP, Case, Response, as_readings
from benchmarks.plants.control import Control, Law
from benchmarks.plants.course import DAYS, LEAD_ROWS, LONGEST_DAYS, course
from benchmarks.plants.designs import design
from benchmarks.plants.empirical import Capacity, PlugFlow
from benchmarks.plants.events import Event
from benchmarks.plants.instruments import Instruments, configured
from benchmarks.plants.process import AIR, AMBIENT_PPM, LEVERS, OUTPUTS, rates, tuned
from twin import Reading
from twin.analysis.plants import MONDAY
from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.signals import INPUTS

_NH4, _NO3, _OXYGEN, _GAS = (OUTPUTS.index(name) for name in ("nh4_out", "no3_out", "do_out", "n2o_gas"))
_RESPONSE_ROWS = round(RESPONSE_HOURS * HOUR / STEP)


class Simulation:
    """`row` rows are done, and `time` is that of the next. Arrays have a value for each filter.

    A `rough` plant's yield wanders as much as a measured biofilter's. Otherwise it wanders by 4 to 16%.
    """

    def __init__(
        self, seed: int, days: float | None = None, events: Sequence[Event] = (), *, rough: bool = False
    ) -> None:
        made = design(seed)
        self.rows = round((made.days if days is None else days) * ROWS_A_DAY)
        if not 0 < self.rows <= LONGEST_DAYS * ROWS_A_DAY:
            raise ValueError(f"a simulated plant runs for up to {LONGEST_DAYS} days, not {days}")
        self._process = {"capacity": Capacity, "plug-flow": PlugFlow}.get(made.kind.process, Biofilm)(made)
        self._tuning = tuning = tuned(self._process, made)
        self.design = made = made._replace(mean=made.mean | {"flow": tuning.flow, "airflow": tuning.airflow})
        self.plant, self._course = configured(made), course(made, events, rough=rough)
        self._instruments = Instruments(made, dict(zip(INPUTS, np.moveaxis(self._course.inputs, 2, 0), strict=True)))

        random = made.random("simulation")
        # Oxygen is used or gained, and nitrate made or lost, between the bed and the probes.
        apart = 0.005 if made.kind.law == "oxygen" else 0.04  # probes that set the air are kept in step
        self._oxygen_level = random.uniform(0.75, 1.1) * np.exp(apart * random.standard_normal(made.filters))
        self._nitrate_level = random.uniform(0.92, 1.06)
        self._curvature, self._adaptation = random.uniform(-0.2, 0.6), STEP / (random.uniform(0.3, 0.8) * HOUR)
        self._control = Control(made, tuning.airflow, tuning.oxygen * self._oxygen_level.mean())
        self._aeration = np.ones(made.filters)  # air for the load, over the usual, as the bacteria have felt it

        mean = np.tile([made.mean[name] for name in INPUTS], (made.filters, 1))
        mean[:, AIR] = tuning.airflow * (1 - made.channelling)
        self._state = self._process.settle(mean, np.tile(tuning.levers, (made.filters, 1)))
        self._log = np.full((LEAD_ROWS + self.rows, made.filters, 1 + len(OUTPUTS)), np.nan)  # air, then outputs
        self.row = -LEAD_ROWS
        self.run(LEAD_ROWS)

    @property
    def time(self) -> float:
        return MONDAY + self.row * STEP

    @property
    def law(self) -> Law:
        return self._control.law

    @law.setter
    def law(self, law: Law) -> None:
        self._control.law = law

    def usual_air(self) -> Array:
        """Nm³/d that the plant's law asks for in the next row. An oxygen or ammonium law works against other air."""
        return self._control.air(LEAD_ROWS + self.row, self._course.load[LEAD_ROWS + self.row])

    def step(self, airflow: ArrayLike | None = None) -> None:
        """Run a row. Blowers keep `airflow` in their range and may pulse it. Scour and events overrule it."""
        if self.row >= self.rows:
            raise ValueError(f"the plant was made for {self.rows / ROWS_A_DAY:g} days, and they are over")
        row, ahead, tuning, made = LEAD_ROWS + self.row, self._course, self._tuning, self.design
        asked = self.usual_air() if airflow is None else self._control.within_range(np.asarray(airflow, dtype=float))
        in_control = np.isnan(ahead.imposed_air[row])
        air = np.where(in_control, asked * ahead.pulse[row], ahead.imposed_air[row] * tuning.airflow)
        bypass = np.minimum(ahead.channelling[row] * np.sqrt(air / tuning.airflow), 0.6)
        inputs = ahead.inputs[row].copy()
        inputs[:, AIR] = air * (1 - bypass)

        self._aeration += in_control * self._adaptation * (asked / tuning.airflow / ahead.load[row] - self._aeration)
        felt = np.log(self._aeration)
        on_air = (made.air_slope - tuning.air_slope + self._curvature * felt) * felt
        n2o, tilt = (ahead.log_yield[row] + on_air) / tuning.gain, ahead.log_tilt[row]
        levers = np.ones((made.filters, len(LEVERS)))
        levers[:, 0] = np.exp(n2o + (1 - made.shares[0]) * tilt)
        levers[:, 1] = levers[:, 2] = np.exp(n2o - made.shares[0] * tilt)
        levers[:, 3], levers[:, 4] = ahead.nitrite_oxidation[row], ahead.transfer[row]
        self._state, self._log[row, :, 1:] = self._process.step(self._state, inputs, levers * tuning.levers)

        self._log[row, :, 0], outputs = air, self._log[row, :, 1:]
        outputs[:, _GAS] -= bypass * (outputs[:, _GAS] - AMBIENT_PPM)
        outputs[:, _OXYGEN] *= self._oxygen_level
        outputs[:, _NO3] *= self._nitrate_level
        self._control.observe(outputs[:, _NH4], outputs[:, _OXYGEN], in_control)
        self.row += 1

    def run(self, rows: int) -> None:
        """Run under the plant's law."""
        for _ in range(rows):
            self.step()

    def copy(self) -> "Simulation":
        """A plant that goes its own way from here, with the same weather and the same noise in its sensors."""
        other = copy.copy(self)
        other._control, other._log, other._aeration = copy.copy(self._control), self._log.copy(), self._aeration.copy()
        return other

    def truth(self, last: int | None = None) -> dict[str, Array]:
        """True inputs and outputs, as (rows, filters) arrays, over the `last` rows or all that are done."""
        rows = self._rows(last)
        inputs = dict(zip(INPUTS, np.moveaxis(self._course.inputs[rows], 2, 0), strict=True))
        true = inputs | dict(zip(("airflow", *OUTPUTS), np.moveaxis(self._log[rows], 2, 0), strict=True))
        return true | rates(true, true)

    def readings(self, last: int = 1, *, isotopes: bool = False) -> list[Reading]:
        """What the sensors read in the `last` rows, analyser included."""
        case = self.case(last)
        return as_readings(case.times, case.columns(isotopes=isotopes))

    def case(self, last: int | None = None) -> Case:
        """The record so far."""
        made, rows, true = self.design, self._rows(last), self.truth(last)
        truth = {id_: {name: each[:, index] for name, each in true.items()} for index, id_ in enumerate(made.ids)}
        times, sensors = np.rint(MONDAY + DAYS[rows] * DAY), self._instruments.read(true, rows)
        return Case(
            str(made.seed), made.kind.character, self.plant, times, sensors, truth, like_filters=not made.differing
        )

    def response(self) -> Response:
        """What the first filter would do from here with more or less air. The plant itself does not move."""
        usual, airflows, means = self.copy(), [], {}
        for _ in range(_RESPONSE_ROWS):
            airflows.append(usual.usual_air())
            usual.step()
        for factor in AIR_FACTORS:
            trial = self.copy()
            for airflow in airflows:
                trial.step(factor * airflow)
            means[factor] = {name: float(each[:, 0].mean()) for name, each in trial.truth(_RESPONSE_ROWS).items()}
        return Response(self.time, means)

    def undisturbed(self, row: int) -> bool:
        """Whether the response from `row` would be clear of backwashes and events, as would the hour before it."""
        rows = slice(LEAD_ROWS + row - round(HOUR / STEP), LEAD_ROWS + row + _RESPONSE_ROWS)
        washed = self._course.inputs[rows, :, list(INPUTS).index("backwash")].any()
        return not washed and bool(np.isnan(self._course.imposed_air[rows]).all())

    def _rows(self, last: int | None) -> slice:
        return slice(LEAD_ROWS + (0 if last is None else max(self.row - last, 0)), LEAD_ROWS + self.row)


def simulated(seed: int, days: float | None = None, events: Sequence[Event] = (), *, rough: bool = False) -> Case:
    """A plant under its own control. A single filter loses its analyser for the last third of its days."""
    run = Simulation(seed, days, events, rough=rough)
    seen_days = round(run.rows / ROWS_A_DAY * 2 / 3)
    if run.design.filters > 1 or not 0 < seen_days * ROWS_A_DAY < run.rows:
        run.run(run.rows)
        return run.case()
    starts = [round((seen_days - 1 + hour / 24) * ROWS_A_DAY) for hour in (9, 10, 11, 12, 13, 14, 15, 16, 17, 8, 7)]
    run.run(next(filter(run.undisturbed, starts), starts[0]))
    response = run.response()
    run.run(run.rows - run.row)
    return run.case()._replace(blind_from=MONDAY + seen_days * DAY, response=response)

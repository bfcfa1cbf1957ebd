"""The demo's plant: a battery with one hood that moves from filter to filter, and a controller that follows trials."""

import math
from collections.abc import Iterator, Sequence

from twin.analysis.plants import LABORATORY, ONLINE, RunningPlant, with_noise
from twin.decisions.trials.trial import Trial
from twin.durations import DAY
from twin.model import LIVE_SET
from twin.plant import PLANT
from twin.records import Reading
from twin.screening.sensors import DEFAULTS
from twin.signals import INPUT_COLUMN

INTERVAL_SECONDS = 600
HOOD_DAYS = 2  # on each filter
_OF_A_FILTER = (*(name for name in ONLINE if name != "n2o_gas"), "do_in", "hood")


class DemoPlant:
    def __init__(self, seed: int, start: float, days: float, filters: int) -> None:
        self._plant = RunningPlant(
            seed,
            days=max(days, 1.5 * INTERVAL_SECONDS / DAY),
            start=start,
            filters=filters,
            interval_seconds=INTERVAL_SECONDS,
            base=LIVE_SET,
        )
        self._start, self._hood, self._moved = start, 0, start
        self.rows = range(self._plant.lead, len(self._plant.times))

    def time(self, row: int) -> float:
        return float(self._plant.times[row])

    def true(self, filter_id: str, name: str, time: float) -> float:
        row = self.rows.start + math.floor((time - self._start) / INTERVAL_SECONDS)
        return float(self._plant.truth(self._plant.ids.index(filter_id), slice(row, row + 1))[name][0])

    def step(self, row: int, trials: Sequence[Trial]) -> Iterator[tuple[str, list[Reading]]]:
        """Run a row, and give its readings by source. `trials` are those that are planned or running."""
        plant, time = self._plant, self.time(row)
        for trial in trials:
            index = self._hood = plant.ids.index(trial["filter"])
            self._moved = time  # the hood stays for the trial, and for the usual days after it
            if block := trial["block"]:
                plant.inputs[index, row, INPUT_COLUMN["airflow"]] *= block["setpoint"]
        if time - self._moved >= HOOD_DAYS * DAY:
            self._hood, self._moved = (self._hood + 1) % len(plant.ids), time
        plant.run_to(row + 1)
        for index, name in enumerate(plant.ids):
            rows = slice(row, row + 1)
            true = plant.true_inputs(index, rows) | plant.truth(index, rows) | {"hood": [index == self._hood]}
            read = {
                signal: float(with_noise(signal, values[0], plant.random) if signal in DEFAULTS else values[0])
                for signal, values in true.items()
                if signal in (*_OF_A_FILTER, *LABORATORY, "n2o_gas")
            }
            common = ["n2o_gas", *LABORATORY * (row == self.rows.start or time % DAY == 0)]
            yield name, [Reading(name, each, time, read[each]) for each in _OF_A_FILTER]
            if index == self._hood:
                yield PLANT, [Reading(PLANT, each, time, read[each]) for each in common]

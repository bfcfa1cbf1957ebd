"""Step a twin through a plant's rows by its public surface, and keep what the scores need."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np

import twin
from benchmarks.plants.case import Case, Columns, as_readings
from twin.arrays import Array, Mask
from twin.records import Step
from twin.signals import SWITCHES

KEPT = ("n2o_emission", "nh4_out", "do_out", "share_nn")
FAULTS = ("bad", "range", "stuck", "drift")  # the statuses that raise an instrument alarm


class Track:
    """The twin steps at every row, with or without readings, as it does on the wall clock."""

    def __init__(self, case: Case, columns: Columns | None = None, members: int = 32) -> None:
        self.case, self.columns = case, columns or case.columns()
        self.live, self.row = twin.Twin(case.plant, twin.TwinSettings(members=members)), 0
        ids, rows = [spec.id for spec in case.plant.filters], len(case.times)
        # By source and output: rows of the value, and of the low and high edges of its band.
        self.estimates = {(source, name): np.full((3, rows), np.nan) for source in (*ids, "plant") for name in KEPT}
        self.statuses = {
            (id_, name): np.full(rows, "missing", dtype=object) for id_ in ids for name in self._sensors_of(id_)
        }
        self.warnings: list[list[dict[str, str]]] = [[] for _ in range(rows)]  # of all the filters

    def fork(self, columns: Columns, case: Case | None = None) -> "Track":
        """A twin that goes on from here with other readings, or on another `case`. Its report starts here too."""
        other = Track(case or self.case, columns, self.live.settings.members)
        other.live.restore(self.live.checkpoint())
        other.row = self.row
        return other

    def until(self, time: float = np.inf) -> "Track":
        """Take in the rows up to and including `time`."""
        rows = slice(self.row, np.searchsorted(self.case.times, time, side="right"))
        chosen = {source: {name: each[rows] for name, each in own.items()} for source, own in self.columns.items()}
        readings = as_readings(self.case.times[rows], chosen)
        by_time = {at: list(equal) for at, equal in groupby(readings, attrgetter("time"))}
        for at in self.case.times[rows].tolist():
            self._keep(self.live.step(at, by_time.get(at, ())))
            self.row += 1
        return self

    def _keep(self, step: Step) -> None:
        states = step.filters | {"plant": step.plant}
        for (source, name), rows in self.estimates.items():
            found = states[source]["estimates"][name]
            rows[:, self.row] = found["value"], found["low"], found["high"]
        for (id_, name), rows in self.statuses.items():
            rows[self.row] = states[id_]["sensors"][name]["status"]
        self.warnings[self.row] = [warning for state in step.filters.values() for warning in state["warnings"]]

    def _sensors_of(self, filter_id: str) -> dict[str, str]:
        """The source of each of a filter's sensors."""
        spec = next(spec for spec in self.case.plant.filters if spec.id == filter_id)
        sources = {name: source for source in ("plant", spec.battery, spec.id) for name in self.columns.get(source, ())}
        return {name: source for name, source in sources.items() if name not in SWITCHES}

    def _sound(self) -> Iterator[tuple[tuple[str, str], np.ndarray, Mask]]:
        """Each sensor as each filter sees it: its source and signal, its statuses, and its readings but the blips."""
        for (id_, name), statuses in self.statuses.items():
            source = self._sensors_of(id_)[name]
            blips = self.case.blips.get((source, name), False)
            yield (source, name), statuses, np.isfinite(self.columns[source][name]) & np.logical_not(blips)

    def flagged(self, but: tuple[str, ...] = ()) -> float:
        """The % of its readings that were flagged, for the worst online sensor. `but` names signals to leave out."""
        return max(
            100 * np.isin(statuses[read], (*FAULTS, "spike")).mean()
            for (_, name), statuses, read in self._sound()
            if name not in but and read.sum() > 100
        )

    def instrument_alarms(self) -> int:
        """How often a sensor was called faulty for over one row, as an alarm waits a while."""
        faulty: dict[tuple[str, str], Mask] = {}
        for key, statuses, _ in self._sound():
            faulty[key] = faulty.get(key, False) | np.isin(statuses, FAULTS)
        return sum(int(np.count_nonzero(each[2:] & each[1:-1] & ~each[:-2])) for each in faulty.values())

    def warned(self, code: str, naming: str = "") -> Mask:
        return np.array([any(w["code"] == code and naming in w["message"] for w in each) for each in self.warnings])

    def total(self, start: float, end: float, method: str = "twin_revised") -> Array:
        """The report's kg of N2O, and its band."""
        found = self.live.report(start, end)["methods"][method]["n2o_kg"]
        return np.array([found["value"], found["low"], found["high"]], float)

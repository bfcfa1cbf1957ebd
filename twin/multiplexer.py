"""One off-gas analyser that a valve, or a person, switches among several hoods and room air.

The store keeps `n2o_gas` and `analyser_position` as they were sent. Here each off-gas reading is given to the filter
whose hood it came from, and each visit to room air becomes a zero check. A hood that says where it is by the
switch `hood` is purged here too, and the screening places its readings.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from statistics import fmean, median
from typing import Any

from twin.durations import HOUR, MINUTE
from twin.language import say, sentences
from twin.plant import AMBIENT, PLANT, Analyser, Plant
from twin.records import Notice, Reading
from twin.room_air import Peak, RoomAirWatch
from twin.signals import POSITION

SIGNALS = frozenset(("n2o_gas", POSITION.name, "hood", "airflow", "backwash", "running"))  # that it reads
AMBIENT_N2O = 0.34  # ppmv in outdoor air
SETTLED = 2.0  # ppmv by which room air may still change: the analyser's noise
SLOWEST_DECAY = 0.7  # from one block of readings to the next, beyond which no asymptote can be told
MAX_AMBIENT_READINGS = 240  # the last of a visit
ZERO_VISITS, ZERO_MEMORY = 5, 6 * HOUR  # a zero check is the median of so many visits, within this time
MAX_CARRY_OVER = 0.05  # of the step between two positions, on average over the readings that are kept
CYCLE_DWELLS, MAX_CYCLE_DWELL = 6, HOUR  # so many short stays in a row show a valve, and not a person
SILENT_DWELLS = 3  # after which a valve's position is no longer known
_LONG_AGO = 1.0  # s since the epoch
PAUSED_AIR = 0.5  # of the recent peak


@dataclass
class SampleLine:
    """The state of one analyser."""

    position: float | None = None  # None while it is not known
    since: float = 0.0
    heard: float = 0.0
    dwells: list[float] = field(default_factory=list)  # s at each of the last positions
    last: float | None = None  # ppmv: the last reading
    before: float | None = None  # ppmv: the last at the position before this one
    ambient: list[float] = field(default_factory=list)  # of the present visit to room air, purged or not
    kept: int = 0  # how many of those came after the purge
    visits: list[list[float]] = field(default_factory=list)  # the time, zero and carry-over of the last ones
    purged_stays: int = 0  # in a row, of which the purge has left no reading
    last_purged: float = 0.0  # when the purge last left out a reading
    unplaced: float = 0.0  # when a reading last came with no position, or with one that is not mapped

    def is_lost(self, time: float) -> bool:
        """A valve that has been cycling, and whose position has fallen silent, is most likely cycling still."""
        cycling = len(self.dwells) == CYCLE_DWELLS and max(self.dwells) <= MAX_CYCLE_DWELL
        return cycling and time - self.heard > SILENT_DWELLS * max(self.dwells)


def asymptote(readings: list[float]) -> float | None:
    """Where a first-order decay ends, by Aitken's extrapolation of three blocks' means. None if it cannot be told."""
    if len(readings) < 3:
        return readings[-1] if abs(readings[-1] - readings[0]) <= SETTLED else None
    size = max(1, len(readings) // 4)
    first, second, third = (fmean(readings[len(readings) - k * size :][:size]) for k in (3, 2, 1))
    ratio = (second - third) / (first - second) if first != second else 1.0
    if 0 < ratio < SLOWEST_DECAY and abs(first - second) > SETTLED:
        return third - (second - third) * ratio / (1 - ratio)
    return third if abs(second - third) <= SETTLED else None


class Multiplexer:
    """Steps may be of any length: the same readings give the same result however they are divided among them."""

    def __init__(self, plant: Plant) -> None:
        self._filters = {spec.id: (spec.id, spec.battery, PLANT) for spec in plant.filters}
        self._chains = self._filters | {each.id: (each.id, PLANT) for each in plant.batteries} | {PLANT: (PLANT,)}
        self._analysers = dict.fromkeys(self._chains, plant.analyser)
        self._analysers |= {each.id: each.analyser for each in plant.batteries if each.analyser}
        # A common source over a mapped hood has no off-gas reading of its own, even before its first position.
        self._switched = {
            source
            for source, analyser in self._analysers.items()
            for place in analyser.positions.values()
            if source != place and source in self._chains.get(place, ())
        }
        self.lines: dict[str, SampleLine] = {}
        self.watches: dict[str, RoomAirWatch] = defaultdict(RoomAirWatch)  # of the analysers that send no position
        self.hoods: dict[str, float | None] = {}  # by filter: since when the hood is on it, if it is
        self.air: dict[str, Peak] = defaultdict(Peak)
        self.paused: dict[str, float] = {}  # by source: when its air or its service was last interrupted
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # by source: what became of its readings

    def take(self, readings: Iterable[Reading]) -> list[Reading]:
        """A step's readings with the off-gas ones placed, and without the positions."""
        passed: list[Reading] = []
        own: list[Reading] = []
        for reading in readings:
            (own if reading.signal in SIGNALS and reading.source in self._chains else passed).append(reading)
        for reading in sorted(own, key=lambda each: (each.time, each.signal == "n2o_gas")):
            if reading.signal == POSITION.name:
                passed += self._move(reading)
            elif reading.signal != "n2o_gas":
                (self._note_hood if reading.signal == "hood" else self._note_pause)(reading)
                passed.append(reading)
            elif reading.source in self.lines or reading.source in self._switched:
                passed += self._place(reading)
            elif hoods := [since for name, since in self.hoods.items() if reading.source in self._chains[name]]:
                passed += self._purge_hood(reading, max(filter(None, hoods), default=0.0))
            else:
                passed += self._watch(reading)
        return passed

    def _move(self, reading: Reading) -> list[Reading]:
        source, _, time, value, quality = reading
        line, position = self.lines.setdefault(source, SampleLine()), value if quality == "good" else None
        checks = []
        if position != line.position or line.is_lost(time):
            checks = self._zero_check(source, line, time)
            if line.position is not None:
                line.dwells = [*line.dwells, time - line.since][-CYCLE_DWELLS:]
                line.purged_stays += 1
            line.position, line.since, line.before = position, time, line.last
            line.ambient, line.kept = [], 0
        line.heard = time
        return checks

    def _place(self, reading: Reading) -> list[Reading]:
        source, _, time, value, quality = reading
        line, analyser = self.lines.setdefault(source, SampleLine()), self._analysers[source]
        place = None if line.is_lost(time) else _place_of(analyser, line.position)
        purging = time - line.since < analyser.purge_seconds
        if quality == "good" and value is not None:
            line.last = value
            if place == AMBIENT:
                line.ambient, line.kept = [*line.ambient, value][-MAX_AMBIENT_READINGS:], line.kept + (not purging)
        if place is None:
            turning = line.position is not None and line.position % 1 > 0
            line.unplaced = line.unplaced if turning else time
            self.counts[source]["purged" if turning else "unplaced"] += 1
        elif purging:
            line.last_purged = time
            self.counts[source]["purged"] += 1
        else:
            line.purged_stays = 0
            self.counts[source]["ambient" if place == AMBIENT else "placed"] += 1
            return [] if place == AMBIENT else [reading._replace(source=place)]
        return []

    def _zero_check(self, source: str, line: SampleLine, time: float) -> list[Reading]:
        """At the end of a visit to room air. What is left of the last hood's gas must not pass for the zero."""
        if not line.kept:
            return []
        short = len(line.ambient) < 3 and line.before is not None
        level = asymptote([line.before or 0.0, *line.ambient] if short else line.ambient)
        if level is None:
            self.counts[source]["unsettled"] += 1
            return []
        step = (line.before or 0.0) - level
        carry_over = (fmean(line.ambient[-line.kept :]) - level) / step if step > 10 * SETTLED else 0.0
        recent = [visit for visit in line.visits if time - visit[0] < ZERO_MEMORY]
        line.visits = [*recent, [time, level - AMBIENT_N2O, carry_over]][-ZERO_VISITS:]
        self.counts[source]["zero_checks"] += 1
        return [Reading(source, "n2o_zero", time, median(zero for _, zero, _ in line.visits))]

    def _note_hood(self, reading: Reading) -> None:
        source, _, time, value, quality = reading
        if quality == "good" and source in self._filters and not (value and self.hoods.get(source)):
            was_there = not (source in self.hoods or self.watches or self.counts)  # as the record begins
            self.hoods[source] = (_LONG_AGO if was_there else time) if value else None

    def _purge_hood(self, reading: Reading, moved: float) -> list[Reading]:
        purging = reading.time - moved < self._analysers[reading.source].purge_seconds
        self.counts[reading.source]["hood_purged" if purging else "hood_kept"] += 1
        return [] if purging else [reading]

    def _note_pause(self, reading: Reading) -> None:
        source, signal, time, value, _ = reading
        if value is not None and (
            self.air[source].share(value, time) < PAUSED_AIR if signal == "airflow" else value == (signal == "backwash")
        ):
            self.paused[source] = time

    def _watch(self, reading: Reading) -> list[Reading]:
        """Once an analyser with no position is seen to return to room air, only its plateaus are kept."""
        source, _, time, value, quality = reading
        watch = self.watches[source]
        if quality == "good" and value is not None:
            related = (when for name, when in self.paused.items() if self._are_related(source, name))
            watch.take(value, time, max(related, default=0.0))
        if value is None or watch.is_of_the_hood(value):
            return [reading]
        self.counts[source]["withheld"] += 1
        self.counts[source]["period"] = round(watch.period or 0)
        return []

    def _are_related(self, one: str, other: str) -> bool:
        return one in self._chains.get(other, ()) or other in self._chains[one]

    def switched_since(self, source: str) -> float | None:
        """Since when an analyser with no position has seemed to be switched. Nothing says whose its plateaus are."""
        watch = self.watches.get(source)
        return watch.since if watch and watch.period and not watch.is_brief else None

    def warnings(self, filter_id: str, time: float) -> list[Notice]:
        """What is now wrong with the analysers that could serve a filter."""
        return [notice for source in self._filters[filter_id] if source for notice in self._warnings(source, time)]

    def _warnings(self, source: str, time: float) -> list[Notice]:
        found = {}
        if (watch := self.watches.get(source)) and watch.period:
            found["analyser_returns"] = say("analyser.returns", source=source, minutes=watch.period / MINUTE)
        if line := self.lines.get(source):
            purge = self._analysers[source].purge_seconds
            if line.unplaced and time - line.unplaced < HOUR:
                found["analyser_unplaced"] = say("analyser.unplaced", source=source)
            if line.purged_stays >= CYCLE_DWELLS and time - line.last_purged < HOUR:
                found["analyser_purge"] = say("analyser.all_purged", source=source, purge=purge)
            elif line.visits and (share := median(each for _, _, each in line.visits)) > MAX_CARRY_OVER:
                found["analyser_purge"] = say("analyser.carry_over", source=source, purge=purge, share=share)
        return [{"code": code, "message": message} for code, message in found.items()]

    def account(self, time: float) -> list[str]:
        """What became of each switched analyser's readings so far, for whoever has imported or replayed them."""
        lines: list[str] = []
        for source, counts in self.counts.items():
            parts: list[str] = []
            if counts["withheld"]:
                parts.append(say("analyser.returns", source=source, minutes=counts["period"] / MINUTE))
                parts.append(say("analyser.withheld", readings=counts["withheld"]))
            if source in self.lines:
                values = {key: counts[key] for key in ("placed", "ambient", "zero_checks", "purged", "unplaced")}
                parts.append(
                    say("analyser.account", source=source, purge=self._analysers[source].purge_seconds, **values)
                )
                parts += [say("analyser.unsettled", visits=counts["unsettled"])] if counts["unsettled"] else []
                parts += [
                    each["message"] for each in self._warnings(source, time) if each["code"] != "analyser_returns"
                ]
            if purged := counts["hood_purged"]:
                purge, readings = self._analysers[source].purge_seconds, purged + counts["hood_kept"]
                parts.append(say("analyser.hood_purged", source=source, purge=purge, purged=purged, readings=readings))
            lines += [sentences(*parts)] if parts else []
        return lines

    def state(self) -> dict[str, Any]:
        """As JSON."""
        return {
            "lines": {source: asdict(line) for source, line in self.lines.items()},
            "watches": {source: asdict(watch) for source, watch in self.watches.items()},
            "air": {source: asdict(peak) for source, peak in self.air.items()},
            "hoods": dict(self.hoods),
            "paused": dict(self.paused),
            "counts": {source: dict(counts) for source, counts in self.counts.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from a `state`, of which any part may be absent. Sources that the plant no longer has are dropped."""

        def part(name: str) -> dict[str, Any]:
            return {source: saved for source, saved in state.get(name, {}).items() if source in self._chains}

        self.lines = {source: SampleLine(**saved) for source, saved in part("lines").items()}
        for source, saved in part("watches").items():
            self.watches[source] = RoomAirWatch(**saved | {"peak": Peak(**saved["peak"])})
        self.air.update({source: Peak(**saved) for source, saved in part("air").items()})
        self.counts.update({source: Counter(saved) for source, saved in part("counts").items()})
        self.hoods, self.paused = part("hoods"), part("paused")


def _place_of(analyser: Analyser, position: float | None) -> str | None:
    return None if position is None or position % 1 else analyser.positions.get(int(position))

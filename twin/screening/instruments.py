"""All the plant's sensors and switches: route each reading to its monitor, and screen it."""

from collections.abc import Callable, Iterable, Mapping
from itertools import repeat
from typing import NamedTuple

from twin.records import Reading
from twin.screening.constants import MAX_BACKWASH_TIME, STANDBY_TIMEOUT, UPSET_TIME
from twin.screening.cross_checks.checks import CrossChecks
from twin.screening.cross_checks.zeros import without_false_zeros
from twin.screening.defaults import FLOWS, is_flowing, typical
from twin.screening.monitor import BELIEVED, Expectation, SensorMonitor
from twin.screening.switches import Switch, backwash_is_due, hood_placement, switched
from twin.screening.topology import Topology
from twin.signals import ANALYSER_CHECKS, ISOTOPES, MEASURED, READABLE, SWITCHES, why_impossible

Key = tuple[str, str]  # source, signal
_HOODED = frozenset(("n2o_gas", *ISOTOPES))  # which belong to the filter that the hood is on


class _Wiring(NamedTuple):
    """One filter's sensors, by signal."""

    serving: dict[str, list[tuple[str, SensorMonitor]]]  # with their sources, from the nearest
    nearest: dict[str, SensorMonitor]


class Instruments:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.sensors = topology.sensors
        self.first_time = 0.0  # a sensor never heard has been missing since then
        self.monitors: dict[Key, SensorMonitor] = {}
        self.switches: dict[Key, Switch] = {}
        self.checks = CrossChecks(topology)
        self._wiring: list[_Wiring] = []  # by filter; worked out when next needed, after a monitor comes or goes

    def take(
        self, time: float, readings: Iterable[Reading], expect: Callable[[str, str], Expectation]
    ) -> dict[Key, list[Reading]]:
        """Screen one step's readings. Returns the trusted ones."""
        self.first_time = self.first_time or time
        covered, monitors, sensors, checks = self.topology.covered, self.monitors, self.sensors, self.checks
        usable = [_checked(each) for each in readings if each.signal in READABLE and each.source in covered]
        usable = without_false_zeros(usable, checks.zero_runs, monitors, sensors)
        usable.sort(key=_turn)
        trusted: dict[Key, list[Reading]] = {}
        upsets: dict[tuple[str, float, bool], bool] = {}  # the meters go first, so the probes after them agree
        for reading in usable:
            source: str | None
            source, signal, made, _, _ = reading
            if signal in SWITCHES:
                self._switch(reading)
                continue
            if signal in _HOODED:
                source = self._source_of(reading)
            if source is None:
                continue
            if signal == "n2o_gas" and checks.calibration.results:
                reading = checks.calibration.corrected(reading, checks.chain(source))
            if (monitor := monitors.get(key := (source, signal))) is None:
                monitor, self._wiring = monitors.setdefault(key, SensorMonitor()), []
            # A SCADA system repeats a sample's result until the next, and the estimator must count it once.
            repeated = signal in ISOTOPES and monitor.repeats_sample(reading)
            expected = expect(source, signal) if signal in MEASURED else None
            if (upset := upsets.get(moment := (source, made, signal in FLOWS))) is None:
                upset = upsets[moment] = self._upset(source, reading)
            if monitor.take(reading, sensors[signal], expected, upset) and not repeated:
                trusted.setdefault(key, []).append(reading)
            if signal in ANALYSER_CHECKS and monitor.verdict not in ("bad", "range"):
                checks.calibration.take(reading)
        self._review(time, trusted)
        return trusted

    def _review(self, time: float, trusted: dict[Key, list[Reading]]) -> None:
        """Bring each monitor's status up to `time`, and check the instruments against each other."""
        resting, idle = set(), set()
        for index, filter_id in enumerate(self.topology.ids):
            if self.is_on_standby(index) or self.is_in_backwash(index, time):
                resting.add(index)
            if index in resting or self._has_stopped(index):
                idle.add(filter_id)
        for (source, signal), monitor in self.monitors.items():
            if source in idle:
                monitor.suspend_checks(time)
            monitor.review(time, self.sensors[signal])
        self.checks.apply(time, self.monitors, resting, trusted)

    def shown(self, index: int) -> Mapping[str, SensorMonitor]:
        """By signal, the nearest sensor that has been heard: the one whose health is shown for a filter."""
        return (self._wiring or self._wire())[index].nearest

    def nearest(self, index: int, signal: str) -> SensorMonitor | None:
        return self.shown(index).get(signal)

    def speaking_for(self, index: int, signal: str) -> tuple[str, SensorMonitor] | None:
        """The nearest healthy sensor of a filter, or else the one trusted last."""
        best = None
        for found in (self._wiring or self._wire())[index].serving.get(signal, ()):
            if found[1].status in BELIEVED:
                return found
            if best is None or found[1].trusted > best[1].trusted:
                best = found
        return best

    def _wire(self) -> list[_Wiring]:
        monitors, wiring = self.monitors, []
        for chain in self.topology.chains:
            serving = {
                signal: found
                for signal in self.sensors
                if (found := [(source, monitors[source, signal]) for source in chain if (source, signal) in monitors])
            }
            wiring.append(_Wiring(serving, {signal: found[0][1] for signal, found in serving.items()}))
        self._wiring = wiring
        return wiring

    def switch(self, index: int, name: str) -> tuple[str, Switch] | None:
        """The nearest source's switch of this name."""
        for source in self.topology.chains[index]:
            if switch := self.switches.get((source, name)):
                return source, switch
        return None

    def is_on_standby(self, index: int) -> bool:
        """So its switch says, unless its own meter has shown water since: a message can be lost."""
        if (found := self.switch(index, "running")) is None or found[1].value:
            return False
        meter = self.monitors.get((self.topology.ids[index], "flow"))
        flowing = meter and meter.healthy and (meter.value or 0) > 0.2 * typical("flow", self.topology.sizes[index])
        return not (meter and flowing and meter.trusted - found[1].heard > STANDBY_TIMEOUT)

    def backwash_signal(self, index: int, time: float) -> tuple[str, Switch] | None:
        """The nearest source's, unless it has been on for so long that its end must have been lost."""
        found = self.switch(index, "backwash")
        return None if found and found[1].value and time - found[1].changed > MAX_BACKWASH_TIME else found

    def is_in_backwash(self, index: int, time: float) -> bool:
        """By its signal, or else by its schedule."""
        if found := self.backwash_signal(index, time):
            return bool(found[1].value)
        return backwash_is_due(self.topology.plant.filters[index], self.topology.plant.timezone, time)

    def _has_stopped(self, index: int) -> bool:
        """Its own meters show no water, and no air if that is metered."""
        for name in FLOWS:
            meter = self.monitors.get((self.topology.ids[index], name))
            if is_flowing(name, meter.value or 0, self.topology.sizes[index]) if meter else name == "flow":
                return False
        return True

    def _switch(self, reading: Reading) -> None:
        if reading.quality == "good" and reading.value is not None:
            key = (reading.source, reading.signal)
            if reading.signal == "hood":
                # An analyser that is elsewhere is no fault.
                chain = (
                    self.topology.chains[self.topology.index[reading.source]]
                    if reading.source in self.topology.index
                    else []
                )
                for source in chain[1:] if reading.value else chain:
                    if self.monitors.pop((source, "n2o_gas"), None):
                        self._wiring = []
            last = self.switches.get(key)
            self.switches[key] = switched(last, reading.signal, reading.value, reading.time, self.first_time)

    def _source_of(self, reading: Reading) -> str | None:
        if reading.signal == "n2o_gas":
            return self._under_hood(reading)
        if reading.source in self.topology.index:
            return reading.source
        # A common sample is drawn from the hood, which with no switch is where the only analyser is.
        source = self._under_hood(reading)
        if source == reading.source:
            filters = (self.topology.ids[index] for index in self.topology.covered[source])
            if len(analysed := [name for name in filters if (name, "n2o_gas") in self.monitors]) == 1:
                return analysed[0]
        return source or reading.source

    def _under_hood(self, reading: Reading) -> str | None:
        """The source that an off-gas reading belongs to, if any."""
        hoods = {}
        for index in self.topology.covered[reading.source]:
            if switch := self.switches.get((self.topology.ids[index], "hood")):
                hoods[self.topology.ids[index]] = switch
        if not hoods:
            return reading.source
        covered, flushed = hood_placement(hoods)
        return covered if reading.time >= flushed else None

    def _upset(self, source: str, reading: Reading) -> bool:
        """Whether the plant's operation explains a jump in this reading."""
        time, felt = reading.time, self.topology.felt[source]
        if reading.signal in FLOWS:  # scour, wash water, or a feed that stops
            return any(map(self.is_in_backwash, felt, repeat(time)))
        for nearby in self.topology.nearby[source]:
            for signal in FLOWS:
                meter = self.monitors.get((nearby, signal))
                if meter and meter.verdict == "ok" and time - meter.jumped <= UPSET_TIME:
                    return True
            if (switch := self.switches.get((nearby, "running"))) and time - switch.changed <= UPSET_TIME:
                return True
        return any(map(self._is_washed_unseen, felt, repeat(time)))

    def _is_washed_unseen(self, index: int, time: float) -> bool:
        """In or just after a backwash, with no meters of its own to show what its water and air do."""
        own = self.topology.ids[index]
        if (own, "flow") in self.monitors and (own, "airflow") in self.monitors:
            return False
        found = self.backwash_signal(index, time)
        if found:
            return bool(found[1].value) or (
                found[1].changed > self.first_time and time - found[1].changed <= UPSET_TIME
            )
        return self.is_in_backwash(index, time) or self.is_in_backwash(index, time - UPSET_TIME)


# Switches say where a reading belongs, and the meters say whether a jump is real, so they go first.
_TURN = {name: turn for turn, name in enumerate(sorted(READABLE, key=lambda name: name not in SWITCHES))}


def _turn(reading: Reading) -> tuple[float, int, str]:
    return reading.time, _TURN[reading.signal], reading.source


def _checked(reading: Reading) -> Reading:
    _, signal, _, value, quality = reading
    if quality == "good" and value is not None and why_impossible(signal, value):
        return reading._replace(value=None, quality="range")
    return reading

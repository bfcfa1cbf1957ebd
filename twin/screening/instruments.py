"""All the plant's sensors and switches as they now stand, and which of them speaks for each filter."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.durations import HOUR, MINUTE
from twin.screening.channel import LABORATORY_INTERVAL, Channel
from twin.screening.defaults import FLOWS
from twin.screening.findings import Finding
from twin.screening.mode import Mode
from twin.screening.switches import Switch, backwash_is_due
from twin.screening.topology import Topology
from twin.screening.zero_and_span import ZeroAndSpan
from twin.velocities import WORKING

Key = tuple[str, str]  # source, signal
ANALYSER = "n2o_gas"
METERING = (*FLOWS, ANALYSER)  # the instruments that a measured total rests on

# Both are assumed.
STANDBY_TIME = 30 * MINUTE  # of flow after the last word of standby, which is then no longer believed
MAX_BACKWASH_TIME = 4 * HOUR  # a backwash signal that stays on for longer has lost its end


class _Wiring(NamedTuple):
    """One filter's sensors, by signal."""

    serving: dict[str, list[tuple[str, Channel]]]  # with their sources, from the nearest
    nearest: dict[str, Channel]


class Instruments:
    """Only the screening changes them."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self.sensors = topology, topology.sensors
        self.first_time = 0.0  # a sensor never heard has been missing since then
        self.channels: dict[Key, Channel] = {}
        self.switches: dict[Key, Switch] = {}
        self.zero_and_span = ZeroAndSpan()
        self.modes = [Mode.FILTERING] * len(topology.ids)
        self._wiring: list[_Wiring] = []  # by filter; worked out when next needed
        self._switched: tuple[float, list[Mode]] = (-1.0, [])  # a time, and what the switches said then

    def rewire(self) -> None:
        """After a channel has come or gone."""
        self._wiring = []

    def shown(self, index: int) -> Mapping[str, Channel]:
        """By signal, the nearest sensor that has been heard: the one whose health is shown for a filter."""
        return (self._wiring or self._wire())[index].nearest

    def speaking_for(self, index: int, signal: str) -> tuple[str, Channel] | None:
        """The nearest believed sensor of a filter, or else the one trusted last."""
        best = None
        for found in (self._wiring or self._wire())[index].serving.get(signal, ()):
            if found[1].finding is None or found[1].is_believed:
                return found
            if best is None or found[1].trusted > best[1].trusted:
                best = found
        return best

    def _wire(self) -> list[_Wiring]:
        channels, wiring = self.channels, []
        for chain in self.topology.chains:
            serving = {
                signal: found
                for signal in self.sensors
                if (found := [(source, channels[source, signal]) for source in chain if (source, signal) in channels])
            }
            wiring.append(_Wiring(serving, {signal: found[0][1] for signal, found in serving.items()}))
        self._wiring = wiring
        return wiring

    def flagged(self, index: int) -> dict[str, Finding]:
        """By signal, the findings on a filter's analyser and meters that the report flags."""
        speakers = ((signal, self.speaking_for(index, signal)) for signal in METERING)
        findings = ((signal, speaker[1].finding) for signal, speaker in speakers if speaker)
        return {signal: finding for signal, finding in findings if finding and finding.treatment.flag}

    def is_steady(self, source: str) -> bool:
        """Whether a source's sensors see plain filtering. One backwash among many filters is lost in the mixture."""
        felt, covered = (self.topology.felt[source], self.topology.covered[source])
        return any(self.modes[index] == Mode.FILTERING for index in covered) and not any(
            Mode.FILTERING < self.modes[index] < Mode.STANDBY for index in felt
        )

    def is_read(self, index: int, signal: str, time: float) -> bool:
        """Whether a trusted reading of the last hour stands. One that is sent on change may be older."""
        if (found := self.speaking_for(index, signal)) is None or not (channel := found[1]).is_believed:
            return False
        age, sensor = time - channel.trusted, self.sensors[signal]
        if sensor.on_change:
            return age <= sensor.hold and any(time - each.heard <= HOUR for each in self.shown(index).values())
        return age <= (min(channel.patience, HOUR) if channel.is_clocked else HOUR)

    def is_measured(self, index: int, time: float) -> bool:
        """The one definition: the filter's off-gas and air are read, and nothing is in question about them."""
        return self.is_read(index, ANALYSER, time) and self.is_read(index, "airflow", time) and not self.flagged(index)

    def has_live_sensor(self, index: int, time: float) -> bool:
        """Only online sensors count: a laboratory's sample stays `ok` for days."""
        for name, serving in (self._wiring or self._wire())[index].serving.items():
            for _, channel in () if (sensor := self.sensors[name]).laboratory else serving:
                # A plant may sample what others measure online. So does a sensor seem to, until it has a rhythm.
                is_online = not sensor.on_change and 0 < channel.interval < LABORATORY_INTERVAL
                if channel.is_believed and (is_online or time - channel.trusted <= HOUR):
                    return True
        return False

    def confirmed(self, source: str, signal: str | None = None) -> float:
        """When a person last confirmed a source's steps or, if `signal` is the analyser's, it had a span check."""
        sources = self.topology.above[source]
        switches = (self.switches.get((each, "step_confirmed")) for each in sources)
        span = self.zero_and_span.span(sources) if signal == ANALYSER else None
        return max([span.made if span else 0.0, *(switch.heard for switch in switches if switch)])

    def switch(self, index: int, name: str) -> tuple[str, Switch] | None:
        """The nearest source's switch of this name."""
        for source in self.topology.chains[index]:
            if switch := self.switches.get((source, name)):
                return source, switch
        return None

    def switched_mode(self, index: int, time: float) -> Mode:
        """What the switches and the schedule alone say. Ask only once the step's switches and flows are in."""
        if self._switched[0] != time:
            self._switched = time, [self._switched_mode(each, time) for each in range(len(self.modes))]
        return self._switched[1][index]

    def _switched_mode(self, index: int, time: float) -> Mode:
        if self.is_on_standby(index):
            return Mode.STANDBY
        return Mode.BACKWASH if self.is_in_backwash(index, time) else Mode.FILTERING

    def is_on_standby(self, index: int) -> bool:
        """So its switch says, unless its own meter has shown water since: a message can be lost."""
        if (found := self.switch(index, "running")) is None or found[1].value:
            return False
        meter = self.channels.get((self.topology.ids[index], "flow"))
        if meter is None or not meter.is_believed or meter.trusted - found[1].heard <= STANDBY_TIME:
            return True
        return (meter.value or 0.0) / self.topology.areas[index] / 24 < WORKING["flow"].lowest

    def backwash_signal(self, index: int, time: float) -> tuple[str, Switch] | None:
        """The nearest source's, unless it has been on for so long that its end must have been lost."""
        found = self.switch(index, "backwash")
        return None if found and found[1].value and time - found[1].changed > MAX_BACKWASH_TIME else found

    def is_in_backwash(self, index: int, time: float) -> bool:
        """By its signal, or else by its schedule."""
        if found := self.backwash_signal(index, time):
            return bool(found[1].value)
        return backwash_is_due(self.topology.plant.filters[index], self.topology.plant.timezone, time)

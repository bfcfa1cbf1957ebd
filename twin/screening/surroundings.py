"""What a check may know besides its own sensor. It is for reading only."""

from collections.abc import Mapping
from functools import cached_property

from twin.durations import MINUTE
from twin.screening.channel import LABORATORY_INTERVAL, Channel
from twin.screening.defaults import FLOWS
from twin.screening.instruments import Instruments, Key
from twin.screening.mode import Mode
from twin.signals import MEASURED

UPSET_TIME = 10 * MINUTE  # assumed: for which a change of flow or air explains a jump in a probe


class Surroundings:
    """Around the sensors of one source, at one step."""

    def __init__(self, instruments: Instruments, source: str, time: float, model_errors: Mapping[Key, float]) -> None:
        self.instruments, self.source, self.time, self._model_errors = instruments, source, time, model_errors
        self.filters = instruments.topology.covered[source]
        # The switches of this step are in. The flows that the modes rest on are still those of the last.
        switched = [instruments.switched_mode(index, time) for index in self.filters]
        self.mode = min(map(max, switched, (instruments.modes[index] for index in self.filters)))  # the most working
        is_washing = Mode.BACKWASH in switched and bool(instruments.topology.felt[source])
        self._is_interrupted = self.mode > Mode.FILTERING or is_washing or not instruments.is_steady(source)

    def is_upset(self, time: float) -> bool:
        """Whether the plant's operation explains a jump in a reading made at `time`."""
        return self._is_interrupted or time - self._last_moved <= UPSET_TIME

    @cached_property
    def _last_moved(self) -> float:
        instruments, moved = self.instruments, 0.0
        for source in instruments.topology.nearby[self.source]:
            for name in FLOWS:
                if (meter := instruments.channels.get((source, name))) and meter.jumped > moved:
                    moved = meter.jumped
            if switch := instruments.switches.get((source, "running")):
                moved = max(moved, switch.changed)
        return moved

    def witness(self, signal: str) -> Channel | None:
        """A believed online sensor. A probe that also sees other filters' water says too little of these."""
        if found := self._serving(signal):
            source, channel = found
            if signal not in MEASURED or len(self.instruments.topology.covered[source]) <= len(self.filters):
                return channel
        return None

    def reading(self, signal: str) -> float | None:
        """The last sound one of a witness."""
        channel = self.witness(signal)
        return channel.sound.value if channel and channel.sound else None

    def velocity(self, signal: str) -> float | None:
        """In m/h, by the nearest believed meter of `flow` or `airflow`."""
        found = self._serving(signal)
        return self.velocity_at(found[0], found[1].raw or 0.0) if found else None

    def velocity_at(self, source: str, flow: float) -> float | None:
        """In m/h, of a flow through those of a source's filters that are neither on standby nor in backwash."""
        topology, area = self.instruments.topology, 0.0
        for index in topology.covered[source]:
            if not self.instruments.switched_mode(index, self.time):
                area += topology.areas[index]
        return flow * topology.meter_shares.get(source, 1.0) / area / 24 if area else None

    def model_error(self, signal: str) -> float | None:
        """A probe's lasting excess over the model, where a model is being run."""
        return self._model_errors.get((self.source, signal))

    def _serving(self, signal: str) -> tuple[str, Channel] | None:
        modes = self.instruments.modes
        for index in self.filters if len(self.filters) == 1 else sorted(self.filters, key=modes.__getitem__):
            found = self.instruments.speaking_for(index, signal)
            if found and found[1].is_believed and found[1].interval < LABORATORY_INTERVAL:
                return found
        return None

"""What to tell a person who enters a value: where it belongs, who will use it, and whether it is plausible."""

from collections.abc import Iterable, Iterator

from api.live.twin import LiveTwin
from twin.decisions.fleet import named
from twin.language import Name, Quantity, Time, say
from twin.records import Notice, Reading
from twin.screening.topology import Topology
from twin.signals import READABLE

JUMP_RATIO = 3.0  # assumed: to the last value, either way, from which an entry is questioned
JUMP_SDS = 5.0  # assumed: of the sensor's noise, that it must also exceed, so that a value near zero is not


def last_sent(service: LiveTwin, sources: Iterable[str], signal: str, before: float | None = None) -> Reading | None:
    """The newest good reading of any of these sources."""
    found = (service.journal.readings.last_good(source, signal, before) for source in sources)
    return max(filter(None, found), key=lambda reading: reading.time, default=None)


def questions(service: LiveTwin, reading: Reading) -> Iterator[Notice]:
    """A filter takes a signal from the nearest source that has a value in force, as the screening does."""
    topology, (source, signal, time, value, _) = Topology(service.plant, service.parameters), reading
    if (sensor := topology.sensors.get(signal)) is None or value is None:
        return
    chains, unit = [topology.chains[index] for index in topology.covered[source]], READABLE[signal].unit
    nearer = {chain[0]: last_sent(service, chain[: chain.index(source)], signal, time + 0.001) for chain in chains}
    if own := [name for name, last in nearer.items() if last and time - last.time <= sensor.hold]:
        code = "not_used" if len(own) == len(chains) else "partly_used"
        yield {"code": code, "message": say(f"entry.{code}", filters=named(own), signal=Name(signal))}
    last = last_sent(service, [source], signal, time) or last_sent(service, service.plant.sources, signal, time)
    if not sensor.is_plausible(value):
        yield {"code": "implausible", "message": say("entry.implausible", value=Quantity(value, unit))}
    elif last and last.value is not None:
        small, large = sorted((abs(value), abs(last.value)))
        if large > JUMP_RATIO * small and sensor.steps(value, last.value) > JUMP_SDS:
            values = {"value": Quantity(value, unit), "last": Quantity(last.value, unit), "time": Time(last.time)}
            yield {"code": "jump", "message": say("entry.jump", **values)}

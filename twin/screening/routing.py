"""Give each reading to the sensor that it belongs to: set the switches, and follow the hood."""

from collections.abc import Iterable, Iterator

from twin.records import Reading
from twin.screening.instruments import ANALYSER, Instruments
from twin.screening.switches import hood_placement, switched
from twin.signals import ANALYSER_CHECKS, ISOTOPES, READABLE, SWITCHES, why_impossible

# At one time, switches and the analyser's checks go first, since they say how to take the rest.
_TURN = (
    dict.fromkeys(READABLE, 2)
    | dict.fromkeys(SWITCHES, 0)
    | dict.fromkeys(ANALYSER_CHECKS, 1)
    | dict.fromkeys(ISOTOPES, 3)
)


def known(readings: Iterable[Reading], instruments: Instruments) -> list[Reading]:
    """Those of this plant's sources and signals. A value that no sensor can give has the quality `range`."""
    return [
        each._replace(value=None, quality="range")
        if each.quality == "good" and each.value is not None and why_impossible(each.signal, each.value)
        else each
        for each in readings
        if each.signal in READABLE and instruments.topology.covered.get(each.source)
    ]


def routed(readings: Iterable[Reading], instruments: Instruments) -> Iterator[Reading]:
    """In order of time, without the switches. Off-gas comes under its filter, corrected for zero and span."""
    analysed: set[str] = set()
    for reading in sorted(readings, key=lambda each: (each.time, _TURN[each.signal])):
        if reading.signal in SWITCHES:
            _switch(reading, instruments)
        elif reading.signal == ANALYSER:
            if source := _under_hood(reading, instruments):
                analysed.add(source)
                corrected = instruments.zero_and_span.corrected(reading, instruments.topology.above[source])
                yield corrected if source == reading.source else corrected._replace(source=source)
        elif reading.signal in ISOTOPES:
            yield reading._replace(source=_sampled(reading, instruments, analysed))
        else:
            if reading.signal in ANALYSER_CHECKS and instruments.sensors[reading.signal].is_plausible(reading.value):
                instruments.zero_and_span.take(reading)
            yield reading


def _switch(reading: Reading, instruments: Instruments) -> None:
    source, signal, time, value, quality = reading
    if quality != "good" or value is None or (signal == "step_confirmed" and not value):
        return
    last = instruments.switches.get((source, signal))
    instruments.switches[source, signal] = switched(last, value, time)


def _under_hood(reading: Reading, instruments: Instruments) -> str | None:
    """None while the hood is on no filter. The multiplexer has left out the readings of its purge."""
    topology = instruments.topology
    ids = (topology.ids[index] for index in topology.covered[reading.source])
    if not (hoods := {name: switch for name in ids if (switch := instruments.switches.get((name, "hood")))}):
        return reading.source
    return hood_placement(hoods)


def _sampled(reading: Reading, instruments: Instruments, just_analysed: set[str]) -> str:
    """A common sample is drawn from the hood, which with no switch is where the only analyser is."""
    topology = instruments.topology
    if reading.source in topology.index:
        return reading.source
    if (source := _under_hood(reading, instruments)) != reading.source:
        purge = topology.plant.analyser.purge_seconds
        is_purged = source and reading.time - instruments.switches[source, "hood"].changed >= purge
        return source if source and is_purged else reading.source
    channels = ((topology.ids[index], instruments.shown(index).get(ANALYSER)) for index in topology.covered[source])
    analysed = [
        name for name, channel in channels if name in just_analysed or (channel and channel.status != "missing")
    ]
    return analysed[0] if len(analysed) == 1 else source

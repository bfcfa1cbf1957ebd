"""From one value as it was sent to a reading: its time, its quality and its unit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from adapters.mqtt.codecs.common import Fault, Sample, as_number
from adapters.mqtt.companions import Field, FieldHistory, Surroundings, stated_unit
from adapters.mqtt.selection import has_good_quality
from adapters.mqtt.senders import Doubts
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag
from adapters.times import parse_time, time_zone
from adapters.units import conversion, is_convertible, is_unit, own_unit, settled, unit_in
from twin.errors import InputError
from twin.plant import Plant
from twin.records import Reading, iso
from twin.signals import SWITCHES, why_impossible


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrival: float
    retained: bool
    surroundings: Surroundings


class Values:
    def __init__(self, settings: MqttSettings, plant: Plant, tags: Sequence[Tag], doubts: Doubts) -> None:
        self._settings, self._doubts = settings, doubts
        self._zone = time_zone(plant.timezone)
        self._earliest = datetime(settings.earliest_year, 1, 1, tzinfo=UTC).timestamp()
        self._last_arrival: dict[tuple[str, str], float] = {}
        self._last_time: tuple[object, float, float] = (None, 0.0, 0.0)  # as sent, its arrival, as read
        self._histories: dict[tuple[str, str], FieldHistory] = defaultdict(FieldHistory)
        for tag in tags:
            self._doubt_unit_in_name(tag)

    def _doubt_unit_in_name(self, tag: Tag) -> None:
        named = unit_in(tag.tag or tag.topic.rpartition("/")[2], tag.signal)
        if named and len(named) > 1 and is_unit(tag.signal, named) and (tag.scale, tag.offset) == (1, 0):
            with suppress(InputError):
                if conversion(tag.signal, named)[:2] != conversion(tag.signal, tag.unit)[:2]:
                    self._doubts["name", tag.signal, named] = (
                        f"{tag.tag or tag.topic} is read in {tag.unit or own_unit(tag.signal)}, "
                        f"though its name says {named}; see its row's `unit`"
                    )

    def reading(
        self, source: str, signal: str, sample: Sample, message: Message, tag: Tag | None
    ) -> Iterator[Reading | Fault]:
        fields = message.surroundings.fields(sample) if sample.scopes else []
        time = self._time(source, signal, sample, message, tag, fields)
        good = sample.value is not None and has_good_quality(tag, sample, self._settings.good_quality)
        if good is True and fields:
            good = not self._is_condemned(source, signal, sample, tag, fields)
        if isinstance(time, Fault):
            yield time
            return
        if isinstance(good, Fault):
            yield good
            return
        value = as_number(sample.value, switch=signal in SWITCHES)
        if sample.unit:
            fields = [*fields, Field("unit", sample.unit, True)]
        if value is not None and (tag or fields):
            try:
                value = self._converted(value, source, signal, tag, fields)
            except InputError as error:
                yield Fault("unit", f"{error}. The `unit` of a [[tags]] row overrides the message's")
                return
        impossible = None if value is None else why_impossible(signal, value)
        if not good:
            yield Reading(source, signal, time, None if impossible else value, "bad")
        elif value is None:
            yield Fault("malformed", f"{signal} is {sample.value!r:.60}, which is not a number")
        elif impossible:
            yield Fault("impossible", impossible)
            yield Reading(source, signal, time, None, "range")
        else:
            yield Reading(source, signal, time, value)

    def _converted(self, value: float, source: str, signal: str, tag: Tag | None, fields: list[Field]) -> float:
        """By the row's unit, completed by the message's. A row that scales the number has taken its unit in hand."""
        if tag and tag.equals:
            return float(value in tag.equals)
        if tag and (tag.scale, tag.offset) != (1, 0):
            return conversion(signal, tag.unit)(value * tag.scale + tag.offset)
        stated = stated_unit(signal, fields) if fields and signal not in SWITCHES else None
        unit, overridden = settled(signal, tag.unit if tag else None, stated)
        if tag and tag.unit and unit != tag.unit and not is_convertible(signal, unit):
            unit, overridden = tag.unit, True
        if overridden:
            self._doubts.setdefault(
                ("unit", source, signal),
                f"{source}/{signal} is read in {unit}, as its row says, though its messages say {stated!r}",
            )
        convert = conversion(signal, unit)
        if convert.assumption:
            self._doubts.setdefault(("assumption", signal), convert.assumption)
        return convert(value)

    def _is_condemned(self, source: str, signal: str, sample: Sample, tag: Tag | None, fields: list[Field]) -> bool:
        history = self._histories[source, signal]
        configured = bool(self._settings.good_quality or (tag and (tag.quality_field or tag.good_quality)))
        condemned = history.condemns(fields, qualifiers_only=configured)
        if not (configured or sample.quality) and (name := history.unjudged(fields)):
            self._doubts.setdefault(
                ("quality", source, signal),
                f"{source}/{signal} comes with a {name} code of no known convention, which is not heeded; "
                "name it with quality_field and good_quality",
            )
        return condemned

    def _time(
        self, source: str, signal: str, sample: Sample, message: Message, tag: Tag | None, fields: list[Field]
    ) -> float | Fault:
        if sample.time is not None:
            try:
                return self._sender_time(sample.time, message.arrival, tag.time_format if tag else None)
            except InputError as error:
                return Fault("time", str(error))
        if fields and not (tag and tag.arrival_time):
            history = self._histories[source, signal]
            if (found := history.time(fields, sample.value)) is not None:
                with suppress(InputError):  # then it is the time of something else
                    return self._sender_time(found, message.arrival, None)
            if history.timeless:
                self._doubts.setdefault(
                    ("time", source, signal),
                    f"{source}/{signal} came with a time that stood still, and is now timed by its arrival; "
                    "say which holds with time_field or arrival_time",
                )
        if message.retained:
            return Fault("retained", "a retained value with no time of its own may be of any age")
        # Time is part of a reading's identity, so two that arrive within a millisecond must differ in it.
        previous = self._last_arrival.get((source, signal), 0.0)
        crowded = message.arrival - 0.001 < previous < message.arrival + 60
        time = self._last_arrival[source, signal] = round(previous + 0.001 if crowded else message.arrival, 3)
        return time

    def _sender_time(self, sent: object, arrival: float, time_format: str | None) -> float:
        if time_format is None and sent is self._last_time[0] and arrival == self._last_time[1]:
            return self._last_time[2]  # the values of a message mostly share one time
        try:
            moment = sent if time_format is None else datetime.strptime(str(sent), time_format)  # noqa: DTZ007
        except ValueError:
            raise InputError(f"the time {sent!r:.60} does not fit the time_format {time_format!r}") from None
        time = parse_time(moment, self._zone, near=arrival)
        if time < self._earliest:
            raise InputError(f"the time {iso(time)} is before {self._settings.earliest_year}; set the sender's clock")
        if time > arrival + self._settings.max_ahead_seconds:
            raise InputError(f"the time {iso(time)} is in the future; check the sender's clock and [plant] timezone")
        self._last_time = (sent, arrival, time)
        return time

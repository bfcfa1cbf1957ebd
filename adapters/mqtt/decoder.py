"""From a message to readings: routing by topic, the tag map, units, times, and the reason for whatever is left out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from adapters.mqtt.codecs import bare, json_fields, kepware, line_protocol, native, opcua, sparkplug
from adapters.mqtt.codecs.common import Fault, Sample, as_number
from adapters.mqtt.companions import Field, FieldHistory, Surroundings, stated_unit
from adapters.mqtt.selection import Rows, has_good_quality, with_rows_time
from adapters.mqtt.senders import Doubts, Senders
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag, expand_tags
from adapters.mqtt.topics import SPARKPLUG, Topics, covers, with_dots, without_overlaps
from adapters.times import parse_time, time_zone
from adapters.units import conversion, is_convertible, is_unit, own_unit, settled, unit_in
from twin.errors import InputError
from twin.plant import Plant
from twin.records import Reading, iso
from twin.runtime.ports import Reject
from twin.signals import READABLE, SWITCHES, why_impossible

CODECS: dict[str, Callable[[bytes], Iterable[Sample | Fault]]] = {
    "bare": bare.decode,
    "json": json_fields.decode,
    "line": line_protocol.decode,
    "kepware": kepware.decode,
    "opcua": opcua.decode,
}
EXCERPT_BYTES = 1024
MAX_REJECTS = 100  # of one message


class Decoded(NamedTuple):
    readings: list[Reading]
    rejects: list[Reject]
    unmapped: list[Sample]
    found: list[Tag]


class _Message(NamedTuple):
    topic: str
    payload: bytes
    arrival: float
    retained: bool
    surroundings: Surroundings


_Outcome = Reading | Fault | Sample | Tag  # a sample here is one that no tag maps; a tag, one that was found


class Decoder:
    def __init__(self, settings: MqttSettings, plant: Plant, tags: Sequence[Tag] = ()) -> None:
        self.tags = tags = [tag for tag in expand_tags(tags, plant) if tag.topic]
        self._settings = settings
        self._topics = Topics(settings.prefix, plant.id)
        self._sources = plant.sources
        self._zone = time_zone(plant.timezone)
        self._earliest = datetime(settings.earliest_year, 1, 1, tzinfo=UTC).timestamp()
        self._last_arrival: dict[tuple[str, str], float] = {}
        self._last_time: tuple[object, float, float] = (None, 0.0, 0.0)  # as sent, its arrival, as read
        self._tags: dict[tuple[str, str], list[Tag]] = defaultdict(list)
        for tag in tags:
            pattern = sparkplug.any_type(tag.topic) if tag.format == "sparkplug" else tag.topic
            self._tags[pattern, tag.format].append(tag)
        self._rows_on = lru_cache(4096)(self._find_rows)
        self.doubts: Doubts = {}  # about what may be misread
        self._senders = Senders(self.doubts)
        self._histories: dict[tuple[str, str], FieldHistory] = defaultdict(FieldHistory)
        for tag in tags:
            self._doubt_unit_in_name(tag)

        nodes = [tag.topic for tag in tags if tag.format == "sparkplug"]
        self.sparkplug = sparkplug.Sparkplug(nodes)
        self._nodes = {sparkplug.subscription(topic) for topic in nodes}
        # At QoS 0 nothing of Sparkplug is queued while the twin is away, as its specification asks of a host.
        self.subscriptions = without_overlaps(
            dict.fromkeys(sorted(self._nodes), 0)
            | {tag.topic: 1 for tag in tags if tag.format != "sparkplug"}
            | {self._topics.readings("+") + "/#": 1}
            # On a broker that turns dots into slashes, + does not match an id such as F.2.
            | {self._topics.readings(name.replace(".", "/")) + "/#": 1 for name in self._sources if "." in name}
        )
        native = [f"{self._topics.root}/{name}/#" for name in self._sources]
        patterns = [*(pattern for pattern, _ in self._tags), *self._nodes, *native, f"{self._topics.root}/#"]
        self._dotted = [pattern for pattern in (*patterns, f"{SPARKPLUG}/#") if "." in pattern]
        self.as_published = lru_cache(4096)(self._as_published)

    def _as_published(self, topic: str) -> str:
        """RabbitMQ delivers a topic with a slash for each of its dots. Those of the configuration are put back."""
        restored = next(filter(None, (with_dots(pattern, topic) for pattern in self._dotted)), None)
        if restored is None or self.formats_on(topic):
            return topic
        if restored.startswith(f"{SPARKPLUG}/"):
            remedy = "Edge nodes may ignore a request for a rebirth until mqtt.sparkplug = true is in rabbitmq.conf"
        else:
            remedy = "With any other broker, correct the topic in the configuration"
        self.doubts.setdefault(
            remedy,
            f"{topic!r:.200} is read as {restored!r:.200}, as RabbitMQ turns a topic's dots into slashes. {remedy}",
        )
        return restored

    def _doubt_unit_in_name(self, tag: Tag) -> None:
        named = unit_in(tag.tag or tag.topic.rpartition("/")[2], tag.signal)
        if named and len(named) > 1 and is_unit(tag.signal, named) and (tag.scale, tag.offset) == (1, 0):
            with suppress(InputError):
                if conversion(tag.signal, named)[:2] != conversion(tag.signal, tag.unit)[:2]:
                    self.doubts["name", tag.signal, named] = (
                        f"{tag.tag or tag.topic} is read in {tag.unit or own_unit(tag.signal)}, "
                        f"though its name says {named}; see its row's `unit`"
                    )

    def decode(self, topic: str, payload: bytes, arrival: float, *, retained: bool = False) -> Decoded:
        """Never raises for what a message holds. `retained` marks a value that the broker kept from earlier."""
        result = Decoded([], [], [], [])
        faults: dict[Fault, None] = {}
        try:
            for outcome in self._outcomes(
                _Message(self.as_published(topic), payload, arrival, retained, Surroundings())
            ):
                if isinstance(outcome, Reading):
                    result.readings.append(outcome)
                elif isinstance(outcome, Fault):
                    faults[outcome] = None
                elif isinstance(outcome, Sample):
                    if not outcome.describes:
                        result.unmapped.append(outcome)
                else:
                    result.found.append(outcome)
        except InputError as error:
            faults[Fault("malformed", str(error))] = None
        if faults:
            listed = list(faults)
            if len(listed) > MAX_REJECTS:
                listed[MAX_REJECTS:] = [Fault("malformed", f"and {len(listed) - MAX_REJECTS} more in this message")]
            result.rejects.extend(reject(topic, payload, arrival, fault) for fault in listed)
        return result

    def formats_on(self, topic: str) -> list[str]:
        """The formats in which a topic is read; none, if nothing reads it."""
        return ["native"] if self._topics.levels(topic)[1:2] == ["readings"] else list(self._rows_on(topic))

    def _find_rows(self, topic: str) -> dict[str, Rows]:
        """The rows that read this topic, by format."""
        found: dict[str, list[Tag]] = {}
        for (pattern, kind), tags in self._tags.items():
            if covers(pattern, topic):
                found.setdefault(kind, []).extend(tags)
        if any(covers(pattern, topic) for pattern in self._nodes):
            found.setdefault("sparkplug", [])
        return {kind: Rows(tags) for kind, tags in found.items()}

    def _outcomes(self, message: _Message) -> Iterator[_Outcome]:
        topic, payload = message.topic, message.payload
        if self._topics.is_own(topic):  # let in by a wide wildcard
            return
        levels = self._topics.levels(topic)
        is_native, formats = levels[1:2] == ["readings"], self._rows_on(topic)
        if not is_native and not formats:
            yield Sample("", payload[:80].decode(errors="replace"))
        elif len(payload) > (limit := self._settings.max_message_bytes):
            yield Fault("too_large", f"the message has {len(payload)} bytes; [mqtt] max_message_bytes is {limit}")
        elif not payload and "sparkplug" not in formats:
            yield Fault("malformed", "the message is empty")
        elif is_native:
            yield from self._native(levels[0], "/".join(levels[2:]), message)
        else:
            for kind, rows in formats.items():
                yield from self._mapped(kind, rows, message)

    def _native(self, source: str, signal: str, message: _Message) -> Iterator[_Outcome]:
        if source not in self._sources:
            yield Fault("unknown_source", f"{source!r:.80} is not one of {', '.join(self._sources):.200}")
            return
        for sample in (bare if signal else native).decode(message.payload):
            if isinstance(sample, Fault):
                yield sample
            elif (name := signal or sample.name) in READABLE:
                yield from self._reading(source, name, sample, message, None)
            else:
                yield Fault("unknown_signal", f"{name!r:.80} is not a signal; the signals are {', '.join(READABLE)}")

    def _mapped(self, kind: str, rows: Rows, message: _Message) -> Iterator[_Outcome]:
        topic, payload, arrival = message.topic, message.payload, message.arrival
        if kind == "sparkplug":
            samples: Iterable[Sample | Fault] = self.sparkplug.decode(topic, payload, arrival)
        else:
            samples = json_fields.decode(payload, rows.list_items) if kind == "json" else CODECS[kind](payload)
        taken: list[tuple[Tag, Sample]] = []
        for sent in samples:
            if isinstance(sent, Fault):
                yield sent
                continue
            own_rows = self._rows_on(sent.topic).get(kind, rows) if sent.topic else rows
            for sample in rows.lacking(sent) if sent.is_void else (sent,):
                readers = list(own_rows.reading(sample))
                taken += [(tag, sample) for tag in readers if isinstance(tag, Tag)]
                yield from readers
                if not readers:
                    yield sample
        merging = self._senders.merging(taken)
        yield from merging.values()
        for tag, sample in taken:
            if tag not in merging:
                own = with_rows_time(tag, sample)
                yield from [own] if isinstance(own, Fault) else self._reading(tag.filter, tag.signal, own, message, tag)
        for path, key in rows.list_items.shifting.items():
            self.doubts[f"{topic} {path}"] = (
                f"on {topic}, the items of {path} change places; pick each with * in place of its position, "
                f"and where = {{ {key} = ... }}"
            )

    def _reading(
        self, source: str, signal: str, sample: Sample, message: _Message, tag: Tag | None
    ) -> Iterator[Reading | Fault]:
        topic = sample.topic or message.topic
        self._senders.hear(
            source, signal, sparkplug.any_type(topic) if tag and tag.format == "sparkplug" else topic, tag
        )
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
            self.doubts.setdefault(
                ("unit", source, signal),
                f"{source}/{signal} is read in {unit}, as its row says, though its messages say {stated!r}",
            )
        convert = conversion(signal, unit)
        if convert.assumption:
            self.doubts.setdefault(("assumption", signal), convert.assumption)
        return convert(value)

    def _is_condemned(self, source: str, signal: str, sample: Sample, tag: Tag | None, fields: list[Field]) -> bool:
        history = self._histories[source, signal]
        configured = bool(self._settings.good_quality or (tag and (tag.quality_field or tag.good_quality)))
        condemned = history.condemns(fields, qualifiers_only=configured)
        if not (configured or sample.quality) and (name := history.unjudged(fields)):
            self.doubts.setdefault(
                ("quality", source, signal),
                f"{source}/{signal} comes with a {name} code of no known convention, which is not heeded; "
                "name it with quality_field and good_quality",
            )
        return condemned

    def _time(
        self, source: str, signal: str, sample: Sample, message: _Message, tag: Tag | None, fields: list[Field]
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
                self.doubts.setdefault(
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


def reject(topic: str, payload: bytes, arrival: float, fault: Fault) -> Reject:
    excerpt = payload[:EXCERPT_BYTES].decode(errors="backslashreplace")
    return Reject(round(arrival, 3), topic, fault.code, fault.reason, excerpt)

"""From a message to readings: routing by topic, the tag map, and the reason for whatever is left out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from adapters.mqtt.codecs import bare, json_fields, kepware, line_protocol, native, opcua, sparkplug
from adapters.mqtt.codecs.common import Fault, Sample
from adapters.mqtt.companions import Surroundings
from adapters.mqtt.selection import Rows, with_rows_time
from adapters.mqtt.senders import Doubts, Senders
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag, expand_tags
from adapters.mqtt.topics import SPARKPLUG, Topics, covers, with_dots, without_overlaps
from adapters.mqtt.values import Message, Values
from twin.errors import InputError
from twin.plant import Plant
from twin.records import Reading
from twin.runtime.ports import Reject
from twin.signals import READABLE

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


_Outcome = Reading | Fault | Sample | Tag  # a sample here is one that no tag maps; a tag, one that was found


class Decoder:
    def __init__(self, settings: MqttSettings, plant: Plant, tags: Sequence[Tag] = ()) -> None:
        self.tags = tags = [tag for tag in expand_tags(tags, plant) if tag.topic]
        self._settings = settings
        self._topics = Topics(settings.prefix, plant.id)
        self._sources = plant.sources
        self._tags: dict[tuple[str, str], list[Tag]] = defaultdict(list)
        for tag in tags:
            pattern = sparkplug.any_type(tag.topic) if tag.format == "sparkplug" else tag.topic
            self._tags[pattern, tag.format].append(tag)
        self._rows_on = lru_cache(4096)(self._find_rows)
        self.doubts: Doubts = {}  # about what may be misread
        self._senders = Senders(self.doubts)
        self._values = Values(settings, plant, tags, self.doubts)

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

    def decode(self, topic: str, payload: bytes, arrival: float, *, retained: bool = False) -> Decoded:
        """Never raises for what a message holds. `retained` marks a value that the broker kept from earlier."""
        result = Decoded([], [], [], [])
        faults: dict[Fault, None] = {}
        try:
            for outcome in self._outcomes(
                Message(self.as_published(topic), payload, arrival, retained, Surroundings())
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

    def _outcomes(self, message: Message) -> Iterator[_Outcome]:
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

    def _native(self, source: str, signal: str, message: Message) -> Iterator[_Outcome]:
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

    def _mapped(self, kind: str, rows: Rows, message: Message) -> Iterator[_Outcome]:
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
        self, source: str, signal: str, sample: Sample, message: Message, tag: Tag | None
    ) -> Iterator[Reading | Fault]:
        topic = sample.topic or message.topic
        self._senders.hear(
            source, signal, sparkplug.any_type(topic) if tag and tag.format == "sparkplug" else topic, tag
        )
        return self._values.reading(source, signal, sample, message, tag)


def reject(topic: str, payload: bytes, arrival: float, fault: Fault) -> Reject:
    excerpt = payload[:EXCERPT_BYTES].decode(errors="backslashreplace")
    return Reject(round(arrival, 3), topic, fault.code, fault.reason, excerpt)

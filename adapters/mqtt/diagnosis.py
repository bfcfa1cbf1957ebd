"""Listens for a while, and says what arrives and where the flow of data stops."""

import re
import secrets
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field

from adapters.mqtt.connection import ANSWER_SECONDS, BrokerError, Connection, connect
from adapters.mqtt.decoder import Decoded, Decoder
from adapters.mqtt.drafts import Drafts
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag
from adapters.mqtt.topics import Topics, covers, without_overlaps
from twin.errors import BaftwinError
from twin.plant import Plant
from twin.records import Reading
from twin.runtime.ports import Reject

MAX_LISTED = 1000  # unmapped tags, and rejects


@dataclass
class Diagnosis:
    subscriptions: list[str]
    silent: list[Tag]  # mapped, but not seen
    problem: str | None = None  # with the connection
    messages: int = 0
    arrived: dict[tuple[str, str], Reading] = field(default_factory=dict)  # the last, by source and signal
    unmapped: dict[tuple[str, str], str] = field(default_factory=dict)  # the last value, by topic and tag
    rejects: list[Reject] = field(default_factory=list)
    live: deque[tuple[list[Reading], float]] = field(default_factory=lambda: deque(maxlen=MAX_LISTED))  # with arrival
    notes: list[str] = field(default_factory=list)
    drafts: list[str] = field(default_factory=list)  # a [[tags]] table each, for what is unmapped

    @property
    def ok(self) -> bool:
        return self.problem is None and any(reading.quality == "good" for reading in self.arrived.values())

    @property
    def verdict(self) -> str:
        if self.problem:
            return self.problem
        if self.ok:
            silent = f"; mapped tags not seen: {len(self.silent)}" if self.silent else ""
            return f"signals that arrive: {len(self.arrived)}{silent}"
        if self.rejects:
            code, _ = Counter(reject.code for reject in self.rejects).most_common(1)[0]
            first = next(reject for reject in self.rejects if reject.code == code)
            return f"messages arrive, but are rejected: on {first.origin}, {first.reason}"
        if self.arrived:
            return "readings arrive, but their sender marks them all as bad"
        if self.unmapped:
            return "messages arrive, but no [[tags]] row and no native topic matches them"
        if self.messages:
            return "messages arrive, but they carry no values"
        return (
            f"the broker answers, but nothing arrived on {', '.join(self.subscriptions)}; "
            "check that the plant publishes there, and that this account may read it"
        )

    def add(self, topic: str, decoded: Decoded) -> None:
        self.messages += 1
        self.arrived |= {(reading.source, reading.signal): reading for reading in decoded.readings}
        self.rejects += decoded.rejects[: MAX_LISTED - len(self.rejects)]
        found = set(decoded.found)
        self.silent = [tag for tag in self.silent if tag not in found]
        for sample in decoded.unmapped:
            key = (topic, sample.name if sample.name.isprintable() else ascii(sample.name))
            if key in self.unmapped or len(self.unmapped) < MAX_LISTED:
                self.unmapped[key] = f"{sample.value!r:.80}"


def listen(
    settings: MqttSettings, plant: Plant, tags: Sequence[Tag], seconds: float, also: Sequence[str] = ()
) -> Diagnosis:
    """Safe beside a running service: it has a session of its own, and publishes nothing. `also` are further topics."""
    decoder, drafts = Decoder(settings, plant, tags), Drafts(plant, tags)
    diagnosis = Diagnosis([*decoder.subscriptions, *also], list(decoder.tags))
    topics, wanted = (
        Topics(settings.prefix, plant.id),
        without_overlaps(dict.fromkeys([*decoder.subscriptions, *also], 0)),
    )
    # Neighbouring topics show a misspelt plant id or tag topic.
    nearby = {f"{topic.partition('/')[0]}/#": 0 for topic in wanted if topic[0] not in "+#"}
    try:
        with closing(connect(settings, _client_id())) as connection:
            if not _granted(connection, without_overlaps(nearby | wanted)) and not _granted(connection, wanted):
                raise BrokerError(f"the broker refused the subscription to {', '.join(connection.refused)}")
            deadline = time.monotonic() + seconds
            while connection.inbox or time.monotonic() < deadline:
                messages, connection.inbox = connection.inbox, []
                for message in messages:
                    topic, payload = decoder.as_published(message.topic), bytes(message.payload)
                    if topics.is_own(topic):
                        continue
                    diagnosis.add(
                        topic, decoded := decoder.decode(topic, payload, time.time(), retained=message.retain)
                    )
                    if not message.retain:
                        diagnosis.live.append((decoded.readings, time.time()))
                    if formats := decoder.formats_on(topic):
                        drafts.add(topic, formats[0], decoded.unmapped)
                    elif len(payload) <= settings.max_message_bytes:
                        drafts.add_message(topic, payload, time.time())
                if time.monotonic() < deadline:
                    connection.exchange(0.1)
        if connection.shortcoming:
            raise BrokerError(connection.shortcoming)
        if connection.protocol == "5":
            diagnosis.notes += _session_limit(settings)
    except BaftwinError as error:
        diagnosis.problem = str(error)
    diagnosis.drafts = drafts.rows()
    diagnosis.notes += [*decoder.doubts.values(), *_split_levels(diagnosis)]
    if any(tag.format == "sparkplug" for tag in decoder.tags):
        diagnosis.notes.append("the twin sends no Sparkplug STATE: a node must not wait for it as its primary host")
    return diagnosis


def _split_levels(diagnosis: Diagnosis) -> list[str]:
    """A silent row's + may stand for a level with a dot, which RabbitMQ makes two levels of."""
    for pattern in {tag.topic for tag in diagnosis.silent if "+" in tag.topic}:
        for topic in {topic for topic, _ in diagnosis.unmapped if not covers(pattern, topic)}:
            for slash in re.finditer("/", topic):
                if covers(pattern, dotted := f"{topic[: slash.start()]}.{topic[slash.end() :]}"):
                    return [
                        f"{topic} does not match {pattern}. If it is sent as {dotted}, the broker turns dots into "
                        "slashes, as RabbitMQ does: write the level out in place of the +"
                    ]
    return []


def _session_limit(settings: MqttSettings) -> list[str]:
    """A broker states its limit only to a client that asks for more. The session that this opens ends with it."""
    try:
        connection = connect(settings, _client_id(), persistent=True)
    except BrokerError as error:
        return [f"a lasting session, as the service needs, was not granted: {error}"]
    connection.close(end_session=True)
    return [connection.short_session] if connection.short_session else []


def _client_id() -> str:
    return f"baftwin-check-{secrets.token_hex(4)}"


def _granted(connection: Connection, subscriptions: dict[str, int]) -> bool:
    connection.refused.clear()
    connection.subscribe(subscriptions)
    deadline = time.monotonic() + ANSWER_SECONDS
    while connection.subscribing and time.monotonic() < deadline:
        connection.exchange(0.1)
    return not connection.refused

"""The service's MQTT intake: readings in, acknowledged once stored; estimates and status out."""

import json
import logging
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from paho.mqtt.client import MQTTMessage

from adapters.mqtt.codecs.common import Fault
from adapters.mqtt.connection import BrokerError, Connection, connect, tls_context
from adapters.mqtt.decoder import Decoder, reject
from adapters.mqtt.retained import Retained
from adapters.mqtt.session import SessionNote
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag
from adapters.mqtt.topics import Topics
from twin.errors import BaftwinError
from twin.plant import Plant
from twin.records import Reading, iso
from twin.runtime.ports import Reject

MAX_HELD = 200_000  # readings and rejects kept while the store fails; beyond that the broker holds them
RETRY_SECONDS = 1.0
MAX_RECONNECT_SECONDS = 5.0
QUIET_SECONDS = 1.0
_OFFLINE = b'{"status": "offline"}'

log = logging.getLogger(__name__)
Store = Callable[[list[Reading], list[Reject]], object]


@dataclass
class _Batch:
    readings: list[Reading] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    messages: list[MQTTMessage] = field(default_factory=list)  # of the present connection only

    @property
    def full(self) -> bool:
        return len(self.readings) + len(self.rejects) + len(self.messages) >= MAX_HELD


class MqttIntake:
    """Reads, stores and acknowledges on one thread of its own, and reconnects for as long as it runs.

    `store` gets whole messages in order of arrival. If it raises, nothing is acknowledged and it is called again.
    """

    def __init__(
        self, settings: MqttSettings, plant: Plant, tags: Sequence[Tag], store: Store, folder: Path | None = None
    ) -> None:
        tls_context(settings)  # an unreadable certificate is an error of the configuration, to be raised now
        self.subscribed = False
        self.caught_up = False  # the backlog that this connection found is stored
        self.last_message: float | None = None  # time.monotonic()
        self.messages = self.unmapped = self.connections = 0
        self._settings, self._store = settings, store
        self._topics = Topics(settings.prefix, plant.id)
        self._decoder = Decoder(settings, plant, tags)
        self._note = SessionNote(folder)
        self._batch = _Batch()
        self._broker_problem: str | None = "not yet connected to the broker"
        self._store_problem: str | None = None
        self._retry_at = 0.0
        self._doubts_logged = 0
        self._online = b""
        self._backlog_ended = self._had_session = False
        self._retained = Retained()
        self._stopping = threading.Event()
        self._alarm, self._wake = socket.socketpair()
        self._alarm.setblocking(False)
        self._wake.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    @property
    def storing(self) -> bool:
        return self._store_problem is None

    @property
    def waiting(self) -> bool:
        """Whether anything has arrived that is not yet stored."""
        return bool(self._batch.readings or self._batch.rejects)

    @property
    def problem(self) -> str | None:
        """Why readings do not flow."""
        return self._store_problem or self._broker_problem

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._ring()
        if self._thread.is_alive():
            self._thread.join(15)
        self._alarm.close()
        self._wake.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def publish_document(self, source: str, kind: str, payload: bytes) -> None:
        """Queue a retained message, such as a filter's estimate. Safe from any thread; never waits for the broker."""
        self._retained.add(self._topics.document(source, kind), payload)
        self._ring()

    def _ring(self) -> None:
        with suppress(OSError):  # full, so it is ringing already; or closed
            self._alarm.send(b"!")

    def _run(self) -> None:
        pause = 0.1
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._save(None)
                if not self._batch.full:
                    self._session()
            except BaftwinError as error:
                self._report(str(error))
            except Exception as error:  # intake outlives even a fault of its own
                log.exception("The MQTT intake failed, and starts again")
                self._report(f"the MQTT intake failed: {error!r}")
            lasted = time.monotonic() - began > 2 * MAX_RECONNECT_SECONDS
            pause = 0.1 if lasted else min(2 * pause, MAX_RECONNECT_SECONDS)
            self._stopping.wait(pause)
        self._retry_at = 0
        self._save(None)

    def _report(self, problem: str | None) -> None:
        if problem != self._broker_problem:
            if problem:
                log.warning("%s", problem)
            else:
                log.info("Subscribed at %s:%d", self._settings.host, self._settings.port)
        self._broker_problem = problem

    def _session(self) -> None:
        settings = self._settings
        client_id = settings.client_id or f"baftwin-{self._topics.plant}"
        will = (self._topics.status, _OFFLINE)
        connection = connect(settings, client_id, persistent=not settings.embedded, will=will)
        try:
            self.connections += 1
            self._greet(connection)
            self._serve(connection)
            self._leave(connection)
        finally:
            self.subscribed = self.caught_up = False
            self._take(connection)
            self._batch.messages.clear()
            connection.close(with_will=True)

    def _greet(self, connection: Connection) -> None:
        self._decoder.sparkplug.forget()
        # The twin's own status comes back behind whatever the broker had queued, and so marks the backlog's end.
        self._online = json.dumps({"status": "online", "since": iso(time.time())}).encode()
        self._backlog_ended = False
        wanted = self._decoder.subscriptions | {self._topics.status: 1}
        if self._settings.embedded:  # it never redelivers, and gives up on what is not acknowledged in 5 s
            wanted = dict.fromkeys(wanted, 0)
        earlier = self._note.read()
        if not self._settings.embedded:
            self._review_session(connection, expected=bool(earlier) or self._had_session)
        for topic in earlier - wanted.keys():
            connection.unsubscribe(topic)
        connection.subscribe(wanted)
        if self.connections > 1:  # a restarted broker may have lost what it retained
            self._retained.start_again()

    def _review_session(self, connection: Connection, *, expected: bool) -> None:
        if connection.short_session and not self._had_session:
            log.warning("%s", connection.short_session)
        if expected and not connection.session_present:
            reason = "the broker has not kept the twin's session, so what was sent while the twin was away is lost"
            reason = "; ".join(filter(None, [reason, connection.short_session]))
            log.warning("%s", reason)
            self._batch.rejects.append(reject(self._topics.status, b"", time.time(), Fault("session", reason)))

    def _serve(self, connection: Connection) -> None:
        announced, last_heard, denial = False, time.monotonic(), None
        while not self._stopping.is_set():
            heard = connection.exchange(0.25, wake=self._wake, read=not self._batch.full) or self.waiting
            with suppress(BlockingIOError):
                self._wake.recv(4096)
            self._take(connection)
            self._save(connection)
            if heard:  # counted from here, since the broker may be waiting for these acknowledgements
                last_heard = time.monotonic()
            quiet = time.monotonic() - last_heard > QUIET_SECONDS
            if not announced and not connection.subscribing:
                announced = True
                self._announce(connection)
            if self.subscribed and self.storing and (self._backlog_ended or quiet):
                self.caught_up = True
            if announced and self._settings.sparkplug_rebirth:
                for topic, command in self._decoder.sparkplug.rebirth_requests(time.time()):
                    connection.publish(topic, command, qos=0)
            self._retained.send(connection)
            if denial is None and (denial := connection.take_denial()):
                log.warning("%s", denial)

    def _announce(self, connection: Connection) -> None:
        refused = [topic for topic in connection.refused if topic != self._topics.status]
        self._note.write({*self._decoder.subscriptions, self._topics.status})
        self._report(f"the broker refused the subscription to {', '.join(refused)}" if refused else None)
        self.subscribed, self._had_session = not refused, True
        connection.publish(self._topics.status, self._online, retain=True)

    def _take(self, connection: Connection) -> None:
        messages, connection.inbox = connection.inbox, []
        batch, arrival = self._batch, time.time()
        for message in messages:
            topic, payload = "", bytes(message.payload)
            try:
                topic = self._decoder.as_published(message.topic)
                if topic == self._topics.status:
                    self._backlog_ended |= payload == self._online
                else:
                    self.messages += 1
                    self.last_message = time.monotonic()
                    decoded = self._decoder.decode(topic, payload, arrival, retained=message.retain)
                    batch.readings += decoded.readings
                    batch.rejects += decoded.rejects
                    self.unmapped += len(decoded.unmapped)
            except Exception as error:  # unacknowledged, the message would come back for ever
                log.exception("A message on %r cannot be decoded", topic)
                batch.rejects.append(reject(topic, payload, arrival, Fault("malformed", f"{error!r:.200}")))
            if message.qos:
                message.payload = b""
                batch.messages.append(message)
        if len(self._decoder.doubts) > self._doubts_logged:
            for doubt in list(self._decoder.doubts.values())[self._doubts_logged :]:
                log.warning("%s", doubt)
            self._doubts_logged = len(self._decoder.doubts)

    def _save(self, connection: Connection | None) -> None:
        batch = self._batch
        if self.waiting:
            if time.monotonic() < self._retry_at:
                return
            try:
                self._store(batch.readings, batch.rejects)
            except Exception as error:
                if self.storing:
                    log.error("Readings cannot be stored: %s", error, exc_info=not isinstance(error, BaftwinError))
                self._store_problem = f"readings cannot be stored: {error}"
                self._retry_at = time.monotonic() + RETRY_SECONDS
                return
            if not self.storing:
                log.info("Readings are stored again")
            self._store_problem = None
        self._batch = _Batch()
        if connection:
            for message in batch.messages:
                connection.acknowledge(message)

    def _leave(self, connection: Connection) -> None:
        deadline = time.monotonic() + 5
        with suppress(BrokerError):
            while self._retained.waiting and time.monotonic() < deadline:
                self._retained.send(connection)
                connection.exchange(0.1)
            if self._retained.waiting:  # out of time, but what stays retained must be the newest
                self._retained.start_again()
                self._retained.send(connection, beyond_room=True)
            connection.publish(self._topics.status, _OFFLINE, retain=True)
            connection.drain()
            self._take(connection)
            self._save(connection)
            connection.close()

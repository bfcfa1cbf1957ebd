"""One connection to a broker, driven by its caller's thread.

Each connection has a paho client of its own. Brokers reuse message ids, so an acknowledgement that outlived its
connection would discard a message that was never stored.
"""

import secrets
import select
import socket
import ssl
import time
from collections import deque
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.settings import MqttSettings
from twin.errors import BaftwinError, InputError

ANSWER_SECONDS = 10
_MAX_IN_FLIGHT = {"5": 20, "3.1.1": 10}  # paho's own limit; and HiveMQ's, where a broker cannot state one
_MAX_HEADER_BYTES = 10  # of a PUBLISH packet with no properties, besides its topic
_MAX_BATCH_BYTES = 1 << 18
_MAX_BATCH_SECONDS = 0.25
_PROTOCOLS = {"5": MQTTProtocolVersion.MQTTv5, "3.1.1": MQTTProtocolVersion.MQTTv311}
_NEEDS_RETAIN = "the twin needs retained messages, for its status and its estimates (Mosquitto: retain_available true)"
_NEEDS_QOS = "the twin needs QoS 1, so that no reading is lost (Mosquitto: max_qos 1 or 2)"
_REMEDIES = {
    "Bad user name or password": "see [mqtt] username and password",
    "Not authorized": "see [mqtt] username and password, and whether the account may write to the status topic",
    "Client identifier not valid": "see [mqtt] client_id",
    "Retain not supported": _NEEDS_RETAIN,
    "QoS not supported": _NEEDS_QOS,
    "Topic name invalid": "see [mqtt] prefix and [plant] id, which make the topic of the last will",
}


class BrokerError(BaftwinError):
    """The broker cannot be reached, refuses, or has gone."""


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.tls:
        return None
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file or key_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")  # never prompt
    except OSError as error:
        raise InputError(f"[mqtt] {key} cannot be read as PEM: {error.strerror or error}") from None
    return context


class Connection:
    """Use `connect` to get one. Messages gather in `inbox` during `exchange`."""

    def __init__(self, settings: MqttSettings, protocol: str, client_id: str, persistent: bool) -> None:
        self.inbox: list[MQTTMessage] = []
        self.protocol = protocol
        self.session_present = False
        self.session_seconds = settings.session_days * 86_400 if persistent else 0  # as the broker grants it
        self.refused: list[str] = []  # subscriptions that the broker did not grant
        self.answer: ReasonCode | None = None
        self.shortcoming: str | None = None  # which an MQTT 5 broker states, and which would stop the service
        self._settings, self._persistent = settings, persistent
        self._place = f"the broker at {settings.host}:{settings.port}"
        self._subscribing: dict[int | None, str] = {}
        self._farewell = "the connection was closed"
        self._denied: str | None = None
        self._window = _MAX_IN_FLIGHT[protocol]
        self._in_flight = 0
        self._queued: deque[tuple[str, bytes, int, bool]] = deque()
        self._max_packet_bytes: int | None = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if protocol == "5" else not persistent,
            protocol=_PROTOCOLS[protocol],
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect = self._on_connect
        client.on_message = lambda _client, _data, message: self.inbox.append(message)
        client.on_subscribe = self._on_subscribe
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        if settings.username is not None:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        if context := tls_context(settings):
            client.tls_set_context(context)

    @property
    def subscribing(self) -> bool:
        return bool(self._subscribing)

    @property
    def room(self) -> int:
        """How many more publications the broker takes now. Beyond its Receive Maximum it may disconnect."""
        return max(self._window - self._in_flight - len(self._queued), 0)

    @property
    def short_session(self) -> str | None:
        """Says so if the broker keeps a session for less time than was asked."""
        if not self._persistent or self.session_seconds >= self._settings.session_days * 86_400:
            return None
        return (
            f"{self._place} keeps the backlog of an absent twin for {self.session_seconds / 3600:.3g} h only; "
            f"[mqtt] session_days asks for {self._settings.session_days}"
        )

    def open(self, will: tuple[str, bytes] | None) -> None:
        settings, options = self._settings, dict[str, Any]()
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        if self.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)
            # The widest window: beyond it a burst waits in the broker's queue, which drops what it cannot hold.
            properties.ReceiveMaximum = 65535
            properties.SessionExpiryInterval = self.session_seconds
            options = {"clean_start": not self._persistent, "properties": properties}
        try:
            self._client.connect(settings.host, settings.port, settings.keepalive_seconds, **options)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(f"{self._place} is not trusted: {error.verify_message}; see [mqtt] ca_file") from None
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BrokerError(f"cannot connect to {self._place}: {cause}; see [mqtt] host, port and tls") from None
        if isinstance(channel := self._client.socket(), socket.socket):
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        deadline = time.monotonic() + ANSWER_SECONDS
        with suppress(BrokerError):
            while self.answer is None and time.monotonic() < deadline:
                self.exchange(0.1)

    def exchange(self, seconds: float, *, wake: socket.socket | None = None, read: bool = True) -> bool:
        """Send what waits, then take in what comes within `seconds`. True if anything came."""
        client, came = self._client, False
        try:
            client.loop_write()
            if channel := client.socket():
                decrypted = read and isinstance(channel, ssl.SSLSocket) and channel.pending() > 0  # select misses it
                watched: list[Any] = [each for each in (channel if read else None, wake) if each]
                unsent = [channel] if client.want_write() else []
                readable, _, _ = select.select(watched, unsent, [], 0 if decrypted else seconds)
                if came := decrypted or channel in readable:
                    self._receive()
                client.loop_misc()
                self._send_queued()
        except OSError as error:
            raise BrokerError(f"lost {self._place}: {error.strerror or error}") from None
        if not client.socket():
            raise BrokerError(f"lost {self._place}: {self._farewell}")
        return came

    def _receive(self) -> None:
        """Paho reads a message a call. Take all that wait, up to a limit, so that one commit stores many."""
        size, deadline = 0, time.monotonic() + _MAX_BATCH_SECONDS
        while size < _MAX_BATCH_BYTES and time.monotonic() < deadline:
            known = len(self.inbox)
            self._client.loop_read()
            if len(self.inbox) == known:
                return
            size += sum(len(message.payload) for message in self.inbox[known:])

    def subscribe(self, subscriptions: dict[str, int]) -> None:
        for topic, qos in subscriptions.items():  # singly, since some brokers limit the topics of one request
            self._subscribing[self._client.subscribe(topic, qos)[1]] = topic

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    def publish(self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False) -> None:
        """Never waits: what the broker has no room for goes out during `exchange`."""
        size = _MAX_HEADER_BYTES + len(topic.encode()) + len(payload)
        if self._max_packet_bytes and size > self._max_packet_bytes:  # the broker would disconnect, each time
            self._denied = f"takes {self._max_packet_bytes} bytes a message, so one of {size} on {topic} is not sent"
            return
        self._queued.append((topic, payload, qos, retain))
        self._send_queued()

    def _send_queued(self) -> None:
        while self._queued and self._in_flight < self._window:
            self._in_flight += 1
            self._client.publish(*self._queued.popleft())

    def take_denial(self) -> str | None:
        """Why the broker refused a publication since the last call. Only MQTT 5 brokers say so."""
        reason, self._denied = self._denied, None
        return None if reason is None else f"{self._place} {reason}"

    def drain(self, *, until_room: bool = False) -> None:
        """Wait until every publication is acknowledged, or only until there is room for another."""
        deadline = time.monotonic() + 3 * ANSWER_SECONDS
        while not self.room if until_room else self.room < self._window:
            self.exchange(0.1)
            if time.monotonic() > deadline:
                raise BrokerError(f"{self._place} has stopped acknowledging messages")

    def close(self, *, with_will: bool = False, end_session: bool = False) -> None:
        if end_session:
            properties = Properties(PacketTypes.DISCONNECT)
            properties.SessionExpiryInterval = 0
            self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, identifier=0), properties)
        elif not with_will:
            self._client.disconnect()
        self._client.loop_write()
        if channel := self._client.socket():
            channel.close()

    def _on_connect(self, _client: Client, _data: Any, flags: ConnectFlags, reason: ReasonCode, terms: Any) -> None:
        self.answer, self.session_present = reason, flags.session_present
        self.session_seconds = getattr(terms, "SessionExpiryInterval", self.session_seconds)
        self._window = min(self._window, getattr(terms, "ReceiveMaximum", self._window))
        self._max_packet_bytes = getattr(terms, "MaximumPacketSize", None)
        if not getattr(terms, "RetainAvailable", 1):
            self.shortcoming = f"{self._place} retains no messages; {_NEEDS_RETAIN}"
        elif not getattr(terms, "MaximumQoS", 1):
            self.shortcoming = f"{self._place} has only QoS 0; {_NEEDS_QOS}"

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _extra: Any) -> None:
        topic = self._subscribing.pop(mid, None)
        if topic and any(reason.is_failure for reason in reasons):
            self.refused.append(topic)

    def _on_publish(self, _client: Client, _data: Any, _mid: int, reason: ReasonCode, _extra: Any) -> None:
        self._in_flight -= 1
        if reason.is_failure:
            self._denied = f"refused a message: {reason}; see its access list"

    def _on_disconnect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _extra: Any) -> None:
        if reason != "Unspecified error":  # paho's word for any closed socket
            self._farewell = str(reason).lower()


def connect(
    settings: MqttSettings, client_id: str, *, persistent: bool = False, will: tuple[str, bytes] | None = None
) -> Connection:
    automatic = ["3.1.1"] if settings.embedded else ["5", "3.1.1"]
    problem, answer = "", None
    for protocol in automatic if settings.protocol == "auto" else [settings.protocol]:
        connection = Connection(settings, protocol, client_id, persistent)
        connection.open(will)
        answer = connection.answer
        if answer is not None and not answer.is_failure:
            return connection
        connection.close()
        if answer is None:  # older brokers may close on MQTT 5 without a word
            problem = "does not answer as an MQTT broker; see [mqtt] port, tls and cert_file"
        elif answer == "Unsupported protocol version":
            problem = f"does not speak MQTT {protocol}; see [mqtt] protocol"
        else:
            problem = f"refused the connection: {str(answer).lower()}; {_REMEDIES.get(str(answer), 'see its log')}"
            break
    if will and answer is None and _accepts(settings):  # MQTT 3.1.1 has no answer for a will that is refused
        problem = f"refuses the twin's last will, and accepts a client with none; {_NEEDS_RETAIN}, and {_NEEDS_QOS}"
    raise BrokerError(f"the broker at {settings.host}:{settings.port} {problem}")


def _accepts(settings: MqttSettings) -> bool:
    try:
        connect(settings, f"baftwin-check-{secrets.token_hex(4)}").close()
    except BrokerError:
        return False
    return True

"""A broker inside the process, for trials: amqtt on a thread of its own. It keeps nothing on disk."""

import asyncio
import logging
import threading
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Self

from twin.errors import BaftwinError

_OPENING_BYTES = 12  # of a CONNECT packet: every one has as many, and they hold the protocol's name and level
_UNSUPPORTED_PROTOCOL = b"\x20\x02\x00\x01"


class _Rewound:
    """A stream, read again from its opening."""

    def __init__(self, opening: bytes, rest: asyncio.StreamReader) -> None:
        self._opening, self._rest = opening, rest
        self.feed_eof = rest.feed_eof

    async def readexactly(self, count: int) -> bytes:
        start, self._opening = self._opening[:count], self._opening[count:]
        return start + await self._rest.readexactly(count - len(start))


def _new_broker(host: str, port: int) -> Any:
    from amqtt.broker import Broker  # slow to import, and most installations never need it

    class MendedBroker(Broker):  # type: ignore[misc]
        async def stream_connected(self, reader: Any, writer: Any, listener_name: str) -> None:
            """amqtt misreads an MQTT 5 client and leaves it waiting. Refused at once, it can fall back to 3.1.1."""
            with suppress(asyncio.IncompleteReadError, OSError):
                opening = await reader.readexactly(_OPENING_BYTES)
                if b"MQTT\x05" in opening:
                    writer.write(_UNSUPPORTED_PROTOCOL)
                else:
                    await super().stream_connected(_Rewound(opening, reader), writer, listener_name)
            writer.close()

        async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
            """amqtt gives a client that connects the retained messages of every other client's subscriptions."""
            if any(owner.client_id == session.client_id for owner, _ in self._subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

        async def _client_message_loop(self, session: Any, handler: Any) -> None:
            """amqtt drops what it has acknowledged, but not yet passed on, when the sender disconnects."""
            queue, disconnected = session.delivered_message_queue, handler.wait_disconnect

            async def pass_on() -> None:
                while (message := await queue.get()) is not None:
                    ready: asyncio.Future[Any] = asyncio.Future()
                    ready.set_result(message)
                    await self._handle_message_delivery(session, handler, ready)

            async def disconnected_and_drained() -> Any:
                packet = await disconnected()
                queue.put_nowait(None)
                await passing
                return packet

            passing = asyncio.create_task(pass_on())
            handler.wait_disconnect = disconnected_and_drained
            handler.mqtt_deliver_next_message = asyncio.Event().wait  # never: `pass_on` takes the messages
            try:
                await super()._client_message_loop(session, handler)
            finally:
                passing.cancel()

    return MendedBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )


class EmbeddedBroker:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="broker", daemon=True)

    def start(self) -> None:
        """Return once the broker listens."""
        for name in ("amqtt", "transitions"):  # they log a traceback for every client that merely goes away
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._thread.start()
        if error := self._started.exception():
            cause = error.__cause__ or error
            raise BaftwinError(
                f"the embedded broker cannot listen on {self._host}:{self._port}: "
                f"{getattr(cause, 'strerror', None) or cause}. "
                "Change [mqtt] port, or set embedded = false to use a broker that is already there"
            )

    def stop(self) -> None:
        if self._thread.is_alive() and not self._started.exception():
            loop, stopping = self._started.result()
            loop.call_soon_threadsafe(stopping.set)
            self._thread.join(10)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def _serve(self) -> None:
        loop, stopping = asyncio.get_running_loop(), asyncio.Event()
        loop.set_exception_handler(lambda _, context: logging.getLogger(__name__).debug("%s", context))
        try:
            broker = _new_broker(self._host, self._port)
            await broker.start()
        except Exception as error:  # noqa: BLE001 (`start` raises it)
            self._started.set_exception(error)
            return
        self._started.set_result((loop, stopping))
        await stopping.wait()
        await asyncio.sleep(0.05)  # lets the twin's last status reach its subscribers
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), 3)

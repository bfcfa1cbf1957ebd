"""Plain paho clients, standing for a SCADA system and for a reader of estimates."""

import json
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.servers import HOST, wait_until


def publish(port, messages, qos=1, retain=False):
    """Send (topic, payload) pairs in one burst, and disconnect once they are acknowledged. Dictionaries go as JSON."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(HOST, port)
    client.loop_start()
    try:
        wait_until(client.is_connected)
        sent = [
            client.publish(topic, json.dumps(payload) if isinstance(payload, dict) else payload, qos, retain)
            for topic, payload in messages
        ]
        for message in sent:
            message.wait_for_publish(60)
            assert message.is_published()
    finally:
        client.disconnect()
        client.loop_stop()


class Subscriber:
    """Collects paho's messages in `messages`, from entry to exit."""

    def __init__(self, port, topic):
        self.messages = []
        self._port = port
        self._subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, 1)
        self._client.on_subscribe = lambda *_: self._subscribed.set()
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)

    @property
    def documents(self):
        return [json.loads(message.payload) for message in list(self.messages)]

    def __enter__(self):
        self._client.connect(HOST, self._port)
        self._client.loop_start()
        assert self._subscribed.wait(20)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

"""MQTT: the intake of readings in the plant's own formats, and the publication of estimates."""

from typing import TYPE_CHECKING

from twin.lazy import on_first_use

if TYPE_CHECKING:
    from adapters.mqtt.broker import EmbeddedBroker
    from adapters.mqtt.connection import BrokerError
    from adapters.mqtt.diagnosis import Diagnosis, listen
    from adapters.mqtt.intake import MqttIntake
    from adapters.mqtt.sender import Sender
    from adapters.mqtt.settings import MqttSettings
    from adapters.mqtt.tags import Tag, expand_tags

__all__ = [
    "BrokerError",
    "Diagnosis",
    "EmbeddedBroker",
    "MqttIntake",
    "MqttSettings",
    "Sender",
    "Tag",
    "expand_tags",
    "listen",
]
_HOMES = {
    "broker": ("EmbeddedBroker",),
    "connection": ("BrokerError",),
    "diagnosis": ("Diagnosis", "listen"),
    "intake": ("MqttIntake",),
    "sender": ("Sender",),
    "settings": ("MqttSettings",),
    "tags": ("Tag", "expand_tags"),
}
__getattr__ = on_first_use(__name__, _HOMES)

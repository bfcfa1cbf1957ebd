"""OPC UA PubSub JSON, 1.04 and 1.05, with or without headers; and OPC Publisher's older one-item samples."""

from collections.abc import Iterator
from typing import Any

from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in

_WITH_VALUES = (None, "ua-data", "ua-keyframe", "ua-deltaframe", "ua-event")
_NOT_GOOD = 0xC000_0000  # the severity bits of a status code: uncertain or bad


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    return _messages(load_json(payload))


def _messages(document: object) -> Iterator[Sample | Fault]:
    for message in objects_in(document):
        if isinstance(message, Fault):
            yield message
        elif message.get("MessageType") not in _WITH_VALUES:
            continue  # metadata, keep-alives and status carry no values
        elif "Messages" in message:
            yield from _messages(message["Messages"])
        elif isinstance(message.get("body"), dict | list):  # as Azure IoT Hub's tools save a message
            yield from _messages(message["body"])
        elif "NodeId" in message:
            sample = _sample(str(message["NodeId"]), message.get("Value"), message)
            yield sample._replace(other_name=str(message.get("DisplayName")))
        elif "Payload" not in message and "MessageType" not in message:  # published with no headers at all
            yield from (_sample(name, field, {}) for name, field in message.items())
        elif isinstance(fields := message.get("Payload", {}), dict):
            writer = message.get("DataSetWriterId")
            for name, field in fields.items():
                yield _sample(name, field, message)._replace(other_name=f"{writer}/{name}")
        else:
            yield Fault("malformed", 'an OPC UA "Payload" is an object of names and values')


def _sample(name: str, field: object, header: dict[str, Any]) -> Sample:
    time, good = header.get("Timestamp"), _status_is_good(header)
    while isinstance(field, dict):  # a DataValue may hold a Variant
        time = field.get("SourceTimestamp", field.get("ServerTimestamp", time))
        good = good and _status_is_good(field)
        field = field.get("Value", field.get("Body"))
    return Sample(name, field, time, good)


def _status_is_good(holder: dict[str, Any]) -> bool:
    status = holder.get("Status", holder.get("StatusCode", 0))
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol", 0))
    if isinstance(status, int):
        return not status & _NOT_GOOD
    return status is None or str(status).startswith("Good")

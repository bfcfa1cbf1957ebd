"""OPC UA PubSub JSON, 1.04 and 1.05, with or without headers; and OPC Publisher's older one-item samples.

The tag is the field's name, or `<DataSetWriterId>/<name>` where writers share a name. An older sample goes by its
`NodeId` or `DisplayName`, and a lone DataValue has the tag `value`. The time is `SourceTimestamp`, or else
`ServerTimestamp`, or else the message's. An uncertain status counts as bad. The binary encoding (UADP) is not read.
"""

from collections.abc import Iterator
from typing import Any

from adapters.mqtt.codecs.common import Fault, Sample, Scopes, load_json, objects_in
from adapters.mqtt.codecs.stamps import has_value, lookup, plain, ua_status

_WITH_VALUES = (None, "ua-data", "ua-keyframe", "ua-deltaframe", "ua-event")
_OF_A_DATA_VALUE = {"statuscode", "sourcetimestamp", "servertimestamp"}
_MAX_KEYS = 16  # of a DataValue, with what a gateway adds
_STATUS_CODE_TYPE = (19, "StatusCode")


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    return _messages(load_json(payload), ())


def _messages(document: object, outer: Scopes) -> Iterator[Sample | Fault]:
    for message in objects_in(document):
        if isinstance(message, Fault):
            yield message
            continue
        scopes = (("", message), *outer)
        if message.get("MessageType") not in _WITH_VALUES:
            continue  # metadata, keep-alives and status carry no values
        if "Messages" in message:
            yield from _messages(message["Messages"], scopes)
        elif isinstance(message.get("body"), dict | list):  # as Azure IoT Hub's tools save a message
            yield from _messages(message["body"], scopes)
        elif (node := message.get("NodeId", message.get("nodeId"))) is not None:
            sample = _sample(str(node), lookup(message, "value"), _header(message), scopes)
            yield sample._replace(other_name=str(lookup(message, "displayname")))
        elif "Payload" not in message and "MessageType" not in message:  # published with no headers at all
            is_data_value = _is_data_value(message)
            header = _header(message if is_data_value else {})
            for name, field in message.items():
                sample = _sample(name, field, header, scopes)
                yield sample._replace(describes=is_data_value and name.lower() != "value")
        elif isinstance(fields := message.get("Payload", {}), dict):
            writer, header = message.get("DataSetWriterId"), _header(message)
            for name, field in fields.items():
                yield _sample(name, field, header, scopes)._replace(other_name=f"{writer}/{name}")
        else:
            yield Fault("malformed", 'an OPC UA "Payload" is an object of names and values')


def _is_data_value(message: dict[str, Any]) -> bool:
    """As Node-RED sends one. A data set could have fields called Value and Status too."""
    return len(message) <= _MAX_KEYS and has_value(message) and not _OF_A_DATA_VALUE.isdisjoint(map(plain, message))


def _header(message: dict[str, Any]) -> tuple[object, object]:
    """Its time and status. Stacks differ in the letter case of these keys."""
    return lookup(message, "sourcetimestamp", "timestamp", "servertimestamp"), lookup(message, "status", "statuscode")


def _sample(name: str, field: object, header: tuple[object, object], scopes: Scopes) -> Sample:
    time, *statuses = header
    while isinstance(field, dict):  # a DataValue may hold a Variant
        keys, scopes = set(map(plain, field)), (("", field), *scopes)
        time = lookup(field, "sourcetimestamp", "servertimestamp", "timestamp", default=time)
        statuses.append(lookup(field, "status", "statuscode"))
        # A value that is not good may be replaced by its status: as a Variant, or as a code and its symbol.
        if lookup(field, "type", "uatype", "datatype") in _STATUS_CODE_TYPE or (keys and keys <= {"code", "symbol"}):
            statuses.append(field)
            field = None
        elif keys and keys.isdisjoint({"value", "body", "type", "uatype", "status", *_OF_A_DATA_VALUE}):
            break  # a structure, which is rejected as no number
        else:
            field = lookup(field, "value", "body")
    qualities = [ua_status(status) for status in reversed(statuses) if status is not None] or [ua_status(None)]
    return Sample(name, field, time, next((each for each in qualities if not each.good), qualities[0]), scopes=scopes)

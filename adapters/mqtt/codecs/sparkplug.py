"""Sparkplug B. Data can be read only with the node's births, so the twin remembers them.

The topic is `spBv1.0/<group>/+/<node>/<device>`, without the device for a node's own metrics. The tag is the metric's
name, or `Instance/Member` in a template. After a new connection, an unknown alias or a gap in `seq`, the twin asks the
node for a rebirth, which is the only command that it sends. A death marks the tags of that node or device as bad.

The twin is not a primary host and publishes no STATE, so what a node sends while the twin is away is lost. Datasets,
arrays and compressed payloads are not read.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from google.protobuf.message import DecodeError

from adapters.mqtt.codecs.common import Fault, Quality, Sample
from adapters.mqtt.codecs.sparkplug_schema import Payload
from adapters.mqtt.topics import SPARKPLUG
from twin.errors import InputError

REORDER_SECONDS = 5  # how long a missing message may take before its node is asked for a rebirth
MIN_REBIRTH_SECONDS = 30  # between two requests to one node
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype
_BOOLEAN = 11
_SEQUENCE = 256
_GOOD = 192


@dataclass
class _Node:
    born: bool = False
    session: object = None  # bdSeq
    seq: int | None = None
    missing: set[int] = field(default_factory=set)
    missing_since: float = 0.0
    last_time: int = 0  # ms: the latest that its messages have stated
    aliases: dict[tuple[str, int], str] = field(default_factory=dict)  # by template instance ("" for any) and alias
    datatypes: dict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))  # by device, then name
    units: dict[tuple[str, str], str] = field(default_factory=dict)  # by device and name
    needs_rebirth: bool = False


def any_type(topic: str) -> str:
    """The filter for births, data and deaths of the node or device that `topic` names."""
    namespace, group, _, *rest = topic.split("/")
    return "/".join([namespace, group, "+", *rest])


def subscription(topic: str) -> str:
    """A node numbers its devices' messages in one sequence, so all of them are needed."""
    return "/".join([*any_type(topic).split("/")[:4], "#"])


class Sparkplug:
    def __init__(self, topics: Iterable[str]) -> None:
        named = {(levels[1], levels[3]) for levels in (topic.split("/") for topic in topics)}
        self._named = [key for key in sorted(named) if "+" not in key]
        self._asked: dict[tuple[str, str], float] = {}
        self._nodes: dict[tuple[str, str], _Node] = {}
        self.forget()

    def forget(self) -> None:
        """Births are not queued for an absent client, so after a break no alias can be trusted."""
        self._nodes = {key: _Node(needs_rebirth=True) for key in self._named}
        self._asked.clear()

    def rebirth_requests(self, now: float) -> Iterator[tuple[str, bytes]]:
        """The topics and payloads of the commands that are due."""
        for key, node in self._nodes.items():
            lost = node.missing and now - node.missing_since >= REORDER_SECONDS
            if (node.needs_rebirth or lost) and now - self._asked.get(key, -math.inf) >= MIN_REBIRTH_SECONDS:
                self._asked[key] = now
                node.needs_rebirth = False
                node.missing.clear()
                command = Payload(timestamp=int(now * 1000))
                command.metrics.add(name=b"Node Control/Rebirth", datatype=_BOOLEAN, boolean_value=True)
                yield f"{SPARKPLUG}/{key[0]}/NCMD/{key[1]}", command.SerializeToString()

    def decode(self, topic: str, payload: bytes, arrival: float) -> Iterator[Sample | Fault]:
        _, group, kind, name, *rest = topic.split("/")
        if kind not in ("NBIRTH", "DBIRTH", "NDATA", "DDATA", "NDEATH", "DDEATH"):
            return
        try:
            message = Payload.FromString(payload)
        except DecodeError:
            raise InputError("the message is not a Sparkplug B payload") from None
        if message.uuid == b"SPBV1.0_COMPRESSED":
            raise InputError("the Sparkplug payload is compressed; turn compression off on the edge node")
        if kind == "NBIRTH":
            self._nodes[group, name] = _Node(born=True, session=_session(message))
        node = self._nodes.setdefault((group, name), _Node())
        device = "/".join(rest)
        # A will is written when its node connects, so a death's time counts only if it follows all that the node said.
        died = message.timestamp if node.last_time < message.timestamp <= 1000 * arrival else None
        if kind == "NDEATH":
            # The will of an earlier connection can arrive after the next birth.
            if node.session is None or _session(message) in (None, node.session):
                self._nodes[group, name] = _Node()
                for device, metrics in node.datatypes.items():
                    origin = f"{SPARKPLUG}/{group}/{kind}/{name}/{device}".removesuffix("/")
                    yield from (Sample(metric, None, died, topic=origin) for metric in metrics)
            return
        node.last_time = max(node.last_time, message.timestamp, *(metric.timestamp for metric in message.metrics))
        node.needs_rebirth |= not node.born
        if message.HasField("seq"):
            yield from _follow_sequence(node, message.seq % _SEQUENCE, arrival)
        if kind == "DDEATH":
            yield from (Sample(metric, None, died) for metric in node.datatypes[device])
        else:
            yield from _samples(node, device, message.metrics, "", message.timestamp, kind.endswith("BIRTH"))


def _session(message: Any) -> object:
    return next((metric.long_value or metric.int_value for metric in message.metrics if metric.name == b"bdSeq"), None)


def _follow_sequence(node: _Node, seq: int, arrival: float) -> Iterator[Fault]:
    if seq in node.missing:
        node.missing.remove(seq)
        return
    if node.seq is not None and seq not in (node.seq, (node.seq + 1) % _SEQUENCE):
        if not node.missing:
            node.missing_since = arrival
        node.missing |= {(node.seq + step) % _SEQUENCE for step in range(1, (seq - node.seq) % _SEQUENCE)}
        yield Fault("sequence", f"Sparkplug message {seq} follows {node.seq}; those between have not arrived")
    node.seq = seq


def _samples(node: _Node, device: str, metrics: Any, parent: str, sent: int, birth: bool) -> Iterator[Sample | Fault]:
    for metric in metrics:
        key = (parent and f"{device}/{parent}", metric.alias)
        if metric.name:
            name = parent + metric.name.decode(errors="replace")
            if birth and metric.HasField("alias"):
                # Aliases should be unique in a node, but some nodes number the members of each template afresh.
                node.aliases[key] = name
                node.aliases.setdefault(("", metric.alias), name)
        elif metric.HasField("alias") and key in node.aliases:
            name = node.aliases[key]
        else:
            node.needs_rebirth = True
            yield Fault("sequence", f"no Sparkplug birth has declared the alias {metric.alias}")
            continue
        # A birth says that its values hold now, however long ago they last changed.
        time = (sent or metric.timestamp) if birth and not metric.is_historical else (metric.timestamp or sent)
        if metric.HasField("template_value"):
            if not metric.template_value.is_definition:
                yield from _samples(node, device, metric.template_value.metrics, f"{name}/", time, birth)
            continue
        datatype = node.datatypes[device][name] = metric.datatype or node.datatypes[device].get(name, 0)
        for name_of_property, held in zip(metric.properties.keys, metric.properties.values, strict=False):
            if name_of_property.lower() == b"engunit":
                node.units[device, name] = held.string_value.decode(errors="replace")
        if metric.is_historical and not metric.timestamp:
            yield Fault("time", f"the historical value of {name!r:.80} has no time of its own")
        elif not datatype and (metric.HasField("int_value") or metric.HasField("long_value")):
            node.needs_rebirth = True
            yield Fault("sequence", f"no Sparkplug birth has said whether the integer {name!r:.80} is signed")
        else:
            unit = node.units.get((device, name))
            yield Sample(name, _value(metric, datatype), time or None, _quality(metric), unit=unit)


def _value(metric: Any, datatype: int) -> object:
    if metric.is_null:
        return None
    if metric.HasField("int_value") or metric.HasField("long_value"):
        number = metric.int_value or metric.long_value
        if bits := _SIGNED_BITS.get(datatype):  # two's complement, in an unsigned field
            half = 1 << (bits - 1)
            return (number + half) % (2 * half) - half
        return number
    if metric.HasField("float_value"):
        return float(f"{metric.float_value:.7g}")  # 34.8, not 34.79999923706055
    if metric.HasField("string_value"):
        return metric.string_value.decode(errors="replace")
    return next((getattr(metric, kind) for kind in ("double_value", "boolean_value") if metric.HasField(kind)), None)


def _quality(metric: Any) -> Quality:
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    code = next((value.int_value or value.long_value for key, value in properties if key == b"Quality"), _GOOD)
    return Quality(code, code == _GOOD)

"""A value takes its time and its quality from the nearest object around it that has them under a usual name.

`time`, `timestamp`, `ts` and `quality` always mean that. The other names are also used for other things (`t` for a
temperature, `q` for a flow, `status` for a pump's), so they count only where the value or its neighbours bear it out.

Three conventions differ from the usual codes. A `statusCode` is OPC UA's, in which 0 is good. `qc` beside `id` and
`val` is Siemens', in which 2 and 3 are good. `q` beside `val` and `ack` is ioBroker's, in which 0 is good.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from adapters.flags import is_good, says_bad
from adapters.mqtt.codecs.common import Quality, Sample, as_text

RESERVED = ("time", "timestamp", "ts", "quality")
VALUES = ("value", "val", "v")
# In order of preference, and as `plain` spells them.
_TIMES = (
    *("time", "timestamp", "ts", "sourcetimestamp", "sourcetime", "timestampms", "timestamputc", "utctime", "datetime"),
    *("eventtime", "sampletime", "measuredat", "timestamps", "times", "t", "dt", "epoch", "date", "servertimestamp"),
)
_QUALITIES = ("quality", "qualitycode", "qualities", "statuscode", "qc", "q", "success", "valid", "isgood", "status")
_RANKS = {name: rank for names in (_TIMES, _QUALITIES) for rank, name in enumerate(names)}
_LABEL_NUMBER = re.compile(
    r"(tag|node|sensor|device|dev|slave|unit|asset|property|probe|station|client|publisher|datasetwriter)?id"
    r"|(dev(ice)?)?(eui|addr(ess)?|serial(number|no)?)|sn|mac|imei|channel|cell"
)
_LABEL_WORD = re.compile(
    r"(tag|sensor|device|asset|probe|station|host|display)?name|tag|key|alias|path|n|label|sensor|device|asset|probe"
    r"|station|host|variable|point|metric|measurement|filter"
)
_OF_THE_SENDER = re.compile(
    r"(end)?(dev(ice)?|sensor|sender|source|asset|node|probe)s?(info|ids?|data)?|meta(data)?|header"
)

_LIKE_A_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d.*|\d{10,19}(\.\d*)?", re.ASCII)
_DAY, _CLOCK = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII), re.compile(r"\d\d:\d\d.*", re.ASCII)
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE)
_UA_IN_WORDS = re.compile(r"\((0x[0-9a-f]{1,8})\)$", re.IGNORECASE)  # Telegraf: "OK (0x0)"
_UA_NOT_GOOD = 0xC000_0000  # the severity bits of an OPC UA status code: uncertain or bad
_UA_MIN_CODE = 0x400  # but for 0; smaller numbers are of some other convention


class Stamps(NamedTuple):
    time: object = None
    quality: Quality | None = None
    keys: tuple[str, ...] = ()  # that hold them


NO_STAMPS = Stamps()


@lru_cache(maxsize=4096)
def plain(key: str) -> str:
    """`sourcetimestamp` for SourceTimestamp or source_timestamp."""
    return re.sub(r"[ _@-]", "", key).lower()


def lookup(node: Mapping[str, Any], *names: str, default: object = None) -> Any:
    """The value under the first of these plain names that the object has, however it spells it."""
    for name in names:
        for key, value in node.items():
            if plain(key) == name:
                return value
    return default


def has_value(node: Mapping[str, object]) -> bool:
    return "value" in node or any(key.lower() in VALUES for key in node)


def stamps_of(node: Mapping[str, Any], outer: Stamps = NO_STAMPS) -> Stamps:
    """The time and quality that an object states, or else those of the object around it."""
    time, quality, keys = outer.time, outer.quality, []
    for key in sorted([key for key in node if plain(key) in _RANKS], key=_rank):
        value = node[key]  # the preferred name comes last, and stands
        if plain(key) in _QUALITIES:
            if found := _unnamed_quality(key, node):
                quality = found
                keys.append(key)
            elif quality is None and plain(key) != "q" and not isinstance(value, float | list | None):
                quality = Quality(_unwrapped(value), good=True)  # for a site's own list of good values to judge
        elif key.lower() in RESERVED or _is_like_a_time(value):
            time = _time(value, node)
            keys.append(key)
    return Stamps(time, quality, tuple(keys))


def quality_of(name: str, flag: object, holder: Mapping[str, object]) -> Quality:
    """The flag that `holder` has under `name`, with the verdict of the convention that these show, if any."""
    code, names = _unwrapped(flag), [plain(part) for part in name.split(".")]
    if isinstance(code, str) and (match := _UA_IN_WORDS.search(code)):
        return Quality(code, ua_status(int(match[1], 16)).good)
    if type(code) is int:
        if "statuscode" in names[-2:] and (code == 0 or code >= _UA_MIN_CODE):
            return ua_status(code)
        if names[-1] == "qc" and 0 <= code <= 3 and {"id", "val"} <= holder.keys():  # Siemens Industrial Edge
            return Quality(code, code >= 2)
        if names[-1] == "q" and {"val", "ack"} <= holder.keys():  # ioBroker
            return Quality(code, code == 0)
    return Quality(code)


def ua_status(status: object) -> Quality:
    """An OPC UA status: a number, a symbol, or an object that holds either. None, or an empty one, is good."""
    code = 0 if status is None or status == {} else _unwrapped(status)
    if isinstance(code, int):
        return Quality(code, not code & _UA_NOT_GOOD)
    return Quality(code, isinstance(code, str) and (code == "0" or is_good(code)))


@lru_cache(maxsize=4096)
def is_label(key: str, *, number: bool = False) -> bool:
    return bool(_LABEL_NUMBER.fullmatch(plain(key)) or (not number and _LABEL_WORD.fullmatch(plain(key))))


@lru_cache(maxsize=4096)
def is_usual(key: str) -> bool:
    """Whether a field beside a lone value is known by its name. A `status` may be anything."""
    return plain(key) in VALUES or is_label(key) or (plain(key) in _RANKS and plain(key) != "status")


def _own_labels(node: Mapping[str, object]) -> dict[str, str]:
    """A UUID that is called `id` or `key` and no more names a message, not a sensor."""
    return {
        key: str(value)
        for key, value in node.items()
        if (type(value) is str and is_label(key) and not (len(key) <= 3 and _UUID.fullmatch(value)))
        or (type(value) is int and is_label(key, number=True))
    }


def labels_in(node: Mapping[str, object]) -> dict[str, str]:
    """The fields that say whose value an object holds: its own, and those of an object about the sender."""
    labels = _own_labels(node)
    for name, inner in node.items():
        if type(inner) is dict and _OF_THE_SENDER.fullmatch(plain(name)):
            labels |= {f"{name}.{key}": text for key, text in _own_labels(inner).items()}
    if isinstance(tags := node.get("tags"), dict):  # Telegraf's
        labels = {key: text for key, text in labels.items() if key not in tags or node[key] != tags[key]}
        labels |= {f"tags.{key}": value for key, value in tags.items() if isinstance(value, str)}
    return labels


def labels_of(sample: Sample, known: dict[int, dict[str, str]]) -> dict[str, str]:
    """Those of all the objects around a value. `known` keeps those of each object of one message, by its id."""
    labels: dict[str, str] = {}
    for _, node in reversed(sample.scopes):
        if isinstance(node, dict):
            if id(node) not in known:
                known[id(node)] = labels_in(node)
            labels |= known[id(node)]
    return labels


def _rank(key: str) -> int:
    return -_RANKS[plain(key)]


def _unnamed_quality(key: str, node: Mapping[str, Any]) -> Quality | None:
    name, flag = plain(key), node[key]
    if name in ("quality", "qualitycode", "qualities"):
        return quality_of(key, flag, node)
    of_one_value = has_value(node)
    if name == "status" or not of_one_value:
        code = _unwrapped(flag)
        is_ua_fault = of_one_value and type(code) is int and code > 0 and not ua_status(code).good
        return Quality(code, False) if is_ua_fault or says_bad(code, of_one_value=of_one_value) else None
    return None if isinstance(flag, float | list | None) else quality_of(key, flag, node)


def _unwrapped(flag: object) -> object:
    """The code of an object such as {"code": 192, "name": "Good"}."""
    while isinstance(flag, dict) and (inner := lookup(flag, "code", "value", "body", "symbol", "name")) is not None:
        flag = inner
    return flag


def _is_like_a_time(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, str | int | float) and bool(_LIKE_A_TIME.fullmatch(as_text(first)))


def _time(value: object, node: Mapping[str, Any]) -> object:
    if isinstance(value, dict):
        seconds, nanos = lookup(value, "seconds", "timeinseconds"), lookup(value, "nanos", "offsetinnanos", default=0)
        if all(re.fullmatch(r"\d{1,10}", str(part), re.ASCII) for part in (seconds, nanos)):
            return int(seconds) + int(nanos) / 1e9
    elif isinstance(value, str) and _CLOCK.fullmatch(value) and _DAY.fullmatch(day := str(lookup(node, "date"))):
        return f"{day}T{value}"
    return value

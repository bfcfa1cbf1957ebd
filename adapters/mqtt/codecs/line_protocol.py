"""InfluxDB line protocol, which Telegraf sends by default: `measurement,tag=a field=1.5,other=2i time`.

The tag is a field's name, or `measurement.field`, and `where` may name any of a line's tags and fields. A `json` row
and the native `readings` topic also recognise this format.
"""

import re
from collections.abc import Iterator

from adapters.mqtt.codecs.common import Fault, Sample, text_of
from adapters.mqtt.codecs.stamps import stamps_of

_MEASUREMENT, _NAME = r"(?:[^\\, \n]|\\.)++", r"(?:[^\\,= \n]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^", \r\n]++'
_HEAD = rf"({_MEASUREMENT})((?:,{_NAME}={_NAME})*+) ++"
_START = re.compile(rf'(?:#.*+\s*+)*+(?![{{\["]){_HEAD}{_NAME}=')
_LINE = re.compile(  # a comment; a point; or anything else
    rf"#.*+|{_HEAD}({_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(-?\d++))?[ \r]*+$|\S.*+", re.MULTILINE
)
_TAG, _FIELD = re.compile(rf"({_NAME})=({_NAME})"), re.compile(rf"({_NAME})=({_VALUE})")
_INTEGER = re.compile(r"(-?\d{1,20})[iu]", re.ASCII)
_BOOLEANS = {"t": True, "true": True, "f": False, "false": False}


def recognises(payload: bytes) -> bool:
    return payload[:1] not in b"{[" and b"=" in payload and bool(_START.match(text_of(payload)))


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    for line in _LINE.finditer(text_of(payload)):
        if line[1] is None:
            if not line[0].startswith("#"):
                yield Fault("malformed", f"{line[0]!r:.80} is not line protocol")
            continue
        measurement = _unescaped(line[1])
        tags = {_unescaped(key): _unescaped(text) for key, text in _TAG.findall(line[2])}
        fields = {_unescaped(key): _value(text) for key, text in _FIELD.findall(line[3])}
        time, quality, stamp_keys = stamps_of(tags | fields)
        # A tag is also under `tags`, as in Telegraf's JSON.
        scopes = (("", tags | fields | {"measurement": measurement, "tags": tags}),)
        for name, value in fields.items():
            other_name = f"{measurement}.{name}"
            yield Sample(name, value, line[4] or time, quality, other_name, scopes, describes=name in stamp_keys)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([,= ])", r"\1", text)


def _value(text: str) -> object:
    if text.startswith('"'):
        return re.sub(r'\\(["\\])', r"\1", text[1:-1])
    if match := _INTEGER.fullmatch(text):
        return int(match[1])
    try:
        return float(text) if text.isascii() and "_" not in text else text
    except ValueError:
        return _BOOLEANS.get(text.lower(), text)

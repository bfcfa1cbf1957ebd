"""What codecs give, and how they read JSON and numbers."""

import json
import math
import re
from typing import Any, NamedTuple

from adapters.flags import switch_value
from twin.errors import InputError
from twin.runtime.ports import RejectCode

MAX_DEPTH = 32


class Quality(NamedTuple):
    flag: object  # as it was sent
    good: bool | None = None  # by the format's own convention, if it has one


class Position(int):
    """Of an item in its list."""


Scopes = tuple[tuple[str, object], ...]  # the objects, lists and positions around a value, by path, nearest first


class Sample(NamedTuple):
    """One value as it was sent. The time and quality are None where the message has none."""

    name: str
    value: object
    time: object = None
    quality: Quality | None = None
    other_name: str | None = None  # a second name that a tag may use
    scopes: Scopes = ()  # for the fields that a tag names
    topic: str | None = None  # where the value belongs, if not to the message's own topic
    describes: bool = False  # it is the time, quality or label of other values, so it needs no tag
    unit: str | None = None  # where the format has a place for it
    is_void: bool = False  # it stands for an object whose quality is bad, and which may hold no value at all


class Fault(NamedTuple):
    """A part of a message that cannot be used. The rest goes on."""

    code: RejectCode
    reason: str


_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII)
# The closing quote is optional so that the search stays linear in text that never closes one.
_STRING_OR_UNQUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"?|(?<=:)\s*+([\w+.#()-]++(?:,\d++(?=\s*+[,}]))?)', re.DOTALL)
_LITERAL = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|true|false|null", re.ASCII)


def text_of(payload: bytes) -> str:
    """Controllers pad their strings with NUL, and a stray byte in a label must not cost the values beside it."""
    return payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")


def _quote_unless_literal(match: re.Match[str]) -> str:
    return match[0] if match[1] is None or _LITERAL.fullmatch(match[1]) else f'"{match[1]}"'


def _too_deep(document: object) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH + 1):
        containers = [item.values() if isinstance(item, dict) else item for item in level if type(item) in (dict, list)]
        if not containers:
            return False
        level = [item for container in containers for item in container]
    return True


def load_json(payload: bytes) -> Any:
    """Read JSON. A malformed number, such as `12.` or `1.#INF`, comes back as text, so that its neighbours survive."""
    text = text_of(payload)
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            try:
                document = json.loads(_STRING_OR_UNQUOTED.sub(_quote_unless_literal, text))
            except json.JSONDecodeError:
                raise error from None
        too_deep = text.count("{") + text.count("[") > MAX_DEPTH and _too_deep(document)
    except RecursionError:
        too_deep = True
    except ValueError as error:
        raise InputError(f"the message is not JSON: {error}") from None
    if too_deep:
        raise InputError(f"the JSON is nested more than {MAX_DEPTH} deep")
    return document


def objects_in(document: object) -> list[dict[str, Any] | Fault]:
    """A JSON object alone, or those of a list, with a fault in place of anything else."""
    return [
        item if isinstance(item, dict) else Fault("malformed", f"expected a JSON object, not {item!r:.40}")
        for item in (document if isinstance(document, list) else [document])
    ]


def as_text(value: object) -> str:
    """A value as a configuration would name it, so that 1, 1.0 and "1" are alike."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_number(value: object, *, switch: bool) -> float | None:
    """The number that `value` stands for, if any. Booleans and words such as `on` are numbers only for a switch."""
    if isinstance(value, bool):
        return float(value) if switch else None
    if isinstance(value, int | float):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    if isinstance(value, str) and len(word := value.strip().lower()) < 100:
        if _NUMBER.fullmatch(word):
            return float(word)
        return switch_value(word) if switch else None
    return None

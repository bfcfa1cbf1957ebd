"""The words of a header, and the time zone that it may name. adapters.units finds its unit."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from adapters.flags import QUALITY_WORDS, STATUS_WORDS, VALIDITY_WORDS
from adapters.times import ZONE_ABBREVIATIONS, time_zone
from adapters.units import BRACKET, MAX_LABEL, brackets
from twin.errors import InputError

_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
_ABBREVIATION = "|".join(ZONE_ABBREVIATIONS)
_ZONE = re.compile(
    rf"(?:utc|gmt)[ _]?{_OFFSET}|(?<!\d)[+-]\d\d:?\d\d(?!\d)|(?<![a-z])(?:utc|gmt)|(?:utc|gmt)(?![a-z])"
    rf"|(?<![a-z])(?:(?-i:{_ABBREVIATION})|(?<=[_(\[])(?!west|wet)(?:{_ABBREVIATION}))(?![a-z])",
    re.IGNORECASE,
)
_ZONE_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_+\d-]+){1,2}")


def plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).strip(" _")


def letters(text: str) -> str:
    return "".join(filter(str.isalnum, plain(text)))


def words(text: str) -> list[str]:
    """The words of a name, however they are joined: `AIT1_Q`, `ait1.q` and `AIT1Q` are the same two."""
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z]|Q$)", " ", text)))


def is_quality_word(text: str) -> bool:
    return letters(text) in (VALIDITY_WORDS | QUALITY_WORDS | STATUS_WORDS) - {"q", "state"}


def cuts(text: str) -> Iterator[tuple[str, str]]:
    """Each way to part a label into a name and a tail that may be a unit, the longest name first."""
    if len(text) <= MAX_LABEL:
        for gap in reversed(list(re.finditer(r"[\s_,]*(?=[\[(])|[\s_,]+(?:(?:in|en) )?(?=\S)", text))):
            if gap.start():
                yield text[: gap.start()], text[gap.end() :]


def zone_in(text: str) -> tuple[str | None, str]:
    """The zone, offset or abbreviation in the label of a time column, and the label without it and its brackets."""
    text = text[:MAX_LABEL].replace("−", "-")
    for name in [*brackets(text), *_ZONE_NAME.findall(text)]:
        with suppress(InputError):
            time_zone(name)
            return name, BRACKET.sub("", text.partition(name)[0].rstrip("([ ") or text.replace(name, ""))
    if match := _ZONE.search(text):
        name = text[: match.start()].rpartition("(")[0] if "(" in text[: match.start()] else _ZONE.sub("", text)
        return match[0].upper().replace("_", ""), BRACKET.sub("", name)
    return None, BRACKET.sub("", text)

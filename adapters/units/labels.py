"""The unit that a label states among its other words: a header, a cell of a header, or the name of a field."""

import re
from functools import lru_cache

from adapters.units.basis import element_in_name, split_basis, without_basis
from adapters.units.measures import looks_like_unit, measure_of
from adapters.units.statements import is_unit, joined, quantity_of
from twin.signals import SWITCHES

MAX_LABEL = 300  # characters; a longer text is a name and nothing else
BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_MAX_UNIT = 24  # characters
_WORD_START = re.compile(r"(?<![^\s_,;:|./\-\[({])[^\s_,;:|./\-\[({]|(?<=[a-z]{2})[A-Z]|(?<=\d)(?:N?m[3³]|mg)|°")
_WORD_END = re.compile(r"[^\s_,;:|.\])}\[({](?![^\s_,;:|.\])}\[({])")
_NO_PHRASE = re.compile(r"[^(\[]*[)\]]|[abks][\s_]", re.IGNORECASE)  # as in `Q (A) m3/h` or `Blower B m3/h`
_POWER = r"(?<![^\W\d_])[x×*]\s?10+(?!\d)|10\^\d|10[²³⁶]|\b(?:thousands?|millions?|imp(?:erial)?\.?|uk)\b"
_FACTOR_BEFORE = re.compile(rf"(?:[(\[]\s*(?:10+|0[.,]0*1)|{_POWER}|\b(?:k?g|m[23²³]|mol)/)\s*$", re.IGNORECASE)
_FACTOR_AFTER = re.compile(rf"[\s)\]]*(?:{_POWER})|[)\]]*\s+as\s+(?-i:[A-Z])\w*", re.IGNORECASE)


def brackets(text: str) -> list[str]:
    return [(match[1] or match[2] or "").strip() for match in BRACKET.finditer(text[:MAX_LABEL])]


def _phrases(text: str) -> list[tuple[int, int]]:
    """Where a unit could start and end: each bracket's content, and then runs of words, the longest first."""
    ends = [match.end() for match in _WORD_END.finditer(text)]
    starts = [match.start() for match in _WORD_START.finditer(text)]
    spans = [(start, end) for start in starts for end in ends if 0 < end - start <= _MAX_UNIT]
    spans = [(start, end) for start, end in spans if not _NO_PHRASE.match(text[start:end])]
    enclosed = [(match.start() + 1, match.end() - 1) for match in BRACKET.finditer(text)]
    return enclosed[::-1] + sorted(spans, key=lambda span: (span[0] - span[1], -span[0]))


def _slashed(text: str) -> str:
    """A name cannot always hold a slash: `l_s` and `ls` are `l/s`."""
    return re.sub(r"_(?=[^_]*$)|(?<=^[lL])(?=(?:s|h|min)$)", "/", text)


def bare_unit(text: str, signal: str) -> str | None:
    """`text` as a unit of the signal."""
    return next((unit for unit in (text, _slashed(text)) if is_unit(signal, unit)), None)


def _measures(text: str, signal: str) -> list[str]:
    """Those that suit the signal; failing that, one of another quantity, to be refused."""
    found: dict[tuple[int, int], str] = {}
    for start, end in (phrases := _phrases(text)):
        phrase, enclosed = (
            text[start:end].strip(),
            text[start - 1 : start] in ("(", "[") and text[end : end + 1] in ")]",
        )
        if any(start < last and first < end for first, last in found) or not (unit := bare_unit(phrase, signal)):
            continue
        # A lone letter, such as the F of Fahrenheit, counts only at the end. Beside a unit, a short word is a name.
        stands_alone = len(phrase) > 1 or enclosed or 0 < start == len(text) - 1
        if stands_alone and (not found or looks_like_unit(phrase, bracketed=enclosed)):
            before, after = _FACTOR_BEFORE.search(text[:start]), _FACTOR_AFTER.match(text[end:])
            found[start, end] = f"{before[0].lstrip('([') if before else ''}{unit}{after[0] if after else ''}"
    if found:
        return list(found.values())
    foreign = [unit for unit in brackets(text) if looks_like_unit(unit, bracketed=True)]
    for phrase in (text[start:end] for start, end in phrases):
        if looks_like_unit(phrase, bracketed=False) or (len(phrase) > 3 and measure_of(_slashed(phrase))):
            foreign.append(phrase)
    return foreign[:1]


@lru_cache(4096)
def unit_in(label: str, signal: str) -> str | None:
    """All that a label says of the signal's unit, as one statement. It may be one that `conversion` refuses."""
    if len(label) > MAX_LABEL or signal in SWITCHES:
        return None
    parts, measures = split_basis(label, signal)[0], _measures(without_basis(label, signal), signal)
    if not any(measure and not measure.kind for measure in map(measure_of, measures)):
        parts = [part for part in parts if not part.actual]  # as opposed to a setpoint
    if quantity_of(signal) in ("nh4", "no3", "no2", "n2o", "po4", "gas"):
        parts.append(element_in_name(label))
    return joined(signal, *measures, *map(str, parts))

"""Which values a column of quality flags speaks for, and which of its flags are good.

A column that bears a tag's name, such as `AIT1_Q`, speaks for that tag. A lone one speaks for the whole row, and others
for the value beside them. Since 0 is good in OPC UA and bad in OPC DA, a column of such codes is refused until
`--good-quality` names the good ones.
"""

import re
from collections.abc import Collection

import numpy as np

from adapters.files.cells import Column, distinct
from adapters.files.headers import IGNORE, Rank
from adapters.files.labels import letters, words
from adapters.files.layouts import TableLayout
from adapters.files.remarks import holds_numbers
from adapters.flags import (
    MAX_FLAGS,
    QUALITY_WORDS,
    STATUS_WORDS,
    VALIDITY_WORDS,
    ambiguous_code,
    answers_good,
    are_qualities,
    is_censoring,
    is_good,
    says_bad,
)
from adapters.units import BRACKET
from twin.arrays import Mask

_GOOD_IN_OPC = re.compile(r"good.*|192|0xc0", re.IGNORECASE)


def _kind_and_stem(header: str) -> tuple[set[str] | None, list[str]]:
    """The family of the header's word for quality, and its other words: the name of a tag, if any."""
    parts = [letters(header)] if letters(header) in VALIDITY_WORDS else words(header)
    if parts[-1:] == ["code"]:
        parts.pop()
    for word, stem in ((parts[-1], parts[:-1]), (parts[0], parts[1:])) if parts else ():
        for kind in (QUALITY_WORDS, VALIDITY_WORDS, STATUS_WORDS):
            if word.rstrip("0123456789") in kind:
                return kind, [] if stem in (["data"], ["opc"]) or "".join(stem).isdigit() else stem
    return None, []


def good_rows(quality: Column, site_flags: Collection[str]) -> Mask:
    flags, codes = distinct(quality.texts)
    answers = [answers_good(letters(quality.header), flag) if flag else True for flag in flags]
    if not site_flags and None not in answers:
        return np.array(answers)[codes]
    if not site_flags and _kind_and_stem(quality.header)[0] is not VALIDITY_WORDS and (code := ambiguous_code(flags)):
        raise quality.error(quality.row_of(code), f"is {code.strip()} good? Name the good codes with --good-quality")
    return np.array([is_good(flag or None, site_flags) for flag in flags])[codes]


def censored_rows(qualifier: Column) -> Mask:
    signs, codes = distinct(qualifier.texts)
    return np.array([is_censoring(sign) for sign in signs])[codes]


def holds_quality(column: Column, flags: Collection[str], *, long: bool) -> bool:
    """By its different cells. In a wide table, a column that only says `Bad` is a dead sensor."""
    kind, stem = _kind_and_stem(column.header)
    if kind and not stem:  # its name counts
        return False
    filled = [flag for flag in flags if flag]
    if filled and all(answers_good(letters(column.header), flag) is not None for flag in filled):
        return True
    if long and any(flag.lower() == "ok" for flag in filled):  # here a status can be of nothing but the value
        return all(is_good(flag) or says_bad(flag, of_one_value=True) for flag in filled)
    return are_qualities(flags) and (long or any(map(is_good, flags)))


def quality_of_rows(layout: TableLayout) -> int | None:
    """In a long table, the position of the quality column."""
    found = {i: meaning.rank for i in layout.positions("quality") if (meaning := layout.meanings[i])}
    if len(best := [i for i in found if found[i] == max(found.values())]) > 1 and found[best[0]] > Rank.LIKELY:
        raise layout.both_hold(best, "quality")
    for i, column in enumerate(layout.columns):
        kind, stem = _kind_and_stem(column.header)
        if not kind or stem or layout.meanings[i]:
            continue
        if kind is not STATUS_WORDS or letters(column.header) == "status" or _holds_flags(layout, column, alone=True):
            best.insert(0 if best and found.get(best[0]) == Rank.LIKELY else len(best), i)
    return best[0] if best else None


def _holds_flags(layout: TableLayout, column: Column, *, alone: bool) -> bool:
    """Whether a column such as `status`, which nobody mapped, is one of quality.

    `OK` and `Failure` may speak of another of an instrument's values, so they count only where it has no other.
    """
    flags = [flag for flag in distinct(column.texts)[0] if flag]
    if len(flags) > MAX_FLAGS or any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*\s?", flag) for flag in flags):
        return False  # `Q` is also a flow
    if layout.options.good_quality:
        return any(is_good(flag, layout.options.good_quality) for flag in flags)
    plainly_good = any(flag.lower() in ("ok", "valid", "normal", "bon", "gut") for flag in flags)
    return any(_GOOD_IN_OPC.fullmatch(flag) or says_bad(flag, of_one_value=False) for flag in flags) or (
        alone and plainly_good
    )


def _own_names(layout: TableLayout, position: int) -> list[list[str]]:
    meaning = layout.meanings[position]
    return [words(meaning.name), words(f"{meaning.source or ''} {meaning.name}")] if meaning else []


def _named_owners(layout: TableLayout, position: int, stem: list[str], names: dict[int, list[str]]) -> list[int]:
    """The columns whose name the quality column bears: `AIT1` or `AIT1.PV` for `AIT1_Q`."""
    header = words(layout.columns[position].header)
    for wanted in filter(None, (stem, header[:-1] if layout.meanings[position] else [])):
        signals = [i for i in names if wanted in _own_names(layout, i)]
        same = [i for i, name in names.items() if name == wanted]
        if found := same or signals or [i for i, name in names.items() if name[: len(wanted)] == wanted]:
            return found
    return []


def _placed_owners(layout: TableLayout, flags: list[int], data: list[int], signals: Collection[int]) -> dict[int, int]:
    """By their place: one column before or after all the values speaks for them all, and others for their neighbour."""
    first, last = flags[0], flags[-1]
    if len(flags) == 1 and not min(signals) < first < max(signals):
        return dict.fromkeys(signals, first)
    if first > data[-1]:  # all the values, then their flags in the same order
        if len(flags) != len(data):
            raise layout.both_hold(flags, "quality")
        return dict(zip(data, flags, strict=True))
    leads = len(flags) > 1 and last + 1 in data
    if leads and (first - 1 not in data or (first < min(signals) and last + 1 in signals)):
        return {i + 1: i for i in flags}
    return {before[-1]: i for i in reversed(flags) if (before := [j for j in data if j < i])}


def _peers(layout: TableLayout, candidates: list[int], flags: list[int]) -> list[int]:
    """The mapped candidates, or else the surest with its namesakes: one that never says good still holds its place."""
    ranks = {i: meaning.rank if (meaning := layout.meanings[i]) else 0.5 for i in candidates}  # a name beats content
    if mapped := [i for i in candidates if ranks[i] == Rank.MAPPED]:
        return [i for i in flags if layout.columns[i].header in {layout.columns[j].header for j in mapped}]
    names = {i: letters(layout.columns[i].header).rstrip("0123456789") for i in flags}
    surest = max(candidates, key=ranks.__getitem__)
    return [i for i in flags if names[i] == names[surest]]


def qualifiers_of_columns(layout: TableLayout) -> dict[int, int]:
    """In a wide table, the position of each signal's qualifier: by the name that it bears, or else as its neighbour."""
    signs, owners = layout.positions("qualifier"), dict[int, int]()
    if not signs:
        return owners
    data = [i for i, column in enumerate(layout.columns) if i not in signs and holds_numbers(column)]
    names = {i: words(BRACKET.sub("", layout.columns[i].header)) for i in data}
    alike = [i for i, column in enumerate(layout.columns) if column.header in {layout.columns[j].header for j in signs}]
    sides = [side for side in (1, -1) if all(i + side in data for i in alike)] or [1, -1]
    for i in signs:
        named = _named_owners(layout, i, words(layout.columns[i].header)[1:], names)
        owners |= dict.fromkeys(named or [i + side for side in sides], i)
    return owners


def qualities_of_columns(layout: TableLayout, times: Collection[int | None]) -> dict[int, int]:
    """In a wide table, the position of each signal's quality column, by the signal's position."""
    signals, columns = layout.signal_columns(), layout.columns
    kinds = {
        i: _kind_and_stem(columns[i].header)
        for i, meaning in enumerate(layout.meanings)
        if i not in times and (not meaning or meaning.name == "quality")
    }
    # In a table of cases, which has no times, a column such as `status` is one of the user's own.
    flags = [
        i
        for i, (kind, stem) in kinds.items()
        if layout.meanings[i] or (kind and (times or (kind is QUALITY_WORDS and stem)))
    ]
    ignored = [i for i in layout.positions(IGNORE) if not _kind_and_stem(columns[i].header)[0]]
    data = sorted({*signals, *kinds, *ignored} - set(flags))
    names = {i: words(BRACKET.sub("", columns[i].header)) for i in data} if flags else {}
    owners: dict[int, int] = {}
    nameless = []
    for i in flags:
        (kind, stem), meaning = kinds[i], layout.meanings[i]
        named = _named_owners(layout, i, stem, names)
        alone = len(named) == 1 or len(data) == len(signals) or sum(not kinds[j][1] for j in flags) > 1
        # `Water quality` is not the quality of `Water flow`.
        certain = kind is not STATUS_WORDS and all(names[j] == stem or stem in _own_names(layout, j) for j in named)
        if not (meaning or certain or _holds_flags(layout, columns[i], alone=alone)):
            continue
        owners |= dict.fromkeys(named, i)
        if not named and (meaning or not stem):
            nameless.append(i)
    if nameless:
        owners = _placed_owners(layout, _peers(layout, nameless, flags), data, signals) | owners
    return {i: flag for i, flag in owners.items() if i in signals}

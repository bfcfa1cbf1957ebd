"""Which columns give a row's time: one, a date and a clock apart, or one for each tag."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adapters.files.cells import TEXT, TYPED, Column, Texts, distinct
from adapters.files.headers import TIME_ROLES, Meaning, Rank
from adapters.files.labels import letters, words, zone_in
from adapters.files.layouts import TableLayout
from adapters.files.stamps import HOURS, MIDNIGHT, is_clock, is_dated, split_stamp
from adapters.times import TIME_WORD, ZONE_ABBREVIATIONS, could_be_epoch
from adapters.units import BRACKET
from twin.arrays import Array
from twin.errors import InputError

_SUFFIX = re.compile(rf"[AaPp][Mm]|(UTC|GMT)?[+-]\d\d:\d\d|(UTC|GMT)([+-]\d+)?|{'|'.join(ZONE_ABBREVIATIONS)}")
_DATE_PARTS = ("year yyyy année annee jahr", "month mois monat", "day jour tag")
_CLOCK_PARTS = ("hour heure stunde", "minute min", "second sec seconde sekunde")
_MILLISECONDS = re.compile(r"(time)?(ms|msecs?|milli(s|secs?|seconde?s?|sekunden?|tm))")
_THOUSANDTHS = re.compile(r"[0-9]{1,3}([.,]0*\s?)?")
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])(\.[0-5]\d){2}([.,]\d+)?")


class TimeColumns(NamedTuple):
    """Positions of the columns that make up one time."""

    date: tuple[int, ...]  # a whole time or a date; or a year, a month and a day
    clock: tuple[int, ...] = ()  # a time of day; or an hour, a minute and a second
    suffix: tuple[int, ...] = ()  # AM or PM, and an offset or a zone's abbreviation
    milliseconds: tuple[int, ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        return self.date + self.clock + self.suffix + self.milliseconds

    def fraction_seconds(self, layout: TableLayout) -> Array | float:
        if not self.milliseconds:
            return 0.0
        column = layout.columns[self.milliseconds[0]]
        names, codes = distinct(column.texts)
        for name in (name for name in names if name and not _THOUSANDTHS.fullmatch(name)):
            raise column.error(column.row_of(name), f"{name[:60]!r} is no number of milliseconds; map it to ignore")
        return np.array([int(re.sub(r"[.,].*", "", name) or 0) / 1000 for name in names])[codes]

    def zone(self, layout: TableLayout) -> str | None:
        return next((zone for i in reversed(self.positions) if (zone := layout.zone_at(i))), None)

    def joined(self, layout: TableLayout) -> Column:
        columns = [layout.columns[i] for i in self.date + self.clock + self.suffix]
        if len(columns) == 1:
            return columns[0]
        if len(self.date) == 1:
            names, codes = distinct(columns[0].texts)  # a workbook's dates come with a midnight
            texts = np.array([MIDNIGHT.sub("", name) if self.clock else name for name in names], TEXT)[codes]
        else:
            texts = _strung(columns[:3], "-")
        if clock := [layout.columns[i] for i in self.clock]:
            as_written = "%" in (layout.options.time_format or "")
            texts = texts + " " + (_strung(clock, ":") if len(clock) > 1 or as_written else _clock_texts(clock[0]))
        for i in self.suffix:
            texts = texts + " " + layout.columns[i].texts
        return replace(columns[0], header=" ".join(c.header for c in columns), texts=np.strings.strip(texts))


def _strung(columns: list[Column], separator: str) -> Texts:
    texts = columns[0].texts
    for column in columns[1:]:
        texts = texts + separator + np.strings.zfill(column.texts, 2)
    return texts


def _clock_texts(column: Column) -> Texts:
    """Write out a clock given as a number: 800 or 0800, 80000, the hour 8, or a spreadsheet's 0.3333 of a day."""
    names, codes = distinct(column.texts)
    filled = [name for name in names if name]
    if all(map(HOURS.fullmatch, filled)):
        names = [HOURS.sub(r"\1:00 – \2:00", name) for name in names]
    elif all(re.fullmatch("[0-9]{1,6}", name) for name in filled):
        width, numbers = max(map(len, filled)), [int(name) for name in filled]
        if width > 2 or max(numbers) > 24:
            names = [name and name.zfill(4 if width <= 4 else 6) for name in names]
        elif letters(column.header) in _CLOCK_PARTS[0].split() or any(number % 5 for number in numbers):
            names = [name and f"{name}:00" for name in names]
    elif all(re.fullmatch(rf"1|0([.,]\d+)?{TYPED}?|1\.0{TYPED}", name, re.ASCII) for name in filled) and any(
        len(name) != 4 or name.endswith(TYPED) for name in filled
    ):
        seconds = [round(float(name.replace(",", ".") or 0) * 86_400) for name in names]
        names = [name and f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for name, s in zip(names, seconds, strict=True)]
    return np.array(names, TEXT)[codes]


def _parts(layout: TableLayout, kinds: tuple[str, ...]) -> tuple[int, ...]:
    """The columns of whole numbers that are headed year, month and day, or hour and so on, as far as they go."""
    signals = layout.signal_columns()
    headers = {letters(c.header): i for i, c in enumerate(layout.columns) if c.first.isdigit() and i not in signals}
    found: list[int] = []
    for names in kinds:
        if (position := next((headers[name] for name in names.split() if name in headers), None)) is None:
            break
        found.append(position)
    return tuple(found)


def _holds_days(column: Column) -> bool:
    """Whether every time in the column is a bare date, or a midnight."""

    def has_clock(text: str) -> bool:
        return bool((parts := split_stamp(MIDNIGHT.sub("", text))) and parts[1])

    return bool(split_stamp(column.first)) and not any(map(has_clock, column.texts))


def _all_suffixes(column: Column) -> bool:
    """Unlike a column of shifts or of sites, such as AM, PM and Night, or WEST and EAST."""
    names = set(distinct(column.texts)[0]) - {""}
    titled = re.search(r"(?i)zone|tz|offset|utc|fuseau|am\W?pm|meridi|^$", column.header)
    return all(map(_SUFFIX.fullmatch, names)) and bool(titled)


def _one_time(layout: TableLayout, pool: list[int]) -> TimeColumns:
    """The time that the columns of `pool` give. They have a role, or hold dates or clocks."""
    columns, counted = layout.columns, "%" not in (layout.options.time_format or "%")

    def standing(i: int) -> tuple[bool, int]:
        meaning = layout.meanings[i]
        return (meaning.name == "time" and meaning.rank > Rank.LIKELY, meaning.rank) if meaning else (False, -1)

    def could_be_clock(i: int) -> bool:
        number = re.fullmatch(rf"\d{{1,6}}|\d\d?[.,]\d+{TYPED}?", columns[i].first)
        if _DOTTED_CLOCK.fullmatch(columns[i].first) and i not in layout.positions("date"):  # or a date, 15.01.26
            has_date = any(j < i or j in layout.positions("date") for j in pool)
            return has_date and all(
                _DOTTED_CLOCK.fullmatch(text) for text in columns[i].texts[:1000] if text[:1].isdigit()
            )
        return is_clock(columns[i].first) or bool(number and layout.meanings[i] and not counted)

    main, *others = sorted(pool, key=standing, reverse=True)
    near = [i for i in others if layout.meanings[i] or abs(i - main) == 1]
    by_content = standing(main)[1] == Rank.LIKELY and not TIME_WORD.search(columns[main].header)
    found, parts = TimeColumns((main,)), _parts(layout, _CLOCK_PARTS)
    if could_be_clock(main):
        dates = [(i,) for i in near if i in layout.positions("date") or is_dated(columns[i].first)]
        if date := next(
            (each for each in [*dates, _parts(layout, _DATE_PARTS)] if each in dates or len(each) == 3), None
        ):
            found = TimeColumns(date, parts if parts[:1] == (main,) else (main,))
    elif (parts or any(map(could_be_clock, near))) and (
        _holds_days(columns[main]) or not split_stamp(columns[main].first)
    ):
        repeats = len(distinct(columns[main].texts)[0]) < len(columns[main].texts)
        clocks = [
            i
            for i in near
            if could_be_clock(i)
            and (repeats or TIME_WORD.search(columns[i].header) or "hour" in words(columns[i].header) or by_content)
        ]
        if main in layout.positions("date") or is_dated(columns[main].first):
            found = TimeColumns((main,), parts if parts[:1] == tuple(clocks[:1]) or not clocks else (clocks[0],))
    elif standing(main)[1] == Rank.LIKELY and _holds_days(columns[main]):
        found = TimeColumns((next((i for i in near if layout.meanings[i] and not _holds_days(columns[i])), main),))
    rivals = [i for i in others if standing(i) == standing(main) and i not in found.positions]
    if rivals and main in found.positions and standing(main)[1] > Rank.LIKELY:
        raise layout.both_hold(sorted([main, rivals[0]]), "time" if standing(main)[0] else "date")
    while (
        (i := max(found.positions) + 1) < len(columns)
        and not layout.meanings[i]
        and _SUFFIX.fullmatch(columns[i].first)
    ):
        stamp = split_stamp(found.joined(layout).first)
        if layout.options.time_format or not (stamp and stamp[1] and not stamp[3]) or not _all_suffixes(columns[i]):
            break
        found = found._replace(suffix=(*found.suffix, i))
    return found._replace(milliseconds=_milliseconds(layout, found))


def _milliseconds(layout: TableLayout, timing: TimeColumns) -> tuple[int, ...]:
    """A column of them counts where the times have no fraction of their own."""
    for i, column in enumerate(layout.columns):
        if not layout.meanings[i] and i not in timing.positions and _MILLISECONDS.fullmatch(letters(column.header)):
            times = " ".join(timing.joined(layout).texts[:100].tolist())
            if _THOUSANDTHS.fullmatch(column.first) and not re.search(r":\d\d[.,]\d*[1-9]", times):
                return (i,)
    return ()


def _by_content(layout: TableLayout, pool: list[int]) -> TimeColumns | None:
    """The time of a table in which no header names it, if only one column or one date with its clock can be it."""
    columns = layout.columns
    if not pool:
        unnamed = [i for i, meaning in enumerate(layout.meanings) if not meaning]
        pool = [
            i for i in unnamed if columns[i].first and all(map(could_be_epoch, filter(None, columns[i].texts[:1000])))
        ]
        pool = [i for i in pool if i == 0 or TIME_WORD.search(columns[i].header)]
    if not (dates := [i for i in pool if not is_clock(columns[i].first)]):
        return None
    layout.meanings[dates[0]] = Meaning("time", rank=Rank.LIKELY)
    found = _one_time(layout, pool)
    if rivals := [i for i in dates if i not in found.positions]:
        raise layout.both_hold([dates[0], rivals[0]], "time")
    names = " and ".join(repr(columns[i].header) for i in found.positions)
    layout.notes.append(f"{layout.grid.name}: the time is read from {names}; --column says otherwise")
    return found


def _groups_of_each_tag(layout: TableLayout, pool: list[int]) -> list[list[int]]:
    """Runs of adjacent time columns that each time their own values. A stray date among the values is none."""
    columns, runs = layout.columns, list[list[int]]()
    for i in pool:
        if runs and runs[-1][-1] == i - 1:
            runs[-1].append(i)
        else:
            runs.append([i])

    def could_time(run: list[int]) -> bool:
        column = columns[run[0]]
        if all(is_clock(columns[i].first) for i in run):
            return False
        cells = [text for text in column.texts[:1000] if text]
        return bool(layout.meanings[run[0]]) or len(run) > 1 or len(set(cells)) > 0.8 * len(cells)

    if len(runs) < 2 or len(runs := [run for run in runs if could_time(run)]) < 2:
        return []
    if any(_holds_days(columns[run[0]]) for run in runs if len(run) == 1) and any(
        is_clock(columns[i].first) for i in pool
    ):
        return []
    gaps = {b[0] - a[0] for a, b in pairwise(runs)}
    last = len(columns) - runs[-1][0]
    even = len(gaps) == 1 and (min(gaps) - 1 <= last <= min(gaps) and last > len(runs[-1]))

    def stem(i: int) -> str:
        return letters(zone_in(columns[i].header)[1]).rstrip("0123456789")

    def belongs(run: list[int]) -> bool:
        meaning, own = layout.meanings[run[0]], [w for w in words(columns[run[0]].header) if not TIME_WORD.search(w)]
        beside = [words(columns[i].header) for i in (run[0] - 1, run[-1] + 1) if 0 <= i < len(columns)]
        named_after_tag = bool(own) and any(set(own) <= set(name) for name in beside)
        return even or named_after_tag or bool(meaning and meaning.mapped) or stem(run[0]) == stem(runs[0][0])

    return runs if len(runs := [run for run in runs if belongs(run)]) > 1 else []


def _named_after_values(layout: TableLayout, pool: list[int], values: list[int]) -> dict[int, TimeColumns]:
    """Where each column of values has a time column with its name, such as `FT1_time`, wherever that stands."""
    names = {
        tuple(word for word in words(zone_in(layout.columns[i].header)[1]) if not TIME_WORD.search(word)): i
        for i in pool
        if is_dated(layout.columns[i].first) and not _holds_days(layout.columns[i])
    }
    found = {i: names.get(tuple(words(BRACKET.sub("", layout.columns[i].header)))) for i in values}
    return {} if None in found.values() else {i: TimeColumns((at,)) for i, at in found.items() if at is not None}


def time_columns(layout: TableLayout, values: list[int]) -> dict[int, TimeColumns]:
    """What times each of the columns at `values`."""
    pool = [
        i
        for i, (column, meaning) in enumerate(zip(layout.columns, layout.meanings, strict=True))
        if (meaning.name in TIME_ROLES if meaning else is_dated(column.first) or is_clock(column.first))
    ]
    if len(pool) > 1 and len(values) > 1 and (named := _named_after_values(layout, pool, values)):
        return named
    if not layout.positions("tag") and (groups := _groups_of_each_tag(layout, pool)):
        times = [_one_time(layout, group) for group in groups]
        if groups[0][0] < values[0]:
            return {i: next(t for t in reversed(times) if min(t.positions) < i) for i in values}
        if groups[-1][0] > values[-1]:
            return {i: next(t for t in times if min(t.positions) > i) for i in values}
        raise layout.both_hold([group[0] for group in groups], "time")
    if layout.positions(*TIME_ROLES):
        return dict.fromkeys(values, _one_time(layout, pool))
    if len(date := _parts(layout, _DATE_PARTS)) == 3:
        clock = _parts(layout, _CLOCK_PARTS) or tuple(i for i in pool if is_clock(layout.columns[i].first))[:1]
        return dict.fromkeys(values, TimeColumns(date, clock))
    if found := _by_content(layout, pool):
        return dict.fromkeys(values, found)
    raise InputError(layout.lacks("the time", "time"))

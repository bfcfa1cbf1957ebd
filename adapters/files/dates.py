"""A column of dates and times to seconds since the epoch. The whole column decides what one cell cannot.

A time may be ISO 8601, an epoch number from seconds to nanoseconds, or a date with its month in figures or in English,
French or German. The date and the clock may be in separate columns. An interval is placed at its start. `05/01/2026` is
read in the one order that suits every row, and otherwise needs `--date-order`.

A time with no offset is in the zone that its header names, or else that of `--timezone`, or else the plant's.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache

import numpy as np

from adapters.files.cells import Column, Indices, distinct
from adapters.files.options import TableOptions
from adapters.files.stamps import MONTHS, split_stamp
from adapters.files.zones import placed, zone_of
from adapters.times import (
    COMPACT,
    EPOCH_UNITS,
    LATEST,
    ZONE_ABBREVIATIONS,
    abbreviated_zone,
    parse_time,
    time_zone,
)
from twin.arrays import Array, Mask
from twin.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86_400
_ELAPSED = {"days": _DAY, "hours": 3600, "minutes": 60, "seconds": 1}
_EXCEL_EPOCH = 25_569  # the serial number of 1970-01-01
_PLAUSIBLE_EPOCH = 3e8  # 1979; a smaller number counts from some other origin
_CLOCK = re.compile(r"(\d\d?)[:h.]?(\d\d)(?:[:.]?(\d\d)[.,:]?(\d*))?")


def _day_number(text: str, order: str) -> int | None:
    """Days since the epoch. A year in front or a month's name outranks `order`."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[a-zéûä]+", text)
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return (date(century + int(year), MONTHS.get(month) or int(month), int(day)) - _EPOCH.date()).days
    except ValueError:
        return None


def _days(column: Column, dates: dict[str, str], order: str | None, notes: list[str]) -> dict[str, int | None]:
    """Read each date (a key of `dates`; its value is a cell that holds it) in the one order that suits them all."""
    named = all(re.search("[a-z]", text) for text in dates)
    orders = [order] if order else ["dmy"] if named else ["dmy", "mdy", "ymd"]
    readings = {order: {text: _day_number(text, order) for text in dates} for order in orders}
    failures = {order: list(days.values()).count(None) for order, days in readings.items()}
    best = [order for order in orders if failures[order] == min(failures.values())]
    first = readings[best[0]]
    doubtful = next((text for text in dates if any(readings[order][text] != first[text] for order in best)), None)
    if doubtful is None or failures[best[0]]:
        return first
    if best[0] == "dmy" and all(re.fullmatch(r"\d+\.\d+\.\d{4}", text) for text in dates):
        notes.append(f"{column.file}: dates such as {doubtful} are read day first; --date-order mdy says otherwise")
        return first
    choices = [f"{date(1970, 1, 1) + timedelta(readings[o][doubtful] or 0)} with --date-order {o}" for o in best]
    raise column.error(column.row_of(dates[doubtful]), f"the date {doubtful!r} is {' or '.join(choices)}; say which")


def _unswapped(
    column: Column, dates: dict[str, str], days: dict[str, int | None], order: str | None, notes: list[str]
) -> dict[str, int | None]:
    """Undo what a spreadsheet does to dates in the other order: it swaps day and month where it can.

    That shows as two spellings, one with no day above 12 and the other with none below, which run more evenly once the
    first is swapped back.
    """
    known = {text: _EPOCH.date() + timedelta(day) for text, day in days.items() if day and not re.search("[a-z]", text)}
    early = {text: day for text, day in known.items() if day.day <= 12}

    def spellings(texts: Iterable[str]) -> set[str]:
        return {re.sub(r"\d{1,2}", "9", text) for text in texts}

    if (
        len(known) < len(days)
        or not 0 < len(early) < len(known)
        or spellings(early) & spellings(known.keys() - early.keys())
    ):
        return days
    swapped = days | {text: (date(day.year, day.day, day.month) - _EPOCH.date()).days for text, day in early.items()}
    before, after = (np.abs(np.diff(np.array(list(each.values()), float))).sum() for each in (days, swapped))
    if after >= before:
        return days
    text = next(text for text in days if swapped[text] != days[text])
    problem = f"a spreadsheet seems to have swapped day and month in the dates up to the 12th, such as {text}"
    if order is None:
        raise column.error(
            column.row_of(dates[text]), f"{problem}; --date-order dmy or mdy, as they were typed, undoes it"
        )
    notes.append(f"{column.file}: {problem}; they are swapped back")
    return swapped


def _time_of_day(clock: str | None, half: str | None) -> float:
    """Seconds since midnight, or NaN."""
    if not (match := _CLOCK.fullmatch(clock or "0000")):
        return np.nan
    hour, minute, second = int(match[1]), int(match[2]), float(f"{match[3] or 0}.{match[4] or 0}")
    if half:
        hour = hour % 12 + 12 * half.startswith("p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 61 and seconds <= _DAY else np.nan


def _offset(zone: str | None, local: tzinfo) -> float:
    if zone and zone.upper() in ZONE_ABBREVIATIONS:
        return (abbreviated_zone(zone, local).utcoffset(None) or timedelta()).total_seconds()
    try:
        return (time_zone(zone.strip()).utcoffset(None) or timedelta()).total_seconds() if zone else 0.0
    except InputError:
        return np.nan


def _written_dates(column: Column, order: str | None, local: tzinfo, notes: list[str]) -> tuple[Array, Mask]:
    texts, codes = distinct(column.texts)
    stamps = []
    dates: dict[str, str] = {}
    time_of_day, offset = cache(_time_of_day), cache(_offset)
    for text in texts:
        if not (parts := split_stamp(text)):
            row = column.row_of(text)
            raise column.error(row, f"{column.cell(row)} is not a date and time; use ISO 8601, or see --time-format")
        day, clock, half, zone = parts
        dates.setdefault(day, text)
        try:
            stamps.append((day, time_of_day(clock, half) - offset(zone, local), zone is None))
        except InputError as error:
            raise column.error(column.row_of(text), f"{error} (--timezone)") from None
    days = _unswapped(column, dates, _days(column, dates, order, notes), order, notes)
    seconds = np.array([days[day] for day, _, _ in stamps], dtype=np.float64) * _DAY + [s for _, s, _ in stamps]
    return seconds[codes], np.array([zoneless for _, _, zoneless in stamps])[codes]


def _formatted_dates(column: Column, pattern: str, local: tzinfo) -> tuple[Array, Mask]:
    texts, codes = distinct(column.texts)
    names = re.compile(rf"\b({'|'.join(('UTC', 'GMT', *ZONE_ABBREVIATIONS))})\b")
    named = "%Z" in pattern and "%z" not in pattern  # strptime knows only this machine's names, and drops them

    def as_offset(name: re.Match[str]) -> str:
        minutes = round(_offset(name[0], local) / 60)
        return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}{abs(minutes) % 60:02}"

    moments = []
    for text in texts:
        try:
            written, form = (names.sub(as_offset, text), pattern.replace("%Z", "%z")) if named else (text, pattern)
            moments.append(datetime.strptime(written, form))  # noqa: DTZ007 (placed in its zone afterwards)
        except (ValueError, re.error):
            row = column.row_of(text)
            raise column.error(row, f"{column.cell(row)} does not fit --time-format {pattern!r}") from None
    seconds = np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    return seconds[codes], np.array([moment.tzinfo is None for moment in moments])[codes]


def _numeric_times(column: Column, options: TableOptions, zone: tzinfo) -> tuple[Array, bool]:
    texts = column.texts.tolist()
    numbers = np.empty(len(texts))
    for row, text in enumerate(texts):
        try:
            numbers[row] = float(text.replace(",", "."))
        except ValueError:
            raise column.error(row, f"{column.cell(row)} is not a number, as the times of this file are") from None
    with np.errstate(all="ignore"):
        if options.time_format == "excel":
            return np.round((numbers - _EXCEL_EPOCH) * _DAY), True
        if options.time_format in _ELAPSED:
            if options.time_origin is None:
                raise InputError(f"{column.file}: say from when the {options.time_format} count, with --time-origin")
            unit = _ELAPSED[options.time_format]
            return parse_time(options.time_origin, zone, origin=True) + np.round(
                numbers * unit, 3 if unit == 1 else 0
            ), False
    if all(re.fullmatch(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])", text) for text in texts):
        raise column.error(0, f"{column.cell(0)} may be a date and an hour; if so, use --time-format %Y%m%d%H")
    if (small := numbers < _PLAUSIBLE_EPOCH).any():
        raise column.error(
            row := int(small.argmax()),
            f"{column.cell(row)} is too small for epoch seconds; for a spreadsheet's day numbers use --time-format "
            "excel, and for elapsed times --time-format days (or hours, minutes, seconds) with --time-origin",
        )
    return numbers / np.select([numbers >= least for least, _ in EPOCH_UNITS], [n for _, n in EPOCH_UNITS], 1), False


def _plain_iso(column: Column) -> Array | None:
    """The quick way, for a column written wholly as 2026-01-05T00:00:00Z."""
    cells = column.texts.tolist()
    if not re.fullmatch(r"(?:\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ,)*+", joined := ",".join(cells) + ",", re.ASCII):
        return None
    if len(joined) != 21 * len(cells):
        return None
    try:
        return np.array([cell[:-1] for cell in cells], dtype="datetime64[s]").astype(np.float64)
    except ValueError:
        return None


def read_times(
    column: Column, stated_zone: str | None, options: TableOptions, series: Indices, notes: list[str]
) -> Array:
    """`stated_zone` is that of the header. `series` tells rows of different tags and filters apart."""
    local = time_zone(options.timezone or "UTC")
    zoneless = np.zeros(len(column.texts), dtype=bool)
    first = column.texts[0].strip()
    if options.time_format and "%" in options.time_format:
        seconds, zoneless = _formatted_dates(column, options.time_format, local)
    elif options.time_format or (re.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d+)?", first) and not COMPACT.fullmatch(first)):
        origin_zone = zone_of(column, stated_zone, options.timezone, []) if options.time_origin else local
        seconds, zoneless[:] = _numeric_times(column, options, origin_zone or UTC)
    elif (plain := _plain_iso(column)) is not None:
        seconds = plain
    else:
        seconds, zoneless = _written_dates(column, options.date_order, local, notes)
    with np.errstate(over="ignore"):
        seconds = np.round(seconds, 3)  # first, as 02:59:59.999996 is 03:00, which exists when 02:59 does not
    if (impossible := ~((seconds >= 0) & (seconds < LATEST))).any():
        row = int(impossible.argmax())
        hint = f", read with --date-order {options.date_order}" if options.date_order else ""
        raise column.error(row, f"{column.cell(row)} is no date and time between the years 1970 and 3000{hint}")
    if zoneless.any() and (zone := zone_of(column, stated_zone, options.timezone, notes)):
        seconds[zoneless] = placed(column[zoneless], seconds[zoneless], zone, series[zoneless], notes)
    elif zoneless.any():
        notes.append(f"{column.file}: times that name no zone are taken as UTC; --timezone says otherwise")
    return np.round(seconds, 3)

"""Days, months and years of the plant's calendar."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Literal

from twin.errors import InputError

Unit = Literal["day", "month", "year"]
_NAME_LENGTH: dict[Unit, int] = {"day": 10, "month": 7, "year": 4}


def _first_day(day: date, unit: Unit) -> date:
    return day if unit == "day" else day.replace(day=1, month=1 if unit == "year" else day.month)


def _following(first: date, unit: Unit) -> date:
    return _first_day(first + timedelta(days={"day": 1, "month": 31, "year": 366}[unit]), unit)


def _midnight(day: date, zone: tzinfo) -> float:
    """Where the clocks skip midnight, this is the instant at which they do."""
    return datetime.combine(day, time(), zone).timestamp()


def beginnings(start: float, end: float, unit: Unit, zone: tzinfo) -> Iterator[float]:
    """The instants strictly between `start` and `end` at which a day, month or year begins."""
    day = _first_day(datetime.fromtimestamp(start, zone).date(), unit)
    while (moment := _midnight(day := _following(day, unit), zone)) < end:
        if moment > start:
            yield moment


def name_of(moment: float, unit: Unit, zone: tzinfo) -> str:
    """2026-01-05, 2026-01 or 2026."""
    return datetime.fromtimestamp(moment, zone).date().isoformat()[: _NAME_LENGTH[unit]]


def named(name: str, zone: tzinfo) -> tuple[float, float]:
    """The start and end of the period that `name_of` calls `name`. 2025-04/2026-03 takes in both and all between."""
    first, _, last = name.partition("/")
    try:
        start, end = _days_of(first)[0], _days_of(last if "/" in name else first)[1]
    except ValueError:
        raise InputError(
            f"period: {name!r:.40} is not a year, month or day; write 2026, 2026-01 or 2026-01-05, "
            "or 2025-04/2026-03 for a financial year"
        ) from None
    if end <= start:
        raise InputError(f"period: {name} is reversed")
    return _midnight(start, zone), _midnight(end, zone)


def _days_of(name: str) -> tuple[date, date]:
    if not re.fullmatch(r"[12]\d{3}(-\d\d){0,2}", name) or name < "1970":
        raise ValueError
    first = date.fromisoformat(f"{name}-01-01"[:10])
    return first, _following(first, next(unit for unit, length in _NAME_LENGTH.items() if length == len(name)))


def a_year_before(moment: float, zone: tzinfo) -> float:
    """The 29th of February becomes the 1st of March."""
    local = datetime.fromtimestamp(moment, zone)
    return (local.replace(year=local.year - 1, day=1) + timedelta(days=local.day - 1)).timestamp()


def unit_for_a_chart(start: float, end: float) -> Unit:
    days = (end - start) / 86_400
    return "day" if days < 94 else "month" if days < 3660 else "year"


def year_around(moment: float, zone: tzinfo) -> tuple[int, float]:
    """The calendar year, and its length in seconds."""
    first = _first_day(datetime.fromtimestamp(moment, zone).date(), "year")
    return first.year, _midnight(_following(first, "year"), zone) - _midnight(first, zone)


def years_around(start: float, end: float, more: int, zone: tzinfo) -> tuple[float, float]:
    """The calendar years that a period touches, with so many `more` on either side."""
    first, last = (year_around(moment, zone)[0] for moment in (start, end - 0.001))
    return _midnight(date(first - more, 1, 1), zone), _midnight(date(last + more + 1, 1, 1), zone)

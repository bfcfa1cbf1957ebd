"""Times as controllers and historians write them, turned into seconds since the epoch."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin.errors import InputError

LATEST = 32_503_680_000.0  # the year 3000
# From which size an epoch number counts in which part of a second. 1e11 is the year 5138 as seconds and 1973 as
# milliseconds. The finer units start in 1998, so that Windows' ticks since the years 1 and 1601 are refused.
EPOCH_UNITS = ((9e17, 1e9), (9e14, 1e6), (1e11, 1e3))
COMPACT = re.compile(r"((?:19|20)\d{6})(?:(\d{4})(?:(\d\d)(\d{3})?)?)?", re.ASCII)  # 20260105, 20260105080000
# Hours east of UTC. CST, IST and AST each stand for several zones, so only the plant's zone can explain them.
_ABBREVIATIONS = {
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10, "JST": 9, "KST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
ZONE_ABBREVIATIONS = (*_ABBREVIATIONS, "CST", "IST", "AST", "ADT")
TIME_WORD = re.compile(r"time|stamp|dat[eu]|zeit|heure|horodat|(?<![a-z])ts?(?![a-z])", re.IGNORECASE)
_EPOCH_LIKE = re.compile(r"(1\d|2[01])\d{8}(\d{3}){0,3}(\.\d*)?", re.ASCII)  # from 2001 to 2039
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)


def could_be_epoch(text: str) -> bool:
    """Whether a number could be a time of our age, in seconds down to nanoseconds."""
    return bool(_EPOCH_LIKE.fullmatch(text.strip()))


def time_zone(name: str) -> tzinfo:
    """A zone by its name (Europe/Paris), or a fixed offset from UTC (+01:00)."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        if match := _OFFSET.fullmatch(name):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name such as Europe/Paris, or +01:00") from None


def abbreviated_zone(name: str, local: tzinfo) -> tzinfo:
    """The fixed offset that a name such as EST or CEST stands for: in the `local` zone, if that uses the name."""
    for month in (1, 7):
        if (moment := datetime(2025, month, 15, tzinfo=local)).tzname() == name.upper():
            return timezone(moment.utcoffset() or timedelta())
    if name.upper() not in _ABBREVIATIONS:
        raise InputError(f"{name.upper()!r} does not tell the time zone; give the plant's, such as America/Chicago")
    return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))


def instants(local: datetime, zone: tzinfo) -> tuple[float, float]:
    """The first and last instant at which the zone's clocks show `local`. They differ only when clocks go back."""
    first, last = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first > last:
        raise InputError(
            f"{local.isoformat(' ')} does not exist in {zone}: the clocks went forward. "
            "If this clock keeps one offset all year, give that offset as its zone"
        )
    return first, last


def _seconds(value: object, zone: tzinfo, near: float | None) -> float:
    if isinstance(value, str):
        text = value.strip().upper()
        if _NUMBER.fullmatch(text):
            return _seconds(int(text) if text.isdigit() else float(text), zone, near)
        value = datetime.fromisoformat(re.sub(r" ?(UTC|GMT|Z)$", "Z", text))
    if isinstance(value, datetime):
        if value.tzinfo:
            return value.timestamp()
        first, last = instants(value, zone)
        return last if near is not None and abs(last - near) < abs(first - near) else first
    if isinstance(value, int | float) and not isinstance(value, bool):
        if 19e6 <= value < 21e15 and value % 1 == 0 and (match := COMPACT.fullmatch(str(int(value)))):
            day, clock, second, millisecond = match.groups("00")
            return _seconds(f"{day}T{clock:0<4}{second}.{millisecond}", zone, near)
        return value / next((parts for least, parts in EPOCH_UNITS if value >= least), 1)
    raise ValueError


def parse_time(value: object, zone: tzinfo = UTC, *, near: float | None = None, origin: bool = False) -> float:
    """Read ISO 8601, which includes 20260105, or an epoch number in seconds down to nanoseconds, to the millisecond.

    A time with no offset is in `zone`. In the hour that clocks repeat, it is the instant closer to `near`, else the
    first. An `origin`, from which other times count, may lie before 1970.
    """
    try:
        seconds = _seconds(value, zone, near)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{value!r:.60} is not a time; use ISO 8601, or epoch seconds or milliseconds") from None
    if not (-math.inf if origin else 0) <= seconds < LATEST:
        raise InputError(f"the time {value!r:.60} is not between the years 1970 and 3000")
    return round(seconds, 3)

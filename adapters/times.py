"""Times as controllers and historians write them, turned into seconds since the epoch."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin.errors import InputError

LATEST = 32_503_680_000.0  # the year 3000
MILLISECONDS_FROM = 1e11  # as seconds this is the year 5138; as milliseconds, 1973
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)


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
            return _seconds(float(text), zone, near)
        value = datetime.fromisoformat(re.sub(r" ?(UTC|GMT|Z)$", "Z", text))
    if isinstance(value, datetime):
        if value.tzinfo:
            return value.timestamp()
        first, last = instants(value, zone)
        return last if near is not None and abs(last - near) < abs(first - near) else first
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value / 1000 if value >= MILLISECONDS_FROM else float(value)
    raise ValueError


def parse_time(value: object, zone: tzinfo = UTC, *, near: float | None = None) -> float:
    """Read epoch seconds or milliseconds, or ISO 8601, to the millisecond.

    A time with no offset is in `zone`. In the hour that clocks repeat, it is the instant closer to `near`, else the
    first.
    """
    try:
        seconds = _seconds(value, zone, near)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{value!r:.60} is not a time; use ISO 8601, or epoch seconds or milliseconds") from None
    if not 0 <= seconds < LATEST:
        raise InputError(f"the time {value!r:.60} is not between the years 1970 and 3000")
    return round(seconds, 3)

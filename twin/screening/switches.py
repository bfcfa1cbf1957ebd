"""What the switches say: since when each has stood as it does, where the hood is, and when a backwash is due."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from twin.plant import Filter


class Switch(NamedTuple):
    value: float
    heard: float  # when last
    changed: float  # when last


def switched(last: Switch | None, value: float, time: float) -> Switch:
    """A switch after one more reading."""
    return Switch(value, time, last.changed if last and last.value == value else time)


def hood_placement(hoods: Mapping[str, Switch]) -> str | None:
    """From the `hood` switches by filter: the filter that the hood went to last, if any."""
    latest = max(hoods, key=lambda name: (hoods[name].value, hoods[name].changed, hoods[name].heard))
    return latest if hoods[latest].value else None


def backwash_is_due(spec: Filter, timezone: str, time: float) -> bool:
    """By the filter's schedule, which is in local time."""
    if not spec.backwash_at:
        return False
    local = datetime.fromtimestamp(time, ZoneInfo(timezone))
    minute = 60 * local.hour + local.minute + local.second / 60
    return any((minute - 60 * at.hour - at.minute) % 1440 < spec.backwash_minutes for at in spec.backwash_at)

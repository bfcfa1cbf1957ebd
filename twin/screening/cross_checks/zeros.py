"""Rows in which every signal is exactly zero. Gateways and historians write them when they lose the controller."""

from collections import defaultdict
from collections.abc import Mapping

from twin.records import Reading
from twin.screening.cross_checks.constants import MAX_ZEROS_GAP, MIN_ZEROS, PLAIN_GAS
from twin.screening.monitor import SensorMonitor
from twin.signals import SWITCHES, Sensor

_NEVER_ZERO = ("temperature", "nh4_in")
_NOT_AT_ONCE = ("n2o_gas", "nh4_out", "no3_out")  # they can be zero, but cannot get there between two readings
_SIGNS = frozenset((*_NEVER_ZERO, *_NOT_AT_ONCE))


def without_false_zeros(
    readings: list[Reading],
    zero_runs: dict[str, list[float]],
    monitors: Mapping[tuple[str, str], SensorMonitor],
    sensors: Mapping[str, Sensor],
) -> list[Reading]:
    """A lone row is no reading at all. Rows that keep coming are out of range, unless they may be a standby.

    `zero_runs` holds the first and last time of each source's latest run of such rows, and is brought up to date.
    """
    if _SIGNS.isdisjoint([reading.signal for reading in readings if not reading.value]):
        return readings
    rows: dict[tuple[int, str], list[Reading]] = defaultdict(list)
    for reading in readings:
        rows[round(reading.time), reading.source].append(reading)
    zero = {key for key, row in rows.items() if all(each.value == 0 for each in row if each.signal not in SWITCHES)}
    signals: dict[int, list[str]] = defaultdict(list)  # by time: a battery's row and its filters' are lost together
    for time, source in zero:
        signals[time] += (each.signal for each in rows[time, source] if each.signal not in SWITCHES)

    def has_dropped(reading: Reading) -> bool:
        monitor = monitors.get((reading.source, reading.signal)) if reading.signal in _NOT_AT_ONCE else None
        return bool(monitor and (monitor.value or 0.0) > PLAIN_GAS * sensors[reading.signal].noise_floor)

    kept = []
    for (time, source), row in sorted(rows.items()):
        found = signals[time] if (time, source) in zero else []
        impossible = any(name in found for name in _NEVER_ZERO)
        if len(found) < MIN_ZEROS or not (impossible or any(map(has_dropped, row))):
            kept += row
            continue
        first, last = zero_runs.get(source, (0.0, 0.0))
        continuing = time - last <= MAX_ZEROS_GAP
        zero_runs[source] = [first if continuing else time, time]
        if continuing and (not impossible or any(each.signal == "running" and not each.value for each in row)):
            kept += row
            continue
        kept += (each for each in row if each.value)  # a switch that is on
        if continuing:
            kept += (each._replace(value=None, quality="range") for each in row if each.signal not in SWITCHES)
    return kept

"""Rows in which every signal is exactly zero. Gateways and historians write them when they lose the controller."""

from collections import defaultdict
from dataclasses import dataclass, field

from twin.durations import MINUTE
from twin.records import Reading
from twin.screening.findings import Finding
from twin.screening.instruments import Instruments
from twin.signals import SWITCHES

# All are assumed.
MIN_ZEROS = 3  # signals at once
LONGEST_GAP = 20 * MINUTE  # between two such rows of one run, unless the sensors are slower
PLAIN = 10.0  # noise floors, from which a concentration cannot fall to exactly zero between two readings
_NEVER_ZERO = ("temperature", "nh4_in")
_NOT_AT_ONCE = ("n2o_gas", "nh4_out", "no3_out")
_SIGNS = frozenset((*_NEVER_ZERO, *_NOT_AT_ONCE))


@dataclass
class Outages:
    runs: dict[str, tuple[float, float]] = field(default_factory=dict)  # by source: the first and last time of one

    def without_false_zeros(self, readings: list[Reading], instruments: Instruments) -> list[Reading]:
        """A lone row is a blip. Rows that keep coming are out of range, unless they say standby."""
        if _SIGNS.isdisjoint([reading.signal for reading in readings if reading.value == 0]):
            return readings
        rows: dict[tuple[int, str], list[Reading]] = defaultdict(list)
        for reading in readings:
            rows[round(reading.time), reading.source].append(reading)
        zeros: dict[int, list[Reading]] = defaultdict(list)  # by time: a battery's row and its filters' go together
        for (time, _), row in rows.items():
            values = [each for each in row if each.signal not in SWITCHES]
            zeros[time] += values if all(each.value == 0 for each in values) else []

        kept = []
        for (time, source), row in sorted(rows.items()):
            own = [each for each in zeros[time] if each.source == source]
            if not own or len(zeros[time]) < MIN_ZEROS or not any(_is_false(each, instruments) for each in zeros[time]):
                kept += row
                continue
            first, last = self.runs.get(source, (0.0, 0.0))
            channel = instruments.channels.get((source, own[0].signal))
            goes_on = time - last <= max(LONGEST_GAP, channel.gap if channel else 0.0)
            self.runs[source] = (first if goes_on else time, time)
            if goes_on and any(each.signal == "running" and not each.value for each in row):
                kept += row
            else:
                kept += (each for each in row if each.value)  # a switch that is on
                kept += (each._replace(value=None, quality="range") for each in own)
        return kept

    def finding(self, reading: Reading) -> Finding | None:
        """On a reading that is in such a row. It reaches back to the first row of the run."""
        first, last = self.runs.get(reading.source, (0.0, 0.0))
        if reading.quality != "range" or not first <= round(reading.time) <= last:
            return None
        return Finding("spike" if round(reading.time) == first else "range", first)


def _is_false(zero: Reading, instruments: Instruments) -> bool:
    channel = instruments.channels.get((zero.source, zero.signal)) if zero.signal in _NOT_AT_ONCE else None
    was_plain = channel and (channel.value or 0.0) > PLAIN * instruments.sensors[zero.signal].noise_floor
    return zero.signal in _NEVER_ZERO or bool(was_plain)

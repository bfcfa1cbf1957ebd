"""The analyser's zero and span checks: correct its readings by the last, and say how far it may have drifted since."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.durations import DAY
from twin.records import Reading
from twin.screening.channel import LABORATORY_INTERVAL

CAMPAIGN_GAP = 7 * DAY  # assumed: with no analyser, which ends a campaign. The next one starts with it calibrated.
# Both are assumed, and are half of a 90% band.
DRIFT_RATE = 0.02 / (7 * DAY)  # 2% of the reading in a week
MAX_DRIFT = 0.25  # of the analyser's gain, however long ago it was checked


class Result(NamedTuple):
    value: float
    made: float
    sent: float  # when last
    previous: float | None = None  # the value of the check before


@dataclass
class ZeroAndSpan:
    """A `chain` is a source and those above it, from the nearest."""

    results: dict[str, dict[str, Result]] = field(default_factory=dict)  # by signal and source
    analysed: float = 0.0  # when any analyser was last trusted

    def take(self, reading: Reading) -> None:
        """A SCADA system repeats a result until the next, which is no new check."""
        results, value, time = self.results.setdefault(reading.signal, {}), reading.value or 0.0, reading.time
        last = results.get(reading.source)
        if last and last.value == value and time - last.sent < LABORATORY_INTERVAL:
            results[reading.source] = last._replace(sent=time)
        else:
            results[reading.source] = Result(value, time, time, last and last.value)

    def corrected(self, reading: Reading, chain: Sequence[str]) -> Reading:
        if reading.value is None or not self.results:
            return reading
        zero, span = self._nearest("n2o_zero", chain), self.span(chain)
        value = (reading.value - (zero.value if zero else 0.0)) / (span.value / 100 if span else 1.0)
        return reading._replace(value=value)

    def span(self, chain: Sequence[str]) -> Result | None:
        return self._nearest("n2o_span", chain)

    def bearing_on(self, chain: Sequence[str]) -> Result | None:
        """The last span check behind a filter's estimates. One with none of its own has learnt from those that have."""
        others = self.results.get("n2o_span", {}).values()
        return self.span(chain) or min(others, key=lambda each: each.made, default=None)

    def drift(self, chain: Sequence[str], first_time: float) -> float:
        """Half of a 90% band, as a fraction."""
        last = self.bearing_on(chain) if self.results else None
        return min(DRIFT_RATE * max(self.analysed - (last.made if last else first_time), 0.0), MAX_DRIFT)

    def _nearest(self, signal: str, chain: Sequence[str]) -> Result | None:
        results = self.results.get(signal, {})
        return next((results[source] for source in chain if source in results), None)

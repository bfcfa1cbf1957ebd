"""The analyser's zero and span checks: correct its readings by the last, and say how far it may have drifted since."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from twin.records import Reading
from twin.screening.constants import LABORATORY_INTERVAL
from twin.screening.cross_checks.constants import DRIFT_RATE, MAX_DRIFT


@dataclass
class Calibration:
    # By signal and source: the last result, when it was made, and when it was last sent.
    results: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    analysed: float = 0.0  # when any analyser was last trusted

    def take(self, reading: Reading) -> None:
        """A SCADA system repeats a result until the next, which is no new check."""
        results, value = self.results.setdefault(reading.signal, {}), reading.value or 0.0
        last = results.get(reading.source)
        repeated = last and last[0] == value and reading.time - last[2] < LABORATORY_INTERVAL
        results[reading.source] = [value, last[1] if last and repeated else reading.time, reading.time]

    def corrected(self, reading: Reading, chain: Sequence[str]) -> Reading:
        """`chain` is the reading's source and those above it."""
        if reading.value is None or not self.results:
            return reading
        zero, span = self._nearest("n2o_zero", chain), self._nearest("n2o_span", chain)
        return reading._replace(value=(reading.value - (zero[0] if zero else 0.0)) / (span[0] / 100 if span else 1.0))

    def drift(self, chain: Sequence[str], first_time: float) -> float:
        """Half of a 90% band, as a fraction. A filter with no check of its own has learnt from those that have."""
        spans = self.results.get("n2o_span", {}).values()
        own = self._nearest("n2o_span", chain)
        checked = own[1] if own else min((each[1] for each in spans), default=first_time)
        return min(DRIFT_RATE * max(self.analysed - checked, 0.0), MAX_DRIFT)

    def _nearest(self, signal: str, chain: Sequence[str]) -> list[float] | None:
        results = self.results.get(signal, {})
        return next((results[source] for source in chain if source in results), None)

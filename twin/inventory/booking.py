"""Book each step in the ledger: which hours are measured, which are flagged and why, and what is learnt too late.

Hours that are booked may already be closed. So what a finding or a span check says of them is booked when it is learnt,
and the report moves it.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.durations import HOUR
from twin.inventory import recent
from twin.inventory.doubtful_bands import UNQUESTIONED_SPREAD, for_lapsed_inputs, for_unconfirmed
from twin.inventory.ledger import FAULTS, LEDGER, OUTSIDE_HOURS, SPAN_CHECKS
from twin.inventory.probes import probe_rates
from twin.screening.findings import Finding
from twin.screening.inputs import CONTINUOUS, Input
from twin.screening.instruments import ANALYSER, METERING, Instruments
from twin.screening.mode import Mode
from twin.screening.screen import Onset
from twin.stored import Stored
from twin.validity import VALIDATED

RANGE_MARGIN = 0.1  # assumed: share by which a condition may pass the furthest in which N2O was measured
_MAIN_INPUTS = ("flow", "airflow", "temperature", "nh4_in")
_OTHER_INPUTS = tuple(name for name in CONTINUOUS if name not in _MAIN_INPUTS)
_COLUMN = {name: index for index, name in enumerate(LEDGER)}
_EMISSION, _LOW, _HIGH = (_COLUMN[f"n2o_emission{edge}"] for edge in ("", "_low", "_high"))


_kept = partial(Stored, of_model=False)


@dataclass
class Books:
    """Arrays have a row for each filter."""

    rates: Annotated[Array, _kept("ledger_rates", "filter", "ledger_row")]  # per hour, holding from the last step on
    recent: Annotated[Array, _kept("recent_amounts", "filter", "slot", "recent_amount")]  # of the last day
    unquestioned: Annotated[Array, _kept("usual_emission", "filter")]  # kgN/h in the last hour with no flag
    span_checked: Annotated[Array, _kept("span_checked", "filter")]  # time of the last span check that was booked, or 0
    since_span: Annotated[Array, _kept("n2o_since_span", "filter")]  # kgN emitted since then
    known_range: dict[str, tuple[float, float]] = field(default_factory=dict)  # VALIDATED, and where N2O was measured

    @classmethod
    def blank(cls, filters: int) -> Self:
        rates, window = np.zeros((filters, len(LEDGER))), recent.empty_window(filters)
        return cls(rates, window, np.zeros(filters), np.zeros(filters), np.zeros(filters))

    def accrue(self, start: float, end: float, modes: Sequence[Mode]) -> Array:
        """The (filters, LEDGER) amounts of the time in which the last step's rates held."""
        amounts, pace = self.rates * ((end - start) / HOUR), min((end - start) / HOUR, 1.0)
        self.recent = recent.added(self.recent, amounts, start, end)
        for index, (emission, flagged) in enumerate(self.rates[:, [_EMISSION, _COLUMN["hours_unconfirmed"]]].tolist()):
            if modes[index].is_working and not flagged:
                mean = self.unquestioned.item(index)
                self.unquestioned[index] = mean + (pace if mean else 1.0) * (emission - mean)
        self.since_span += amounts[:, _EMISSION]
        return amounts

    def date_back(self, amounts: Array, onsets: Iterable[Onset], instruments: Instruments, time: float) -> None:
        """Add to a step's amounts the earlier hours that its new findings reach back over."""
        for source, signal, finding in onsets:
            for index in instruments.topology.covered[source] if signal in METERING else ():
                if instruments.flagged(index).get(signal) is finding:
                    self._disown(amounts[index], index, _cause(signal, finding), finding, time)

    def _disown(self, amounts: Array, index: int, cause: str, finding: Finding, time: float) -> None:
        past = recent.disown(self.recent[index], finding.since, time)
        hours, emitted = past["hours"] - past["hours_doubtful"], max(past["n2o_emission"] - past["n2o_doubtful"], 0.0)
        is_fault = cause != "unconfirmed"  # which takes over the hours in which it was only unconfirmed
        added = {
            f"hours_{cause}": past["hours"] if is_fault else hours,
            f"n2o_{cause}": past["n2o_emission"] if is_fault else emitted,
            "hours_disowned": past["hours_measured"],
            "hours_doubtful": hours,
            "n2o_doubtful": emitted,
        }
        amounts[[_COLUMN[name] for name in added]] += np.maximum(list(added.values()), 0)
        # The emission that was booked meanwhile may all be false, or may have fallen short.
        most = UNQUESTIONED_SPREAD * max(emitted / finding.factor, hours * self.unquestioned.item(index))
        amounts[_LOW] -= emitted
        amounts[_HIGH] += max(most - emitted, emitted)

    def take_span_checks(self, amounts: Array, instruments: Instruments) -> None:
        """Book what a new check found. The report corrects the hours before it, and the published band holds it."""
        for index, chain in enumerate(instruments.topology.chains if instruments.zero_and_span.results else ()):
            result, last = instruments.zero_and_span.bearing_on(chain), self.span_checked.item(index)
            if result and result.made > last:
                emitted = self.since_span.item(index)
                error = emitted * ((result.previous or 100) / result.value - 1)
                amounts[index, [_COLUMN[name] for name in SPAN_CHECKS]] += 1.0, emitted, error
                amounts[index, _HIGH if error > 0 else _LOW] += error
                self.span_checked[index], self.since_span[index] = result.made, 0.0

    def enter(
        self,
        rates: Array,
        instruments: Instruments,
        inputs: Sequence[Mapping[str, Input]],
        outside: Sequence[Mapping[str, float]],
        lost_track: Collection[int],
        time: float,
    ) -> None:
        """Take a step's (filters, LEDGER) rates, and add the flags. `outside` are the conditions beyond VALIDATED."""
        self.rates, topology = rates, instruments.topology
        for index, (measured, emission) in enumerate(rates[:, [_COLUMN["hours_measured"], _EMISSION]].tolist()):
            row, used, mode = rates[index], inputs[index], instruments.modes[index]
            drift = instruments.zero_and_span.drift(topology.chains[index], instruments.first_time)
            row[_COLUMN["hours_assessed"]], row[_COLUMN["n2o_drift"]] = 1.0, drift * abs(emission)
            for name, rate in probe_rates(instruments, inputs, index, time).items():
                row[_COLUMN[name]] = rate
            if mode == Mode.STANDBY and not used["airflow"].value:
                continue  # nothing leaves it, whatever its sensors say
            flagged = {} if measured else instruments.flagged(index)
            causes = {_cause(signal, finding) for signal, finding in flagged.items()}
            are_read = all(name in flagged or _is_read(instruments, index, used, name, time) for name in _MAIN_INPUTS)
            if not (are_read and (measured or instruments.has_live_sensor(index, time))):
                causes.add("assumed_inputs")
            if mode.is_working and outside[index]:
                unknown = self._unknown(outside[index], is_measured=bool(measured) and mode == Mode.FILTERING)
                row[[_COLUMN[OUTSIDE_HOURS[name]] for name in unknown]] = 1.0
                causes.update(["outside_range"] if unknown else [])
            if mode.is_working and index in lost_track:
                causes.add("lost_track")
            if causes and not measured:
                causes.add("doubtful")
                band = for_lapsed_inputs(instruments, index, used, emission, row[[_LOW, _HIGH]].tolist(), time)
                usual = self.unquestioned.item(index)
                row[[_LOW, _HIGH]] = for_unconfirmed(instruments, index, used, flagged, emission, usual, band)
            if any(used[name].origin == "fallback" for name in _OTHER_INPUTS):
                causes.add("assumed_quality")
            for cause in causes:
                row[_COLUMN[f"hours_{cause}"]], row[_COLUMN[f"n2o_{cause}"]] = 1.0, emission

    def _unknown(self, outside: Mapping[str, float], *, is_measured: bool) -> list[str]:
        """Those conditions in which this plant's N2O has not been measured either."""
        unknown = []
        for name, value in outside.items():
            low, high = self.known_range.get(name, VALIDATED[name][:2])
            if is_measured:
                self.known_range[name] = min(low, value * (1 - RANGE_MARGIN)), max(high, value * (1 + RANGE_MARGIN))
            elif not low <= value <= high:
                unknown.append(name)
        return unknown


def _cause(signal: str, finding: Finding) -> str:
    return FAULTS[signal] if finding.treatment.flag == "fault" else "unconfirmed"


def _is_read(instruments: Instruments, index: int, used: Mapping[str, Input], name: str, time: float) -> bool:
    """A plant may sample what others measure online. The air alone must be of this hour."""
    if used[name].origin == "fallback":
        return False
    if name == "airflow" and instruments.is_read(index, ANALYSER, time):
        return instruments.is_read(index, name, time)
    return used[name].origin != "held" or instruments.is_read(index, name, time)

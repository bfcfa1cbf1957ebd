"""The part of a checkpoint that is JSON: the screening, the forecasts' scores and the notices.

A record's field names are its keys. A new field needs a default, which it takes when an older checkpoint is read.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from twin.prediction.score import Scorecard
from twin.runtime.state import TwinState
from twin.screening.channel import Channel
from twin.screening.checks import Checks
from twin.screening.findings import Finding
from twin.screening.mode import Mode
from twin.screening.outages import Outages
from twin.screening.switches import Switch
from twin.screening.zero_and_span import ZeroAndSpan


@dataclass
class _Sensor:
    source: str
    signal: str
    channel: Channel
    checks: Checks
    verdict: Finding | None = None


@dataclass
class _Records:
    """Lists have an entry for each filter, unless their entries name a source."""

    first_time: float
    sensors: list[_Sensor]
    switches: list[tuple[str, str, Switch]]
    scorecards: list[Scorecard]
    notices: list[dict[str, tuple[float, str]]]
    modes: list[Mode] = field(default_factory=list)
    outages: Outages = field(default_factory=Outages)
    zero_and_span: ZeroAndSpan = field(default_factory=ZeroAndSpan)
    multiplexer: dict[str, Any] = field(default_factory=dict)
    known_range: dict[str, tuple[float, float]] = field(default_factory=dict)


@cache
def _adapter() -> TypeAdapter[_Records]:
    return TypeAdapter(_Records)


def written(state: TwinState) -> dict[str, Any]:
    screen, instruments = state.screen, state.screen.instruments
    records = _Records(
        instruments.first_time,
        [
            _Sensor(*key, each, screen.checks[key], screen.verdicts.get(key))
            for key, each in instruments.channels.items()
        ],
        [(*key, switch) for key, switch in instruments.switches.items()],
        state.scorecards,
        state.notices,
        instruments.modes,
        screen.outages,
        instruments.zero_and_span,
        screen.multiplexer.state(),
        state.books.known_range,
    )
    return dict(_adapter().dump_python(records))


def restore(state: TwinState, header: Mapping[str, Any], places: Mapping[int, int]) -> None:
    """`places` gives the present index of each stored filter that the plant still has."""
    records, screen, instruments = _adapter().validate_python(header), state.screen, state.screen.instruments
    instruments.first_time, instruments.zero_and_span = records.first_time, records.zero_and_span
    instruments.switches = {(source, signal): switch for source, signal, switch in records.switches}
    screen.outages, state.books.known_range = records.outages, records.known_range
    screen.multiplexer.restore(records.multiplexer)
    for sensor in (each for each in records.sensors if instruments.topology.covered.get(each.source)):
        key, wanted = (sensor.source, sensor.signal), Checks.of(sensor.signal, instruments.sensors[sensor.signal])
        checks = {
            name: getattr(wanted, name) and (getattr(sensor.checks, name) or getattr(wanted, name))
            for name in (each.name for each in fields(Checks))
        }
        instruments.channels[key], screen.checks[key] = sensor.channel, Checks(**checks)
        if sensor.verdict:
            screen.verdicts[key] = sensor.verdict
    for old, new in places.items():
        state.scorecards[new], state.notices[new] = records.scorecards[old], records.notices[old]
        instruments.modes[new] = records.modes[old] if records.modes else Mode.FILTERING

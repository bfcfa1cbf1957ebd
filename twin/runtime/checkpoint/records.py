"""The part of a checkpoint that is JSON: sensors, switches, scores and notices.

Each table gives the stored key of a field. Rename a field on the right alone. A new field needs a new key and a
default, which it takes when an older checkpoint is read.
"""

from collections.abc import Mapping
from typing import Any

from twin.forecast.score import Scorecard
from twin.runtime.state import TwinState
from twin.screening.cross_checks.calibration import Calibration
from twin.screening.cross_checks.watch import Watch
from twin.screening.monitor import SensorMonitor
from twin.screening.smoothing import Smoother
from twin.screening.switches import Switch

FIELDS: dict[type, dict[str, str]] = {
    SensorMonitor: {
        "status": "status",
        "since": "since",
        "verdict": "verdict",
        "heard": "heard",
        "raw": "raw",
        "value": "value",
        "trusted": "trusted",
        "average": "average",
        "variance": "variance",
        "peak": "peak",
        "trough": "trough",
        "excused": "suspended_until",
        "readings": "readings",
        "repeats": "repeats",
        "intervals": "intervals",
        "unpunctual": "irregular_share",
        "jitter": "jitter",
        "run_start": "run_start",
        "run_length": "run_length",
        "longest_run": "longest_run",
        "run_expected": "run_expected",
        "innovation": "innovation",
        "offset": "offset",
        "held_back": "held_back",
        "jumped": "jumped",
        "drifting": "drifting",
        "smoother": "smoother",
    },
    Watch: {
        "first_heard": "first_heard",
        "standing": "standing",
        "reason": "reason",
        "since": "since",
        "before": "before",
        "latest": "latest",
        "heard": "heard",
        "last": "last",
        "recent": "recent",
        "level": "level",
        "flat_evidence": "flat_evidence",
        "flat_since": "flat_since",
        "flat_level": "flat_level",
        "ceiling": "ceiling",
        "pulsing_until": "pulsing_until",
        "settled_at": "settled_at",
    },
    Calibration: {"results": "results", "analysed": "analysed"},
    Smoother: {"levels": "levels", "trends": "trends", "errors": "errors", "count": "count"},
    Switch: {"value": "value", "heard": "heard", "changed": "changed"},
    Scorecard: {
        "pending": "pending",
        "forecasts": "forecasts",
        "squared_error": "squared_error",
        "persistence_squared_error": "persistence_squared_error",
    },
}
_NESTED = {"smoother": Smoother}  # by stored key


def written(state: TwinState) -> dict[str, Any]:
    instruments = state.instruments
    return {
        "first_time": instruments.first_time,
        "sensors": [[*key, _stored(monitor)] for key, monitor in instruments.monitors.items()],
        "switches": [[*key, _stored(switch)] for key, switch in instruments.switches.items()],
        "watches": [[*key, _stored(watch)] for key, watch in instruments.checks.watches.items()],
        "zero_runs": instruments.checks.zero_runs,
        "calibration": _stored(instruments.checks.calibration),
        "scorecards": [_stored(card) for card in state.scorecards],
        "notices": state.notices,
    }


def restore(state: TwinState, header: Mapping[str, Any], places: Mapping[int, int]) -> None:
    """`places` gives the present index of each stored filter that the plant still has."""
    instruments = state.instruments
    instruments.first_time = header["first_time"]
    instruments.monitors = {
        (source, signal): _restored(SensorMonitor, stored)
        for source, signal, stored in header["sensors"]
        if source in instruments.topology.covered
    }
    instruments.switches = {
        (source, signal): _restored(Switch, stored) for source, signal, stored in header["switches"]
    }
    checks = instruments.checks
    checks.watches = {
        (source, signal): _restored(Watch, stored) for source, signal, stored in header.get("watches", ())
    }
    checks.zero_runs = header.get("zero_runs", {})
    checks.calibration = _restored(Calibration, header.get("calibration", {}))
    for old, new in places.items():
        state.scorecards[new] = _restored(Scorecard, header["scorecards"][old])
        state.notices[new] = {code: (time, message) for code, (time, message) in header["notices"][old].items()}


def _stored(record: object) -> dict[str, Any]:
    values = {key: getattr(record, field) for key, field in FIELDS[type(record)].items()}
    return {key: _stored(value) if key in _NESTED else value for key, value in values.items()}


def _restored(kind: type, stored: Mapping[str, Any]) -> Any:
    values = {key: _restored(_NESTED[key], value) if key in _NESTED else value for key, value in stored.items()}
    return kind(**{field: values[key] for key, field in FIELDS[kind].items() if key in values})

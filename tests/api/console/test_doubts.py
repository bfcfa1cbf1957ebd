import pytest

from api.console.doubts import doubts
from twin.language import Locale
from twin.signals import INPUTS

SINCE = "2026-01-05T10:00:00Z"


def state(name, *, gas="ok", days=9.0, errors=(10, 9), assumed=(), warnings=(), **statuses):
    return {
        "filter": name,
        "measured": gas == "ok",
        "inputs": {each: {"value": 1, "origin": "fallback" if each in assumed else "measured"} for each in INPUTS},
        "sensors": {each: {"status": status, "since": SINCE} for each, status in ({"n2o_gas": gas} | statuses).items()},
        "correction": {"days_measured_on_plant": days},
        "self_check": {"days": days - 3, "rmse_percent": dict(zip(("twin", "regression"), errors, strict=True))},
        "warnings": [{"code": code, "message": "As stored."} for code in warnings],
    }


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, []),
        ({"days": 1.0, "errors": (None, None)}, ["warming_up"]),
        ({"errors": (22, 6)}, ["beaten"]),
        ({"errors": (22, 6), "days": 4}, []),  # a day's score is chance
        ({"gas": "missing", "days": 0, "warnings": ["no_analyser"]}, ["model_only"]),
        ({"gas": "missing", "warnings": ["no_analyser"]}, ["analyser_absent"]),
        ({"gas": "stale", "warnings": ["held_inputs", "sensor_fault"]}, ["analyser_fault", "held_inputs"]),
        ({"gas": "range", "warnings": ["instrument_fault", "sensor_fault"]}, ["instrument_fault"]),
        ({"assumed": ["flow"], "warnings": ["fallback_inputs", "new"]}, ["main_inputs", "new", "fallback_inputs"]),
        ({"do_out": "stale", "warnings": ["no_data"]}, ["no_data"]),
    ],
)
def test_the_worst_doubt_comes_first(given, expected):
    states = [state("F01", **given)]
    assert [doubt["code"] for doubt in doubts(states, states, Locale())] == expected


def test_a_shared_probe_is_told_once_and_a_stored_warning_is_still_french():
    states = [state(f"F{n}", nh4_out="stuck", warnings=["lost_track"][: n == 1]) for n in range(1, 15)]
    fault, lost = doubts(states, states, Locale("fr", timezone="Europe/Paris"))
    assert "F1, F2, F3 et 11 autres est figé depuis le 05/01/2026 11:00" in fault["detail"]
    assert "Le modèle s’est écarté des mesures" in lost["detail"]

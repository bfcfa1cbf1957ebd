import numpy as np
import pytest

from adapters.units import conversion
from twin import velocities
from twin.validity import VALIDATED
from twin.velocities import in_service, is_working, why_impossible

AREA = 173
SOUND = {"flow": 21_000.0, "airflow": 48_000.0}


@pytest.mark.parametrize(("signal", "condition"), [("flow", "water velocity"), ("airflow", "air velocity")])
def test_hours_for_days_are_impossible_from_anywhere_in_the_validated_range(signal, condition):
    flows = np.linspace(*VALIDATED[condition][:2]) * 24 * AREA
    assert is_working(signal, flows, AREA).all()
    assert not is_working(signal, flows / 24, AREA).any()
    assert not is_working(signal, flows * 24, AREA).any()


@pytest.mark.parametrize("flows", [SOUND, {"flow": 0.0, "airflow": 0.0}, {}, {"flow": np.nan}])
def test_a_filter_at_work_or_at_rest_is_possible(flows):
    assert why_impossible(flows, AREA, "F01") is None


@pytest.mark.parametrize(("signal", "unit"), [("flow", "m³/h"), ("flow", "L/s"), ("flow", "MGD"), ("airflow", "Nm³/h")])
def test_the_unit_that_was_left_out_is_named(signal, unit):
    flows = SOUND | {signal: SOUND[signal] / conversion(signal, unit).scale}
    assert f"Readings in {unit} that are read as" in why_impossible(flows, AREA, "F01")


def test_a_unit_that_was_wrongly_stated_is_named():
    assert "Readings in m³/d that are read as m³/h" in why_impossible({"flow": 24 * 21_000}, AREA, "F01")


def test_an_area_is_offered_only_if_it_suits_both_flows():
    pilot = {signal: flow / AREA * 0.5 for signal, flow in SOUND.items()}
    assert "An area of about 0.5 m² would explain it" in why_impossible(pilot, AREA, "F01")
    assert "area" not in why_impossible(SOUND | {"flow": 0.25}, AREA, "F01")


def test_a_record_is_judged_by_its_time_in_service():
    assert in_service([0] * 100 + [3] * 20 + [21_000] * 5 + [np.nan]) == 21_000
    assert in_service([0, 0]) == 0


def test_the_sizes_of_the_units_are_those_of_the_readers():
    for signal, sizes in velocities._UNITS.items():
        for unit in sizes.keys() - {"NL/min", "NL/h"}:
            assert sizes[unit] == pytest.approx(conversion(signal, unit).scale, rel=1e-3)

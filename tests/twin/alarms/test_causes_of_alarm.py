"""Which alarms a failure gives, on a real twin of three filters."""

import pytest

from tests.support.faults import START, TYPICAL
from twin.alarms.annunciator import Annunciator
from twin.alarms.data import of_data
from twin.alarms.floods import gathered
from twin.alarms.process import of_process
from twin.alarms.records import Key
from twin.alarms.settings import AlarmSettings
from twin.plant import Filter, Plant, TwinSettings
from twin.records import Reading
from twin.runtime.twin import Twin

PLANT, SETTINGS = Plant(filters=[Filter(id=name) for name in "ABC"]), AlarmSettings()
SENSORS = [
    ("plant", "temperature"),
    ("A", "n2o_gas"),
    ("C", "n2o_gas"),
    *((source, name) for source in "ABC" for name in ("flow", "airflow", "nh4_in")),
]
STEP, HEALTHY = 600, 9


def small_twin():
    return Twin(PLANT, TwinSettings(members=8, cells=2))


def take(twin, row, sensors):
    time, wobble = START + STEP * row, 1 + 0.004 * (row * 7 % 5)
    return twin.step(time, [Reading(source, name, time, TYPICAL[name] * wobble) for source, name in sensors])


@pytest.fixture(scope="module")
def healthy():
    twin = small_twin()
    steps = [take(twin, row, SENSORS) for row in range(HEALTHY)]
    return twin.checkpoint(), steps[-1]


def without(*names):
    return [sensor for sensor in SENSORS if not {*sensor, sensor} & {*names}]


@pytest.mark.parametrize(
    ("sensors", "skews", "expected"),
    [
        (SENSORS, {}, []),
        (without(("B", "nh4_in")), {}, [("instrument_fault", "B", "nh4_in")]),
        (without("nh4_in"), {}, [("instrument_fault", "plant", "nh4_in")]),
        (without("temperature"), {}, [("instrument_fault", "plant", "temperature")]),
        (without(("A", "n2o_gas")), {}, [("instrument_fault", "A", "n2o_gas")]),
        ([*without(("A", "n2o_gas")), ("B", "n2o_gas")], {}, []),
        (without("B"), {}, [("no_data", "B", None)]),
        ([], {}, [("no_data", "plant", None)]),
        (without("B"), {"B": 1800}, [("late_data", "B", None)]),
    ],
)
def test_one_failure_gives_one_alarm(healthy, sensors, skews, expected):
    twin, annunciator = small_twin(), Annunciator(SETTINGS)
    twin.restore(healthy[0])
    for row in range(HEALTHY, HEALTHY + 10):
        step = take(twin, row, sensors)
        conditions = of_data(step, twin.instruments, skews, SETTINGS)
        annunciator.take(step.time, gathered(conditions, PLANT, step))
    assert list(annunciator.active) == expected
    assert annunciator.next_id == len(expected) + 1


def judged(state, hour, now, high=1.1, ahead=(), settings=SETTINGS, mode="filtering"):
    """The usual emission is 1, and the limit of ammonium 8."""
    usual = {"n2o_emission": {"value": hour, "usual": {"value": 1, "high": high}}, "emission_factor": {"value": hour}}
    estimates = {"n2o_emission": {"value": now}, "emission_factor": {"value": now}, "nh4_out": {"value": 3}}
    state = state | {"estimates": estimates, "mode": mode}
    found = of_process(state, {"signals": usual}, ahead, {"nh4_out": 8}, settings)
    return {key.signal: condition.state for key, condition in found.items()}


def test_what_is_high_and_what_is_only_held(healthy):
    state = healthy[1].filters["A"]
    assert judged(state, 1.6, 1.6) == {"n2o_emission": "on"}
    assert judged(state, 1.6, 1.0) == judged(state, 1.4, 1.4) == {"n2o_emission": "held"}
    assert judged(state, 1.2, 1.2) == judged(state, 1.6, 1.6, high=1.5) == judged(state, 9, 9, mode="standby") == {}
    assert set(judged(state, 9, 9, ahead=[9], mode="backwash").values()) == {"held"}
    assert judged(state, 1, 1, ahead=[5, 9, 5]) == {"nh4_out": "on"}
    assert judged(state, 1, 1, settings=AlarmSettings(emission_factor_limit=0.9)) == {"emission_factor": "on"}


def test_a_common_alarm_names_its_filters(healthy):
    step = healthy[1]
    conditions = {}
    for name in "AC":
        conditions |= of_process(step.filters[name], _UNKNOWN, [9], {"nh4_out": 8}, SETTINGS)
    on = {key: each.filters for key, each in gathered(conditions, PLANT, step).items() if each.state == "on"}
    assert on == {Key("ammonium_forecast", "plant", "nh4_out"): ["A", "C"]}


_UNKNOWN = {"signals": {"n2o_emission": {"value": 1, "usual": {"value": None, "high": None}}}}

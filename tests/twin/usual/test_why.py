from datetime import UTC

import numpy as np
import pytest

from tests.support.faults import START, TYPICAL
from twin.plant import TwinSettings
from twin.prediction.pattern import empty_history, remember
from twin.records import Reading
from twin.runtime.twin import Twin
from twin.screening.mode import Mode
from twin.signals import INPUT_COLUMN
from twin.usual import causes

STEP, DAY = 900, 96
ROWS = 3 * DAY + 57


@pytest.fixture(scope="module")
def snapshot():
    twin = Twin(settings=TwinSettings(members=8, cells=2))
    for time in (START + STEP * row for row in range(ROWS - 4, ROWS + 1)):
        twin.step(time, [Reading("F01", name, time, value) for name, value in TYPICAL.items()])
    return twin.snapshot("F01")


def why(snapshot, name=None, factor=1.0, last_wash=3 * DAY + 8):
    """Flow and air swing each day, and the filter is washed at 02:00. `name` changes for the last 6 hours."""
    history = empty_history(1)
    for row in range(ROWS):
        inputs = snapshot.inputs.copy()
        inputs[[INPUT_COLUMN["flow"], INPUT_COLUMN["airflow"]]] *= 1 + 0.2 * np.sin(2 * np.pi * row / DAY)
        inputs[INPUT_COLUMN["backwash"]] = row // 2 in (4, 4 + DAY // 2, 4 + DAY, last_wash // 2)
        if name and row >= ROWS - 24:
            inputs[INPUT_COLUMN[name]] *= factor
        mode = Mode.BACKWASH if inputs[INPUT_COLUMN["backwash"]] else Mode.FILTERING
        remember(history, inputs[None], np.array([mode]), START + STEP * row, START + STEP * (row + 1))
    found = causes.effects(snapshot, history[0], UTC, backwash_stops_feed=True)
    return causes.why(0.5, [(found, causes.amounts(found, 1.5, 1.0))])


def test_a_day_like_the_others_explains_nothing(snapshot):
    found = why(snapshot)
    assert max(abs(each["amount"]) for each in found["causes"]) < 0.005
    assert found["mostly_unexplained"]


@pytest.mark.parametrize(
    ("name", "cause"), [("flow", "load"), ("nh4_in", "load"), ("airflow", "air"), ("temperature", "temperature")]
)
def test_the_input_that_changed_is_named_first(snapshot, name, cause):
    found = why(snapshot, name, 1.3)
    first, second, *_ = found["causes"]
    assert first["cause"] == cause
    assert abs(first["amount"]) > 5 * abs(second["amount"])
    assert first["inputs"][name]["value"] / first["inputs"][name]["usual"] == pytest.approx(1.3, rel=0.02)
    assert sum(each["amount"] for each in found["causes"]) + found["unexplained"] == pytest.approx(0.5)


def test_a_backwash_out_of_turn_is_named_first(snapshot):
    first = why(snapshot, last_wash=ROWS - 5)["causes"][0]
    assert first["cause"] == "backwash"
    assert first["inputs"]["hours_since_backwash"] == {"value": 1.25, "usual": 12.25, "unit": "h"}

"""A backwash or a pause in the air is never taken for a setpoint."""

import numpy as np
import pytest

from twin.decisions.advice import advise
from twin.decisions.caveats import Withheld
from twin.decisions.goals import FilterGoals
from twin.model.equilibrium import DAILY_BACKWASH
from twin.prediction import pattern
from twin.prediction.rollout import AIRFLOW, FLOW
from twin.screening.defaults import TYPICAL_INPUTS
from twin.screening.mode import Mode, modes_of, with_recovery
from twin.signals import INPUTS

USUAL = TYPICAL_INPUTS | {"flow": 20_000, "airflow": 50_000, "backwash": 0, "running": 1}
PULSES = ([{"airflow": 100_000}] * 3 + [{"airflow": 0}] * 3) * 4
UPSETS = {
    "scour": [{"backwash": 1, "flow": 0, "airflow": 150_000}] * 3,
    "scour with no signal": [{"backwash": DAILY_BACKWASH, "airflow": 150_000}] * 2,
    "a pause": [{"airflow": 0}] * 3,
    "a pulse that is off": PULSES,
    "a pulse that is on": PULSES[:-3],
}


def outlook(changes, rows_before):
    rows = np.array([[(USUAL | change)[name] for name in INPUTS] for change in [{}] * rows_before + changes], float)
    history = pattern.empty_history(1)
    times, shown = 300.0 * np.arange(len(rows)), modes_of(rows, 1.0)
    interrupted = np.maximum.accumulate(np.where(shown > 0, times, -np.inf))
    modes = np.array(list(map(with_recovery, shown.tolist(), (times - interrupted).tolist())))
    for index, row in enumerate(rows[:-1]):
        pattern.remember(history, row[None], modes[[index]], 300.0 * index, 300.0 * (index + 1))
    return pattern.Outlook(history[0], 300.0 * (len(rows) - 1), rows[-1], Mode(modes[-1]))


@pytest.mark.parametrize("rows_before", [24, 312])
@pytest.mark.parametrize("upset", UPSETS)
def test_the_usual_flows_are_those_that_will_come_back(upset, rows_before):
    ahead = outlook(UPSETS[upset], rows_before)
    assert ahead.has_pattern == (rows_before > 288)
    for inputs in (ahead.present, *ahead.expected(np.array([0.0, 7200.0]))):
        assert inputs[[FLOW, AIRFLOW]] == pytest.approx([20_000, 50_000], rel=0.01)


@pytest.mark.parametrize(("airflow", "rows"), [(70_000, 2), (0, 18)])
def test_a_new_setpoint_or_a_lasting_stop_is_taken_as_it_is(airflow, rows):
    assert outlook([{"airflow": airflow}] * rows, 24).present[AIRFLOW] == airflow


def test_a_filter_in_backwash_is_advised_on_its_usual_air_once_that_is_known(snapshot):
    goals = FilterGoals(horizon_hours=1, limits={"nh4_out": 100})
    assert advise(snapshot._replace(outlook=outlook(UPSETS["scour"], 24)), goals)["present"][
        "airflow"
    ] == pytest.approx(50_000)
    with pytest.raises(Withheld, match="in backwash"):
        advise(snapshot._replace(outlook=outlook(UPSETS["scour"], 0)), goals)

"""Trials on made-up readings, in which the effect of air is known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.twin.decisions.conftest import START
from twin.decisions.caveats import Withheld
from twin.decisions.trials.analysis import analyse, seconds
from twin.decisions.trials.plan import days_needed, plan_trial
from twin.decisions.trials.record import OBSERVED
from twin.decisions.trials.regression import slope
from twin.decisions.trials.request import TrialRequest
from twin.errors import InputError
from twin.model import parameter_set
from twin.prediction.rollout import Context
from twin.screening.defaults import TYPICAL_INPUTS

ROWS_A_BLOCK = 12


@pytest.fixture(scope="module")
def plan(snapshot):
    return plan_trial(snapshot, TrialRequest(days=6))


def analysed(plan, applied=lambda factors: factors, days=6):
    """N2O goes as the air to the power 1.5, of which 0.5 comes with a lag of 80 minutes, and as the load squared."""
    random = np.random.default_rng(1)
    factors = applied(np.repeat([each["setpoint"] for each in plan["blocks"]], ROWS_A_BLOCK))
    hours = np.arange(len(factors)) / 4
    load = np.exp(0.2 * np.sin(hours * np.pi / 12) + lfilter([0.02], [1, -0.95], random.standard_normal(len(hours))))
    lagged = lfilter([0.17], [1, -0.83], np.log(factors))
    washing = hours % 24 < 0.5
    columns = TYPICAL_INPUTS | {
        "time": seconds(plan["start"]) + 3600 * hours,
        "flow": 20_000 * load,
        "airflow": np.where(washing, 150_000, 50_000 * load * factors),
        "backwash": washing,
        "n2o_gas": 200 * load * np.exp(0.5 * lagged + 0.03 * random.standard_normal(len(hours))),
        "nh4_out": 5 - 6 * lagged + 0.2 * random.standard_normal(len(hours)),
        "probed": 1,
    }
    rows = np.column_stack([np.broadcast_to(columns[name], hours.shape) for name in OBSERVED])
    return analyse(plan, rows, seconds(plan["start"]) + 86400 * days, parameter_set("seine-aval"), Context())


def test_a_plan_is_balanced_random_and_repeatable(snapshot, plan):
    arms = np.array([each["arm"] == "more" for each in plan["blocks"]]).reshape(6, 8)
    assert (arms.sum(axis=1) == 4).all()
    assert (arms.sum(axis=0) == 3).all()
    assert (plan["control"]["less"], plan["control"]["more"], seconds(plan["start"])) == (0.85, 1.15, START + 7200)
    assert plan_trial(snapshot, TrialRequest(days=6, seed=plan["seed"])) == plan
    assert plan_trial(snapshot, TrialRequest(days=6, seed=1))["blocks"] != plan["blocks"]


def test_a_smaller_effect_or_a_noisier_plant_needs_more_days():
    assert days_needed(10, 0.3, 3, 0.05) < days_needed(5, 0.3, 3, 0.05) < days_needed(5, 0.3, 3, 0.1)
    with pytest.raises(InputError, match="effect_percent: a trial of any length"):
        days_needed(2, 0.3, 3, 0.05)


def test_both_arms_keep_the_limits_or_there_is_no_trial(snapshot):
    limited = plan_trial(snapshot, TrialRequest(limits={"nh4_out": 14}))
    assert limited["control"]["less"] > 0.85
    assert limited["limits"]["nh4_out"]["more"] < limited["limits"]["nh4_out"]["less"] <= 14
    with pytest.raises(Withheld, match="no room"):
        plan_trial(snapshot, TrialRequest(limits={"nh4_out": 0.1}))


def test_a_trial_needs_a_hood_and_blocks_that_fit_a_day(snapshot):
    blind = snapshot.document | {"measured": False}
    with pytest.raises(Withheld, match="hood"):
        plan_trial(snapshot._replace(document=blind), TrialRequest())
    with pytest.raises(InputError, match="block_hours"):
        plan_trial(snapshot, TrialRequest(block_hours=5))


def test_the_effect_includes_what_carries_over_into_the_next_block(plan):
    result, contrast = analysed(plan), math.log(1.15 / 0.85)
    assert (result["followed"], result["verdict"]) == (True, "less_air_saves")
    assert result["air_percent"]["value"] == pytest.approx(100 * math.expm1(contrast), abs=0.5)
    assert result["effects"]["n2o_emission"]["value"] == pytest.approx(100 * math.expm1(1.5 * contrast), abs=2)
    assert result["effects"]["nh4_out"]["value"] == pytest.approx(-6 * contrast, rel=0.1)


def test_a_filters_own_dissolved_sensor_allows_a_longer_trial_with_a_wider_interval(snapshot, plan):
    def planned(**health):
        sensors = snapshot.document["sensors"]
        sensors = sensors | {"n2o_gas": sensors["n2o_out"], "n2o_out": sensors["n2o_out"] | health}
        document = snapshot.document | {"measured": False, "sensors": sensors}
        return plan_trial(snapshot._replace(document=document), TrialRequest(days=6))

    with pytest.raises(Withheld, match="not being read"):
        planned(status="ok", value=0.2, bias=None)  # which several filters share
    own = planned(status="ok", value=0.2, bias=0.0)
    assert (own["sensor"], own["days_needed"] > plan["days_needed"]) == ("n2o_out", True)
    # These readings go as the air to the power 0.5. In the water, the model's stripping adds between 0.5 and 1.5.
    result, contrast = analysed(own), math.log(1.15 / 0.85)
    by_water, by_gas = (each["effects"]["n2o_emission"] for each in (result, analysed(plan)))
    assert 1 < math.log1p(by_water["value"] / 100) / contrast < 2
    assert by_water["high"] - by_water["low"] > 1.5 * (by_gas["high"] - by_gas["low"])
    assert [each["code"] for each in result["warnings"]] == ["dissolved_only"]


def test_a_plan_that_was_not_followed_says_so(plan):
    ignored = analysed(plan, np.ones_like)
    assert (ignored["verdict"], ignored["effects"]["n2o_emission"]["value"]) == ("not_followed", None)
    halved = analysed(plan, lambda factors: factors**0.4)
    assert halved["summary"].startswith("The plan was not followed")
    given = 100 * ((1 + halved["air_percent"]["value"] / 100) ** 1.5 - 1)
    assert halved["effects"]["n2o_emission"]["value"] == pytest.approx(given, abs=2)


def test_a_trial_that_can_give_no_result_says_so_and_still_counts_its_blocks(snapshot, plan):
    short = plan_trial(snapshot, TrialRequest(days=1))
    assert "can give no result" in str(short["warnings"])
    assert analysed(plan, days=1)["blocks_used"] >= 6


def test_a_young_trial_tells_whether_it_is_followed_and_no_more(plan):
    result = analysed(plan, days=1.5)
    assert (result["verdict"], result["followed"], result["noise_percent"]) == ("too_early", True, None)


def test_the_interval_holds_where_errors_persist_and_an_operator_answers_them():
    random, held = np.random.default_rng(0), []
    for _ in range(300):
        arms, errors = random.integers(2, size=57).astype(float), lfilter([0.03], [1, -0.7], random.standard_normal(57))
        air = 0.3 * arms + errors
        lags = [np.column_stack([each[1:], each[:-1]]) for each in (air, arms)]
        found = slope(lags[0] @ [0.4, 0.1] + errors[1:], *lags, random.standard_normal((56, 3)))
        held.append(abs(found.value - 0.5) <= found.margin)
    assert 0.85 <= np.mean(held) <= 0.95


def test_air_that_strays_by_itself_does_not_pass_for_a_plan_that_was_ignored(plan):
    strays = np.repeat(
        np.exp(0.16 * (-1) ** np.arange(len(plan["blocks"])) * np.resize([1, 1, 1, -1, -1], len(plan["blocks"]))),
        ROWS_A_BLOCK,
    )
    result = analysed(plan, lambda factors: factors * strays)
    assert result["switches_followed_percent"] < 75
    assert result["followed"]

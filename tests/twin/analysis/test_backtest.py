import doctest

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.plants import simulated
from twin.analysis.backtest_scores import score_rows, verdict
from twin.analysis.plants import MONDAY

SMALL = twin.TwinSettings(members=8, cells=2)
TIMES = MONDAY + 1800.0 * np.arange(72)  # 36 hours, of which the last 12 are hidden


@pytest.fixture(scope="module")
def history():
    inputs = {"flow": 21_000 + 4000 * np.sin(TIMES / 13_751), "airflow": 50_000 + 9000 * np.sin(TIMES / 9000)}
    inputs["nh4_in"] = 32 + 2 * np.cos(TIMES / 20_000)
    return {"time": TIMES, **inputs, "n2o_gas": twin.simulate(TIMES, inputs, cells=2)["n2o_gas"]}


def test_no_method_sees_the_hidden_readings_and_a_later_fold_learns_from_an_earlier(history):
    risen = history | {"n2o_gas": history["n2o_gas"] * np.interp(np.arange(72), [47, 59], [1, 1.6])}
    before, after = (twin.backtest(each, folds=2, settings=SMALL).hours for each in (history, risen))
    first = before["fold"] == 1
    assert first.tolist() == [True] * 6 + [False] * 6
    for method in ("twin", "twin_high", "ridge", "mean_emission", "mean_factor", "last_day_factor"):
        assert (before[method][first] == after[method][first]).all()
        assert before[method][~first].sum() < after[method][~first].sum()
    assert after["measured"][~first] == pytest.approx(1.6 * before["measured"][~first], rel=0.01)


def test_the_twins_hours_are_those_of_a_replay_without_the_analyser(history):
    frame = pd.DataFrame(history).assign(time=pd.to_datetime(TIMES, unit="s", utc=True)).set_index("time")
    result = twin.backtest(frame, settings=SMALL)
    frame.loc[frame.index[48] :, "n2o_gas"] = np.nan
    replayed = twin.replay(twin.Twin(settings=SMALL), frame)["n2o_emission"].iloc[48:].resample("1h").mean()
    assert result.notes[0] == "the twin assumed temperature, for want of a usable reading"
    assert result.hours.index.tolist() == replayed.index.tolist()
    assert result.hours["twin"].to_numpy() == pytest.approx(replayed.to_numpy())
    assert result.scores.loc[("all", "twin"), "n2o_kg"] == pytest.approx(replayed.sum() * 44 / 28)


def test_a_hood_that_moves_scores_each_filter_while_it_is_there_and_by_its_area(history):
    plant = twin.Plant(filters=[twin.Filter(id="A"), twin.Filter(id="B", parameters={"area": 86.5})])
    a = pd.DataFrame(history).assign(filter="A")
    b = a.assign(filter="B", flow=a["flow"] / 2, airflow=a["airflow"] / 2)
    a.loc[56:, "n2o_gas"] = b.loc[:55, "n2o_gas"] = np.nan
    result = twin.backtest(pd.concat([a, b]), plant=plant, settings=SMALL)
    assert result.hours["filter"].tolist() == ["A"] * 4 + ["B"] * 8
    assert result.hours["mean_emission"].iloc[-1] == pytest.approx(result.hours["mean_emission"].iloc[0] / 2)
    assert abs(result.scores.loc[("all", "hood"), "bias_percent"]) < 25
    assert "it has been on 2 of the 2" in result.verdict[-1]


def test_days_after_the_last_off_gas_reading_are_not_the_hidden_ones(history):
    ended = history | {"n2o_gas": np.where(np.arange(72) < 62, history["n2o_gas"], np.nan)}
    scores = twin.backtest(ended, settings=SMALL).scores[0]
    assert (scores["start"], scores["end"], scores["hours"]) == ("2026-01-06T00:00:00Z", "2026-01-06T07:00:00Z", 7)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"n2o_gas": np.nan}, {}, "no good reading of n2o_gas.*off-gas analyser"),
        ({"airflow": np.nan}, {}, "no good reading of airflow.*air meter"),
        ({"n2o_gas": 20_000.0}, {}, "no reading of n2o_gas is usable"),
        ({"airflow": np.r_[5e4, np.full(71, np.nan)]}, {}, "in 7 hours, from 2026-01-05T00:00:00Z.*longer history$"),
        ({}, {"folds": 3}, "needs 24 to learn from and 18 to hide.*fewer folds"),
        ({}, {"blind_days": 7}, "168 to hide"),
        ({}, {"blind_days": np.nan}, "at least 0.25 days"),
        ({}, {"folds": 0}, "whole number"),
    ],
)
def test_a_history_that_cannot_be_tested_is_refused_with_the_reason(history, change, options, message):
    with pytest.raises(twin.InputError, match=message):
        twin.backtest(history | change, **options)


def hours(twin_error, half_width, measured=1.0):
    ones, ours = np.ones(100), np.full(100, 1 + twin_error)
    return {
        "time": 3600.0 * np.arange(100), "fold": np.ones(100, int), "measured": measured * ones, "ridge": 0.8 * ones,
        "twin": ours, "twin_low": ours - half_width, "twin_high": ours + half_width,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (
            hours(0.1, 0.2),
            ["better than every simple method", "error was 10.0%", "(+10.0%)", "100% of those hours, which is fair"],
        ),
        (
            hours(0.21, 0.1),
            ["about as well as the ridge regression", "was 20.0%", "in 0% of those hours, so the band is too narrow"],
        ),
        (hours(-0.3, 1.0), ["worse than the ridge regression", "(-30.0%)", "wider than it needed to be"]),
        (hours(0.0, 0.1, measured=0.01), ["No method came close"]),
        (hours(0.0, 0.1, measured=0.0), ["no emission over the hidden hours"]),
    ],
)
def test_the_verdict_follows_the_scores(given, said):
    text = " ".join(verdict(score_rows(given), 500))
    assert [each for each in said if each not in text] == []
    assert "short test" not in text


def test_one_wild_fold_does_not_decide_the_verdict():
    given = hours(0.25, 0.3)
    given["fold"], given["ridge"][:20] = 1 + np.arange(100) // 20, 5
    opening, *rest = verdict(score_rows(given), 500)
    assert "at some times, and worse at others" in opening
    assert "It beat the ridge regression in 1 of the 5 folds." in rest


def test_the_docstrings_example_runs():
    example = doctest.DocTestParser().get_doctest(twin.backtest.__doc__, {"twin": twin, "np": np}, "backtest", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0


def test_half_a_day_of_room_air_hardly_changes_the_error():
    case = simulated(2, 6)
    sound = {"time": case.times} | {name: values for own in case.columns().values() for name, values in own.items()}
    dead = (case.times - case.times[0]) // 43_200 == 7
    room_air = np.where(dead, np.random.default_rng(0).normal(0.33, 0.1, len(dead)), sound["n2o_gas"])
    errors = [
        twin.backtest(each, blind_days=1.5, settings=SMALL).scores[0]["rmse_percent"]
        for each in (sound, sound | {"n2o_gas": room_air})
    ]
    assert errors[1] == pytest.approx(errors[0], abs=3)

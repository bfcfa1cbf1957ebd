"""The scorecard must be able to fail, and the manual must show what it has committed."""

import json

import numpy as np
import pytest

from benchmarks import golden
from benchmarks.scorecard import pages
from benchmarks.scorecard.__main__ import main
from benchmarks.scorecard.accuracy import interval_score
from benchmarks.scorecard.comparison import compared
from benchmarks.scorecard.filters import single
from benchmarks.scorecard.parts import PARTS, seeds

ERRORS = np.array([4.0, 9, 12, 6, 25, 14, 8, 18])


def is_worse(errors, score="blind RMSE", before=ERRORS):
    committed, found = ({"calm": {str(at): {score: v} for at, v in enumerate(each)}} for each in (before, errors))
    (verdict,) = compared(committed, found)
    return verdict.is_worse


def test_a_small_loss_on_every_plant_fails_and_other_random_numbers_do_not():
    jitter = np.random.default_rng(0).normal(0, 0.5, len(ERRORS))
    assert is_worse(ERRORS + 1 + jitter)
    assert not is_worse(ERRORS + jitter)
    assert not is_worse(ERRORS - 3)


def test_a_score_that_is_steady_fails_however_unevenly_the_plants_lose():
    uneven = 5 * ERRORS + [0, 40, 0, 2, 0, 30, 1, 0]
    assert is_worse(uneven, "blind error in a backwash's course", 5 * ERRORS)
    assert not is_worse(uneven, "blind RMSE", 5 * ERRORS)


@pytest.mark.parametrize("error", [90, np.nan])
def test_a_collapse_on_one_plant_fails(error):
    assert is_worse([error, *ERRORS[1:]])


@pytest.mark.parametrize(("coverage", "worse"), [(100, True), (80, True), (92, False)])
def test_coverage_can_be_too_high_as_well_as_too_low(coverage, worse):
    assert is_worse(np.full(8, coverage), "blind coverage", np.full(8, 90)) == worse


def test_the_interval_score_is_least_for_the_honest_band():
    true = np.random.default_rng(0).normal(10, 1, 5000)
    scores = [interval_score(np.array([10, 10 - half, 10 + half]), true) for half in (0.8, 1.645, 3.3)]
    assert np.argmin(scores) == 1


def test_the_command_fails_on_a_worse_score(tmp_path, capsys):
    arguments = ["--only", "unmeasured", "--workers", "1", "--against", str(kept := tmp_path / "scores.json")]
    kept.write_text(
        json.dumps({"unmeasured": {str(seeds("unmeasured")[0]): {"factor from the steady state's": np.nan}}})
    )
    assert main([*arguments, "--out", str(tmp_path / "out.json")]) == 1
    assert "WORSE  unmeasured" in capsys.readouterr().out
    kept.write_text((tmp_path / "out.json").read_text())
    assert main(arguments) == 0


def test_a_filter_is_scored_beside_the_simple_methods():
    scores = single(6, rough=False, days=3)
    assert 2.5 < scores["measured RMSE, meters"] < 4.5  # 3% and 1.5% of noise
    assert scores["blind interval score, 14 days' factor"] >= 2 * scores["blind half-width, 14 days' factor"] > 0


def test_the_committed_scores_are_those_of_the_reporting_seeds_and_none_serves_for_tuning():
    simulated = [name for name, part in PARTS.items() if not part.is_recorded]
    for name in simulated:
        assert sorted(map(int, pages.committed()[name])) == seeds(name)
    reporting, tuning = ({seed for name in simulated for seed in seeds(name, tuning=each)} for each in (False, True))
    assert reporting.isdisjoint(tuning)


def test_the_manual_gives_the_committed_scores():
    assert not pages.renewed(), "run python -m benchmarks.scorecard.pages"


def test_a_missed_target_is_listed_and_one_that_is_met_is_not():
    results = {"calm": {"1": {"blind coverage": 60.0, "readings flagged": 0.2}}}
    assert pages.missed(results) == ["- `calm`, blind coverage: 60%, where the target is 80 to 97."]


@pytest.mark.parametrize("name", golden.RUNS)
def test_short_runs_give_their_golden_outputs(name):
    """Another processor rounds otherwise, which the ensemble amplifies a little."""
    assert not golden.differences(name, tolerance=0.01)

"""The benchmark's plants must be sound, or its scores mean nothing."""

import numpy as np
import pytest

from benchmarks.plants import (
    ANALYSERS,
    FOREIGN_FOLDER,
    KINDS,
    ROWS_A_DAY,
    BlowerTrip,
    Law,
    N2OFall,
    Simulation,
    Standby,
    Storm,
    design,
    foreign,
    simulated,
    year,
)
from benchmarks.plants.paths import MEASURED_DAYS, MEASURED_VARIATIONS, rough_wander


@pytest.mark.parametrize("seed", [0, 3, 6])  # one of each process
def test_a_plant_emits_what_its_pathways_leave_and_its_meters_show_it(seed):
    case = simulated(seed, days=2)
    gross = sum(case.total(f"pathway_{name}") for name in ("nn", "nd", "hd")).sum()
    assert gross - case.total("pathway_sink").sum() == pytest.approx(case.total("n2o_production").sum(), rel=0.02)
    hooded, own = next(each for each in case.sensors.items() if "n2o_gas" in each[1])
    metered = (own["n2o_gas"] - 0.33) * 1e-6 * own["airflow"] / 22.414 * 28 / 24
    assert metered.sum() == pytest.approx(case.truth[hooded]["n2o_emission"].sum(), rel=0.01)


def test_twelve_seeds_cover_every_kind_and_a_wide_range_of_pathways():
    designs = [design(seed) for seed in range(1005, 1017)]
    assert {each.kind for each in designs} == set(KINDS)
    assert sum(each.kind.process in ("capacity", "plug-flow") for each in designs) >= 4
    assert np.ptp([each.shares[0] for each in designs]) > 0.6


@pytest.mark.parametrize(("seed", "sign"), [(4, 1), (6, -1)])
def test_the_response_to_air_has_its_kinds_sign_and_the_usual_air_gives_the_true_course(seed, sign):
    case = simulated(seed, days=3)
    less, usual, more = (each["n2o_production"] for each in case.response.means.values())
    assert sign * less < sign * usual < sign * more
    ahead = case.truth["F01"]["n2o_production"][case.times >= case.response.time][:72]
    assert usual == pytest.approx(ahead.mean())


def test_the_analyser_and_the_isotopes_are_sent_only_when_asked():
    case = simulated(4, days=3)
    assert max(each.time for each in case.readings() if each.signal == "n2o_gas") == case.blind_from - 300
    assert max(each.time for each in case.readings(blind=False) if each.signal == "n2o_gas") == case.times[-1]
    assert len(case.readings(isotopes=True)) == len(case.readings()) + 1


def test_stepping_gives_the_same_readings_as_a_whole_run_and_a_copy_goes_its_own_way():
    run, readings = Simulation(11, days=0.2), []
    more, by_hand = run.copy(), run.copy()
    by_hand.law = Law("manual", 0.5 * run.usual_air().mean())
    while run.row < run.rows:
        more.step(1.3 * more.usual_air())
        by_hand.step()
        run.step()
        readings += run.readings()
    assert readings == simulated(11, days=0.2).readings()
    assert more.truth()["nh4_out"].mean() < run.truth()["nh4_out"].mean() < by_hand.truth()["nh4_out"].mean()


def test_events_change_what_they_should():
    events = [BlowerTrip(0.4, 2, "F01"), Standby(0.5, 3, "F02"), Storm(1, 6), N2OFall(1.5, 48)]
    calm, hit = (simulated(3, days=2, events=each) for each in ([], events))

    def ratio(filter_id, name, day):
        return hit.truth[filter_id][name][int(day * ROWS_A_DAY)] / calm.truth[filter_id][name][int(day * ROWS_A_DAY)]

    assert ratio("F01", "n2o_emission", 0.45) == 0
    assert ratio("F01", "nh4_out", 0.45) > 2
    assert ratio("F02", "flow", 0.55) == 0 == hit.sensors["F02"]["running"][int(0.55 * ROWS_A_DAY)]
    assert ratio("F03", "flow", 0.55) > 1.1
    assert ratio("F03", "flow", 1.1) > 1.4
    assert ratio("F03", "n2o_emission", 1.9) == pytest.approx(0.1, abs=0.02)
    with pytest.raises(ValueError, match="names no filter"):
        Simulation(3, events=[Standby(1, 1, "F99")])


@pytest.mark.skipif(not FOREIGN_FOLDER.is_dir(), reason="../shared/data/foreign is absent")
def test_the_plants_kept_as_tables_come_in_the_same_form():
    cycle, battery = foreign("cycle"), foreign("battery")
    assert cycle.response.means[0.75]["n2o_production"] == 1.23079
    assert np.isnan(cycle.sensors["F01"]["n2o_gas"][cycle.times >= cycle.blind_from]).all()
    assert battery.total("n2o_emission").sum() / 12 * 44 / 28 == pytest.approx(43, abs=0.5)


@pytest.mark.parametrize("variation", MEASURED_VARIATIONS[::4])
def test_a_rough_yield_varies_from_day_to_day_as_was_measured(variation):
    days = np.arange(MEASURED_DAYS * 24) / 24
    paths = np.hstack([rough_wander(np.random.default_rng(seed), days, variation, 10) for seed in range(30)])
    daily = paths.reshape(MEASURED_DAYS, 24, -1).mean(axis=1)
    assert np.sqrt(daily.var(axis=0).mean()) == pytest.approx(variation, rel=0.1)


def test_a_year_has_its_campaigns_a_standby_and_a_historians_blemishes():
    case = year(3, ANALYSERS["a week each quarter"])
    sensors, true = case.sensors["F01"], case.truth["F01"]
    read = np.isfinite(sensors["n2o_gas"] + sensors["airflow"])
    assert 24 < read.sum() / 48 <= 28
    assert set((case.times[read] - case.times[0]) // (91.25 * 86_400)) == {0, 1, 2, 3}
    assert 7 <= (true["running"] == 0).sum() / 48 <= 30
    metered = (sensors["n2o_gas"] - 0.33) * 1e-6 * sensors["airflow"] / 22.414 * 28 / 24
    assert metered[read].sum() == pytest.approx(true["n2o_emission"][read].sum(), rel=0.05)
    steps = np.abs(np.diff(sensors["no3_out"]))
    assert np.nanmean(steps == 0) > 0.08
    assert np.mean(steps > 5 * 1.48 * np.nanmedian(steps[steps > 0])) > 0.005
    assert np.nanmin(sensors["do_out"]) < 0 < np.isnan(sensors["flow"]).sum()

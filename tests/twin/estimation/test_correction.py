"""The whole twin on small simulated plants whose N2O is not the model's. The scorecard scores larger ones."""

import numpy as np
import pytest

import twin
from benchmarks.plants import simulated
from tests.support.model import WINTER, rmse_percent
from twin import Battery, Filter, Plant, Reading, Twin, TwinSettings
from twin.analysis.plants import MONDAY
from twin.model.outputs import gas_load

pytestmark = pytest.mark.filterwarnings("ignore:The parameters .* were fitted on")
SMALL = TwinSettings(members=16, cells=3)
STEP, DAY = 900, 96  # s, rows


def codes(state):
    return {notice["code"] for notice in state["warnings"]}


def value(states, name, key="value"):
    return np.array([state["estimates"][name][key] for state in states])


def feed(live, row, source="F01", **values):
    time = MONDAY + STEP * row
    return live.step(time, [Reading(source, name, time, each) for name, each in values.items()])


@pytest.fixture(scope="module")
def contrary():
    """Five days of a plant whose emission falls with air, at a third of the model's level, and a day with no hood."""
    random, rows = np.random.default_rng(0), np.arange(6 * DAY)
    air = WINTER["airflow"] * np.exp(0.3 * random.standard_normal(len(rows) // 12)).repeat(12)
    air[-12:] = WINTER["airflow"]  # a scenario starts from the air that is set, and is to stay within what was tried
    settled = np.convolve(np.log(air / WINTER["airflow"]), [0, 0.5, 0.3, 0.2])[: len(rows)]
    gas = 120 * np.exp(-1.6 * settled)
    read = gas * random.normal(1, 0.03, len(rows))
    live, states = Twin(settings=SMALL), []
    for row in rows.tolist():
        hood = {"n2o_gas": read[row]} if row < 5 * DAY else {}
        states.append(feed(live, row, **WINTER | {"airflow": air[row]} | hood).filters["F01"])
    return live, states, gas_load(gas - 0.33, air), gas_load(read - 0.33, air)


def test_with_an_analyser_it_is_no_worse_than_the_meters(contrary):
    _, states, true, metered = contrary
    rows = slice(2 * DAY, 5 * DAY)
    assert rmse_percent(value(states, "n2o_emission")[rows], true[rows]) <= rmse_percent(metered[rows], true[rows])


def test_without_one_it_follows_the_plant_and_not_the_model(contrary):
    _, states, true, _ = contrary
    blind = slice(5 * DAY + 8, None)
    emission, low, high = (value(states, "n2o_emission", key)[blind] for key in ("value", "low", "high"))
    assert rmse_percent(emission, true[blind]) < rmse_percent(0 * emission + true.mean(), true[blind]) / 2
    assert np.mean((low <= true[blind]) & (true[blind] <= high)) > 0.8
    assert states[-1]["correction"]["factor"]["high"] < 0.8
    assert states[-1]["correction"]["days_measured"] == pytest.approx(5, abs=0.1)


def test_scenarios_use_the_learnt_effect_of_air(contrary):
    def change(live):
        answer = live.scenario(horizon_hours=6, inputs={"airflow": {"factor": 1.25}})
        baseline = answer["baseline"]["mean"]["n2o_emission"]["value"]
        return [answer["difference"]["mean"]["n2o_emission"][key] / baseline for key in ("low", "value", "high")]

    unmeasured = Twin(settings=SMALL)
    feed(unmeasured, 0, **WINTER)
    (low, learnt, high), (least, _, most) = change(contrary[0]), change(unmeasured)
    assert learnt == pytest.approx(1.25**-0.6 - 1, abs=0.06)
    assert high < 0 < most
    assert high - low < (most - least) / 2


def test_it_scores_itself_blind_beside_the_simple_methods(contrary):
    _, states, _, _ = contrary
    assert set(states[2 * DAY]["self_check"]["rmse_percent"].values()) == {None}
    check = states[-1]["self_check"]
    assert check["days"] > 1
    assert check["rmse_percent"]["twin"] < check["rmse_percent"]["measured_factor"]
    assert check["rmse_percent"]["measured_factor"] < check["rmse_percent"]["default_factor"]


def test_the_nitrogen_balance_closes_around_the_correction(contrary):
    report = contrary[0].report(MONDAY, MONDAY + 6 * DAY * STEP)
    assert abs(report["balance"]["nitrogen"]["residual"]["percent"]) < 0.5
    share = report["pathways"]["shares"]["share_nn"]
    assert share["low"] < 10 < 70 < share["high"]


def test_the_recent_factors_are_ratios_of_sums(contrary):
    _, states, _, _ = contrary
    for window, rows in (("hour", 4), ("day", DAY)):
        emitted, removed = (value(states, name)[-rows - 1 : -1].sum() for name in ("n2o_emission", "nh4_removed"))
        assert states[-1]["recent_emission_factor"][window]["value"] == pytest.approx(100 * emitted / removed, rel=0.02)


@pytest.mark.parametrize(("probe", "offset"), [("no3_out", -4), ("do_out", -2), ("nh4_out", 4)])
def test_a_misfit_in_the_water_does_not_become_n2o(probe, offset):
    with pytest.warns(UserWarning, match="fitted on"):
        own = twin.steady(WINTER, twin.parameter_set("seine-aval-2"), cells=SMALL.cells)
    water = {name: float(own[name][0]) + offset * (name == probe) for name in ("nh4_out", "no3_out", "do_out")}
    live = Twin(settings=SMALL)
    for row in range(DAY):
        wobble = 1 + 0.002 * (-1) ** row
        state = feed(live, row, **{name: each * wobble for name, each in (WINTER | water).items()}).filters["F01"]
    assert state["estimates"][probe]["value"] == pytest.approx(water[probe], abs=0.3)
    assert state["estimates"]["production_factor"]["value"] == pytest.approx(own["production_factor"][0], rel=0.15)
    assert "sensor_fault" not in codes(state)


def test_like_filters_under_one_hood_stay_alike():
    case = simulated(9, days=1)
    steps = list(twin.replay(Twin(case.plant, SMALL), case.readings()))[-144:]
    for name, truth in case.truth.items():
        emission = value([step.filters[name] for step in steps], "n2o_emission")
        assert emission.mean() == pytest.approx(truth["n2o_emission"][-144:].mean(), rel=0.4)
    low, high = (value([step.plant for step in steps], "n2o_emission", edge).mean() for edge in ("low", "high"))
    assert low < case.total("n2o_emission")[-144:].mean() < high


def test_a_moving_hood_tells_filters_apart_and_an_unlike_one_is_warned_of():
    live = Twin(Plant(batteries=[Battery(id="B")], filters=[Filter(id=name, battery="B") for name in "abc"]), SMALL)
    for row in range(2 * DAY):
        time, wobble = MONDAY + STEP * row, 1 + 0.002 * (-1) ** row
        values = [("B", name, each) for name, each in WINTER.items() if name not in ("flow", "airflow")]
        values += [(source, name, WINTER[name]) for source in "ab" for name in ("flow", "airflow")]
        values += [("c", "flow", WINTER["flow"]), ("c", "airflow", 0.6 * WINTER["airflow"])]
        values += [("b", "n2o_gas", 400) if row // 24 % 2 else ("a", "n2o_gas", 200)]
        states = live.step(time, [Reading(source, name, time, each * wobble) for source, name, each in values]).filters
    assert states["a"]["estimates"]["n2o_gas"]["value"] == pytest.approx(200, rel=0.2)
    assert ["unlike_measured" in codes(state) for state in states.values()] == [False, False, True]


def test_a_hood_on_a_filter_that_starts_in_backwash_misleads_no_other():
    live, emissions = Twin(Plant(filters=[Filter(id="hooded"), Filter(id="other")]), SMALL), []
    for row in range(12):
        time, washing = MONDAY + STEP * row, row < 2
        hooded = WINTER | ({"backwash": 1, "flow": 0, "n2o_gas": 60} if washing else {"backwash": 0, "n2o_gas": 300})
        values = [("hooded", *each) for each in hooded.items()] + [("other", *each) for each in WINTER.items()]
        state = live.step(time, [Reading(source, name, time, each) for source, name, each in values]).filters["other"]
        emissions.append(state["estimates"]["n2o_emission"]["value"] / gas_load(300, WINTER["airflow"]))
    assert 1 / 3 < min(emissions) < max(emissions) < 3


def test_an_isotope_sample_informs_the_split_even_if_it_comes_late():
    live = Twin(settings=SMALL)
    before = feed(live, 0, **WINTER).filters["F01"]
    after = live.step(MONDAY + STEP, [Reading("F01", "n2o_site_preference", MONDAY - 86400, -1.0)]).filters["F01"]
    assert before["pathway_split"] == {"learnt_percent": 0, "assumed_percent": 100, "isotope_samples": 0}
    assert after["pathway_split"]["learnt_percent"] > 30
    assert after["estimates"]["share_nn"]["value"] < 15 < before["estimates"]["share_nn"]["value"]


def test_a_filter_that_starts_in_backwash_has_grown_like_the_others():
    live = Twin(Plant(filters=[Filter(id="washed"), Filter(id="other")]), SMALL)
    usual = WINTER | {"flow": 0.6 * WINTER["flow"]}
    washed = usual | {"backwash": 1, "flow": 0, "airflow": 2.5 * WINTER["airflow"]}
    values = [("washed", *each) for each in washed.items()] + [("other", *each) for each in usual.items()]
    states = live.step(MONDAY, [Reading(source, name, MONDAY, each) for source, name, each in values]).filters
    first, second = value(states.values(), "biofilm_thickness")
    assert first == pytest.approx(second, rel=0.03)


def other_over_hooded(offset):
    """The N2O of a filter whose oxygen probe reads `offset` more than its hooded like's, over half a day."""
    live = Twin(Plant(batteries=[Battery(id="B")], filters=[Filter(id=name, battery="B") for name in "ab"]), SMALL)
    emissions = []
    for row in range(DAY):
        time, swing = MONDAY + STEP * row, np.sin(row / 5)
        water = WINTER | {"flow": 2 * WINTER["flow"], "airflow": 2 * WINTER["airflow"], "nh4_out": 5}
        values = [("B", name, each * (1 + 0.002 * (-1) ** row)) for name, each in water.items()]
        values += [("a", "do_out", 6.5 + swing), ("b", "do_out", 6.5 + offset + swing)]
        values += [("a", "n2o_gas", 300 * np.exp(-0.3 * swing))]
        states = live.step(time, [Reading(source, name, time, each) for source, name, each in values]).filters
        emissions.append(value(states.values(), "n2o_emission"))
    hooded, other = np.mean(emissions[DAY // 2 :], axis=0)
    return other / hooded


def test_the_offsets_of_oxygen_probes_do_not_set_the_n2o_of_like_filters_apart():
    """Beside a run with no offset, since so few members differ between filters by chance."""
    assert other_over_hooded(-1) == pytest.approx(other_over_hooded(0), rel=0.05)

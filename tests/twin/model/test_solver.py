import numpy as np
import pytest

from tests.support.model import WINTER, rates_of_change
from twin import InputError, SolverError, simulate, steady
from twin.model import batch, parameter_set
from twin.model.batch import MINUTE, Accuracy
from twin.model.components import COMPONENTS, PARTICULATES, SOLUBLES, positions
from twin.model.equilibrium import DAILY_BACKWASH, steady_state
from twin.model.kinetics import conversion, temperature_factors
from twin.model.parameters import COLUMN, NAMES
from twin.model.solver.cells import named
from twin.model.solver.dual import Dual
from twin.model.solver.sparse import SparseLU
from twin.screening.defaults import input_table

PARAMETERS = parameter_set().vector()


@pytest.fixture(scope="module")
def winter():
    return steady_state(PARAMETERS, input_table(WINTER)).state


def test_the_derived_jacobian_equals_complex_step_differences():
    p = named(NAMES, PARAMETERS)
    values = np.random.default_rng(0).uniform(0.01, 3, len(COMPONENTS))
    duals = conversion(
        {name: Dual(values[at], {at: 1.0}) for at, name in enumerate(COMPONENTS)}, temperature_factors(15, p), p
    )
    for at in range(len(COMPONENTS)):
        nudged = values + 1e-20j * (np.arange(len(values)) == at)
        for name, rate in conversion(dict(zip(COMPONENTS, nudged, strict=True)), temperature_factors(15, p), p).items():
            slope = getattr(duals[name], "slopes", {}).get(at, 0)
            assert slope == pytest.approx(np.imag(rate) * 1e20, rel=1e-9, abs=1e-12)


def test_the_sparse_factorisation_solves():
    random = np.random.default_rng(1)
    matrix = random.normal(size=(12, 12)) * (random.random((12, 12)) < 0.25) + 8 * np.eye(12)
    right = random.normal(size=12)
    rows = {i: {j: entry for j, entry in enumerate(row) if entry} for i, row in enumerate(matrix)}
    solution = SparseLU(rows).solve(dict(enumerate(right)))
    np.testing.assert_allclose([solution[i] for i in range(12)], np.linalg.solve(matrix, right))


def test_the_compiled_steady_state_zeroes_the_plain_numpy_balances(winter):
    inputs = input_table(WINTER | {"backwash": DAILY_BACKWASH})
    # Within a step the geometry is held, so the strides of days leave a trace, which some hours of short steps remove.
    state = batch.run(winter, PARAMETERS, inputs, [600 * MINUTE], Accuracy(MINUTE, MINUTE)).state
    change = rates_of_change(state[0], PARAMETERS, inputs[0])
    solubles, solids = positions(SOLUBLES, 2), positions(PARTICULATES, 2)
    assert np.abs(change[:, solubles]).max() < 0.01  # g/m³/d, where single terms reach 1e5
    assert np.abs(change[:, solids]).max() < 150  # of 150,000 g/m³ in a full layer


def test_the_error_falls_with_the_square_of_the_step(winter):
    def ammonium(minutes):
        accuracy = Accuracy(minutes * MINUTE, minutes * MINUTE, np.inf)
        inputs = input_table(WINTER | {"nh4_in": 45})
        return batch.run(winter, PARAMETERS, inputs, [16 * MINUTE, 0], accuracy).outputs["nh4_out"][0, 1]

    coarse, middle, fine = map(ammonium, (2, 1, 0.5))
    assert (coarse - middle) / (middle - fine) == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize(
    "upset",
    [
        {"airflow": 0},
        {"flow": 0},
        {"running": 0},
        {"flow": 80_000, "nh4_in": 120},
        {"temperature": 5},
        {"temperature": 35},
    ],
    ids=str,
)
def test_step_control_keeps_accuracy_through_an_upset_and_back(winter, upset):
    inputs, days = np.repeat([input_table(WINTER | upset)[0], input_table(WINTER)[0]], 6, axis=0), [30 * MINUTE] * 12
    usual = batch.run(winter, PARAMETERS, inputs, days).outputs
    exact = batch.run(winter, PARAMETERS, inputs, days, Accuracy(0.1 * MINUTE, 0.1 * MINUTE)).outputs
    for name in ("nh4_out", "no3_out", "do_out", "n2o_production"):
        assert np.abs(usual[name] - exact[name]).max() < 0.02 * exact[name].max(), name


def test_it_stays_finite_and_positive_under_violent_inputs(winter):
    random = np.random.default_rng(2)
    ranges = {
        "flow": (500, 1e5),
        "airflow": (500, 3e5),
        "nh4_in": (0.5, 150),
        "no3_in": (0.1, 40),
        "no2_in": (0.01, 10),
    }
    ranges |= {"cod_in": (10, 1000), "tss_in": (2, 500), "po4_in": (0.02, 10), "do_in": (0.1, 10)}
    count = 16 * 60
    drawn = {
        name: np.exp(random.uniform(*np.log(span), count)) * (random.random(count) > 0.2)
        for name, span in ranges.items()
    }
    inputs = input_table(drawn | {"temperature": random.uniform(5, 35, count), "backwash": random.random(count) < 0.1})
    days = np.exp(random.uniform(np.log(1e-5), 0, (16, 60)))
    result = batch.run(np.repeat(winter, 16, axis=0), PARAMETERS, inputs.reshape(16, 60, -1), days)
    assert (result.failed_row == -1).all()
    assert np.isfinite(result.recorded).all()
    assert result.state.min() >= 0


def test_a_clogged_bed_stays_finite(winter):
    fouling = input_table(WINTER | {"cod_in": 900, "tss_in": 400, "po4_in": 10, "airflow": 300_000})
    overfull = winter.copy()
    overfull[..., positions(PARTICULATES, 2)] *= 4
    result = batch.run(overfull, PARAMETERS, fouling, [1.0] * 10)
    assert result.outputs["biofilm_thickness"].min() > 380  # more than the pores hold
    assert result.failed_row == -1
    assert np.isfinite(result.recorded).all()
    assert result.state.min() >= 0


def test_a_member_does_not_depend_on_its_neighbours_or_on_threads(winter):
    parameters = PARAMETERS * np.ones((21, 1))
    parameters[:, COLUMN["kla_factor"]] = np.linspace(5, 60, 21)
    inputs, days = input_table(WINTER | {"airflow": [0, 9e4] * 10}), [20 * MINUTE] * 20
    together = batch.run(np.repeat(winter, 21, axis=0), parameters, inputs, days, threads=2)
    alone = batch.run(winter, parameters[19], inputs, days, threads=1)
    assert np.array_equal(together.recorded[19], alone.recorded[0])


def test_a_failed_member_is_reported_and_spares_the_others(winter):
    inputs = np.tile(input_table(WINTER), (3, 4, 1))
    inputs[1, 2, 0] = np.nan
    result = batch.run(np.repeat(winter, 3, axis=0), PARAMETERS, inputs, [5 * MINUTE] * 4)
    assert result.failed_row.tolist() == [-1, 2, -1]
    assert np.isnan(result.recorded[1, 3]).all()
    assert np.isfinite(result.recorded[[0, 2]]).all()
    assert np.isfinite(result.state).all()


def test_a_case_with_no_solution_is_an_error_that_names_its_row():
    with pytest.raises(SolverError) as caught:
        steady({"temperature": [15]}, parameter_set().replace(mu_AOB=1e300))
    assert caught.value.row == 0


def test_ratios_are_null_when_nothing_is_removed():
    outputs = simulate([0, 600], WINTER | {"running": [1, 0]})
    assert np.isnan(outputs["emission_factor"]).tolist() == [False, True]
    assert outputs["n2o_emission"][1] == 0


def test_twice_the_filter_treats_twice_the_flow_alike():
    single = steady(WINTER)
    double = steady(WINTER | {"flow": 2 * 20157, "airflow": 2 * 51333}, parameter_set().replace(area=346))
    assert double["nh4_out"] == pytest.approx(single["nh4_out"], rel=1e-6)
    assert double["n2o_emission"] == pytest.approx(2 * single["n2o_emission"], rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: steady({"air": 1}), "'air' is not an input"),
        (lambda: steady({"flow": [1e4, np.nan]}), "row 2: flow is nan"),
        (lambda: steady({"temperature": 80}), "temperature is 80"),
        (lambda: steady({"flow": [1, 2, 3], "airflow": [1, 2]}), "airflow has the shape"),
        (lambda: steady({}, cells=0), "1 to 64 cells"),
        (lambda: simulate([10, 0], {}), "increasing"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()

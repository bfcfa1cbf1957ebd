"""One set of balances, held for every shape of the model."""

import pytest

from tests.support.model import WINTER, cells_with_rates
from twin.model import batch, parameter_set
from twin.model.components import GRAMS_PER_MOLE, Cell
from twin.model.conditions import conditions, influent
from twin.model.equilibrium import DAILY_BACKWASH, steady_state
from twin.model.kinetics import composition
from twin.model.parameters import NAMES
from twin.model.solver.cells import named
from twin.model.transfer import washed_out
from twin.screening.defaults import input_table
from twin.signals import INPUTS

PARAMETERS = parameter_set().vector()
P = named(NAMES, PARAMETERS)
ADDITIONS = {"downflow": 1, "mixing": 1e-5, "theta_diffusion": 1.03}


def content(mixture, element):
    return sum(share * mixture.get(name, 0) for name, share in composition(P)[element].items())


def in_gas(gas, element):
    return content({name: GRAMS_PER_MOLE[name] * fraction for name, fraction in gas.items()}, element)


@pytest.mark.parametrize(
    ("cells", "layers", "changes"),
    [(7, 2, {}), (1, 2, {}), (14, 2, {}), (4, 3, {}), (4, 3, ADDITIONS), (7, 2, ADDITIONS), (1, 2, ADDITIONS)],
)
@pytest.mark.parametrize("element", ["N", "P"])
def test_what_enters_leaves_at_steady_state(cells, layers, changes, element):
    inputs = input_table(WINTER | {"backwash": DAILY_BACKWASH})[0]
    vector = parameter_set().replace(**changes).vector()
    state, converged = steady_state(vector, inputs, cells, layers)
    now = conditions(named(INPUTS, inputs), P)
    column = list(cells_with_rates(state[0], vector, inputs))
    feed, top = influent(named(INPUTS, inputs), P), column[-1][0]
    wasted = sum(
        shape.layer_volume * content(washed_out(cell, index, now, P), element)
        for cell, _, shape, _ in column
        for index in range(len(cell.layers))
    )
    to_air = now.air_moles * (in_gas(top.gas, element) - in_gas(feed.gas, element))
    assert converged.all()
    assert wasted > 0
    assert now.flow * content(top.water, element) + to_air + wasted == pytest.approx(
        now.flow * content(feed.water, element), rel=1e-3
    )


def test_the_recorded_loads_close():
    inputs = input_table(WINTER)
    state, _ = steady_state(PARAMETERS, inputs)
    out = {name: values.item() for name, values in batch.run(state, PARAMETERS, inputs, [0]).outputs.items()}
    entering = sum(out[f"{name}_in_load"] for name in ("nh4", "no3", "no2", "organic_n"))
    leaving = sum(out[f"{name}_out_load"] for name in ("nh4", "no3", "no2", "organic_n", "other_n"))
    leaving += out["n2o_production"] + out["pathway_sink"] + out["no_emission_load"] + out["n_to_sludge_load"]
    assert leaving == pytest.approx(entering, rel=1e-4)
    assert out["p_out_load"] + out["p_to_sludge_load"] == pytest.approx(out["p_in_load"], rel=1e-4)
    net = out["pathway_nn"] + out["pathway_nd"] + out["pathway_hd"] - out["pathway_sink"]
    assert net == pytest.approx(out["n2o_production"], rel=1e-4)


def test_a_closed_filter_keeps_its_nitrogen():
    state, _ = steady_state(PARAMETERS, input_table(WINTER))
    closed = input_table(WINTER | {"flow": 0, "airflow": 0})
    after = batch.run(state, PARAMETERS, closed, [2 / 24]).state
    # The balances are on concentrations, with no dV/dt, so both states are weighed in the same volumes.
    shapes = [shape for _, _, shape, _ in cells_with_rates(state[0], PARAMETERS, closed[0])]

    def dissolved_and_solid(values):
        cells = [Cell.read(row, 2) for row in values[0]]
        return sum(
            shape.water_volume * content(cell.water, "N")
            + shape.layer_volume * sum(content(layer, "N") for layer in cell.layers)
            for cell, shape in zip(cells, shapes, strict=True)
        )

    assert Cell.read(after[0, 3], 2).water["O2"] < 0.01
    assert dissolved_and_solid(after) == pytest.approx(dissolved_and_solid(state), rel=1e-3)

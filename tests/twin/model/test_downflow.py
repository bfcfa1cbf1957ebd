"""Water down and gas up: the sweeps against the plain balances, and a column of ten litres."""

import numpy as np
import pytest

from tests.support.model import WINTER, rates_of_change
from twin import InputError, parameter_set, simulate, steady
from twin.model import batch
from twin.model.components import SOLUBLES, Cell, positions
from twin.model.equilibrium import steady_state
from twin.screening.defaults import input_table

UP = parameter_set("seine-aval-2")
DOWN = UP.replace(downflow=1)
COLUMN = DOWN.replace(area=0.0284, bed_height=0.35, overflow_height=0.05, specific_area=1300)
MINERAL_FEED = {"flow": 0.274, "airflow": 0.72, "nh4_in": 20, "cod_in": 0, "tss_in": 0}


def test_the_gas_is_freshest_where_the_water_leaves():
    state = steady_state(DOWN.vector(), input_table(WINTER)).state[0]
    *bed, last = (Cell.read(values, 0) for values in state)
    assert (np.diff([cell.gas["O2"] for cell in bed]) > 0).all()
    assert (np.diff([cell.water["NH4"] for cell in bed]) < 0).all()
    assert last.gas == pytest.approx(bed[0].gas, rel=1e-4)
    assert last.water == pytest.approx(bed[-1].water, rel=1e-4)


def test_a_transient_follows_the_plain_balances():
    """Over a short time, the change of the state is the mean of its rates at the two ends."""
    p, inputs, days = DOWN.vector(), input_table(WINTER | {"airflow": 25000, "nh4_in": 45}), 0.5 * batch.MINUTE
    fine = batch.Accuracy(days / 4, days / 4)
    before = batch.run(steady_state(p, input_table(WINTER)).state, p, inputs, [10 * batch.MINUTE], fine).state
    after = batch.run(before, p, inputs, [days], fine).state
    water = np.ix_(range(8), positions(("NH4", "NO3", "N2O"), 0)[1:])
    rates = (rates_of_change(before[0], p, inputs[0]) + rates_of_change(after[0], p, inputs[0])) / 2
    assert ((after - before)[0] / days)[water] == pytest.approx(rates[water], rel=0.02, abs=0.1)


def test_a_member_does_not_depend_on_its_neighbours():
    vectors = np.array([UP.vector(), DOWN.vector(), DOWN.replace(kla_factor=10).vector()])
    inputs = input_table(WINTER | {"airflow": [20000, 90000]})
    start = steady_state(vectors, input_table(WINTER), days=50).state
    together = batch.run(start, vectors, inputs, [0.1, 0.1]).state
    for member, vector in enumerate(vectors):
        assert (batch.run(start[member : member + 1], vector, inputs, [0.1, 0.1]).state == together[member]).all()


@pytest.mark.parametrize("cells", [1, 7, 28])
def test_water_and_air_may_stop_and_start(cells):
    changes = {"flow": [20000, 0, 0, 20000, 20000, 60000, 20000], "airflow": [5e4, 5e4, 0, 0, 500, 2e5, 5e4]}
    inputs = input_table(WINTER | changes)
    start = steady_state(DOWN.vector(), inputs[0], cells, days=50).state
    state, recorded, failed_row = batch.run(start, DOWN.vector(), inputs, np.full(7, 0.1))
    assert failed_row == -1
    assert np.isfinite(recorded).all()
    assert (state[:, :-1][..., positions(SOLUBLES, 2)] > 0).all()


def test_a_small_column_has_the_ratios_of_a_large_one():
    small = steady(MINERAL_FEED, COLUMN)
    large = steady(MINERAL_FEED | {"flow": 2740, "airflow": 7200}, COLUMN.replace(area=284))
    for name in ("emission_factor", "share_nn"):
        assert small[name] == pytest.approx(large[name], rel=1e-6)
    stopped = simulate([0, 3600], MINERAL_FEED | {"flow": [0.274, 0]}, COLUMN)["emission_factor"]
    assert stopped[0] == pytest.approx(small["emission_factor"][0])
    assert np.isnan(stopped[1])


def test_water_flows_one_way():
    with pytest.raises(InputError, match="must be 0 or 1"):
        UP.replace(downflow=0.5)

"""The newest set stays well behaved over months, under overload, and about its values. The first refit does not."""

import numpy as np
import pytest

from tests.support.model import WINTER
from twin import parameter_set
from twin.model import batch
from twin.model.equilibrium import DAILY_BACKWASH, steady_state
from twin.model.parameters import COLUMN
from twin.screening.defaults import input_table
from twin.signals import INPUT_COLUMN

FIRST, SECOND = parameter_set("seine-aval"), parameter_set("seine-aval-2")
SPREADS = {"kla_factor": 0.22, "mu_AOB": 0.1, "mu_NOB": 0.1, "K_O_AMO": 0.2, "K_O_NOB": 0.17, "K_NH4": 0.5}


def settled(vectors, inputs):
    state, converged = steady_state(vectors, input_table(inputs))
    assert converged.all()
    return {name: values[:, 0] for name, values in batch.run(state, vectors, input_table(inputs), [0]).outputs.items()}


def test_mixing_of_the_layers_holds_daily_production_still_under_real_backwashes():
    vectors = np.array([p.vector() for p in (FIRST, FIRST.replace(mixing=1e-6), SECOND)])
    lengths = [*[(1 - DAILY_BACKWASH) / 4] * 4, DAILY_BACKWASH]
    inputs = np.tile(input_table(WINTER), (90 * len(lengths), 1))
    inputs[4 :: len(lengths), INPUT_COLUMN["backwash"]] = 1
    run = batch.run(steady_state(vectors, inputs[0]).state, vectors, inputs, np.tile(lengths, 90))
    daily = run.outputs["n2o_production"].reshape(3, 90, -1) @ lengths
    unmixed, mixed, second = daily.max(axis=1) / daily.min(axis=1) - 1
    assert unmixed > 0.3
    assert max(mixed, second) < 0.05


def test_nitrite_runs_away_under_overload_only_where_nob_lose_the_oxygen():
    vectors = np.array([p.vector() for p in (FIRST, FIRST.replace(K_O_NOB=0.3), SECOND)])
    losing, winning, second = settled(vectors, WINTER | {"flow": 1.8 * WINTER["flow"]})["no2_out"]
    assert losing > 5
    assert max(winning, second) < 1.5


@pytest.mark.parametrize(
    "plant",
    [
        {"temperature": 12, "nh4_in": 17, "tss_in": 5, "cod_in": 30},
        {},
        {"flow": 30000},
        {"flow": 30000, "temperature": 24, "nh4_in": 45},
    ],
)
def test_both_nitrifiers_survive_about_the_set(plant):
    vectors = np.tile(SECOND.vector(), (32, 1))
    factors = np.random.default_rng(0).lognormal(0, list(SPREADS.values()), (32, len(SPREADS)))
    vectors[:, [COLUMN[name] for name in SPREADS]] *= factors
    outputs = settled(vectors, WINTER | plant)
    assert outputs["nh4_removed"].min() > 8
    assert outputs["no2_out"].max() < 3

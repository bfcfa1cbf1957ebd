"""A misfit in the water must not become N2O: the twin, with no analyser, on another plant's mean readings."""

import numpy as np

import twin
from benchmarks.plants.instruments import NOISE
from benchmarks.scorecard.accuracy import Scores
from twin.analysis.plants import MONDAY
from twin.durations import DAY

# One Biostyr at Seine Centre, July 2017 to June 2018 (Fiat 2019, III.4.1 and tables III.4-1 and III.4-2).
SIZE = {"area": 111, "bed_height": 3.0}
INPUTS = {
    "flow": 8469, "airflow": 19803, "temperature": 19.0, "nh4_in": 16.2, "no3_in": 7.2, "no2_in": 0.53, "cod_in": 38,
    "tss_in": 9, "po4_in": 0.26,
}  # fmt: skip
EFFLUENT = {"nh4_out": 0.5, "no3_out": 21.1}
DAYS, ROWS_A_DAY = 7, 96


def seine_centre(seed: int) -> Scores:
    """The means get a sensor's noise, or they would be taken for stuck."""
    random, times = np.random.default_rng(seed), MONDAY + DAY * np.arange(DAYS * ROWS_A_DAY) / ROWS_A_DAY
    table = {
        name: np.maximum(random.normal(mean, np.hypot(NOISE[name][0] * mean, NOISE[name][1]), len(times)), 0)
        for name, mean in (INPUTS | EFFLUENT).items()
    }
    live = twin.Twin(twin.Plant(filters=[twin.Filter(id="F01", parameters=SIZE)]))
    estimates = twin.replay(live, {"time": times, **table})
    factor = 100 * estimates["n2o_emission"][-ROWS_A_DAY:].sum() / estimates["nh4_removed"][-ROWS_A_DAY:].sum()
    steady = twin.steady(INPUTS, live.parameters.replace(**SIZE))["emission_factor"][0]
    return {"factor from the steady state's": 100 * abs(factor / steady - 1)}

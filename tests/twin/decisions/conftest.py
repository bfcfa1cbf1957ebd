from dataclasses import replace

import pytest

from twin.analysis.runs import steady
from twin.decisions.air_effect import air_to_load
from twin.estimation.correction.terms import TERM_COLUMN
from twin.model import parameter_set
from twin.plant import Filter, Plant, TwinSettings
from twin.prediction.rollout import TrialEffect
from twin.records import Reading
from twin.runtime.twin import Twin
from twin.screening.defaults import TYPICAL_INPUTS

START = 1767571200.0
INFLUENT = {name: value for name, value in TYPICAL_INPUTS.items() if name not in ("backwash", "running")}


def with_air_slope(snapshot, slope):
    """As if the plant's data had settled the correction, with this slope of log N2O on log air beyond the model's."""
    learnt = snapshot.correction
    coefficients = 0 * learnt.coefficients + learnt.coefficients.mean(axis=0)
    coefficients[:, TERM_COLUMN["air"]] += slope
    level = learnt.log_level.mean() - slope * learnt.predictors["air"]
    return snapshot._replace(correction=replace(learnt, coefficients=coefficients, log_level=level))


def found(snapshot, slope, air=1.0, **others):
    """A trial that has just ended, with 15% less and more than `air` times the present air, which was then usual."""
    ratio = air * air_to_load([snapshot])
    finding = TrialEffect(3, snapshot.time, ratio, slope, 0.03, 0.1, "F1", 0.3, 0.0, "air_factor", 1.0, (0.85, 1.15))
    return finding._replace(**others)


@pytest.fixture(scope="session")
def taught():
    """Gives the snapshots of a twin that has had two hours of a steady plant's readings. `changes` are by filter."""

    def teach(*changes, params="fiat2019", members=16, cells=7):
        plant = Plant(filters=tuple(Filter(id=f"F{n + 1}") for n in range(len(changes))))
        twin, rows = Twin(plant, TwinSettings(members=members, cells=cells), parameter_set(params)), {}
        for spec, change in zip(plant.filters, changes, strict=True):
            inputs = INFLUENT | change
            outputs = steady({name: [value] for name, value in inputs.items()}, parameter_set(params))
            measured = ("nh4_out", "no3_out", "do_out", "n2o_gas") if inputs.get("running", 1) else ()
            rows[spec.id] = inputs | {name: float(outputs[name][0]) for name in measured}
        for step in range(24):
            now, wobble = START + 300 * step, 1 + 0.002 * (-1) ** step
            readings = [
                Reading(source, name, now, value if name == "running" else value * wobble)
                for source, row in rows.items()
                for name, value in row.items()
            ]
            twin.step(now, readings)
        return [twin.snapshot(spec.id) for spec in plant.filters]

    return teach


@pytest.fixture(scope="session")
def snapshot(taught):
    return taught({})[0]

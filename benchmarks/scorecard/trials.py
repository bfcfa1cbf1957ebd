"""Week-long trials on rough plants: how often the 90% interval holds the true effect, and finds one of 10%.

A week of each plant is tried in several random orders, with 15% less and more than its usual air. The analysis is the
service's, on the sensors' readings as they are. The true effect is that of running the same week with more air
throughout, against less throughout. The simple method compares the arms' means, with Student's interval over blocks.
"""

import math

import numpy as np
from scipy.stats import ttest_ind

from benchmarks.plants import ROWS_A_DAY, Simulation
from benchmarks.scorecard.advice import CONTEXT, rates_of
from twin.decisions.trials.analysis import analyse
from twin.decisions.trials.plan import blocks
from twin.model.parameters import LIVE_SET, parameter_set
from twin.records import iso
from twin.screening.defaults import TYPICAL_INPUTS
from twin.signals import INPUTS

DAYS, BLOCK_HOURS, ORDERS, FACTORS = 7, 3, 5, [0.85, 1.15]
ROWS, BLOCK_ROWS = DAYS * ROWS_A_DAY, BLOCK_HOURS * ROWS_A_DAY // 24
CONTRAST, SOUGHT = math.log(FACTORS[1] / FACTORS[0]), math.log(1.1)
EFFECTS = ("n2o_emission", "nh4_out", "co2e_total", "co2e_per_nitrified")


def under(start, airflows):
    run = start.copy()
    for airflow in airflows:
        run.step(airflow)
    return run


def true_effects(start, usual_air):
    """For each unit of the logarithm of air, outside backwashes: of logarithms, and of ammonium in mgN/L."""
    less, more = (rates_of(under(start, factor * usual_air), ROWS) for factor in FACTORS)
    clear = np.convolve(less["backwash"], np.ones(10))[:ROWS] == 0
    less, more = ({name: values[clear].mean() for name, values in each.items()} for each in (less, more))
    logs = {
        name: math.log(more[name] / less[name]) for name in ("n2o_emission", "co2e_total", "nh4_removed", "airflow")
    }
    changes = (logs["n2o_emission"], more["nh4_out"] - less["nh4_out"], logs["co2e_total"])
    return np.array([*changes, logs["co2e_total"] - logs["nh4_removed"]]) / logs["airflow"]


def observations(run):
    """The rows of trials.record.OBSERVED. A laboratory's value stands for the week."""
    case = run.case(ROWS)
    read = case.sensors["F01"]
    columns = [read.get(name, np.full(ROWS, TYPICAL_INPUTS[name])) for name in (*INPUTS,)]
    columns = [np.where(np.isnan(each), np.nanmean(each), each) for each in columns]
    return np.column_stack([case.times, *columns, read["n2o_gas"], read["nh4_out"], np.ones(ROWS)])


def trial(start, usual_air, order, parameters):
    """(EFFECTS, 3) estimates as true_effects gives them, and then the simple method's."""
    planned = blocks(start.time, DAYS, BLOCK_HOURS, order, FACTORS)
    factors = np.repeat([each["setpoint"] for each in planned], BLOCK_ROWS)
    run = under(start, factors[:, None] * usual_air)
    plan = {
        "start": iso(start.time),
        "block_hours": BLOCK_HOURS,
        "blocks": planned,
        "control": {"name": "air_factor"},
        "air_percent": 100 * math.expm1(CONTRAST),
    }
    rows = observations(run)
    result = analyse(plan, rows, run.time, parameters, CONTEXT)
    edges = np.array([[result["effects"][name][edge] for edge in ("value", "low", "high")] for name in EFFECTS], float)
    logs = np.where(np.array(EFFECTS)[:, None] == "nh4_out", edges, np.log1p(edges.clip(-99) / 100))

    metered = np.log((rows[:, -3] * rows[:, 1 + list(INPUTS).index("airflow")]).reshape(-1, BLOCK_ROWS).mean(axis=1))
    more = factors[::BLOCK_ROWS] > 1
    low, high = ttest_ind(metered[more], metered[~more]).confidence_interval(0.9)
    simple = np.array([(low + high) / 2, low, high]) / CONTRAST
    return np.vstack([logs / math.log1p(result["air_percent"]["value"] / 100), simple])


def trials(seed):
    """A trial has the power to find an effect of 10% if its interval, moved so that the truth is 10%, leaves out 0."""
    plant = Simulation(seed, days=DAYS, rough=True)
    parameters = parameter_set(LIVE_SET).replace(**plant.plant.filters[0].parameters)
    start, usual_air = plant.copy(), []
    for _ in range(ROWS):
        usual_air.append(plant.usual_air())
        plant.step()
    truth = true_effects(start, np.array(usual_air))
    truth = np.append(truth, truth[0])
    found = np.array([trial(start, np.array(usual_air), 1000 * seed + order, parameters) for order in range(ORDERS)])
    held = 100 * ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)
    power = 100 * (CONTRAST * (found[..., 1] - truth) + SOUGHT > 0).mean(axis=0)
    return {
        "N2O effect coverage": held[0],
        "N2O effect coverage, arms' means": held[-1],
        "ammonium effect coverage": held[1],
        "power": power[0],
        "power, arms' means": power[-1],
    }

"""Week-long trials on simulated plants: how often the 90% interval holds the true effect, and finds one of 10%.

    python -m benchmarks.trials [--plants 48] [--weeks 2] [--orders 5] [--first-seed 3000]

Each week of each plant is tried in several random orders, with 15% less and more than its usual air. The analysis is
the service's, on the sensors' readings as they are. The true effect is that of running the same week with more air
throughout, against less throughout. The simple method compares the arms' means, with Student's interval over blocks.
"""

import argparse
import math
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.stats import ttest_ind

from benchmarks.closed_loop import CONTEXT, rates_of, single_filters
from benchmarks.plants import ROWS_A_DAY, Simulation
from twin.decisions.trials.analysis import analyse
from twin.decisions.trials.plan import blocks
from twin.inputs.defaults import TYPICAL_INPUTS
from twin.model.parameters import LIVE_SET, parameter_set
from twin.records import iso
from twin.signals import INPUTS

DAYS, BLOCK_HOURS, FACTORS = 7, 3, [0.85, 1.15]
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
    """(EFFECTS, 3) estimates as true_effects gives them, the simple method's, and the result."""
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
    return np.vstack([logs / math.log1p(result["air_percent"]["value"] / 100), simple]), result


def show(name, found, truths):
    """A trial finds an effect of 10% if its interval, moved so that the truth is 10%, leaves out zero."""
    held = (found[..., 1] <= truths) & (truths <= found[..., 2])
    finds = CONTRAST * (found[..., 1] - truths) + SOUGHT > 0
    errors, widths = 100 * CONTRAST * (found[..., 0] - truths), 50 * CONTRAST * (found[..., 2] - found[..., 1])
    print(
        f"{name:>5} {len(found):6} {100 * math.expm1(CONTRAST * truths[:, 0].mean()):+6.1f} |"
        f" {errors[:, 0].mean():+5.1f} {errors[:, 0].std():4.1f} {widths[:, 0].mean():5.1f} {finds[:, 0].mean():5.0%} |"
        f" {' '.join(f'{each:5.0%}' for each in held.mean(axis=0)[:-1])} |"
        f" {widths[:, -1].mean():5.1f} {held[:, -1].mean():5.0%} {finds[:, -1].mean():5.0%}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=48)
    parser.add_argument("--weeks", type=int, default=2)
    parser.add_argument("--orders", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=3000)
    options, cpu = parser.parse_args(), time.process_time()
    print("             true | N2O, in points of %    | interval holds the truth | the arms' means")
    print(" seed trials  N2O% |  bias   sd  ±90% finds |   N2O   NH4  CO2e  /kgN |  ±90% holds finds")
    found, truths, results = [], [], []
    for seed in single_filters(options.first_seed, options.plants):
        plant, first = Simulation(seed, days=DAYS * options.weeks), len(found)
        parameters = parameter_set(LIVE_SET).replace(**plant.plant.filters[0].parameters)
        for week in range(options.weeks):
            start, usual_air = plant.copy(), []
            for _ in range(ROWS):
                usual_air.append(plant.usual_air())
                plant.step()
            truth = true_effects(start, np.array(usual_air))
            for order in range(options.orders):
                estimates, result = trial(start, np.array(usual_air), 1000 * seed + 100 * week + order, parameters)
                found.append(estimates)
                truths.append([*truth, truth[0]])
                results.append(result)
        show(seed, np.array(found[first:]), np.array(truths[first:]))
    found, truths = np.array(found), np.array(truths)
    show("all", found, truths)
    large = CONTRAST * np.abs(truths[:, 0]) >= SOUGHT
    signed = found[large, 0, 1:] * truths[large, :1] > 0
    print(f"Of {large.sum()} trials with a true effect of 10% or more, {signed.all(axis=1).sum()} found it")
    print(f"Taken as followed: {sum(each['followed'] for each in results)} of {len(results)}")
    print(f"A block's noise: median {np.median([each['noise_percent'] for each in results]):.1f}%")
    print(f"CPU {time.process_time() - cpu:.0f} s")


if __name__ == "__main__":
    main()

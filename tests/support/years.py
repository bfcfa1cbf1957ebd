"""Hourly ledgers made straight from a simulated year's sensors, without the twin, which takes a minute for each."""

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.plants.process import AMBIENT_PPM, GRAMS_PER_PPM, KG_PER_HOUR
from twin.durations import HOUR
from twin.inventory.ledger import LEDGER
from twin.inventory.memory import MemoryTotals
from twin.inventory.report import Site, emissions_report
from twin.inventory.request import ReportRequest
from twin.model import LIVE_SET, parameter_set
from twin.model.outputs import N2O_PER_N
from twin.records import Step
from twin.screening.zero_and_span import MAX_DRIFT

LIVE_FACTOR = 0.03  # of the ammonium removed: a poor blind estimate, in place of the twin's
SPIKED = ("nh4_in", "no3_in", "nh4_out", "no3_out", "n2o_gas")


def _held(values):
    known = np.isfinite(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), np.argmax(known)))]


def _screened(name, values):
    """A reading that is far from the median of five is given that median."""
    known, values = np.isfinite(values), values.copy()
    if name in SPIKED:
        median = median_filter(read := values[known], 5)
        values[known] = np.where(abs(read - median) > 0.4 * abs(median) + 0.5, median, read)
    return values


def rates_of(case):
    """By ledger column, the (filters, rows) rates. A common flow is shared among the filters that are fed."""
    chains = [case.sensors.get(spec.battery, {}) | case.sensors[spec.id] for spec in case.plant.filters]
    read = {name: np.array([_screened(name, chain[name]) for chain in chains]) for name in chains[0]}
    held = {name: np.array([_held(own) for own in values]) for name, values in read.items()}
    fed = held["running"] * (1 - held["backwash"])
    water = held["flow"] / 24 * (fed / np.maximum(fed.sum(axis=0), 1) if len(chains) > 1 else 1)
    measured = np.isfinite(read["n2o_gas"] + read["airflow"])
    analysed = np.nan_to_num((read["n2o_gas"] - AMBIENT_PPM) * read["airflow"]) * GRAMS_PER_PPM * KG_PER_HOUR
    rates = {name: held[name] * water / 1000 for name in ("nh4_in", "nh4_out", "no3_in", "no3_out")}
    live = np.where(measured, analysed, LIVE_FACTOR * np.maximum(rates["nh4_in"] - rates["nh4_out"], 0))
    return rates | {
        "hours": np.ones(water.shape),
        "hours_assessed": np.ones(water.shape),
        "hours_measured": measured * 1.0,
        "hours_blind": np.isnan(read["flow"] + read["airflow"]) * 1.0,
        "water": water,
        "water_balanced": water,
        "n_unaccounted": rates["nh4_in"] - rates["nh4_out"] + rates["no3_in"] - rates["no3_out"],
        "air": held["airflow"] / 24,
        "degree_hours": held["temperature"],
        "n2o_analyser": analysed,
        "n2o_drift": MAX_DRIFT * live,  # no span check is ever sent
        **{f"n2o_emission{edge}": share * live for edge, share in (("", 1), ("_low", 0.5), ("_high", 2))},
        **{f"n2o_dissolved{edge}": share * live for edge, share in (("", 0.4), ("_low", 0.2), ("_high", 0.8))},
    }


def totals_of(case, rates=None, hours=None):
    """`hours` are those to book, by default all."""
    rates, ids = rates or rates_of(case), [spec.id for spec in case.plant.filters]
    amounts = np.zeros((len(case.times) // 2, len(ids), len(LEDGER)))
    for name, values in rates.items():
        amounts[:, :, list(LEDGER).index(name)] = values.reshape(len(ids), -1, 2).mean(axis=-1).T
    totals = MemoryTotals(case.plant, parameter_set(LIVE_SET))
    for hour in range(len(amounts)) if hours is None else hours:
        totals.add(Step(case.times[0] + HOUR * (hour + 1), HOUR, {}, {}, dict(zip(ids, amounts[hour], strict=True))))
    return totals


def true_n2o(case):
    """kg in the year, by filter."""
    return np.array([each["n2o_emission"].sum() for each in case.truth.values()]) / 2 * N2O_PER_N


def year_report(case, totals=None, **request):
    return emissions_report(totals or totals_of(case), Site(case.plant), ReportRequest(**{"period": "2026"} | request))

"""The reconciliation and the campaign plan alone, which are quick enough to score on many years.

The ledgers are made straight from the years' sensors, so neither the screening nor the live twin is scored here. The
hand method is given the same cleaned readings.
"""

from datetime import datetime

import numpy as np

from benchmarks.plants import ANALYSERS, Case, year
from benchmarks.scorecard.accuracy import Scores, of_band, total_error
from tests.support.books import band
from tests.support.years import rates_of, totals_of, true_n2o, year_report
from twin.arrays import Array
from twin.durations import DAY
from twin.inventory.plan import PlanRequest, campaign_plan
from twin.inventory.report import Site
from twin.model.outputs import N2O_PER_N

WAYS = ("one campaign", "two campaigns", "a week each quarter", "two campaigns on a battery")
PLANS = {  # the plant, the days that are known, and the weeks to plan
    "four weeks from nothing": ("one campaign", 0, 4),
    "two weeks more": ("one campaign", 45, 2),
    "six more on a battery": ("moved among filters", 45, 6),
}


def _n2o(part: dict, method: str = "twin_revised") -> Array:
    return np.array(band(part["methods"][method]["n2o_kg"]), float)


def _half_width(total: Array) -> float:
    """In % of the estimate, as a report's reader sees it."""
    return 50 * (total[2] - total[1]) / total[0]


def campaigns(seed: int) -> Scores:
    scores = {}
    for way in WAYS:
        report, true = year_report(case := year(seed, ANALYSERS[way])), true_n2o(case).sum()
        scores |= {
            f"{way}: error": total_error(_n2o(report)[0], true),
            f"{way}: error, by hand": total_error(_n2o(report, "campaign_factor")[0], true),
            **of_band(f"{way}:", _n2o(report), true),
            f"{way}: half-width": _half_width(_n2o(report)),
        }
    return scores


def hood(seed: int) -> Scores:
    """The simple method gives each filter the hooded one's mean rate, for the hours in which it is aerated."""
    rates = rates_of(case := year(seed, ANALYSERS["moved among filters"]))
    report, true = year_report(case, totals_of(case, rates), group="filter"), true_n2o(case)
    seen = (rates["hours_measured"] * rates["air"]).any(axis=0)
    aerated = (rates["air"] > 0.1 * rates["air"].mean()).sum(axis=1) / 2
    simple = rates["n2o_analyser"].sum(axis=0)[seen].mean() * aerated * N2O_PER_N
    ours = np.array([_n2o(group)[0] for group in report["groups"]])
    return {
        "total error": total_error(ours, true),
        "total error, hood times filters": total_error(simple, true),
        "a filter's error": 100 * np.mean(abs(ours / true - 1)),
        "a filter's error, hood times filters": 100 * np.mean(abs(simple / true - 1)),
        "filters that it is nearer for": 100 * np.mean(abs(ours - true) < abs(simple - true)),
    }


def plans(seed: int) -> Scores:
    scores = {}
    for name, (way, known_days, weeks) in PLANS.items():
        promised, total = _followed(case := year(seed, ANALYSERS[way]), seed, known_days, weeks)
        ratio = promised / _half_width(total)
        scores |= {
            f"{name}: promised over found half-width": 100 * ratio,
            f"{name}: years within a quarter": 100.0 * (abs(ratio - 1) <= 0.25),
            f"{name}: coverage": 100.0 * (total[1] < true_n2o(case).sum() < total[2]),
        }
    return scores


def _followed(case: Case, seed: int, known_days: int, weeks: int) -> tuple[float, Array]:
    """The half-width that a plan promises after `known_days`, and the year's total once it has been followed."""
    rates, ids = rates_of(case), list(case.truth)
    true = np.array([each["n2o_emission"] for each in case.truth.values()])
    read = true * (1 + 0.03 * np.random.default_rng(seed).standard_normal(true.shape))
    days, hooded = (case.times - case.times[0]) / DAY, np.zeros(true.shape)
    hooded[0] = (known_days - 14 <= days) & (days < known_days)

    def totals(hours=None):
        return totals_of(case, rates | {"hours_measured": hooded, "n2o_analyser": hooded * read}, hours)

    plan = campaign_plan(totals(range(24 * known_days)), Site(case.plant), PlanRequest(weeks, period="2026"), 0.0)
    for week in plan["weeks"]:
        start, end = (datetime.fromisoformat(week[edge]).timestamp() for edge in ("start", "end"))
        hooded[ids.index(week["filter"]), (start <= case.times) & (case.times < end)] = 1
    return plan["band"]["half_width_percent"], _n2o(year_report(case, totals()))

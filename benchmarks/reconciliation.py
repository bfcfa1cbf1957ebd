"""The reconciliation and the campaign plan on simulated years: python -m benchmarks.reconciliation [PART]...

The ledgers are made straight from the years' sensors, so neither the screening nor the live twin is scored here. The
scorecard does that. The hand method is given the same cleaned readings. Seeds below 1,000 are for tuning.
"""

import argparse
import resource
import tempfile
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from adapters.journal import Journal
from benchmarks import report as fleet
from benchmarks.plants import ANALYSERS, year
from tests.support.books import band, report_of
from tests.support.years import rates_of, totals_of, true_n2o, year_report
from twin.durations import DAY
from twin.inventory.plan import PlanRequest, campaign_plan
from twin.inventory.report import Site
from twin.model.outputs import N2O_PER_N
from twin.plant import Plant

FIRST_SEED = 20_000


def _n2o(part, method="twin_revised"):
    return np.array(band(part["methods"][method]["n2o_kg"]), float)


def _half_width(part):
    value, low, high = _n2o(part)
    return 100 * (high - low) / 2 / value


def campaigns(seeds):
    print("Analyser                    error, %  by hand  truth in band, %  median half-width, %")
    for name in ("one campaign", "two campaigns", "a week each quarter", "two campaigns on a battery"):
        rows = []
        for case in (year(seed, ANALYSERS[name]) for seed in seeds):
            report, true = year_report(case), true_n2o(case).sum()
            (value, low, high), by_hand = _n2o(report), _n2o(report, "campaign_factor")[0]
            rows.append((abs(value / true - 1), abs(by_hand / true - 1), low < true < high, _half_width(report)))
        means = 100 * np.mean(rows, axis=0)
        print(f"{name:27} {means[0]:8.1f} {means[1]:8.1f} {means[2]:17.0f} {np.median(rows, axis=0)[3]:21.0f}")


def hood(seeds):
    totals, ours, simple = [], [], []
    for case in (year(seed, ANALYSERS["moved among filters"]) for seed in seeds):
        rates, true = rates_of(case), true_n2o(case)
        report = year_report(case, totals_of(case, rates), group="filter")
        seen = rates["hours_measured"].any(axis=0) & (rates["hours_measured"] * rates["air"]).any(axis=0)
        # The hooded filter's mean rate, for the hours in which each filter is aerated.
        each = rates["n2o_analyser"].sum(axis=0)[seen].mean() * (rates["air"] > 0.1 * rates["air"].mean()).sum(axis=1)
        totals.append([_n2o(report)[0] / true.sum(), each.sum() / 2 * N2O_PER_N / true.sum()])
        ours.append([_n2o(group)[0] for group in report["groups"]] / true)
        simple.append(each / 2 * N2O_PER_N / true)
    totals, ours, simple = (100 * abs(np.array(each) - 1) for each in (totals, ours, simple))
    print("Moving hood, % of error     mean  worst   the hood times the filters: mean  worst")
    for name, one, other in (("the battery", *totals.T), ("a filter", ours, simple)):
        print(f"{name:26} {one.mean():5.1f} {one.max():6.1f} {other.mean():34.1f} {other.max():6.1f}")
    print(f"Nearer for {(ours < simple).sum()} of {ours.size} filters")


def plans(seeds):
    print("Plan                                      promised, %  came, %  within a quarter, %  truth in band, %")
    for name, way, known_days, weeks in (
        ("4 weeks, before any measurement", "one campaign", 0, 4),
        ("2 more weeks, after a fortnight", "one campaign", 45, 2),
        ("6 more weeks on a battery", "moved among filters", 45, 6),
    ):
        rows = np.array([_followed(year(seed, ANALYSERS[way]), seed, known_days, weeks) for seed in seeds])
        near = 100 * np.mean(abs(rows[:, 0] / rows[:, 1] - 1) <= 0.25)
        promised, came, _ = np.median(rows, axis=0)
        print(f"{name:41} {promised:11.0f} {came:8.0f} {near:20.0f} {100 * rows[:, 2].mean():17.0f}")


def _followed(case, seed, known_days, weeks):
    """The half-width that a plan promises after `known_days`, the one that comes, and whether the truth is in it."""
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
    _, low, high = _n2o(report := year_report(case, totals()))
    return plan["band"]["half_width_percent"], _half_width(report), low < true_n2o(case).sum() < high


def speed(_):
    """A year of 84 filters from a store, with one hood that visits each in turn."""
    plant = Plant(timezone=fleet.ZONE, filters=fleet.FILTERS, batteries=[{"id": f"B{number}"} for number in range(6)])
    with tempfile.TemporaryDirectory() as folder:
        fleet.fill(Path(folder))
        with Journal(Path(folder), ZoneInfo(fleet.ZONE)) as journal:
            used = time.process_time()
            with journal.totals.reader() as totals:
                span = totals.spans()["F00"]
                reconciliation = Site(plant).reconciliation(totals, span)
                reconciliation.sides([[each["id"] for each in fleet.FILTERS]], np.array(span))
                print(f"Reconciling: {time.process_time() - used:.1f} s of CPU")
                del reconciliation
                used = time.process_time()
                campaign_plan(totals, Site(plant), PlanRequest(8, period="2027"), 0.0)
                print(f"A plan of 8 weeks: {time.process_time() - used:.1f} s of CPU")
            used = time.process_time()
            report_of(journal, Site(plant), period="2026", by="month", group="filter")
            print(f"The whole report, by month and filter: {time.process_time() - used:.1f} s of CPU")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


PARTS = {part.__name__: part for part in (speed, campaigns, hood, plans)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--years", type=int, default=30, help="for each way of measuring")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    for name in options.parts or PARTS:
        PARTS[name](range(options.first_seed, options.first_seed + options.years))

"""Simulated plants follow the twin's advice, beside their usual law and advice that knows the plant.

    python -m benchmarks.closed_loop [--plants 16] [--days 14] [--every-hours 6] [--step-minutes 5] [--members 32]

The plants are the single filters of benchmarks.plants. The twin sees their noisy sensors only. It learns for four days,
and if it offers a trial on the last of them, the trial is run as it plans. Then three copies of the plant go on under
the same weather, and are scored. The limit on ammonium is a quarter above what the usual law keeps 95% of the time.

The advice that knows the plant tries each setpoint on a copy of it, so it also knows the coming load.
"""

import argparse
import itertools
import os
import time
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.plants import ROWS_A_DAY, STEP, Law, Simulation, design
from benchmarks.plants.control import BLOWER_RANGE
from twin import BaftwinError, Twin, TwinSettings
from twin.bands import band
from twin.decisions.aeration import Aeration, Setting
from twin.decisions.controls import FEEDBACKS
from twin.decisions.goals import FilterGoals
from twin.decisions.learnt import informed
from twin.decisions.rollout import Context, Horizon, usual_inputs
from twin.decisions.savings import Objective
from twin.decisions.trials.trial import finding, last_measured
from twin.inventory.carbon import carbon_rates

CONTEXT = Context(threads=1)
LEARNING_DAYS, LONGEST_TRIAL_DAYS = 4, 14
ROWS_AN_HOUR = ROWS_A_DAY // 24
CONFIDENCE, HEADROOM = 0.9, 1.25
# A ratio from which operators and valves stray is no law to give a number for, so those plants take a factor.
CONTROLS = {"strict ratio": "air_to_load", "oxygen": "do_setpoint", "ammonium": "nh4_setpoint"}
KNOWN_FACTORS = (0.5, 0.62, 0.75, 0.87, 1.0, 1.15, 1.33, 1.6, 2.0)  # on the usual setpoint


def single_filters(first_seed, count):
    return list(itertools.islice((seed for seed in itertools.count(first_seed) if design(seed).filters == 1), count))


def rates_of(run, rows):
    true = {name: values[:, 0] for name, values in run.truth(rows).items()}
    return true | carbon_rates(true, CONTEXT.factors, CONTEXT.warming_potential)


def net_saving(usual, option):
    """kg CO2e/h. As in the advice, nitrifying less is charged and nitrifying more earns nothing."""
    cost, removed = usual["co2e_total"].mean(), usual["nh4_removed"].mean()
    return cost - option["co2e_total"].mean() - cost / removed * max(removed - option["nh4_removed"].mean(), 0)


class Site:
    """A plant, its twin, and an operator who sets what is advised."""

    def __init__(self, seed, days, step_rows, members):
        self.run = Simulation(seed, days=LEARNING_DAYS + LONGEST_TRIAL_DAYS + days)
        self.twin, self.usual, self.step_rows = (
            Twin(self.run.plant, TwinSettings(members=members)),
            self.run.law,
            step_rows,
        )
        self.finding = None
        self.controls = CONTROLS.get(self.run.design.kind.law, "air_factor")
        ahead = self.run.copy()
        ahead.run((LEARNING_DAYS + days) * ROWS_A_DAY)
        self.limit = round(HEADROOM * float(np.quantile(ahead.truth()["nh4_out"], 0.95)), 1)

    def go_on(self, rows):
        for _ in range(rows // self.step_rows):
            self.run.run(self.step_rows)
            self.twin.step(self.run.time - STEP, self.run.readings(self.step_rows))

    def terms(self):
        least, most = (each * self.run.design.mean["airflow"] for each in BLOWER_RANGE)
        given = {
            "controls": self.controls,
            "limits": {"nh4_out": self.limit},
            "airflow_min": least,
            "airflow_max": most,
        }
        return given | ({} if self.controls == "air_factor" else {"setpoint": self.run.law.setpoint})

    def set(self, value, before):
        """A factor is on the setpoint that was in force `before`."""
        self.run.law = Law(before.kind, value * before.setpoint if self.controls == "air_factor" else value)

    def advice(self, hours):
        try:
            return self.twin.advise(horizon_hours=hours, **self.terms())
        except BaftwinError:
            return None

    def learn(self, hours, trials):
        """Gives the trial, if one was offered and run."""
        self.go_on((LEARNING_DAYS - 1) * ROWS_A_DAY)
        offered = False
        for _ in range(24 // hours):
            self.go_on(hours * ROWS_AN_HOUR)
            offered |= bool((self.advice(hours) or {}).get("trial_offer"))
        if not {"offered": offered, "always": True, "never": False}[trials]:
            return None
        try:
            plan = self.twin.plan_trial(**self.terms())["plan"]
        except BaftwinError as error:
            print(f"      {error}")
            return None
        for block in plan["blocks"][: LONGEST_TRIAL_DAYS * 24 // plan["block_hours"]]:
            self.set(block["setpoint"], self.usual)
            self.go_on(plan["block_hours"] * ROWS_AN_HOUR)
        self.run.law = self.usual
        self.go_on(hours * ROWS_AN_HOUR)
        trial = self.twin.trial()
        self.finding = finding(last_measured([trial], self.twin.time))
        return trial

    def claim(self, hours, before):
        """By member, what the twin says that the setpoint now in force saves against the plant's first one.

        Both start from the present air, which a feedback takes hours to move, so its claim is over a whole day.
        """
        hours = 24 if self.controls in FEEDBACKS else hours
        context, horizon = CONTEXT._replace(finding=self.finding), Horizon.of(hours)
        scale = before.setpoint if self.controls == "air_factor" else 1
        goals, setting = FilterGoals(**self.terms()), Setting(self.controls, before.setpoint / scale)
        (snapshot,) = informed([self.twin.snapshot("F01")], goals, context)
        aeration = Aeration(snapshot, usual_inputs(snapshot, horizon), setting, goals, horizon, CONTEXT)
        usual, advised = aeration.run(
            [np.full(horizon.rows, each.setpoint / scale) for each in (self.usual, self.run.law)]
        )
        objective = Objective(usual, CONTEXT)
        return objective.saved(advised), objective.baseline_cost


def knowing(run, usual_law, usual, rows, limit):
    """The plant after a period at the setpoint that saves most within the limit, or else comes nearest to it."""
    options = []
    for factor in KNOWN_FACTORS:
        option = run.copy()
        option.law = Law(usual_law.kind, factor * usual_law.setpoint)
        option.run(rows)
        rates = rates_of(option, rows)
        over = max(np.quantile(rates["nh4_out"], CONFIDENCE) - limit, 0)
        options.append(((round(over, 2), -net_saving(usual, rates)), option))
    return min(options, key=lambda each: each[0])[1]


class Score(NamedTuple):
    """Savings are in % of the usual CO2e. `unforced` leaves out the periods in which a limit was holding the air up."""

    realised: float
    unforced: float
    known: float
    claimed: np.ndarray
    held: list  # shares of the time: usual, twin, knowing


def follow(site, days, hours, verbose):
    rows, usual_run, known_run = hours * ROWS_AN_HOUR, site.run.copy(), site.run.copy()
    periods, claims, forced = [], [], False
    for _ in range(days * 24 // hours):
        before, advice = site.run.law, site.advice(hours)
        if advice and advice["action"] == "change":
            site.set(advice["control"]["advised"], before)
            forced = advice["limits"]["nh4_out"]["baseline"] > site.limit or (forced and advice["binding"] == "nh4_out")
        claims.append(site.claim(hours, before))
        site.go_on(rows)
        usual_run.run(rows)
        usual = rates_of(usual_run, rows)
        known_run = knowing(known_run, site.usual, usual, rows, site.limit)
        ours, known = rates_of(site.run, rows), rates_of(known_run, rows)
        held = [(each["nh4_out"] <= site.limit).mean() for each in (usual, ours, known)]
        added = forced and ours["airflow"].mean() > usual["airflow"].mean()
        saved = net_saving(usual, ours)
        periods.append([usual["co2e_total"].mean(), saved, saved * (not added), net_saving(usual, known), *held])
        if verbose:
            said = np.round(band(100 * claims[-1][0] / claims[-1][1]), 1)
            set_to, best = (each.law.setpoint / site.usual.setpoint for each in (site.run, known_run))
            air = ours["airflow"].mean() / usual["airflow"].mean()
            print(
                f"      x{set_to:.2f} (knowing x{best:.2f}) air x{air:.2f} saved {100 * saved / periods[-1][0]:+5.1f}"
                f" said {said} held {held[1]:.0%} {'forced' * int(added)} {advice and advice['summary'][:70]}"
            )
    cost, *savings, usual_held, twin_held, known_held = np.mean(periods, axis=0)
    saved, baseline = np.mean(claims, axis=0)
    return Score(
        *(100 * each / cost for each in savings), band(100 * saved / baseline), [usual_held, twin_held, known_held]
    )


def conclude(scores):
    realised, unforced, known, claimed, held = (np.array(each) for each in zip(*scores, strict=True))
    able, gaining = held.max(axis=1) >= CONFIDENCE, known > 3
    inside = (claimed[:, 1] - 0.05 <= realised) & (realised <= claimed[:, 2] + 0.05)  # to the digit that is printed
    print(f"Net saving: mean {realised.mean():.1f}%, median {np.median(realised):.1f}%; knowing, {known.mean():.1f}%")
    print(f"Worst plant: {realised.min():+.1f}%; but for air added to keep the limit, {unforced.min():+.1f}%")
    print(f"The limit holds at least {held[able, 1].min():.1%} of the time on the {able.sum()} plants that can keep it")
    if gaining.any():
        share = np.median(realised[gaining] / known[gaining])
        print(f"On the {gaining.sum()} plants where knowing gains over 3%, the twin gets a median {share:.0%} of it")
    print(f"The realised saving is inside the band of the claim on {inside.sum()} of {len(scores)} plants")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=16)
    parser.add_argument("--first-seed", type=int, default=3000)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--every-hours", type=int, choices=(1, 2, 3, 6, 12), default=6, help="and the advice's horizon")
    parser.add_argument("--step-minutes", type=int, choices=(5, 10, 15), default=5, help="of the twin")
    parser.add_argument("--members", type=int, default=32)
    parser.add_argument("--trials", choices=("offered", "always", "never"), default="offered")
    parser.add_argument("--verbose", action="store_true", help="print each period")
    options, cpu, scores = parser.parse_args(), time.process_time(), []
    print("Net savings in % of the usual CO2e, and the share of the time under the limit")
    print(" seed controls      limit | twin unforced knowing | claimed (90% band)   | usual  twin knowing | trial")
    for seed in single_filters(options.first_seed, options.plants):
        site = Site(seed, options.days + 1, options.step_minutes // 5, options.members)
        trial = site.learn(options.every_hours, options.trials)
        scores.append(score := follow(site, options.days, options.every_hours, options.verbose))
        print(
            f"{seed:5} {site.controls:13} {site.limit:5.1f} |"
            f" {score.realised:+5.1f} {score.unforced:+6.1f} {score.known:+7.1f} |"
            f" {score.claimed[0]:+5.1f} ({score.claimed[1]:+5.1f} to {score.claimed[2]:+5.1f}) |"
            f" {' '.join(f'{each:6.1%}' for each in score.held)} |",
            f"{trial['plan']['days']} d, {trial['result']['verdict']}" if trial else "none",
            flush=True,
        )
        if trial and options.verbose:
            print(f"      {trial['result']['summary']}")
    conclude(scores)
    print(f"CPU {time.process_time() - cpu:.0f} s")


if __name__ == "__main__":
    main()

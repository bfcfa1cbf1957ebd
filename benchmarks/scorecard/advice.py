"""Rough plants follow the twin's advice, beside their usual law and beside advice that knows the plant.

The twin learns for four days, and if it offers a trial on the last of them, the trial is run as it plans. Then three
copies of the plant go on under the same weather. The limit on ammonium is a quarter above what the usual law keeps 95%
of the time. The advice that knows the plant tries each setpoint on a copy of it, so it also knows the coming load.
"""

import numpy as np

from benchmarks.plants import ROWS_A_DAY, STEP, Law, Simulation
from benchmarks.plants.control import BLOWER_RANGE
from twin import BaftwinError, Twin
from twin.bands import band
from twin.decisions.aeration import Aeration, Setting
from twin.decisions.air_effect import informed
from twin.decisions.controls import FEEDBACKS
from twin.decisions.goals import FilterGoals
from twin.decisions.savings import Objective
from twin.decisions.trials.trial import finding, last_measured
from twin.inventory.carbon import carbon_rates
from twin.prediction.rollout import Context, Horizon, usual_inputs

CONTEXT = Context(threads=1)
LEARNING_DAYS, LONGEST_TRIAL_DAYS, DAYS = 4, 14, 14
HOURS = 6  # between two askings, and the horizon of each
STEP_ROWS = 3  # of the plant, in one step of the twin
ROWS_AN_HOUR = ROWS_A_DAY // 24
CONFIDENCE, HEADROOM = 0.9, 1.25
# A ratio from which operators and valves stray is no law to give a number for, so those plants take a factor.
CONTROLS = {"strict ratio": "air_to_load", "oxygen": "do_setpoint", "ammonium": "nh4_setpoint"}
KNOWN_FACTORS = (0.5, 0.62, 0.75, 0.87, 1.0, 1.15, 1.33, 1.6, 2.0)  # on the usual setpoint


def rates_of(run, rows):
    true = {name: values[:, 0] for name, values in run.truth(rows).items()}
    return true | carbon_rates(true, CONTEXT.factors, CONTEXT.warming_potential)


def net_saving(usual, option):
    """kg CO2e/h. As in the advice, nitrifying less is charged and nitrifying more earns nothing."""
    cost, removed = usual["co2e_total"].mean(), usual["nh4_removed"].mean()
    return cost - option["co2e_total"].mean() - cost / removed * max(removed - option["nh4_removed"].mean(), 0)


class Site:
    """A plant, its twin, and an operator who sets what is advised."""

    def __init__(self, seed, days):
        self.run = Simulation(seed, days=LEARNING_DAYS + LONGEST_TRIAL_DAYS + days, rough=True)
        self.twin, self.usual, self.finding = Twin(self.run.plant), self.run.law, None
        self.controls = CONTROLS.get(self.run.design.kind.law, "air_factor")
        ahead = self.run.copy()
        ahead.run((LEARNING_DAYS + days) * ROWS_A_DAY)
        self.limit = round(HEADROOM * float(np.quantile(ahead.truth()["nh4_out"], 0.95)), 1)

    def go_on(self, rows):
        for _ in range(rows // STEP_ROWS):
            self.run.run(STEP_ROWS)
            self.twin.step(self.run.time - STEP, self.run.readings(STEP_ROWS))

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

    def learn(self, hours):
        """Then run a trial, if one is offered and the limit leaves room for it."""
        self.go_on((LEARNING_DAYS - 1) * ROWS_A_DAY)
        offered = False
        for _ in range(24 // hours):
            self.go_on(hours * ROWS_AN_HOUR)
            offered |= bool((self.advice(hours) or {}).get("trial_offer"))
        if not offered:
            return
        try:
            plan = self.twin.plan_trial(**self.terms())["plan"]
        except BaftwinError:
            return
        for block in plan["blocks"][: LONGEST_TRIAL_DAYS * 24 // plan["block_hours"]]:
            self.set(block["setpoint"], self.usual)
            self.go_on(plan["block_hours"] * ROWS_AN_HOUR)
        self.run.law = self.usual
        self.go_on(hours * ROWS_AN_HOUR)
        self.finding = finding(last_measured([self.twin.trial()], self.twin.time))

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


def closed_loop(seed):
    """Savings are in % of the usual CO2e. Limits aside, the periods in which a limit held the air up are left out."""
    site = Site(seed, DAYS + 1)
    site.learn(HOURS)
    rows, usual_run, known_run = HOURS * ROWS_AN_HOUR, site.run.copy(), site.run.copy()
    periods, claims, forced = [], [], False
    for _ in range(DAYS * 24 // HOURS):
        before, advice = site.run.law, site.advice(HOURS)
        if advice and advice["action"] == "change":
            site.set(advice["control"]["advised"], before)
            forced = advice["limits"]["nh4_out"]["baseline"] > site.limit or (forced and advice["binding"] == "nh4_out")
        claims.append(site.claim(HOURS, before))
        site.go_on(rows)
        usual_run.run(rows)
        usual = rates_of(usual_run, rows)
        known_run = knowing(known_run, site.usual, usual, rows, site.limit)
        ours, known = rates_of(site.run, rows), rates_of(known_run, rows)
        held = [100 * (each["nh4_out"] <= site.limit).mean() for each in (usual, ours)]
        added = forced and ours["airflow"].mean() > usual["airflow"].mean()
        saved = net_saving(usual, ours)
        periods.append([usual["co2e_total"].mean(), saved, saved * (not added), net_saving(usual, known), *held])
    cost, *savings, usual_held, held = np.mean(periods, axis=0)
    realised, unforced, known = (100 * each / cost for each in savings)
    claimed, low, high = band(100 * np.divide(*np.mean(claims, axis=0)))
    return {
        "net saving": realised,
        "net saving, knowing the plant": known,
        "net saving, limits aside": unforced,
        "claimed saving": claimed,
        "claim in band": 100.0 * (low - 0.05 <= realised <= high + 0.05),  # to the digit that advice gives
        "time under the limit": held,
        "time under the limit, usual law": usual_held,
    }

"""What an option saves. CO2e that it only moves downstream, or past the horizon, is not saved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import BAND_SDS, band, estimate
from twin.decisions.ranges import Prices
from twin.estimation.enkf import anomalies
from twin.inventory.carbon import co2e_per_dissolved
from twin.model.outputs import MIN_REMOVAL
from twin.prediction.rollout import Context, Rollout
from twin.records import Estimate

MIN_SAVING = 0.005  # assumed. Of the baseline's cost: less is not worth an operator's time, however sure
SMALL_SAVING = 0.02  # assumed. Likewise: less is not worth a trial, and a trial that rules out more has found none
MIN_TRIAL_SLOPE = 0.1  # assumed. Saving over change of air, that must be possible for a trial to be offered


class Saving(TypedDict):
    """Positive is saved. `co2e` is the fall in `co2e_total` less `displaced`; `cost` is null without prices."""

    co2e: Estimate
    percent: Estimate
    displaced: Estimate
    cost: Estimate | None


class Objective:
    """What advice minimises, member by member and against one baseline: kg CO2e an hour or, with prices, money."""

    def __init__(self, baseline: Rollout, context: Context, prices: Prices | None = None) -> None:
        self.baseline, self._context, self._prices = baseline, context, prices
        self._per_co2e = prices.carbon_per_tonne / 1000 if prices else 1.0
        self._per_kwh = prices.energy_per_kwh if prices else 0.0
        self._per_n2o = self._per_co2e * co2e_per_dissolved(context.factors, context.warming_potential)
        self.baseline_cost = self.cost(baseline).mean(axis=1)
        removed = baseline.rates["nh4_removed"].mean(axis=1)
        # Ammonium that is let through must be nitrified elsewhere, and is taken to cost there what it now costs here.
        self.per_ammonium = np.divide(
            self.baseline_cost, removed, out=np.zeros_like(removed), where=removed > MIN_REMOVAL
        )

    def against(self, baseline: Rollout) -> "Objective":
        return Objective(baseline, self._context, self._prices)

    def cost(self, rollout: Rollout) -> Array:
        """(members, rows). A setpoint stays, so it takes on all the doubt about how the biofilm will adapt."""
        co2e = rollout.rates["co2e_total"] + anomalies(rollout.rates["co2e_to_come"])
        return self._per_co2e * co2e + self._per_kwh * rollout.rates["blower_power"]

    def credit(self, rollout: Rollout) -> Array:
        """(members, rows): the worth of the ammonium removed, less that of what is left in the filter at the end."""
        credit = self.per_ammonium[:, None] * rollout.rates["nh4_removed"]
        left = self.per_ammonium * rollout.holdup["NH4"] + self._per_n2o * rollout.holdup["N2O"]
        credit[:, -1] -= left * rollout.horizon.rows / rollout.horizon.hours
        return credit

    def displaced(self, option: Rollout) -> Array:
        """(members,). Doing less than the baseline is charged. Doing more earns nothing, so a saving is always real."""
        return self._displaced(self.credit(option).mean(axis=1))

    def saved(self, option: Rollout) -> Array:
        """(members,)."""
        return self.saved_at(self.cost(option).mean(axis=1), self.credit(option).mean(axis=1))

    def means(self, rollouts: Sequence[Rollout]) -> Array:
        """(2, rollouts, members): the cost and the credit."""
        return np.array([[part(each).mean(axis=1) for each in rollouts] for part in (self.cost, self.credit)])

    def saved_at(self, cost: Array, credit: Array) -> Array:
        """From the (..., members) means of each."""
        return self.baseline_cost - cost - self._displaced(credit)

    def _displaced(self, credit: Array) -> Array:
        shortfall = self.credit(self.baseline).mean(axis=1) - credit
        return shortfall * (shortfall.mean(axis=-1, keepdims=True) > 0)

    def is_worthwhile(self, saved: Array) -> bool:
        """Whether a saving stands clear of its own uncertainty."""
        value, low, _ = band(saved)
        return bool(low > 0 and value > MIN_SAVING * self.baseline_cost.mean())

    def is_undecided(self, option: Rollout) -> bool:
        """Whether an option may save something worth a trial, and may as well lose."""
        air, usual_air = (each.rates["airflow"].mean() + 1 for each in (option, self.baseline))
        _, low, high = band(self.saved(option))
        worth = max(MIN_TRIAL_SLOPE * abs(np.log(air / usual_air)), MIN_SAVING) * self.baseline_cost.mean()
        return bool(low < 0 and high > worth)


def surely_saved(saved: Array) -> Array:
    """Of (..., members): the low edge of a normal band, which is smoother than that of a few members."""
    return saved.mean(axis=-1) - BAND_SDS * saved.std(axis=-1, ddof=1)


class RestartCost(NamedTuple):
    """What stopping a filter costs once it is back: the time after the horizon, for the baseline and the option."""

    baseline: Rollout
    option: Rollout

    def charge(self, hours: float, context: Context, prices: Prices | None) -> Array:
        """(members,): what the option loses afterwards, spread over a horizon of `hours`."""
        lost = -Objective(self.baseline, context, prices).saved(self.option) * self.option.horizon.hours / hours
        return lost * (lost.mean() > 0)


def saving(
    baseline: Rollout, option: Rollout, context: Context, prices: Prices | None, later: tuple[RestartCost, ...] = ()
) -> Saving:
    def charges(in_prices: Prices | None) -> Array | int:
        return sum(each.charge(option.horizon.hours, context, in_prices) for each in later)

    carbon = Objective(baseline, context)
    saved = carbon.saved(option) - charges(None)
    usual = np.where(carbon.baseline_cost > 1e-6, carbon.baseline_cost, np.nan)
    cost = Objective(baseline, context, prices).saved(option) - charges(prices) if prices else None
    return {
        "co2e": estimate(band(saved).tolist(), "kg/h"),
        "percent": estimate(band(100 * saved / usual, 100 * saved.mean() / usual.mean()).tolist(), "%"),
        "displaced": estimate(band(carbon.displaced(option) + charges(None)).tolist(), "kg/h"),
        "cost": None if cost is None else estimate(band(cost).tolist(), "currency/h"),
    }

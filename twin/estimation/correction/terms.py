"""The terms of the correction, equation (5) of docs/methods/estimation.md, with the prior of each coefficient.

The slopes' priors and lags are tuned, on the tuning seeds of docs/evidence/scorecard.md. Times are in s.
"""

from typing import NamedTuple

from twin.durations import DAY, HOUR, MINUTE
from twin.statespace import Term


class Lagged(NamedTuple):
    """A predictor: one of the signals of predictors.py, through a first-order lag."""

    signal: str
    lag: float


SLOPE_SD = 0.25  # of each lagged signal, backwash knot and curvature, whose predictors are scaled to vary alike
FAST, SLOW = 15 * MINUTE, 3 * HOUR  # about the residence time of the gas and water, and that of the day's load
LAGGED = {
    "air": Lagged("air", FAST),
    "air_slow": Lagged("air", SLOW),
    "flow": Lagged("flow", FAST),
    "flow_slow": Lagged("flow", SLOW),
    "nh4_in": Lagged("nh4_in", FAST),
    "nh4_out": Lagged("nh4_out", FAST),
    "nh4_out_slow": Lagged("nh4_out", SLOW),
    "nh4_left": Lagged("nh4_left", FAST),
    "temperature": Lagged("temperature", SLOW),
    "cod_in": Lagged("cod_in", SLOW),
    "oxygen": Lagged("oxygen", FAST),
    "oxygen_slow": Lagged("oxygen", SLOW),
    "oxygen_misfit": Lagged("oxygen_misfit", FAST),
    "missing_nitrate": Lagged("missing_nitrate", 2 * SLOW),
    "nitrite_misfit": Lagged("nitrite_misfit", FAST),
    "bed_age": Lagged("bed_age", FAST),
}
# The oxygen's misfit is mostly its probe's. Missing nitrate is nitrite, to which N2O is about proportional.
_OWN_SDS = {"oxygen_misfit": 0.05, "missing_nitrate": 1.0}
BACKWASH_KNOTS = (0, 15, 30, 45, 60, 90, 150)  # assumed: minutes from a backwash's start, of a linear spline
# N2O is no power law of air and load. These products of two predictors bend it; "load" is flow times influent ammonium.
# Effluent ammonium varies twice as far as the others, so its square varies four times as far.
CURVATURES = {("air", "air"): 1.0, ("air", "load"): 1.0, ("load", "load"): 1.0, ("nh4_out", "nh4_out"): 0.25}
SWING_SD = 0.6  # on the model's own swings over minutes and hours, which a coefficient of −1 cancels

# What no predictor explains. The sds are prior medians, which variances.py replaces with the plant's own. Together they
# make the daily factor vary by 19% in a month; five biofilters measured 18 to 47% (Astee 2022, table 5). Seine
# Aval's factor in winter was twice that in summer (Fiat 2019).
WANDERING_LEVELS = {
    "level_hourly": Term(0.05, correlation_time=2 * HOUR),
    "level_passing": Term(0.1, correlation_time=20 * HOUR),
    "level_weekly": Term(0.18, correlation_time=7 * DAY),
    "level_seasonal": Term(0.35, correlation_time=120 * DAY),
}
TERMS = {
    **{name: Term(_OWN_SDS.get(name, SLOPE_SD)) for name in LAGGED},
    **{f"backwash_{minutes}": Term(SLOPE_SD) for minutes in BACKWASH_KNOTS[:-1]},
    **{f"{one}_by_{other}": Term(share * SLOPE_SD) for (one, other), share in CURVATURES.items()},
    **{f"model_{swing}": Term(SWING_SD) for swing in ("gas_minutes", "gas_hour", "yield_minutes", "yield_hours")},
    # Over days the ensemble's yield is mostly what fitting the water did to it, so little of it is believed.
    "model_yield_days": Term(0.1, 0.15),
    "level_lasting": Term(0.6),  # assumed: measured filters emit from 0.2 to 6%
    **WANDERING_LEVELS,
    "level_dissolved": Term(0.3),  # assumed: on dissolved N2O alone, for the model's error in stripping
}
FILTER_OFFSET = Term(0.25, correlation_time=1000 * DAY)  # assumed: how one filter departs from the plant
TERM_COLUMN = {name: index for index, name in enumerate(TERMS)}
WANDERING = slice(TERM_COLUMN["level_hourly"], TERM_COLUMN["level_seasonal"] + 1)
LEVELS = slice(TERM_COLUMN["level_lasting"], WANDERING.stop)  # the terms whose predictor is 1

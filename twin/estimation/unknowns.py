"""What the twin learns: factors on parameters, the biases of probes, and the terms of the N2O correction.

Every number in these tables is tuned, on the plants that constants.py names, unless it is marked otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR, MINUTE
from twin.estimation.constants import BACKWASH_KNOTS, BACKWASH_SD, MIN_PRIOR_KEPT
from twin.model.parameters import Parameters


class ParameterFactor(NamedTuple):
    """A log-normal factor on `targets`."""

    name: str
    targets: tuple[str, ...]
    sd: float  # of its logarithm, before any reading
    correlation_days: float
    learnt: bool = True  # from the water probes
    adaptive: bool = False  # its process noise grows on a plant whose readings the model keeps lagging
    bound: float | None = None  # of its logarithm, where an upset can take it beyond MAX_FACTOR


def _on(name: str, sd: float, correlation_days: float) -> ParameterFactor:
    return ParameterFactor(name, (name,), sd, correlation_days)


def _held(name: str, *targets: str, sd: float = 0.0) -> ParameterFactor:
    return ParameterFactor(name, targets or (name,), sd, 1500, learnt=False)


FACTORS = (
    _on("kla_factor", 0.22, 100)._replace(adaptive=True, bound=1.4),
    ParameterFactor("nitrifier_activity", ("mu_AOB", "mu_NOB"), 0.15, 100, adaptive=True, bound=2.5),
    _on("K_O_AMO", 0.2, 500),
    _on("K_NH4", 0.5, 1000),
    _on("kla_exponent", 0.05, 1000),
    _on("boundary_layer", 0.15, 500),
    # No sensor tells the N2O kinetics apart, and a fit of them follows the model's errors. They are 1 unless a
    # calibration spreads them, or a checkpoint of format 1 brings values that were learnt.
    _held("nitrifier_n2o", "eta_NN", "eta_ND"),
    *map(_held, ("eta_N2O", "f_SI", "eta_ND", "K_O_NOB", "K_O_ND", "KI_O_ND")),
)


class Bias(NamedTuple):
    """How far a probe may read from the model, in its own unit. Drift is screened out, so this is the model's error."""

    first_sd: float
    daily_sd: float  # of a day's change while the probe is healthy and the model fits


BIASES = {"nh4_out": Bias(0.0, 0.0), "no3_out": Bias(3.0, 0.5), "do_out": Bias(1.0, 0.04)}
ASSIMILATED = tuple(BIASES)  # the probes that correct the ensemble


class Term(NamedTuple):
    """A coefficient of the correction, which is a sum of terms on the logarithm of N2O."""

    sd: float  # before any reading
    mean: float = 0.0
    correlation_time: float = math.inf  # s over which it changes


class Lagged(NamedTuple):
    """A predictor: one of the signals of correction/predictors.py, through a first-order lag."""

    signal: str
    lag: float  # s
    sd: float  # of its coefficient


LAGGED = {
    "air": Lagged("air", 15 * MINUTE, 0.24),
    "air_slow": Lagged("air", 2 * HOUR, 0.35),
    "flow": Lagged("flow", 15 * MINUTE, 0.2),
    "flow_slow": Lagged("flow", 2 * HOUR, 0.2),
    "nh4_in": Lagged("nh4_in", 30 * MINUTE, 0.3),
    "nh4_out": Lagged("nh4_out", 10 * MINUTE, 0.2),
    "nh4_out_slow": Lagged("nh4_out", 2 * HOUR, 0.15),
    "nh4_left": Lagged("nh4_left", 10 * MINUTE, 0.3),
    "temperature": Lagged("temperature", HOUR, 0.15),
    "cod_in": Lagged("cod_in", 4 * HOUR, 0.3),
    "oxygen": Lagged("oxygen", 10 * MINUTE, 0.15),
    "oxygen_slow": Lagged("oxygen", 4 * HOUR, 0.3),
    "oxygen_misfit": Lagged("oxygen_misfit", 30 * MINUTE, 0.05),
    "missing_nitrate": Lagged("missing_nitrate", 6 * HOUR, 1.0),
    "nitrite_misfit": Lagged("nitrite_misfit", 30 * MINUTE, 0.3),  # assumed: no tuning plant measures nitrite
    "bed_age": Lagged("bed_age", 15 * MINUTE, 0.2),
}
# N2O is no power law of air and load. These products of two predictors bend it; "load" is flow times influent ammonium.
CURVATURES = {("air", "air"): 0.3, ("air", "load"): 0.3, ("load", "load"): 0.3, ("nh4_out", "nh4_out"): 0.07}
TERMS = {
    **{name: Term(predictor.sd) for name, predictor in LAGGED.items()},
    **{f"backwash_{minutes}": Term(BACKWASH_SD) for minutes in BACKWASH_KNOTS[:-1]},
    **{f"{one}_by_{other}": Term(sd) for (one, other), sd in CURVATURES.items()},
    # How far the model's own swings are to be believed. At −1 they are cancelled.
    "model_gas_minutes": Term(0.4),
    "model_gas_hour": Term(0.6),
    "model_yield_minutes": Term(0.8),
    "model_yield_hours": Term(0.7),
    # Over days the ensemble's yield is mostly what fitting the water did to it, so it starts as good as cancelled.
    "model_yield_days": Term(0.1, 0.15),
    "level_lasting": Term(0.6),  # assumed: measured filters emit from 0.2 to 6%
    "level_seasonal": Term(0.08, correlation_time=180 * DAY),  # assumed
    "level_weekly": Term(0.09, correlation_time=7 * DAY),
    "level_passing": Term(0.08, correlation_time=20 * HOUR),
    "level_dissolved": Term(0.3),  # assumed: on dissolved N2O alone, for the model's error in stripping
}


def prior(parameters: Parameters, calibrated: bool) -> tuple[tuple[ParameterFactor, ...], Array]:
    """The factors, and a square root of the covariance of their logarithms."""
    names = parameters.uncertain if calibrated else ()
    usual = {factor.name for factor in FACTORS}
    fitted = dict(zip(names, np.sqrt(parameters.covariance.diagonal().clip(1e-6)), strict=False))
    factors = (*FACTORS, *(_held(name, sd=float(fitted[name])) for name in names if name not in usual))
    covariance = np.diag([factor.sd**2 for factor in factors])
    if names:
        block = np.ix_(*[[[factor.name for factor in factors].index(name) for name in names]] * 2)
        narrowed = np.array([MIN_PRIOR_KEPT if set(factor.targets) <= set(names) else 1 for factor in factors])
        covariance *= np.outer(narrowed, narrowed)
        covariance[block] += parameters.covariance
    values, vectors = np.linalg.eigh(covariance)
    return factors, vectors * np.sqrt(values.clip(0)) @ vectors.T

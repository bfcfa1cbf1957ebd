"""What the ensemble learns from the water probes: factors on parameters, and the model's bias at each probe.

The numbers in the two tables are tuned, on the seeds that docs/evidence/scorecard.md sets aside for tuning.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.model.parameters import Parameters

FACTOR_SD = 0.2  # tuned: of the logarithm of a parameter, unless the table gives another
SEASON_DAYS = 100  # tuned: correlation time of transfer and activity, which follow fouling and the seasons
CONSTANT_DAYS = 1000  # assumed: that of the others, which is as good as constant
MIN_PRIOR_KEPT = 0.3  # assumed: share of the usual prior added to a calibrated one, since plants change afterwards


class ParameterFactor(NamedTuple):
    """A log-normal factor on `targets`."""

    name: str
    targets: tuple[str, ...]
    sd: float = FACTOR_SD  # of its logarithm, before any reading
    correlation_days: float = CONSTANT_DAYS
    learnt: bool = True  # from the water probes
    adaptive: bool = False  # its process noise grows on a plant whose readings the model keeps lagging
    bound: float | None = None  # of its logarithm, where an upset can take it beyond MAX_FACTOR


def _held(name: str, *targets: str, sd: float = 0.0) -> ParameterFactor:
    return ParameterFactor(name, targets or (name,), sd, learnt=False)


FACTORS = (
    ParameterFactor("kla_factor", ("kla_factor",), FACTOR_SD, SEASON_DAYS, adaptive=True, bound=1.4),
    ParameterFactor("nitrifier_activity", ("mu_AOB", "mu_NOB"), FACTOR_SD, SEASON_DAYS, adaptive=True, bound=2.5),
    ParameterFactor("K_O_AMO", ("K_O_AMO",)),
    ParameterFactor("K_NH4", ("K_NH4",), 0.5),  # published values differ severalfold
    ParameterFactor("kla_exponent", ("kla_exponent",), 0.05),  # it is an exponent, so a little goes far
    ParameterFactor("boundary_layer", ("boundary_layer",)),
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

"""Which parameters a calibration may move, and how far."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pydantic import Field

from twin.errors import InputError
from twin.model.fiat2019 import DEFINITIONS
from twin.model.parameters import Parameters, require_known
from twin.plant import Section

USUAL_DEVIATION = 0.3
THETA_DEVIATION = 0.015  # a temperature coefficient is raised to the power T − 20
REACH = 3.0  # standard deviations, where no bound is given
# Unless told otherwise, a calibration moves these.
_USUALLY_FITTED = {
    "kla_factor": 0.3,
    "boundary_layer": 0.2,
    "f_SI": 0.3,
    "mu_AOB": 0.15,
    "mu_NOB": 0.15,
    "K_NH4": 0.5,
    "K_O_AMO": 0.3,
    "K_O_NOB": 0.3,
    "eta_NN": 0.5,
    "eta_ND": 0.5,
    "eta_N2O": 0.4,
    "K_O_ND": 0.6,
    "KI_O_ND": 0.6,
}


class Prior(Section):
    """Log-normal, about the starting set's value."""

    sd: float | None = Field(None, gt=0, le=3, description="Standard deviation of the logarithm")
    low: float | None = Field(
        None, gt=0, description="The lower bound. By default, three `sd` under the starting value"
    )
    high: float | None = Field(None, gt=0, description="The upper bound, likewise")


DEFAULT_PRIORS = dict.fromkeys(_USUALLY_FITTED, Prior())


class Unknown(NamedTuple):
    name: str
    start: float
    deviation: float
    low: float
    high: float


def unknowns(base: Parameters, priors: Mapping[str, Prior]) -> list[Unknown]:
    """Fill in what each prior leaves open, and keep its bounds within what the model allows."""
    if not priors:
        raise InputError("there is no parameter to fit")
    found = []
    for name, prior in priors.items():
        require_known(name)
        if (start := base[name]) <= 0:
            raise InputError(f"{name} starts at 0, and a fit moves its logarithm; start from a positive value")
        usual = THETA_DEVIATION if name.startswith("theta_") else USUAL_DEVIATION
        deviation = prior.sd or _USUALLY_FITTED.get(name, usual)
        least, most = _allowed(name, base, priors)
        low = max(prior.low or start * math.exp(-REACH * deviation), least)
        high = min(prior.high or start * math.exp(REACH * deviation), most)
        if not low < high:
            raise InputError(f"{name} has no room to move: its bounds come to {low:g} and {high:g}")
        found.append(Unknown(name, start, deviation, low, high))
    return found


def _allowed(name: str, base: Parameters, priors: Mapping[str, Prior]) -> tuple[float, float]:
    """Two parameters that limit each other share the room between them."""
    low, high = DEFINITIONS[name].low, DEFINITIONS[name].high
    if name in (shares := {"f_XI", "f_XH"}):
        high = base[name] + 0.99 * (1 - base["f_XI"] - base["f_XH"]) / len(shares & priors.keys())
    if name in (volumes := {"porosity", "max_deposit"}):
        room = 0.99 * (base["porosity"] - base["max_deposit"]) / len(volumes & priors.keys())
        low, high = (max(low, base[name] - room), high) if name == "porosity" else (low, min(high, base[name] + room))
    return low, high

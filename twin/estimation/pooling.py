"""Filters with no ammonium probe of their own are drawn towards their peers, so that chance cannot set them apart."""

import numpy as np

from twin.durations import HOUR
from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import Ensemble
from twin.screening.instruments import Instruments

POOLING_TIME = 6 * HOUR  # assumed: in which a filter with no ammonium probe of its own is drawn to its peers
MIN_EVIDENCE = 30.0  # assumed: seconds of remembered readings with which a filter stands on its own


def pool(dynamics: Dynamics, ensemble: Ensemble, instruments: Instruments, seconds: float) -> None:
    """Member by member, so that an error of the peers is theirs too. Their own oxygen probes can hold them away."""
    if len(ensemble.factors) == 1 or not (recipients := np.flatnonzero(ensemble.own_evidence < MIN_EVIDENCE).tolist()):
        return
    by_probe: dict[str | None, list[int]] = {}
    for index in recipients:
        probe = instruments.speaking_for(index, "nh4_out")
        by_probe.setdefault(probe[0] if probe else None, []).append(index)
    unobserved = by_probe.pop(None, [])
    donors = sorted(set(range(len(ensemble.factors))) - set(unobserved)) or unobserved
    factors, errors, pull = ensemble.factors, ensemble.errors, -np.expm1(-seconds / POOLING_TIME)
    for group, peers in (*((group, group) for group in by_probe.values()), (unobserved, donors)):
        if group:
            shared = (factors[peers] - dynamics.departures[peers]).mean(axis=0)
            factors[group] += pull * (shared + dynamics.departures[group] - factors[group])
            errors[group] += pull * (errors[peers].mean(axis=(0, 1)) - errors[group].mean(axis=1))[:, None]

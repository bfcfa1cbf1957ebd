"""Repair an ensemble whose members have failed, or that has lost track of the readings."""

import numpy as np

from twin.estimation import enkf
from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import MEMBER_FIELDS, Ensemble

LOST_INNOVATION = 4.0  # tuned: mean absolute innovation at which the ensemble has lost track
INFLATION = 0.5  # tuned: share of the prior spread that is then given back


def replace_failed(dynamics: Dynamics, ensemble: Ensemble, failed: np.ndarray, random: np.random.Generator) -> None:
    """Copy sound members over the `failed` ones, given as (filters, members). A filter with few left starts afresh."""
    hopeless = np.flatnonzero(failed.mean(axis=1) > 0.5)
    donors = np.broadcast_to(np.arange(failed.shape[1]), failed.shape).copy()
    for index in np.setdiff1d(np.flatnonzero(failed.any(axis=1)), hopeless):
        donors[index, failed[index]] = random.choice(np.flatnonzero(~failed[index]), failed[index].sum(), replace=False)
    fresh = dynamics.unstarted()
    for name in MEMBER_FIELDS:
        members = getattr(ensemble, name)
        members[:] = members[np.arange(len(failed))[:, None], donors]
        members[hopeless] = getattr(fresh, name)[hopeless]
    if len(hopeless):
        ensemble.own_evidence[hopeless] = 0.0
        dynamics.spin_up(ensemble, hopeless, random)


def inflate_lost(dynamics: Dynamics, ensemble: Ensemble, random: np.random.Generator) -> list[int]:
    """Widen the parameters of each ensemble that keeps missing the readings, so that it can learn again."""
    lost = [index for index, size in enumerate(ensemble.mean_absolute_innovation.tolist()) if size > LOST_INNOVATION]
    if lost:
        factors = ensemble.factors[lost]
        fresh = enkf.whitened(random.standard_normal(factors.shape)) @ dynamics.root
        widened = factors + (np.sqrt(1 - INFLATION**2) - 1) * enkf.anomalies(factors) + INFLATION * fresh
        ensemble.factors[lost] = np.where(dynamics.learnt, widened, factors)
        ensemble.mean_absolute_innovation[lost] = 0.7 * LOST_INNOVATION
    return lost

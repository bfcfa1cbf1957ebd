"""Repair an ensemble with members that the solver could not follow."""

import numpy as np

from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import MEMBER_FIELDS, Ensemble


def replace_failed(dynamics: Dynamics, ensemble: Ensemble, failed: np.ndarray, time: float) -> None:
    """Copy sound members over the `failed` ones, given as (filters, members). A filter with few left starts afresh."""
    hopeless, random = np.flatnonzero(failed.mean(axis=1) > 0.5), dynamics.streams.at(time)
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
        dynamics.spin_up(ensemble, hopeless, time)

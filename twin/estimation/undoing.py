"""Undo what an instrument taught between the start of its fault and the moment that it was found out."""

from twin.estimation.belief import Belief
from twin.estimation.observations import PROBES
from twin.screening.cross_checks.checks import ANALYSER
from twin.screening.instruments import Instruments


def undo_faults(belief: Belief, instruments: Instruments, time: float) -> list[int]:
    """For the faults that this step has found. Returns the filters whose biofilm was grown on a false meter's word."""
    misgrown = []
    for source, signal, since, standing in instruments.checks.onsets:
        filters = instruments.topology.covered[source]
        if since < time and (standing != "suspect" or signal == ANALYSER):
            belief.learner.unlearn(filters, since - 0.001)  # a row that closed at that time has the first reading
            if signal == ANALYSER:
                belief.residuals.forget(filters, PROBES[ANALYSER])
        if standing == "faulty" and signal != ANALYSER and since <= instruments.first_time:
            misgrown += filters
    return misgrown

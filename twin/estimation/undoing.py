"""Undo what an instrument taught between the start of its fault and the moment that it was found out."""

from collections.abc import Iterable

from twin.estimation.belief import Belief
from twin.estimation.observations import PROBES
from twin.screening.instruments import ANALYSER, METERING, Instruments
from twin.screening.screen import Onset


def undo_faults(belief: Belief, onsets: Iterable[Onset], instruments: Instruments, last_step: float) -> list[int]:
    """Returns the filters whose biofilm was grown on a false meter's word."""
    misgrown = []
    for source, signal, finding in onsets:
        treatment, filters = finding.treatment, instruments.topology.covered[source]
        if signal in METERING and treatment.flag and treatment.use != "learnt" and finding.since <= last_step:
            belief.learner.unlearn(filters, finding.since - 0.001)  # a row that closed then has the first reading
            if treatment.use == "set aside" and signal == ANALYSER:
                belief.residuals.forget(filters, PROBES[ANALYSER])
            elif treatment.use == "set aside" and finding.since <= instruments.first_time:
                misgrown += filters
    return misgrown

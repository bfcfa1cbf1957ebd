"""The ensembles of all the plant's filters.

Member m of every filter is one version of the plant, so an error that filters share shows in the plant's total.
"""

from typing import NamedTuple

from twin.arrays import Array

MEMBER_FIELDS = ("state", "factors", "biases", "errors")


class Ensemble(NamedTuple):
    """A step changes its arrays in place."""

    state: Array  # (filters, members, cells + 1, variables)
    factors: Array  # (filters, members, factors): logarithms
    biases: Array  # (filters, members, BIASES): a probe's reading less the model's value
    errors: Array  # (filters, members, CONTINUOUS): of the inputs, in standard deviations
    own_evidence: Array  # (filters,): s of recent ammonium readings of its own
    mean_innovations: Array  # (filters, ASSIMILATED): of the last hour or so, in standard deviations
    misfits: Array  # (filters, ASSIMILATED): variance of the model's passing errors, over that of the probe's noise
    log_noise_gain: Array  # (filters,): of the process noise of the adaptive factors
    mean_absolute_innovation: Array  # (filters,): recent, of the ammonium, in standard deviations
    inputs: Array  # (filters, INPUTS), holding from now on
    input_sds: Array  # (filters, CONTINUOUS), as fractions
    input_correlation_times: Array  # (filters, CONTINUOUS), s


def replaced(array: Array, where: object, values: Array | float) -> Array:
    copy = array.copy()
    copy[where] = values  # type: ignore[call-overload]
    return copy

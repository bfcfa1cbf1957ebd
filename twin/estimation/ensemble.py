"""The ensembles of all the plant's filters.

Member m of every filter is one version of the plant, so an error that filters share shows in the plant's total.
"""

from typing import Annotated, NamedTuple

from twin.arrays import Array
from twin.stored import Stored

MEMBER_FIELDS = ("state", "factors", "biases", "errors")


class Ensemble(NamedTuple):
    """A step changes its arrays in place."""

    state: Annotated[Array, Stored("concentrations", "filter", "member", "cell", "variable")]
    factors: Annotated[Array, Stored("log_factors", "filter", "member", "factor")]  # logarithms
    biases: Annotated[Array, Stored("probe_biases", "filter", "member", "water_probe")]  # reading less model
    errors: Annotated[Array, Stored("input_errors", "filter", "member", "continuous_input")]  # in sds
    own_evidence: Annotated[Array, Stored("own_evidence", "filter")]  # s of recent ammonium readings of its own
    mean_innovations: Annotated[Array, Stored("mean_innovations", "filter", "water_probe")]  # recent ones, in sds
    inputs: Annotated[Array, Stored("inputs", "filter", "input")]  # holding from now on
    input_sds: Annotated[Array, Stored("input_sds", "filter", "continuous_input")]  # as fractions
    input_correlation_times: Annotated[Array, Stored("input_correlation_times", "filter", "continuous_input")]  # s


def replaced(array: Array, where: object, values: Array | float) -> Array:
    copy = array.copy()
    copy[where] = values  # type: ignore[call-overload]
    return copy

"""exp and log of long arrays, for compiled functions. numba's own take one number at a time."""

from twin.arrays import Array
from twin.model.compiled import inlined
from twin.model.solver.lanes import WIDTH, Rows, traced


@inlined
def padded(length: int) -> int:
    """The length that an array must have, to hold so many numbers for the functions here."""
    return -(-length // WIDTH) * WIDTH


@inlined
def exp_in_place(values: Array) -> None:
    for first in range(0, len(values), WIDTH):
        _exp(values[first:])


@inlined
def log_in_place(values: Array) -> None:
    for first in range(0, len(values), WIDTH):
        _log(values[first:])


@inlined
def small_expm1(x: float) -> float:
    """exp(x) − 1, to 10⁻⁹ of itself while x is within ±0.5. The compiler can vectorise a loop over it."""
    series = 1.0
    for power in range(9, 1, -1):
        series = 1 + x * (1 / power) * series
    return x * series


@traced
def _exp(values: Rows) -> None:
    values[0] = values[0].exp()


@traced
def _log(values: Rows) -> None:
    values[0] = values[0].log()

"""Forward-mode differentiation, which gives the exact sparse Jacobian of whatever the physics files say."""

from typing import Any

from twin.model.components import Number


class Dual:
    """A value and its derivatives with respect to the unknowns that it depends on, keyed by their index."""

    __array_ufunc__ = None  # so that a NumPy operand defers to the methods below

    def __init__(self, value: Number, slopes: dict[int, Number]) -> None:
        self.value, self.slopes = value, slopes

    def _scaled(self, factor: Number) -> dict[int, Number]:
        return {index: slope * factor for index, slope in self.slopes.items()}

    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, _merged(self.slopes, other.slopes))
        return Dual(self.value + other, self.slopes)

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value * other.value, _merged(self._scaled(other.value), other._scaled(self.value)))
        return Dual(self.value * other, self._scaled(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Dual":
        return Dual(-self.value, {index: -slope for index, slope in self.slopes.items()})

    def __sub__(self, other: Any) -> "Dual":
        return self + (-other)

    def __rsub__(self, other: Any) -> "Dual":
        return -self + other

    def __truediv__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return self * (1 / other)
        inverse = 1 / other.value
        quotient = self.value * inverse
        return Dual(quotient, Dual(quotient, _merged(self.slopes, other._scaled(-quotient)))._scaled(inverse))

    def __rtruediv__(self, other: Any) -> "Dual":
        return Dual(other, {}) / self


def _merged(first: dict[int, Number], second: dict[int, Number]) -> dict[int, Number]:
    return first | {index: first[index] + slope if index in first else slope for index, slope in second.items()}

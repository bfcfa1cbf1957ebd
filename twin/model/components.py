"""What a cell holds, and where each quantity sits in a state array.

Concentrations are g/m³ as COD, N, P or O2; gases are mole fractions. Time is in days.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

# The physics is plain arithmetic, so it runs on floats, on NumPy arrays and on the solver's SIMD lanes alike.
Number = Any
Mixture = dict[str, Number]

SOLUBLES = ("S_S", "O2", "NH4", "NH2OH", "NO", "NO2", "N2O", "NO3", "N2", "S_ND", "PO4")
BIOMASSES = ("X_H", "X_AOB", "X_NOB")
COD_PARTICULATES = ("X_I", "X_S", *BIOMASSES, "X_P")
PARTICULATES = (*COD_PARTICULATES, "X_ND")
COMPONENTS = SOLUBLES + PARTICULATES
GASES = ("O2", "NO", "N2O", "N2")

GRAMS_PER_MOLE = {"O2": 32.0, "NO": 14.0, "N2O": 28.0, "N2": 28.0}  # nitrogen gases count as N


class Cell(NamedTuple):
    """One cell, or its rate of change. Layers run from the surface to the media; the overflow has none."""

    gas: Mixture
    water: Mixture
    layers: tuple[Mixture, ...] = ()

    @classmethod
    def read(cls, values: Any, layers: int) -> "Cell":
        """Name the entries of `values`, which are in the order of `variables(layers)`."""
        entries = (values[index] for index in range(len(variables(layers))))
        gas, water, *biofilm = (
            {name: next(entries) for name in names} for names in (GASES, *[COMPONENTS] * (1 + layers))
        )
        return cls(gas, water, tuple(biofilm))

    def flat(self) -> list[Number]:
        """The inverse of `read`."""
        phases = (self.water, *self.layers)
        return [self.gas[name] for name in GASES] + [phase[name] for phase in phases for name in COMPONENTS]


def variables(layers: int) -> list[tuple[str, str]]:
    """(phase, component) for each entry of a cell's state."""
    phases = ["water", *(f"layer{number + 1}" for number in range(layers))]
    return [("gas", name) for name in GASES] + [(phase, name) for phase in phases for name in COMPONENTS]


def positions(names: Iterable[str], layers: int) -> list[int]:
    """Where these components sit in a cell's state, in any phase."""
    wanted = set(names)
    return [index for index, (_, name) in enumerate(variables(layers)) if name in wanted]


def layers_in(state_width: int) -> int:
    return (state_width - len(GASES)) // len(COMPONENTS) - 1

"""A text as a statement of one signal's unit, and what several statements say together."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from adapters.units.basis import Basis, split_basis, without_basis
from adapters.units.measures import Measure, measure_of, spelling
from twin.signals import OUTPUTS, READABLE

CONFLICT = " and also "  # between two statements that `joined` cannot reconcile
_IN_WATER = ("mass/volume", "moles/volume")
_IN_GAS = ("fraction", "mass/volume")
_DIMENSIONS = {
    **dict.fromkeys(("flow", "airflow"), ("volume/time",)),
    "temperature": tuple(f"temperature in {scale}" for scale in "cfk"),
    **dict.fromkeys(("nh4", "no3", "no2", "po4", "n2o", "cod", "tss", "do"), _IN_WATER),
    "gas": _IN_GAS,
}
# For the other signals, by their own unit: each spelling with its size.
_NAMED = {
    "": dict.fromkeys(("-", "0/1", "0 or 1", "on/off", "bool"), 1.0),
    "‰": dict.fromkeys(("‰", "per mil", "per mille", "mUr"), 1.0),
    "kW": {"kW": 1, "W": 1e-3, "MW": 1e3},
    "kgN/h": {"kgN/h": 1, "kgN/d": 1 / 24, "gN/h": 1e-3},
}


class Statement(NamedTuple):
    symbol: str  # the measure as it was written, or "" where only a basis is stated
    measure: Measure | None
    basis: Basis

    def __str__(self) -> str:
        said = self.measure.basis.species if self.measure else None
        return f"{self.symbol} {self.basis._replace(species=None) if said else self.basis}".strip()


def own_unit(signal: str) -> str:
    return (READABLE.get(signal) or OUTPUTS[signal]).unit


def quantity_of(signal: str) -> str | None:
    """Which quantity a signal is, among those that the grammar converts."""
    name = "gas" if own_unit(signal) == "ppmv" else signal.removesuffix("_in").removesuffix("_out")
    return name if name in _DIMENSIONS else None


def named_units(signal: str) -> dict[str, float]:
    return _NAMED.get(own_unit(signal), {own_unit(signal): 1.0})


def _together(parts: Iterable[Basis]) -> Basis | None:
    """None if two of them differ."""
    said = [set(values) - {None} for values in zip(Basis(), *parts, strict=True)]
    return None if any(len(values) > 1 for values in said) else Basis(*(next(iter(values), None) for values in said))


@lru_cache(4096)
def parse(signal: str, text: str) -> Statement | None:
    """None if `text` is no unit of the signal's dimension, or contradicts itself."""
    if not (quantity := quantity_of(signal)):
        size = next((size for name, size in named_units(signal).items() if spelling(name) == spelling(text)), None)
        return None if size is None else Statement(text, Measure("named", size), Basis())
    parts, symbol = split_basis(text, signal)[0], without_basis(text, signal).strip()
    measure = measure_of(symbol) if symbol else None
    if measure and measure.dimension == "parts":  # ppm is by volume in gas, and mg/L in water
        in_water = measure._replace(dimension="mass/volume", size=measure.size * 1e6)
        measure = measure._replace(dimension="fraction") if quantity == "gas" else in_water
    if symbol and not (measure and measure.dimension in _DIMENSIONS[quantity]):
        return None
    if quantity == "flow" and measure and measure.kind in ("normal", "standard", "standard cubic feet"):
        return None
    basis = _together([*parts, measure.basis] if measure else parts)
    return None if basis is None else Statement(symbol, measure, basis)


def is_unit(signal: str, text: str) -> bool:
    """Whether `text` has a measure of the signal's dimension. It may still lack what a conversion needs."""
    return bool((statement := parse(signal, text)) and statement.measure)


def _combined(first: Statement, second: Statement) -> Statement | None:
    one, other = first.measure, second.measure
    if one and other:
        alike = one.dimension == other.dimension and math.isclose(one.size, other.size)
        if not alike or len({one.kind, other.kind} - {"", "liquid"}) > 1:
            return None
    if (basis := _together([first.basis, second.basis])) is None:
        return None
    fuller = second if other and (not one or (other.kind and not one.kind)) else first
    return fuller._replace(basis=basis)


def joined(signal: str, *texts: str | None) -> str | None:
    """One statement from several, each filling in what the others leave unsaid: `mg/L` and `as NH4`.

    Where two disagree, or one is not understood, the result is a text that `conversion` refuses, with the cause.
    """
    given = list(dict.fromkeys(text for text in texts if text))
    if len(given) < 2:
        return next(iter(given), None)
    whole = Statement("", None, Basis())
    for text in given:
        if (statement := parse(signal, text)) is None:
            return text
        if (combined := _combined(whole, statement)) is None:
            return f"{whole}{CONFLICT}{text}"
        whole = combined
    return str(whole)


def agree(signal: str, first: str, second: str) -> bool:
    """Whether both are understood, and can be true of one value."""
    one, other = parse(signal, first), parse(signal, second)
    return bool(one and other and _combined(one, other))


@lru_cache(4096)
def settled(signal: str, given: str | None, stated: str | None) -> tuple[str | None, bool]:
    """The user's word, completed by what the data state; and whether it overrides them instead, which is to be said."""
    if given and stated and not agree(signal, given, stated):
        return given, True
    return joined(signal, given, stated), False


def is_vaguer(signal: str, first: str, second: str) -> bool:
    """Whether `second` says all that `first` does and more, as `Nm3/h` does of `m3/h`."""
    one, other = parse(signal, first), parse(signal, second)
    if not (one and other and (both := _combined(one, other))):
        return False
    return (both.basis, both.measure and both.measure.kind) != (one.basis, one.measure and one.measure.kind)

"""From a stated unit to the signal's own. Gases are ideal, and the signals' are dry, at 0 °C and 1 atm."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from adapters.units.basis import ZERO_CELSIUS, Basis, celsius
from adapters.units.measures import Measure, spelling
from adapters.units.statements import CONFLICT, named_units, own_unit, parse, quantity_of
from twin.errors import InputError
from twin.signals import OUTPUTS, READABLE

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Amount = TypeVar("Amount", float, "NDArray[np.float64]")


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0
    assumption: str | None = None  # what the unit leaves unsaid; to be shown to the user

    def __call__(self, value: Amount) -> Amount:
        return value * self.scale + self.offset


_NORMAL_MOLAR_VOLUME = 22.414e-3  # m³/mol
_SCF_CELSIUS = 20.0  # 68 °F, as in aeration practice
_ASSUMED_DEW_POINT = 20.0  # °C
_N, _P, _O2 = 14.007, 30.974, 31.998  # g/mol
# By quantity and species: the species' molar mass, and the grams that the signal counts in a mole of it.
# The first is the signal's own, and the second is the molecule that a bare mole means.
_SPECIES: dict[str, dict[str, tuple[float, float]]] = {
    "nh4": {"N": (_N, _N), "NH4": (18.039, _N), "NH3": (17.031, _N)},
    "no3": {"N": (_N, _N), "NO3": (62.004, _N)},
    "no2": {"N": (_N, _N), "NO2": (46.005, _N)},
    "n2o": {"N": (_N, _N), "N2O": (44.013, 2 * _N)},
    "po4": {"P": (_P, _P), "PO4": (94.971, _P), "P2O5": (141.943, 2 * _P)},
    "cod": {"COD": (_O2, _O2), "O2": (_O2, _O2)},
    "do": {"O2": (_O2, _O2)},
    "tss": {"TSS": (1, 1), "SS": (1, 1)},
}
_EXAMPLES = {
    "flow": "m3/d, m3/h, L/s, ML/d, MGD, gpm",
    "airflow": "Nm3/d, Nm3/h, scfm, Sm3/h at 15 °C, m3/h at 60 °C and 1.7 bar",
    "temperature": "°C, °F, K",
    "gas": "ppmv, ppb, ppm wet, nmol/mol, %, mg/Nm3, mgN/Nm3, mg/m3 at 20 °C",
    "tss": "mg/L, g/m3, g/L",
}


@lru_cache(4096)
def conversion(signal: str, unit: str | None) -> Conversion:
    """How to turn a value in `unit` into the unit of `signal`. No unit means the signal's own."""
    if signal not in READABLE and signal not in OUTPUTS:
        raise InputError(f"{signal!r} is not a signal; the signals are {', '.join(READABLE)}")
    if unit is None or not unit.strip():
        return Conversion()
    if CONFLICT in unit:
        raise InputError(f"{signal} is stated to be in {unit:.80}, which disagree")
    found, quantity = None, quantity_of(signal)
    if statement := parse(signal, unit):
        symbol, measure, basis = statement
        if measure is None:  # only a basis is stated
            symbol, measure, _ = parse(signal, own_unit(signal)) or statement
        assert measure is not None
        if quantity is None:
            found = Conversion(measure.size)
        elif quantity == "flow":
            found = _flow(symbol, measure)
        elif quantity == "airflow":
            found = _airflow(unit, measure, basis)
        elif quantity == "temperature":
            found = Conversion(5 / 9 if measure.dimension[-1] == "f" else 1, celsius(0, measure.dimension[-1]))
        elif quantity == "gas":
            found = _in_gas(signal, unit, measure, basis)
        else:
            found = _in_water(signal, quantity, unit, measure, basis)
    if found is None:
        raise InputError(f"{unit!r} is not a known unit of {signal}; use one such as {_examples(signal)}")
    return found._replace(scale=float(f"{found.scale:.15g}"))  # 24, and not 24.000000000000004


def is_convertible(signal: str, unit: str | None) -> bool:
    try:
        conversion(signal, unit)
    except InputError:
        return False
    return True


def _examples(signal: str) -> str:
    if (quantity := quantity_of(signal)) is None:
        return ", ".join(named_units(signal))
    if quantity in _EXAMPLES:
        return _EXAMPLES[quantity]
    return ", ".join(["mg/L", *(f"mg{name}/L" for name in _SPECIES[quantity]), "g/m3, µg/L, ppm, mmol/L, µM"])


def _flow(symbol: str, measure: Measure) -> Conversion | None:
    if measure.basis.species or spelling(symbol).startswith("ml/"):  # millilitres or megalitres
        return None
    if spelling(symbol) == "megl/d":  # the one unit whose letter case matters
        if "mL" in symbol:
            raise InputError(f"{symbol!r} is millilitres a day; for megalitres write ML/d")
        if "ml" in symbol:
            return Conversion(measure.size, assumption=f"flow in {symbol} is taken as megalitres a day")
    return Conversion(measure.size)


def _to_normal(signal: str, unit: str, measure: Measure, basis: Basis) -> float:
    """Normal cubic metres in one of the measure's, by the ideal gas law."""
    kind = measure.kind or ("actual" if basis.actual else "")
    temperature = (
        {"normal": 0.0, "standard cubic feet": _SCF_CELSIUS}.get(kind) if basis.celsius is None else basis.celsius
    )
    pressure = 1.0 if basis.atmospheres is None else basis.atmospheres
    lacking = f"{unit!r} is not a known unit of {signal} until it says at which"
    if kind == "actual" and None in (basis.celsius, basis.atmospheres):
        raise InputError(f"{lacking} temperature and pressure the gas is measured: add 'at 60 °C and 1.7 bar', say")
    if temperature is None:
        raise InputError(f"{lacking} temperature the volume is given: write '{unit} at 15 °C', or at 0 or 20 °C")
    if pressure < 0.6:
        raise InputError(f"{unit!r}: no absolute pressure is so low; for a gauge pressure write barg, mbarg or psig")
    if kind not in ("", "actual") and not (0 <= temperature <= 25 and 0.95 < pressure < 1.05):
        raise InputError(f"{unit!r}: a {kind} volume is not at such conditions; for the air in the pipe, write m3")
    return pressure * ZERO_CELSIUS / (ZERO_CELSIUS + temperature)


def _airflow(unit: str, measure: Measure, basis: Basis) -> Conversion | None:
    if measure.kind == "liquid" or basis.species:
        return None
    if not measure.kind and basis == Basis():
        return Conversion(measure.size, assumption=f"airflow in {unit} is taken as N{spelling(unit)} (0 °C, 1 atm)")
    return Conversion(measure.size * _to_normal("airflow", unit, measure, basis))


def _in_gas(signal: str, unit: str, measure: Measure, basis: Basis) -> Conversion | None:
    if measure.dimension == "fraction":
        fraction = measure.size
    elif molar_mass := {None: 44.013, "N2O": 44.013, "N": 2 * _N}.get(basis.species):
        fraction = measure.size / molar_mass * _NORMAL_MOLAR_VOLUME / _to_normal(signal, unit, measure, basis)
    else:
        return None
    if basis.species not in (None, "N", "N2O"):
        return None
    if not basis.wet:
        return Conversion(1e6 * fraction)
    dew_point = basis.celsius if measure.dimension == "fraction" else None
    if dew_point is not None and dew_point > 45:
        raise InputError(f"{unit!r}: give the temperature at which the gas is saturated, which is the water's")
    assumption = f"{signal} in {unit} is taken as saturated at {_ASSUMED_DEW_POINT:g} °C" if dew_point is None else None
    return Conversion(
        1e6 * fraction / (1 - _vapour(_ASSUMED_DEW_POINT if dew_point is None else dew_point)), 0, assumption
    )


def _vapour(temperature: float) -> float:
    """The mole fraction of water in saturated air at 1 atm, by the Magnus formula."""
    return 610.94 * math.exp(17.625 * temperature / (temperature + 243.04)) / 101_325


def _in_water(signal: str, quantity: str, unit: str, measure: Measure, basis: Basis) -> Conversion | None:
    species, by_moles = _SPECIES[quantity], measure.dimension == "moles/volume"
    own, *others = species
    name = basis.species or (others[0] if by_moles and others else own)
    if name not in species or measure.kind not in ("", "liquid") or (by_moles and quantity == "tss"):
        return None
    molar_mass, counted = species[name]
    if by_moles:
        return Conversion(measure.size * counted)
    unsaid = own in ("N", "P") and not basis.species
    assumption = f"{signal} in {unit} is taken as {own}, not as {others[0]}" if unsaid else None
    return Conversion(measure.size * counted / molar_mass, assumption=assumption)

"""The factors of the Astee (2024) sheets that a site's line can name. Each is a row of data/astee2024.csv.

Only the kind `emitted` counts in a total. Biogenic, avoided and sequestered amounts are reported apart, as Astee asks.
A chemical's quantity is that of the product at the strength in its description, without freight. For a biogas leak, the
quantity is the Nm³ of methane in the biogas produced. Works count in the year of purchase, so to depreciate an asset,
divide its quantity by its life. Use only one of the two factors for N2O from incineration.

These rows of the sheets are left out:

- Methane from landfilled sludge, because its formula and its unit differ by a factor of 1,000.
- Sodium hypochlorite at "50%", whose strength cannot be read.
- Trenchless HDPE pipe of DN 125 and 225, and steel pipe of DN 1300, because each row gives two bores.
- Leak repairs, service connections and unblocking, whose unit is a length although their comments describe one job.
- Composting N2O by nitrogen, and the chemicals marked "nd", which have no value.
- Sheets 1 and 2, which are for buyers of water services and for drinking water.
"""

import csv
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from twin.inventory.factors import FactorRecord, within
from twin.model.conditions import ZERO_CELSIUS

BY_TEMPERATURE = "incineration_n2o_by_temperature"
# A unit is a measure, and perhaps what is measured, as in "t DS". Measures of one dimension convert.
_MEASURES = {
    "kg": ("mass", 1),
    "t": ("mass", 1000),
    "m": ("length", 1),
    "km": ("length", 1000),
    "kWh": ("energy", 1),
    "MWh": ("energy", 1000),
    "EUR": ("money", 1),
    "kEUR": ("money", 1000),
}


class SheetFactor(NamedTuple):
    """`value` is in `substance` for each `per`, as the sheet prints it. Only the kind `emitted` enters a total."""

    name: str
    sheet: str
    value: float | None  # None where it follows from the furnace's temperature
    substance: str
    per: str
    uncertainty_percent: float | None
    kind: str  # emitted, biogenic, avoided or sequestered
    description: str

    @property
    def unit(self) -> str:
        return f"{self.substance} per {self.per}"

    def scale_of(self, unit: str) -> float:
        """How many of `per` there are in one `unit`. Raises ValueError where it does not fit."""
        measure, _, basis = self.per.partition(" ")
        dimension, size = _MEASURES.get(measure, (measure, 1))
        fitting = {self.per: 1.0} | {
            f"{name} {basis}".strip(): other / size for name, (of, other) in _MEASURES.items() if of == dimension
        }
        given = " ".join(unit.replace("³", "3").replace("€", "EUR").split())
        if given not in fitting:
            raise ValueError(
                f"the unit {unit!r} does not fit the factor {self.name}, which is in {self.unit}; "
                f"give the quantity in {' or '.join(fitting)}"
            )
        return fitting[given]

    def record(self, furnace_temperature: float | None = None) -> FactorRecord:
        value = incineration_share(furnace_temperature or 0) if self.value is None else self.value
        percent = self.uncertainty_percent
        low, high = (None, None) if percent is None else within(value, percent / 100)
        return {
            "value": value,
            "low": low,
            "high": high,
            "unit": self.unit,
            "source": f"Astee 2024, {self.sheet} sheet, {self.name}",
            "description": self.description,
            "overridden": False,
        }


def incineration_share(celsius: float) -> float:
    """kg N2O-N per kg N burnt, at the highest temperature after combustion (the sludge sheet's formula)."""
    return max(161.3 - 0.14 * (celsius + ZERO_CELSIUS), 0) / 100


@cache
def sheet_factors() -> dict[str, SheetFactor]:
    text = (files("twin.inventory") / "data" / "astee2024.csv").read_text(encoding="utf-8")
    factors = {}
    for row in csv.DictReader(text.splitlines()):
        numbers = {key: float(row[key]) if row[key] else None for key in ("value", "uncertainty_percent")}
        factors[row["name"]] = SheetFactor._make((row | numbers)[key] for key in SheetFactor._fields)
    return factors


def sheet_factor(name: str) -> SheetFactor:
    """Raises ValueError, with the nearest names, where there is none."""
    if name not in (known := sheet_factors()):
        word = name.lower()
        near = [each for each in known if word and word in each][:5] or get_close_matches(word, known)
        hint = f" (the nearest: {', '.join(near)})" if near else ""
        raise ValueError(f"no factor is called {name!r:.60}{hint}; `baftwin factors` lists them")
    return known[name]

"""The site's own lines of the inventory: a quantity, with the site's factor or one of the Astee 2024 sheets."""

from functools import partial

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import Activity, MissingFigure
from twin.inventory.astee import sheet_factor
from twin.inventory.factors import FactorRecord
from twin.inventory.methods import AS_IT_IS, AS_KG, AS_N2O, CH4_WEIGHT, N2O_WEIGHT, Method
from twin.inventory.quantities import Quantity
from twin.inventory.settings import METHANOL, ReportSettings, SiteLine
from twin.language import say
from twin.model.conditions import NORMAL_MOLAR_VOLUME

_CH4_DENSITY = 0.01604 / NORMAL_MOLAR_VOLUME  # kg/Nm³
# What a sheet's factor gives: its conversion, the unit that results, and that unit's weight in CO2e.
_GASES = {
    "kg N2O-N": (AS_N2O, "kg N2O", N2O_WEIGHT),
    "kg N2O": (AS_IT_IS, "kg N2O", N2O_WEIGHT),
    "g N2O": (AS_KG, "kg N2O", N2O_WEIGHT),
    "kg CH4": (AS_IT_IS, "kg CH4", CH4_WEIGHT),
    "Nm3 CH4": ((_CH4_DENSITY, f" × {_CH4_DENSITY:.3f} kg/Nm³"), "kg CH4", CH4_WEIGHT),
    "kg CO2": (AS_IT_IS, "kg CO2", None),
    "t CO2": ((1000.0, " × 1000"), "kg CO2", None),
}
_ELECTRICITY = ("kWh", "MWh")
_NOTES = {
    "emitted": "",
    "biogenic": "Biogenic, so reported apart.",
    "avoided": "An avoided emission, so reported apart and never subtracted.",
    "sequestered": "Sequestered, so reported apart and never subtracted.",
}


def site_lines(site: ReportSettings, years: range) -> dict[str, Method]:
    """`years` are those of the period. A line that is given for other years only stays in, as missing."""
    methods = {_key(line): _method(line) for line in site.lines if line.year is None or line.year in years}
    for line in site.lines:
        if line.factor == METHANOL and _key(line) in methods:
            methods[f"{_key(line)}:co2"] = _fossil_co2(line, methods[_key(line)].title)
    given = {(line.name, line.year) for line in site.lines}
    for name, line in {line.name: line for line in site.lines if line.year is not None}.items():
        if lacking := [year for year in years if (name, year) not in given]:
            absent = SiteLine.model_construct(name=name, year=lacking[0])
            methods[_key(absent)] = _method(absent)._replace(counted=_method(line).counted)
    return methods


def site_factors(site: ReportSettings) -> dict[str, FactorRecord]:
    return {
        _key(line): sheet_factor(factor).record(line.furnace_temperature)
        if isinstance(factor, str)
        else factor.record(say("report.co2e_per", unit=line.unit), line.name, True)
        for line in site.lines
        if (factor := line.factor)
    }


def _key(line: SiteLine) -> str:
    return f"site:{line.name}" if line.year is None else f"site:{line.name}:{line.year}"


def _method(line: SiteLine) -> Method:
    title, key = line.name if line.year is None else f"{line.name}, {line.year}", _key(line)
    if not isinstance(line.factor, str):
        weight, scope = key if line.factor else None, line.scope or (2 if line.unit in _ELECTRICITY else 3)
        return Method(title, _quantity(line, line.unit, 1), (), "", AS_IT_IS, line.unit, weight, True, scope)
    factor = sheet_factor(line.factor)
    quantity = _quantity(line, factor.per, factor.scale_of(line.unit))
    method = Method(title, quantity, (), _NOTES[factor.kind], AS_IT_IS, factor.per, key, factor.kind == "emitted")
    if factor.substance == "kg CO2e":
        return method._replace(scope=line.scope or (2 if factor.per in _ELECTRICITY else 3))
    conversion, unit, weight = _GASES[factor.substance]
    return method._replace(factors=(key,), conversion=conversion, unit=unit, weight=weight, scope=line.scope or 1)


def _fossil_co2(line: SiteLine, title: str) -> Method:
    """The sheet's factor covers only its manufacture."""
    quantity = _quantity(line, "kg", 1000 * sheet_factor(METHANOL).scale_of(line.unit))
    return Method(say("report.fossil_co2", line=title), quantity, (), "", AS_IT_IS, "kg", "methanol_co2", True)


def _quantity(line: SiteLine, unit: str, scale: float) -> Quantity:
    described = "The site's quantity"
    if line.quantity is not None:
        described = say(f"report.per.{line.per}", quantity=scale * line.quantity, unit=unit)
    return Quantity(described, unit, partial(_amounts, line, scale))


def _amounts(line: SiteLine, scale: float, a: Activity) -> Array:
    if line.quantity is None or line.factor is None:
        lacking = " and ".join(key for key in ("quantity", "factor") if getattr(line, key) is None)
        raise MissingFigure(f"give its {lacking} under [[report.lines]]")
    if line.per == "m3":
        amounts = scale * line.quantity * a["water"]
    else:
        amounts = a.spread(scale * line.quantity, a.year_hours if line.per == "year" else 24)
    return amounts if line.year is None else np.where(a.years == line.year, amounts, np.nan)

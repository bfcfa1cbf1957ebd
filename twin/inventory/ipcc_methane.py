"""Methane from domestic wastewater, by IPCC (2006), volume 5, equations 6.1 to 6.3, and by their 2019 refinement."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import Activity, MissingFigure
from twin.inventory.factors import SITE, Factor, FactorRecord
from twin.inventory.ipcc_tables import BOD_PER_PERSON, TREATMENTS
from twin.inventory.quantities import QUANTITIES, Quantity, population
from twin.inventory.settings import ReportSettings
from twin.language import say

_BOD, _CAPACITY, _INDUSTRY = "ipcc2006_bod", "ipcc2006_ch4_capacity", "ipcc2006_industrial_bod"
_MCF_2019 = "ipcc2019_mcf_plant"


def methane(site: ReportSettings) -> Quantity:
    cites = (_BOD, _INDUSTRY, _CAPACITY, *map(_mcf, site.treatment))
    return Quantity("Σ(share × Bo × MCF × (the population's BOD − BOD in sludge)) − CH4 recovered", "kg", _of, cites)


def aerobic_plant_methane() -> Quantity:
    description = "Bo × MCF × (the population's BOD − BOD in sludge)"
    return Quantity(description, "kg", _of_aerobic_plant, (_BOD, _INDUSTRY, _CAPACITY, _MCF_2019))


def methane_factors(site: ReportSettings) -> dict[str, FactorRecord]:
    """Those that the site picks from tables 6.3 and 6.4."""
    given = site.bod_per_person
    bod = BOD_PER_PERSON[given] if isinstance(given, str) else Factor(value=given)
    records = {_BOD: bod.record("g BOD5 per person a day", "Organic load of domestic wastewater", bod.source == SITE)}
    for name in site.treatment:
        value, low, high, _ = TREATMENTS[name]
        mcf = Factor(value=value, low=low, high=high, source="IPCC 2006, table 6.3")
        records[_mcf(name)] = mcf.record("-", "Methane correction factor", False)
    return records


def _mcf(treatment: str) -> str:
    return f"ipcc2006_mcf_{treatment}"


def _ends(factors: Mapping[str, FactorRecord], name: str) -> Array:
    """The value, low and high. The methane grows with every factor, so each end is computed with its like."""
    factor = factors[name]
    return np.array([factor["value"] if end is None else end for end in (None, factor["low"], factor["high"])])


def _made(a: Activity, mcf: str, *, collected: bool) -> Array:
    """kg a year, if all the wastewater went to this system."""
    load = population(a) * _ends(a.factors, _BOD) * 0.001 * 365
    load *= _ends(a.factors, _INDUSTRY) if collected else 1  # equation 6.3
    if a.site.bod_in_sludge > load[0]:
        raise MissingFigure(say("report.remedy.bod_in_sludge", most=load[0]))
    factor = _ends(a.factors, _CAPACITY) * _ends(a.factors, mcf)  # equation 6.2
    return factor * np.maximum(load - a.site.bod_in_sludge, 0)


def _in_period(a: Activity, yearly: Array) -> Array:
    return np.multiply.outer(yearly, QUANTITIES["person_years"].of(a) / population(a))


def _of(a: Activity) -> Array:
    made = np.zeros(3)
    for name, share in a.site.treatment.items():
        made += share * _made(a, _mcf(name), collected=TREATMENTS[name].collected)
    if a.site.ch4_recovered > made[0] * (1 + 1e-9):
        raise MissingFigure(say("report.remedy.ch4_recovered", most=made[0]))
    return _in_period(a, np.maximum(made - a.site.ch4_recovered, 0))  # equation 6.1


def _of_aerobic_plant(a: Activity) -> Array:
    return _in_period(a, _made(a, _MCF_2019, collected=True))

"""The default tables of IPCC (2006), volume 5, chapter 6, for domestic wastewater.

Table 6.5 is left out. It describes whole nations, in classes that have no single methane correction factor.
"""

from typing import NamedTuple

from twin.inventory.factors import Factor


class DischargeSystem(NamedTuple):
    """A row of table 6.3. Only wastewater that is `collected` in sewers takes industry's BOD too."""

    mcf: float
    low: float
    high: float
    collected: bool


TREATMENTS = {
    "untreated_discharge": DischargeSystem(0.1, 0, 0.2, True),
    "stagnant_sewer": DischargeSystem(0.5, 0.4, 0.8, True),
    "flowing_sewer": DischargeSystem(0, 0, 0, True),
    "aerobic_plant": DischargeSystem(0, 0, 0.1, True),
    "aerobic_plant_overloaded": DischargeSystem(0.3, 0.2, 0.4, True),
    "sludge_digester": DischargeSystem(0.8, 0.8, 1, True),
    "anaerobic_reactor": DischargeSystem(0.8, 0.8, 1, True),
    "shallow_lagoon": DischargeSystem(0.2, 0, 0.3, True),
    "deep_lagoon": DischargeSystem(0.8, 0.8, 1, True),
    "septic_system": DischargeSystem(0.5, 0.5, 0.5, False),
    "latrine_dry_family": DischargeSystem(0.1, 0.05, 0.15, False),
    "latrine_dry_communal": DischargeSystem(0.5, 0.4, 0.6, False),
    "latrine_wet": DischargeSystem(0.7, 0.7, 1, False),
    "latrine_emptied": DischargeSystem(0.1, 0.1, 0.1, False),
}

# g of BOD5 per person a day, with its range.
BOD_PER_PERSON = {
    region: Factor(value=value, low=low, high=high, source=f"IPCC 2006, table 6.4, {region}")
    for regions, (value, low, high) in {
        "africa": (37, 35, 45),
        "egypt": (34, 27, 41),
        "asia middle_east latin_america": (40, 35, 45),
        "india": (34, 27, 41),
        "palestine": (50, 32, 68),
        "japan": (42, 40, 45),
        "brazil": (50, 45, 55),
        "canada europe russia oceania": (60, 50, 70),
        "denmark": (62, 55, 68),
        "germany": (62, 55, 68),
        "greece": (57, 55, 60),
        "italy": (60, 49, 60),
        "sweden": (75, 68, 82),
        "turkey": (38, 27, 50),
        "united_states": (85, 50, 120),
    }.items()
    for region in regions.split()
}

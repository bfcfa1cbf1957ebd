"""The inventory's lines besides the off-gas: dissolved N2O, the receiving water, carbon, power, and the site's own."""

from functools import partial

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import Activity, MissingFigure
from twin.inventory.ipcc_methane import aerobic_plant_methane, methane
from twin.inventory.methods import AS_IT_IS, CH4_WEIGHT, Method
from twin.inventory.quantities import PROTEIN_FACTORS, QUANTITIES, Quantity
from twin.inventory.settings import ReportSettings
from twin.inventory.site_lines import site_lines
from twin.language import say
from twin.records import Notice

_STILL_WATERS = ("lake", "reservoir", "estuary")
_COMPARISON = "For comparison with Astee 2022."
_WHOLE_SYSTEM = "For all of the population's wastewater, so only a comparison."
_methane = partial(Method, conversion=AS_IT_IS, unit="kg CH4", weight=CH4_WEIGHT, counted=True)


def lines_of(site: ReportSettings, years: range) -> dict[str, Method]:
    """`years` are those of the period."""
    dissolved, nitrogen, removed = (QUANTITIES[name] for name in ("n2o_dissolved", "n_discharged", "cod_removed"))
    if site.discharge_from_protein:
        nitrogen = nitrogen._replace(description="Nitrogen discharged, by IPCC equation 6.8", cites=PROTEIN_FACTORS)
    oxygen = "oxygenated" if site.receiving_water_oxygenated else "poor"
    receiving = "ch4_still_water" if site.receiving_water in _STILL_WATERS else "ch4_other_water"
    discharged = QUANTITIES["cod_discharged"]._replace(of=_cod_to_known_water)
    mcf = receiving.replace("ch4", "ipcc2019_mcf") if site.receiving_water else "ipcc2019_mcf_water"
    emitted = Method("Dissolved N2O emitted downstream", dissolved, ("dissolved_n2o_emitted",), counted=True)
    if site.n2o_after_denitrification is not None:
        emitted = emitted._replace(quantity=_AFTER_DENITRIFICATION, factors=())
    water = "N2O in the receiving water"
    return {
        "n2o_dissolved": Method("N2O leaving dissolved", dissolved, note="Only the part emitted counts.", weight=None),
        "n2o_dissolved_emitted": emitted,
        "n2o_water_astee2022": Method(f"{water}, Astee 2022", nitrogen, (f"astee2022_water_{oxygen}",), counted=True),
        "n2o_water_ipcc2019": Method(f"{water}, IPCC 2019", nitrogen, (f"ipcc2019_water_{oxygen}",), _COMPARISON),
        "n2o_water_ipcc2006": Method(f"{water}, IPCC 2006", nitrogen, ("ipcc2006_water",), _COMPARISON),
        "ch4_water_line": _methane("CH4 from the filters", removed, ("ch4_water_line",)),
        "ch4_receiving_water": _methane("CH4 in the receiving water", discharged, (receiving,)),
        "ch4_ipcc2006": _methane(
            "CH4 from domestic wastewater, IPCC 2006", methane(site), note=_WHOLE_SYSTEM, counted=False
        ),
        "ch4_ipcc2019": _methane(
            "CH4 from an aerobic plant, IPCC 2019", aerobic_plant_methane(), note=_WHOLE_SYSTEM, counted=False
        ),
        "ch4_water_ipcc2019": _methane(
            "CH4 in the receiving water, IPCC 2019",
            QUANTITIES["cod_discharged"],
            ("ipcc2019_ch4_capacity", mcf),
            counted=False,
        ),
        "blower_electricity": Method("Blower electricity", _BLOWERS, (), "", AS_IT_IS, "kWh", "electricity", True, 2),
        "biogenic_co2": Method("Biogenic CO2", removed, ("biogenic_co2",), "Reported apart.", AS_IT_IS, "kg CO2", None),
        **site_lines(site, years),
    }


def unchosen_fate(a: Activity) -> list[Notice]:
    chosen = a.factors["dissolved_n2o_emitted"]["overridden"] or a.site.n2o_after_denitrification is not None
    notice: Notice = {"code": "dissolved_fate", "message": say("report.dissolved_fate")}
    return [notice] if a.site.has_post_denitrification and not chosen else []


def _after_denitrification(a: Activity) -> Array:
    return (a.site.n2o_after_denitrification or 0.0) * a["water"] / 1000


def _blower_energy(a: Activity) -> Array:
    factor = a.factors["blower_energy"]
    ends = [end for end in (factor["value"], factor["low"], factor["high"]) if end is not None]
    return a["blower_kwh"] + np.multiply.outer(np.array(ends), np.maximum(a["air"] - a["air_metered"], 0))


_AFTER_DENITRIFICATION = Quantity("Water treated × N2O-N measured after denitrification", "kgN", _after_denitrification)
_BLOWERS = Quantity("Metered energy, and other air blown × blower_energy", "kWh", _blower_energy, ("blower_energy",))


def _cod_to_known_water(a: Activity) -> Array:
    discharged = QUANTITIES["cod_discharged"].of(a)
    if a.site.receiving_water is None:
        raise MissingFigure("set report.receiving_water to lake, reservoir, estuary, river or sea")
    return discharged

"""What the factors multiply: loads, denominators and the twin's own N2O."""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import MIN_HOURS, Activity, MissingFigure
from twin.inventory.uncertainty import banded, reconciled
from twin.language import say

PROTEIN_FACTORS = ("ipcc2006_n_in_protein", "ipcc2006_unconsumed_protein", "ipcc2006_codischarge")


class Quantity(NamedTuple):
    """`of` gives (filters, slices), or (3, filters, slices) for a value with its band. NaN is no figure."""

    description: str
    unit: str
    of: Callable[[Activity], Array]
    cites: tuple[str, ...] = ()  # the factors that it rests on
    reconciled: bool = False  # the band of a sum then also has the sides of the reconciled off-gas


def _tkn_entering(a: Activity) -> Array:
    return a.factor("tkn_per_nh4") * a["nh4_in"]


def _tkn_leaving(a: Activity) -> Array:
    measured = a.site.effluent_organic_n
    return a["nh4_out"] + (a["organic_n_out"] if measured is None else measured * a["water"] / 1000)


def _discharged(a: Activity, load: str, effluent: Array) -> Array:
    yearly, removal = getattr(a.site, f"{load}_discharged"), getattr(a.site, f"downstream_{load}_removal")
    if yearly is not None:
        return a.spread(yearly, a.year_hours)
    if removal is not None:
        return effluent * (1 - removal)
    raise MissingFigure(
        f"set report.{load}_discharged, or report.downstream_{load}_removal (0 where no stage follows the filters)"
        + ", or failing both report.protein_per_person" * (load == "n")
    )


def _n_discharged(a: Activity) -> Array:
    if not a.site.discharge_from_protein:
        return _discharged(a, "n", _tkn_leaving(a) + a["no3_out"] + a["no2_out"])
    # IPCC (2006), equation 6.8
    sewered = population(a) * (a.site.protein_per_person or 0) * prod(map(a.factor, PROTEIN_FACTORS))
    if a.site.n_in_sludge > sewered:
        raise MissingFigure(say("report.remedy.n_in_sludge", most=sewered))
    return a.spread(sewered - a.site.n_in_sludge, a.year_hours)


def population(a: Activity) -> float:
    if a.site.population is None:
        raise MissingFigure("set report.population to the number of people served")
    return a.site.population


def _person_years(a: Activity) -> Array:
    return population(a) * a["hours"] / a.year_hours / a.plant_filters


def _analysed(a: Activity) -> Array:
    return np.where(a["hours_measured"] > MIN_HOURS, a["n2o_analyser"], np.nan)


def _at_measured_factor(a: Activity) -> Array:
    factor = a.reconciliation.measured_factor
    return (a["nh4_in"] - a["nh4_out"]) * (np.nan if factor is None else factor)


def _revised(a: Activity) -> Array:
    return banded(a, "n2o_emission") + a["n2o_revision"] if a.as_published else reconciled(a, "n2o_emission")


_TKN, _BIAS = ("tkn_per_nh4",), ("measurement_bias",)
QUANTITIES = {
    "water": Quantity("Water treated", "m³", lambda a: a["water"]),
    "air": Quantity("Air blown", "Nm³", lambda a: a["air"]),
    "nh4_removed": Quantity("Ammonium removed", "kgN", lambda a: a["nh4_in"] - a["nh4_out"]),
    "tkn_entering": Quantity("TKN entering", "kgN", _tkn_entering, _TKN),
    "tkn_removed": Quantity("TKN removed", "kgN", lambda a: _tkn_entering(a) - _tkn_leaving(a), _TKN),
    "n_entering": Quantity("Nitrogen entering", "kgN", lambda a: _tkn_entering(a) + a["no3_in"] + a["no2_in"], _TKN),
    "n_discharged": Quantity("Nitrogen discharged", "kgN", _n_discharged),
    "cod_removed": Quantity("COD removed", "kg", lambda a: a["cod_in"] - a["cod_out"]),
    "cod_discharged": Quantity("COD discharged", "kg", lambda a: _discharged(a, "cod", a["cod_out"])),
    "person_years": Quantity("Population served", "person-years", _person_years),
    "n2o_emitted": Quantity("N2O-N in the off-gas", "kgN", lambda a: banded(a, "n2o_emission"), _BIAS),
    "n2o_revised": Quantity("N2O-N in the off-gas, reconciled", "kgN", _revised, _BIAS, reconciled=True),
    "n2o_dissolved": Quantity(
        "N2O-N in the effluent", "kgN", lambda a: reconciled(a, "n2o_dissolved"), _BIAS, reconciled=True
    ),
    "n2o_by_campaigns": Quantity("Ammonium removed, times the measured factor", "kgN", _at_measured_factor),
    "n2o_analysed": Quantity("N2O-N from the analyser and airflow", "kgN", _analysed),
}
DENOMINATORS = ("nh4_removed", "tkn_removed", "n_entering")

"""What is read off the model: the effluent, the off-gas, the pathways, and the terms of the mass balances."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.model.components import COD_PARTICULATES, GRAMS_PER_MOLE, PARTICULATES, Cell, Mixture, Number
from twin.model.conditions import NORMAL_MOLAR_VOLUME, Conditions, cod_fractions, influent
from twin.model.fiat2019 import DEFINITIONS
from twin.model.geometry import Geometry
from twin.model.kinetics import PATHWAYS, composition, conversion, pathways, rates, stoichiometry
from twin.model.parameters import COLUMN
from twin.signals import MEASURED, OUTPUTS, WARMING_POTENTIAL

KG_PER_HOUR = 1 / 24_000  # per g/d
N2O_PER_N = 44 / 28
C_PER_COD = 0.375  # g/g of any organic matter: 45 g in 120 g, in ACV4E (2018), table 1
REFERENCE_VOLUME = DEFINITIONS["area"].value * DEFINITIONS["bed_height"].value  # m³ of bed, at Seine Aval
MIN_REMOVAL = 1e-3  # kgN/h in a bed of that volume: below it, a factor means nothing
MIN_PRODUCTION = 1e-6  # kgN/h: likewise for a share

BED_SUMS = (*PATHWAYS, "biofilm_thickness", "n_to_solids", "p_to_solids", "c_to_solids", "c_respired", "c_fixed")
BALANCE_TERMS = (
    *("nh4_in", "no3_in", "no2_in", "organic_n_in", "nh4_out", "no3_out", "no2_out", "organic_n_out", "other_n_out"),
    *("no_emission", "n_to_sludge", "p_in", "p_out", "p_to_sludge", "cod_in", "cod_out"),
    *("c_in", "c_out", "c_to_sludge", "c_respired", "c_fixed"),
)
# What the solver records. A balance term is a load in kg/h, named `<term>_load`.
RECORDED = (
    *MEASURED,
    *("nh4_removed", "n2o_emission", "n2o_production", *PATHWAYS, "biofilm_thickness"),
    *(f"{term}_load" for term in BALANCE_TERMS),
)


class Ratios(NamedTuple):
    """Percentages of one whole."""

    terms: tuple[str, ...]  # whose sum it is
    least: float
    parts: dict[str, str]  # by the name of the ratio


RATIOS = (
    Ratios(("nh4_removed",), MIN_REMOVAL, {"emission_factor": "n2o_emission", "production_factor": "n2o_production"}),
    Ratios(tuple(PATHWAYS)[:3], MIN_PRODUCTION, {name.replace("pathway", "share"): name for name in PATHWAYS}),
)


def concentrations(cell: Cell) -> dict[str, Number]:
    """The measured outputs, as probes in this cell would read them."""
    water = cell.water
    return {
        "nh4_out": water["NH4"],
        "no3_out": water["NO3"],
        "no2_out": water["NO2"],
        "do_out": water["O2"],
        "n2o_out": water["N2O"],
        "n2o_gas": 1e6 * cell.gas["N2O"],
    }


def bed_sums(cell: Cell, cells: Number, geometry: Geometry, conditions: Conditions, p: Any) -> dict[str, Number]:
    """One bed cell's part of each of BED_SUMS."""
    sums: dict[str, Number] = dict.fromkeys(BED_SUMS, 0)
    scale = geometry.layer_volume * KG_PER_HOUR
    for layer in cell.layers:
        for name, rate in pathways(layer, conditions.temperature_factors, p).items():
            sums[name] += scale * rate
        made = conversion(layer, conditions.temperature_factors, p)
        sums["n_to_solids"] += scale * _in_solids(made, "N", p)
        sums["p_to_solids"] += scale * _in_solids(made, "P", p)
        sums["c_to_solids"] += scale * C_PER_COD * _in_solids(made, "COD", p)
        rate_of = rates(layer, conditions.temperature_factors, p)
        sums["c_respired"] += scale * C_PER_COD * _respiration(rate_of, p)
        sums["c_fixed"] += scale * C_PER_COD * (rate_of["aob_growth"] + rate_of["nob_growth"])
    sums["biofilm_thickness"] = 1e6 * sum(geometry.thickness) / cells
    return sums


def recorded(overflow: Cell, sums: Mapping[str, Number], u: Any, conditions: Conditions, p: Any) -> dict[str, Number]:
    """Each of RECORDED, from the overflow and the totals of `bed_sums`."""
    feed, effluent = influent(u, p).water, overflow.water
    water, gas = conditions.flow * KG_PER_HOUR, conditions.air_moles * KG_PER_HOUR
    emission = gas * GRAMS_PER_MOLE["N2O"] * (overflow.gas["N2O"] - p.air_N2O)
    inert_cod = p.f_SI * cod_fractions(u, p)[1]
    loads = {
        "other_n_out": water * (effluent["NH2OH"] + effluent["NO"]),
        "no_emission": gas * GRAMS_PER_MOLE["NO"] * overflow.gas["NO"],
        "n_to_sludge": sums["n_to_solids"] + water * (_in_solids(feed, "N", p) - _in_solids(effluent, "N", p)),
        "p_to_sludge": sums["p_to_solids"] + water * (_in_solids(feed, "P", p) - _in_solids(effluent, "P", p)),
        "c_to_sludge": sums["c_to_solids"]
        + water * C_PER_COD * (_in_solids(feed, "COD", p) - _in_solids(effluent, "COD", p)),
        "c_respired": sums["c_respired"],
        "c_fixed": sums["c_fixed"],
    }
    for side, c in (("in", feed), ("out", effluent)):
        loads |= {f"{name.lower()}_{side}": water * c[name] for name in ("NH4", "NO3", "NO2")}
        loads[f"organic_n_{side}"] = water * (c["S_ND"] + _in_solids(c, "N", p))
        loads[f"p_{side}"] = water * (c["PO4"] + _in_solids(c, "P", p))
        loads[f"cod_{side}"] = water * (inert_cod + c["S_S"] + sum(c[name] for name in COD_PARTICULATES))
        loads[f"c_{side}"] = C_PER_COD * loads[f"cod_{side}"]
    return {
        **concentrations(overflow),
        **sums,
        "nh4_removed": water * (feed["NH4"] - effluent["NH4"]),
        "n2o_emission": emission,
        "n2o_production": emission + water * effluent["N2O"],
        **{f"{term}_load": load for term, load in loads.items()},
    }


def with_ratios(
    values: Mapping[str, NDArray[np.float64]],
    warming_potential: float = WARMING_POTENTIAL,
    volume: Number = REFERENCE_VOLUME,
) -> dict[str, NDArray[np.float64]]:
    """Add the factors, shares and CO2e to the rates in `values`, and keep the outputs alone.

    Give it sums or means to get a period's ratios. A ratio with no meaningful denominator is NaN, and what is
    meaningful goes with the `volume` of the bed, in m³.
    """
    size = volume / REFERENCE_VOLUME
    everything = {**values, "co2e_rate": values["n2o_emission"] * N2O_PER_N * warming_potential}
    for terms, least, parts in RATIOS:
        whole = sum(values[name] for name in terms)
        whole = np.where(whole > least * size, whole, np.nan)
        everything |= {name: 100 * values[part] / whole for name, part in parts.items()}
    return {name: everything[name] for name in OUTPUTS if name in everything}


def gas_load(ppmv: Number, airflow: Number) -> Number:
    """kgN/h of N2O in `airflow` Nm³/d."""
    return 1e-6 * ppmv * airflow / NORMAL_MOLAR_VOLUME * GRAMS_PER_MOLE["N2O"] * KG_PER_HOUR


LOAD_PER_PPM = float(gas_load(1.0, 1.0))  # in 1 Nm³/d


def bed_volume(vectors: NDArray[np.float64]) -> Number:
    """In m³, from parameters along the last axis."""
    return vectors[..., COLUMN["area"]] * vectors[..., COLUMN["bed_height"]]


def _respiration(rate_of: Mapping[str, Number], p: Any) -> Number:
    """COD that heterotrophs oxidise, in g/m³/d. It is read off the oxygen and nitrogen oxides that they reduce."""
    acceptors = {name: cod for name, cod in composition(p)["COD"].items() if cod < 0}
    return sum(
        rate_of[process] * sum(cod * row[name] for name, cod in acceptors.items() if name in row)
        for process, row in stoichiometry(p).items()
        if "S_S" in row
    )


def _in_solids(mixture: Mixture, element: str, p: Any) -> Number:
    return sum(share * mixture[name] for name, share in composition(p)[element].items() if name in PARTICULATES)

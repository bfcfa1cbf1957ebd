"""Every parameter of the model, with the values of Fiat (2019), chapter IV and annex 1.

A source of READING marks a value or unit that the thesis omits or misprints: see docs/methods/model.md. One of ADDED
marks a term that the thesis does not have, and its value here switches that term off.
"""

import math
from typing import NamedTuple

THESIS = "Fiat 2019"
READING = "reading of Fiat 2019"
ADDED = "not in Fiat 2019"
SANDER = "Sander 2015, at 25 °C, as quoted by Fiat 2019"


class Parameter(NamedTuple):
    name: str
    value: float
    unit: str
    description: str
    source: str = THESIS
    low: float = 0.0
    high: float = math.inf


def _positive(name: str, value: float, unit: str, description: str, source: str = THESIS) -> Parameter:
    return Parameter(name, value, unit, description, source, low=1e-12)


def _fraction(name: str, value: float, description: str, source: str = THESIS) -> Parameter:
    return Parameter(name, value, "-", description, source, high=1.0)


def _yield(name: str, value: float, unit: str, description: str) -> Parameter:
    return Parameter(name, value, unit, description, low=1e-3, high=1.0)


def _theta(name: str, value: float, description: str, source: str = THESIS) -> Parameter:
    return Parameter(name, value, "-", f"Temperature coefficient of {description}", source, low=0.8, high=1.3)


def _constant(name: str, value: float, description: str) -> Parameter:
    return _positive(name, value, "g/m³", description)


def _diffusivity(component: str, value: float) -> Parameter:
    return _positive(f"D_{component}", value, "m²/d", f"Diffusivity of {component} in water")


def _henry(gas: str, at_25: float, slope: float) -> tuple[Parameter, Parameter]:
    return (
        _positive(f"H_{gas}", at_25, "g/m³/atm", f"Solubility of {gas}", SANDER),
        Parameter(f"B_{gas}", slope, "K", f"Temperature dependence of the solubility of {gas}", SANDER),
    )


GROUPS: dict[str, tuple[Parameter, ...]] = {
    "geometry": (
        _positive("area", 173, "m²", "Plan area of the filter"),
        _positive("bed_height", 3.5, "m", "Height of the media"),
        _positive("overflow_height", 1.5, "m", "Depth of water above the media"),
        _positive("specific_area", 1000, "m²/m³", "Media surface per volume of bed"),
        Parameter("porosity", 0.38, "-", "Porosity of the clean bed", low=0.05, high=0.99),
        Parameter("max_deposit", 0.17, "-", "Largest volume fraction of biofilm", low=0.001, high=0.9),
        _fraction("downflow", 0, "0: the water rises with the air; 1: it flows down against it", ADDED),
    ),
    "influent": (
        _positive("cod_per_vss", 1.5, "gCOD/g", "COD of volatile solids"),
        _fraction("vss_per_tss", 0.75, "Volatile share of suspended solids"),
        _fraction("f_XI", 0.65, "Inert share of particulate COD"),
        _fraction("f_XH", 0.25, "Heterotroph share of particulate COD; X_S is the rest"),
        _fraction("f_SI", 0.65, "Inert share of soluble COD; S_S is the rest"),
        Parameter("organic_n_per_nh4", 0.1, "gN/gN", "Organic nitrogen per ammonium"),
        _fraction("f_XND", 0.45, "Particulate share of organic nitrogen"),
        Parameter("n2_in", 15, "gN/m³", "Dissolved N2 in the influent", READING),
        _fraction("air_O2", 0.21, "Mole fraction of O2 in air"),
        _fraction("air_N2", 0.78, "Mole fraction of N2 in air"),
        _fraction("air_N2O", 3.3e-7, "Mole fraction of N2O in air"),
    ),
    "stoichiometry": (
        _yield("Y_H", 0.666, "gCOD/gCOD", "Yield of heterotrophs"),
        _yield("eta_Y", 0.75, "-", "Anoxic yield over aerobic yield"),
        _yield("Y_AOB", 0.21, "gCOD/gN", "Yield of ammonium oxidisers"),
        _yield("Y_NOB", 0.06, "gCOD/gN", "Yield of nitrite oxidisers"),
        Parameter("i_N", 0.086, "gN/gCOD", "Nitrogen in biomass", high=1),
        Parameter("i_NP", 0.06, "gN/gCOD", "Nitrogen in decay products", high=1),
        Parameter("i_P", 0.015, "gP/gCOD", "Phosphorus in biomass and decay products", high=1),
        _fraction("f_P", 0.08, "Share of decayed biomass that stays as X_P"),
    ),
    "heterotrophs": (
        Parameter("mu_H", 6, "1/d", "Maximum growth rate at 20 °C"),
        Parameter("b_H", 0.62, "1/d", "Decay rate at 20 °C"),
        Parameter("eta_NO3", 0.28, "-", "Rate factor of nitrate reduction"),
        Parameter("eta_NO2", 0.16, "-", "Rate factor of nitrite reduction"),
        Parameter("eta_NO", 0.35, "-", "Rate factor of NO reduction (HD)"),
        Parameter("eta_N2O", 0.35, "-", "Rate factor of N2O reduction (the sink)"),
        _constant("K_S", 20, "Half-saturation for substrate"),
        _constant("K_S_N2O", 40, "Half-saturation for substrate in N2O reduction"),
        _constant("K_O_H", 0.1, "Half-saturation and inhibition constant for oxygen"),
        _constant("K_NO3_H", 0.2, "Half-saturation for nitrate"),
        _constant("K_NO2_H", 0.2, "Half-saturation for nitrite"),
        _constant("K_NO_H", 0.05, "Half-saturation for NO"),
        _constant("K_N2O_H", 0.05, "Half-saturation for N2O"),
        _constant("KI_NO_NO2", 0.5, "Inhibition of nitrite reduction by NO"),
        _constant("KI_NO_NO", 0.3, "Inhibition of NO reduction by NO"),
        _constant("KI_NO_N2O", 0.075, "Inhibition of N2O reduction by NO"),
        Parameter("k_a", 0.08, "m³/gCOD/d", "Ammonification rate at 20 °C"),
        Parameter("k_h", 3, "1/d", "Hydrolysis rate at 20 °C"),
        _positive("K_X", 0.03, "gCOD/gCOD", "Half-saturation of hydrolysis"),
        Parameter("eta_h", 0.4, "-", "Rate factor of anoxic hydrolysis"),
        _constant("K_PO4", 0.01, "Half-saturation of all growth for phosphate"),
        _positive("K_NH4_growth", 0.001, "g/m³", "Half-saturation of all growth for ammonium", READING),
    ),
    "nitrifiers": (
        Parameter("mu_AOB", 0.8, "1/d", "Maximum growth rate of AOB at 20 °C"),
        Parameter("mu_NOB", 1.0, "1/d", "Maximum growth rate of NOB at 20 °C"),
        Parameter("b_AOB", 0.17, "1/d", "Decay rate of AOB at 20 °C"),
        Parameter("b_NOB", 0.17, "1/d", "Decay rate of NOB at 20 °C"),
        Parameter("eta_NN", 0.07693, "-", "Rate factor of nitrifier nitrification (NN)"),
        Parameter("eta_ND", 0.144, "-", "Rate factor of nitrifier denitrification (ND)"),
        _constant("K_NH4", 1, "Half-saturation of ammonium oxidation for ammonium"),
        _constant("K_O_AMO", 0.48, "Half-saturation of ammonium oxidation for oxygen"),
        _constant("K_O_HAO", 0.3, "Half-saturation of NH2OH and NO oxidation for oxygen"),
        _constant("K_NH2OH", 0.0147, "Half-saturation for hydroxylamine"),
        _constant("K_NO_HAO", 0.0003, "Half-saturation of NO oxidation for NO"),
        _constant("K_NO_NN", 0.008, "Half-saturation of NN for NO"),
        _constant("K_NO2_ND", 2.86, "Half-saturation of ND for nitrite"),
        _constant("K_O_ND", 0.5, "Oxygen constant of ND"),
        _constant("KI_O_ND", 0.8, "Oxygen inhibition constant of ND"),
        _constant("K_O_NOB", 0.5, "Half-saturation of NOB for oxygen"),
        _constant("K_NO2_NOB", 0.2, "Half-saturation of NOB for nitrite"),
    ),
    "temperature": (
        _theta("theta_H", 1.072, "heterotroph growth"),
        _theta("theta_AOB", 1.078, "AOB growth"),
        _theta("theta_NOB", 1.09, "NOB growth"),
        _theta("theta_decay", 1.029, "decay"),
        _theta("theta_hydrolysis", 1.072, "hydrolysis and ammonification"),
        _theta("theta_kla", 1.024, "gas transfer"),
        _theta("theta_diffusion", 1, "diffusion into and within the biofilm", ADDED),
    ),
    "biofilm": (
        _positive("biofilm_density", 100_200, "g/m³", "Dry solids in the biofilm"),
        _positive("boundary_layer", 100e-6, "m", "Liquid film between the water and the biofilm"),
        _positive("diffusion_factor", 0.7, "-", "Effective diffusivity over that in water"),
        _diffusivity("S_S", 0.864e-4),
        _diffusivity("O2", 2.16e-4),
        _diffusivity("NH4", 2.16e-4),
        _diffusivity("NH2OH", 1.87e-4),
        _diffusivity("NO", 1.91e-4),
        _diffusivity("NO2", 1.81e-4),
        _diffusivity("N2O", 2.22e-4),
        _diffusivity("NO3", 1.73e-4),
        _diffusivity("N2", 1.64e-4),
        _diffusivity("S_ND", 0.864e-4),
        _diffusivity("PO4", 2.16e-4),
        Parameter("filtration", 0.6, "1/m", "Filter coefficient of the clean bed", READING),
        Parameter("ripening", 1.95, "-", "Gain in capture with deposit"),
        Parameter("ripening_exponent", 3, "-", "Exponent of that gain"),
        Parameter("narrowing_exponent", 0.375, "-", "Exponent of the loss of capture as pores narrow"),
        Parameter("detachment", 1, "gCOD/m²/d", "Detachment from the surface layer"),
        _positive("detachment_thickness", 10e-6, "m", "Surface thickness below which detachment fades", READING),
        Parameter("exchange", 2e-5, "m/d", "Exchange of solids between two layers", READING),
        Parameter("mixing", 0, "m/d", "Mixing of solids between two layers, both ways", ADDED),
        Parameter("backwash_biomass", 0.48, "1/d", "Loss of surface biomass during a backwash", READING),
        Parameter("backwash_solids", 9.6, "1/d", "Loss of other surface solids during a backwash", READING),
    ),
    "gas": (
        _positive("holdup_factor", 0.0163, "-", "Gas hold-up at an air velocity of 1 m/h", READING),
        _positive("holdup_exponent", 0.3503, "-", "Exponent of air velocity in the hold-up"),
        Parameter("kla_factor", 28, "1/h", "kLa of oxygen at 1 m/h and 20 °C", READING),
        _positive("kla_exponent", 0.63, "-", "Exponent of air velocity in kLa"),
        Parameter("kla_overflow", 0.032, "-", "kLa in the overflow over kLa in the bed"),
        Parameter("alpha", 0.95, "-", "Transfer in wastewater over that in clean water"),
        _positive("beta", 0.95, "-", "Solubility in wastewater over that in clean water"),
        *_henry("O2", 41.6, 1500),
        *_henry("NO", 26.6, 1600),
        *_henry("N2O", 700, 2600),
        *_henry("N2", 16.8, 1300),
        _fraction("gas_balance", 1, "1: the water meets the gas as it has risen; 0: it meets fresh air everywhere"),
    ),
}

DEFINITIONS = {parameter.name: parameter for group in GROUPS.values() for parameter in group}

"""Every emission factor, with its unit, interval and source. The [factors] table overrides any of them."""

from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator
from typing_extensions import TypedDict

from twin.plant import Section
from twin.signals import WARMING_POTENTIAL

SITE = "site configuration"
_ASTEE_2022 = "Astee 2022, sheet 1"
_ASTEE_TABLE = "Astee 2022, table 1"
_ASTEE_2024 = "Astee 2024"
_IPCC_TABLE = "IPCC 2006, table 6.11"
_FIAT = "Fiat 2019, equation 40"
# The day's emission factor, as a fraction, from its mean inputs.
EQUATION_40 = {"intercept": 0.021, "nh4_in": 8.85e-4, "airflow": 1.37e-7, "temperature": -1.62e-3}
WARMING_POTENTIALS = {
    "AR5": {"n2o_warming_potential": 265.0, "ch4_warming_potential": 28.0},
    "AR6": {"n2o_warming_potential": 273.0, "ch4_warming_potential": 27.0},
}
# What may be written for dissolved_n2o_emitted in place of a number.
FATES = {
    "all": {"value": 1.0, "source": "all of it"},
    "post_denitrification": {"value": 0.07, "source": "Bollon et al. 2016, in Fiat 2019: 93% removed at BOD/N over 3"},
}
_IPCC_N2O, _IPCC_MCF = "IPCC 2019, table 6.8a", "IPCC 2019, table 6.3"
_OF_TKN_REMOVED = "kg N2O-N per kg TKN removed"
_OF_DISCHARGE = "kg N2O-N per kg N discharged"


class FactorRecord(TypedDict):
    """A factor as a report cites it."""

    value: float
    low: float | None
    high: float | None
    unit: str
    source: str
    description: str
    overridden: bool


class Factor(Section):
    """Written as a bare number, or as a table. The interval is absent where the source gives none."""

    value: float
    low: float | None = None
    high: float | None = None
    source: str = Field(SITE, min_length=1, max_length=200)

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return {"value": given} if isinstance(given, int | float | str) and not isinstance(given, bool) else given

    @model_validator(mode="after")
    def _interval_holds_value(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("give both low and high, or neither")
        if not self.interval[0] <= self.value <= self.interval[1]:
            raise ValueError("value must lie from low to high")
        return self

    @property
    def interval(self) -> tuple[float, float]:
        """Both ends are the value itself where there is no interval."""
        return (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)

    def record(self, unit: str, description: str, overridden: bool) -> FactorRecord:
        return {
            "value": self.value,
            "low": self.low,
            "high": self.high,
            "unit": unit,
            "source": self.source,
            "description": description,
            "overridden": overridden,
        }


def n2o_warming_record(value: float) -> FactorRecord:
    own = value != WARMING_POTENTIAL
    factor = Factor(value=value, source=SITE if own else "Astee 2022")
    return factor.record("kg CO2e per kg N2O", "Warming potential of N2O", own)


def _factor(
    description: str,
    value: float,
    unit: str,
    source: str,
    interval: tuple[float, float] | tuple[None, None] = (None, None),
    possible: tuple[float, float] = (0, 1),
) -> Any:
    default = Factor(value=value, low=interval[0], high=interval[1], source=source)
    return Field(default, description=description, json_schema_extra={"unit": unit, "possible": list(possible)})


def within(value: float, share: float) -> tuple[float, float]:
    return round(value * (1 - share), 9), round(value * (1 + share), 9)


class Factors(Section):
    """Shares are fractions, never percentages. N2O's warming potential is TwinSettings.warming_potential."""

    astee2022_biofilter: Factor = _factor(
        "Process N2O of nitrifying biofilters", 0.0165, _OF_TKN_REMOVED, _ASTEE_2022, (0.0129, 0.0196)
    )
    astee2022_activated_sludge: Factor = _factor(
        "Process N2O of low-loaded activated sludge", 0.0006, _OF_TKN_REMOVED, _ASTEE_2022, (0.0002, 0.0011)
    )
    astee2018: Factor = _factor("Process N2O, any process", 0.00046, _OF_TKN_REMOVED, _ASTEE_TABLE)
    ipcc2019: Factor = _factor(
        "Process N2O of a whole plant", 0.016, "kg N2O-N per kg N entering", _IPCC_N2O, (0.00016, 0.045)
    )
    ipcc2006: Factor = _factor(
        "Process N2O of a whole plant", 3.2, "g N2O per person a year", "IPCC 2006, equation 6.9", (2, 8), (0, 10_000)
    )
    ipcc2006_codischarge: Factor = _factor(
        "Allowance for industrial and commercial discharge", 1.25, "-", "IPCC 2006, equation 6.9", possible=(1, 10)
    )
    ipcc2006_by_load: Factor = _factor("IPCC 2006, restated", 0.00037, "kg N2O-N per kg TKN entering", _ASTEE_TABLE)
    fiat2019_intercept: Factor = _factor(
        "Seine Aval regression on daily means",
        EQUATION_40["intercept"],
        "kg N2O-N per kg NH4-N removed",
        _FIAT,
        possible=(-1, 1),
    )
    fiat2019_nh4_in: Factor = _factor(
        "Its slope on nh4_in", EQUATION_40["nh4_in"], "per mgN/L", _FIAT, possible=(-1, 1)
    )
    fiat2019_airflow: Factor = _factor(
        "Its slope on airflow", EQUATION_40["airflow"], "per Nm³/d", _FIAT, possible=(-1, 1)
    )
    fiat2019_temperature: Factor = _factor(
        "Its slope on temperature", EQUATION_40["temperature"], "per °C", _FIAT, possible=(-1, 1)
    )
    tkn_per_nh4: Factor = _factor(
        "Influent TKN, where it is not measured", 1.1, "kg TKN per kg NH4-N", "Fiat 2019, chapter IV", possible=(1, 10)
    )
    measurement_bias: Factor = _factor(
        "Steady bias of analyser, hood and air meter", 0.05, "half of a 90% band, as a fraction", "assumed"
    )

    astee2022_water_oxygenated: Factor = _factor(
        "N2O in receiving water with over 3 mg/L of oxygen", 0.0007, _OF_DISCHARGE, "Astee 2022", (0.0005, 0.001)
    )
    astee2022_water_poor: Factor = _factor(
        "N2O in poorly oxygenated or unknown receiving water", 0.0034, _OF_DISCHARGE, "Astee 2022", (0.002, 0.0049)
    )
    ipcc2019_water_oxygenated: Factor = _factor(
        "N2O in receiving water", 0.005, _OF_DISCHARGE, _IPCC_N2O, (0.0005, 0.075)
    )
    ipcc2019_water_poor: Factor = _factor(
        "N2O in poorly oxygenated receiving water", 0.019, _OF_DISCHARGE, _IPCC_N2O, (0.0041, 0.091)
    )
    ipcc2006_water: Factor = _factor("N2O in receiving water", 0.005, _OF_DISCHARGE, "IPCC 2006, equations 6.7 and 6.8")
    ipcc2006_n_in_protein: Factor = _factor("Nitrogen in protein", 0.16, "kg N per kg", _IPCC_TABLE, (0.15, 0.17))
    ipcc2006_unconsumed_protein: Factor = _factor(
        "Allowance for food thrown away; 1.4 with sink grinders", 1.1, "-", _IPCC_TABLE, (1, 1.5), (1, 10)
    )
    dissolved_n2o_emitted: Factor = _factor(
        "Dissolved N2O that reaches the air downstream", 1.0, "kg per kg in the effluent", "assumed: all of it"
    )

    ch4_water_line: Factor = _factor(
        "CH4 from the water line", 0.0002, "kg CH4 per kg COD removed", _ASTEE_2024, within(0.0002, 0.3)
    )
    ch4_still_water: Factor = _factor(
        "CH4 in a lake, reservoir or estuary", 0.048, "kg CH4 per kg COD discharged", _ASTEE_2024, within(0.048, 0.3)
    )
    ch4_other_water: Factor = _factor(
        "CH4 in other receiving water", 0.009, "kg CH4 per kg COD discharged", _ASTEE_2024, within(0.009, 0.3)
    )
    ipcc2006_ch4_capacity: Factor = _factor(
        "Most CH4 that wastewater can give, Bo",
        0.6,
        "kg CH4 per kg BOD",
        "IPCC 2006, tables 6.2 and 6.7",
        within(0.6, 0.3),
    )
    ipcc2006_industrial_bod: Factor = _factor(
        "Allowance for industry's BOD in sewers",
        1.25,
        "-",
        "IPCC 2006, equation 6.3 and table 6.7",
        within(1.25, 0.2),
        (1, 10),
    )
    ipcc2019_mcf_plant: Factor = _factor(
        "Methane correction factor of an aerobic plant", 0.03, "-", _IPCC_MCF, (0.003, 0.09)
    )
    ipcc2019_mcf_water: Factor = _factor(
        "Methane correction factor of any receiving water", 0.11, "-", _IPCC_MCF, (0.004, 0.27)
    )
    ipcc2019_mcf_still_water: Factor = _factor(
        "Methane correction factor of a lake, reservoir or estuary", 0.19, "-", _IPCC_MCF, (0.08, 0.27)
    )
    ipcc2019_mcf_other_water: Factor = _factor(
        "Methane correction factor of other receiving water", 0.035, "-", _IPCC_MCF, (0.004, 0.06)
    )
    ipcc2019_ch4_capacity: Factor = _factor("Most CH4 that COD can give, Bo", 0.25, "kg CH4 per kg COD", _IPCC_MCF)
    methanol_co2: Factor = _factor(
        "Fossil CO2 from dosed methanol; 0 for biomethanol",
        1.375,
        "kg CO2 per kg",
        "Astee 2024, by stoichiometry",
        possible=(0, 1.375),
    )
    ch4_warming_potential: Factor = _factor(
        "Warming potential of CH4", 27.0, "kg CO2e per kg CH4", "IPCC AR6, non-fossil, 100 years", possible=(1, 200)
    )
    biogenic_co2: Factor = _factor(
        "Biogenic CO2, reported apart", 1.375, "kg CO2 per kg COD removed", _ASTEE_2024, within(1.375, 0.3), (0, 10)
    )
    electricity: Factor = _factor(
        "Grid electricity", 0.052, "kg CO2e per kWh", f"{_ASTEE_2024}, France 2022", within(0.052, 0.1), (0, 2)
    )
    blower_energy: Factor = _factor(
        "Blower electricity", 0.026, "kWh per Nm³", "assumed: adiabatic, against 7.6 m of water, 70% efficient"
    )

    @field_validator("dissolved_n2o_emitted", mode="before")
    @classmethod
    def _named_fate(cls, given: Any) -> Any:
        if isinstance(given, str) and given[:1].isalpha():
            if given not in FATES:
                raise ValueError(f"{given!r:.60} is not a fraction, nor one of {', '.join(FATES)}")
            return FATES[given]
        return given

    @field_validator("*")
    @classmethod
    def _is_possible(cls, factor: Factor, info: ValidationInfo) -> Factor:
        about = cls._about(str(info.field_name))
        least, most = about["possible"]
        if not all(least <= end <= most for end in factor.interval):
            raise ValueError(f"must be from {least:g} to {most:g} {about['unit']}")
        return factor

    @classmethod
    def _about(cls, name: str) -> Any:
        return cls.model_fields[name].json_schema_extra

    def records(self) -> dict[str, FactorRecord]:
        """Each factor in use, by name."""
        return {
            name: factor.record(
                self._about(name)["unit"], str(type(self).model_fields[name].description), name in self.model_fields_set
            )
            for name, factor in self
        }

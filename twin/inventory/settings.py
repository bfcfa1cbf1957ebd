"""The [report] table: what only the site knows."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC
from itertools import pairwise
from operator import itemgetter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.inventory.astee import BY_TEMPERATURE, sheet_factor
from twin.inventory.factors import Factor
from twin.inventory.ipcc_tables import BOD_PER_PERSON, TREATMENTS
from twin.inventory.periods import named
from twin.inventory.trace_shares import TRACE_SHARES
from twin.plant import Section

METHANOL = "methanol"  # its factor in the Astee sheets
MAX_BOD = 500  # g per person a day: four times the top of any range in IPCC table 6.4


def _check_known(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r:.60} is not one of {', '.join(known)}")


def _is_name(given: Any) -> bool:
    """A number may come as text, from the environment."""
    with suppress(TypeError, ValueError):
        float(given)
        return False
    return isinstance(given, str)


class SiteLine(Section):
    """A further line of the inventory, as a quantity and a factor. One that lacks either is reported as missing."""

    name: str = Field(min_length=1, max_length=80, description="The line's title. By default, the name of its factor")
    quantity: float | None = Field(None, ge=0, le=1e15, description="How much the whole plant uses, in `unit`")
    unit: str = Field(
        "unit",
        min_length=1,
        max_length=20,
        description="By default, that of the named factor. kg and t, m and km, kWh and MWh, and EUR and kEUR convert",
    )
    per: Literal["year", "day", "m3"] = Field(
        "year", description="What the quantity is for. `m3` is each m³ that the filters treat"
    )
    year: int | None = Field(
        None,
        ge=1970,
        le=2999,
        description="The one calendar year for which the line holds. Repeat the line for each year",
    )
    factor: Factor | str | None = Field(
        None,
        description="A name from `baftwin factors`, or kg CO2e per `unit` as a number or a table. A negative one is "
        "subtracted from the total",
    )
    scope: Literal[1, 2, 3] | None = Field(
        None,
        description="The scope of the GHG Protocol. By default 1 for a gas of the site's own, 2 for electricity, and "
        "else 3",
    )
    furnace_temperature: float | None = Field(None, ge=600, le=1500, description=f"°C, for {BY_TEMPERATURE}")

    @model_validator(mode="before")
    @classmethod
    def _named_factor_gives_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and _is_name(name := given.get("factor")):
            return {"name": name, "unit": sheet_factor(str(name)).per} | given
        return given

    @field_validator("factor", mode="before")
    @classmethod
    def _name_or_figure(cls, given: Any) -> Any:
        """Chosen here, so that an error speaks of one form alone."""
        return given if given is None or _is_name(given) else Factor.model_validate(given)

    @model_validator(mode="after")
    def _fits_its_factor(self) -> Self:
        if isinstance(self.factor, str):
            sheet_factor(self.factor).scale_of(self.unit)
        if (self.factor == BY_TEMPERATURE) != (self.furnace_temperature is not None):
            raise ValueError(f"give furnace_temperature, in °C, with the factor {BY_TEMPERATURE} and with no other")
        return self


class TraceLoads(Section):
    process: str = Field(
        description="The kind of plant whose published shares apply. None is published for biofilters, so name the "
        "nearest"
    )
    loads: dict[str, Annotated[float, Field(ge=0, le=1e12)]] = Field(
        min_length=1, description="For each substance, kg a year at the plant's inlet"
    )

    @model_validator(mode="after")
    def _has_published_shares(self) -> Self:
        if self.process not in TRACE_SHARES:
            raise ValueError(f"ACV4E has no shares for {self.process!r:.60}; it has them for {', '.join(TRACE_SHARES)}")
        _check_known(self.loads, TRACE_SHARES[self.process].percent)
        return self


class ReportSettings(Section):
    population: float | None = Field(None, gt=0, le=1e10, description="People served, for IPCC 2006")
    population_equivalent: float | None = Field(
        None, gt=0, le=1e10, description="The plant's load, for the balances per population equivalent"
    )
    effluent_organic_n: float | None = Field(
        None, ge=0, le=100, description="Organic nitrogen in the effluent, in mgN/L, in place of the model's"
    )
    downstream_n_removal: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The fraction of the effluent's nitrogen that later stages remove; 0 if none follows",
    )
    downstream_cod_removal: float | None = Field(None, ge=0, le=1, description="The same for COD")
    n_discharged: float | None = Field(
        None, ge=0, le=1e12, description="kgN a year at the plant's outfall, in place of `downstream_n_removal`"
    )
    cod_discharged: float | None = Field(
        None, ge=0, le=1e12, description="kg of COD a year at the outfall, in place of `downstream_cod_removal`"
    )
    receiving_water: Literal["lake", "reservoir", "estuary", "river", "sea"] | None = Field(
        None, description="Where the plant discharges"
    )
    receiving_water_oxygenated: bool = Field(False, description="That water is known to hold over 3 mg/L of oxygen")
    post_denitrification: bool | None = Field(
        None,
        description="Whether such a stage follows. By default it does if methanol is dosed or nitrogen is removed "
        "downstream",
    )
    n2o_after_denitrification: float | None = Field(
        None, ge=0, le=50, description="mgN/L of dissolved N2O, as a flow-weighted mean measured after that stage"
    )
    warming_potentials: Literal["AR5", "AR6"] | None = Field(
        None, description="The IPCC's warming potentials for N2O and CH4: 265 and 28 in AR5, 273 and 27 in AR6"
    )
    protein_per_person: float | None = Field(
        None,
        gt=0,
        le=60,
        description="kg a year, for IPCC equation 6.8. That is the last resort for the nitrogen discharged, since it "
        "ignores denitrification",
    )
    n_in_sludge: float = Field(0.0, ge=0, le=1e12, description="kgN a year, for IPCC equation 6.8")
    bod_per_person: float | str = Field("europe", description="g a day, or a region of IPCC table 6.4")
    treatment: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        {"aerobic_plant": 1.0}, description="A system of IPCC table 6.3, or each one's share of the wastewater"
    )
    bod_in_sludge: float = Field(0.0, ge=0, le=1e12, description="kg a year, for IPCC equation 6.1")
    ch4_recovered: float = Field(0.0, ge=0, le=1e12, description="kg a year flared or used, for IPCC equation 6.1")
    nh4_removed: dict[str, Annotated[float, Field(ge=0, le=1e12)]] = Field(
        {},
        description="kgN that all the filters removed, by year, month or day: { 2026-01 = 41000 }. It fills time in "
        "which the twin did not run",
    )
    trace_pollutants: TraceLoads | None = Field(
        None, description="Loads to share out to air, water and sludge, by ACV4E (2018)"
    )
    lines: tuple[SiteLine, ...] = Field(
        (), description="Further lines of the inventory, such as chemicals, sludge and pumps"
    )

    @property
    def discharge_from_protein(self) -> bool:
        """The last resort, where nothing is known of the nitrogen at the outfall."""
        return self.protein_per_person is not None and self.n_discharged is None and self.downstream_n_removal is None

    @property
    def has_post_denitrification(self) -> bool:
        signs = bool(self.downstream_n_removal) or any(line.factor == METHANOL for line in self.lines)
        return signs if self.post_denitrification is None else self.post_denitrification

    @field_validator("bod_per_person", mode="before")
    @classmethod
    def _region_or_figure(cls, given: Any) -> Any:
        if _is_name(given):
            _check_known([given], BOD_PER_PERSON)
            return given
        if isinstance(given, bool) or not isinstance(given, int | float | str) or not 1 <= float(given) <= MAX_BOD:
            raise ValueError(f"must be from 1 to {MAX_BOD} g per person a day, or a region such as europe")
        return float(given)

    @field_validator("nh4_removed")
    @classmethod
    def _periods_are_named(cls, loads: dict[str, float]) -> dict[str, float]:
        for (one, first), (other, second) in pairwise(
            sorted(((name, named(name, UTC)) for name in loads), key=itemgetter(1))
        ):
            if second[0] < first[1]:
                raise ValueError(f"{one} and {other} overlap; give each time's load once")
        return loads

    @field_validator("treatment", mode="before")
    @classmethod
    def _one_system_takes_all(cls, given: Any) -> Any:
        return {given: 1.0} if isinstance(given, str) else given

    @field_validator("treatment")
    @classmethod
    def _shares_are_whole(cls, shares: dict[str, float]) -> dict[str, float]:
        _check_known(shares, TREATMENTS)
        if abs(sum(shares.values()) - 1) > 1e-3:
            raise ValueError(f"the shares add up to {sum(shares.values()):g}, and must add up to 1")
        return shares

    @model_validator(mode="after")
    def _each_figure_is_given_once(self) -> Self:
        for load in ("n", "cod"):
            both = (f"{load}_discharged", f"downstream_{load}_removal")
            if all(getattr(self, key) is not None for key in both):
                raise ValueError(f"give {both[0]} or {both[1]}, not both")
        names = Counter(line.name for line in self.lines)
        for (name, year), count in Counter((line.name, line.year) for line in self.lines).items():
            if count > 1 or (year is None and names[name] > 1):
                raise ValueError(f"the line {name!r} is given twice; give each another name, or each its own year")
        return self

"""The [report] table: what only the site knows."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, model_validator

from twin.inventory.factors import Factor
from twin.plant import Section


class SiteLine(Section):
    """A further line of the inventory, as a quantity and a factor. One that lacks either is reported as missing."""

    name: str = Field(min_length=1, max_length=80)
    quantity: float | None = Field(None, ge=0, le=1e15, description="For the whole plant, in `unit`")
    unit: str = Field("unit", min_length=1, max_length=20)
    per: Literal["year", "day", "m3"] = Field("year", description="m3: for each m³ that the filters treat")
    year: int | None = Field(None, ge=1970, le=2999, description="The one calendar year for which the figures hold")
    factor: Factor | None = Field(None, description="kg CO2e per `unit`; negative for an avoided emission")


class ReportSettings(Section):
    population: float | None = Field(None, gt=0, le=1e10, description="People served, for IPCC 2006")
    population_equivalent: float | None = Field(None, gt=0, le=1e10, description="The plant's load, for the balance")
    effluent_organic_n: float | None = Field(None, ge=0, le=100, description="mgN/L, in place of the model's")
    downstream_n_removal: float | None = Field(None, ge=0, le=1, description="By later stages; 0 if none follows")
    downstream_cod_removal: float | None = Field(None, ge=0, le=1, description="By later stages; 0 if none follows")
    n_discharged: float | None = Field(None, ge=0, le=1e12, description="kgN a year, at the plant's outfall")
    cod_discharged: float | None = Field(None, ge=0, le=1e12, description="kg a year, at the plant's outfall")
    receiving_water: Literal["lake", "reservoir", "estuary", "river", "sea"] | None = None
    receiving_water_oxygenated: bool = Field(False, description="Known to hold over 3 mg/L of oxygen")
    lines: tuple[SiteLine, ...] = ()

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

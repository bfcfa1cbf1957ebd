"""The ranges of the numbers in requests. An error gives the whole range and its unit."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from twin.plant import Section
from twin.signals import INPUTS
from twin.validity import VALIDATED


@dataclass(frozen=True)
class Within:
    low: float
    high: float
    unit: str = ""

    def check(self, value: float, name: str = "") -> float:
        if not self.low <= value <= self.high:
            raise ValueError(f"{name} must be from {self.low:g} to {self.high:g} {self.unit}".strip())
        return value

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self.check, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | {"minimum": self.low, "maximum": self.high}


Airflow = Annotated[float, Within(0, INPUTS["airflow"].high, "Nm³/d")]


class Prices(Section):
    """Both in one currency, which is then that of `saving.cost`."""

    energy_per_kwh: Annotated[float, Within(0, 1e6)] = Field(description="The price of a kWh of electricity")
    carbon_per_tonne: Annotated[float, Within(0, 1e9)] = Field(
        description="The price of a tonne of CO2e, in the same currency"
    )


def check_blower(least: float | None, most: float | None) -> None:
    if most is not None and most <= 0:
        raise ValueError("airflow_max must be above 0 Nm³/d")
    if least is not None and most is not None and least > most:
        raise ValueError(f"airflow_min must be from 0 to airflow_max, {most:g} Nm³/d")


def blower_range(least: float | None, most: float | None, area: float, usual: ArrayLike) -> tuple[float, float]:
    """A bound that is not given is that of the validated air velocities, widened to take in the usual airflows."""
    slowest, fastest = (24 * area * velocity for velocity in VALIDATED["air velocity"][:2])
    lowest, highest = float(np.min(usual)), float(np.max(usual))
    if most is None:
        most = max(fastest, highest, least or 0)
    if least is None:
        least = min(slowest, most, lowest if lowest > slowest / 4 else slowest)
    return least, most

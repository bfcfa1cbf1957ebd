"""What dashboards and alerts take from a plant's configuration. Limits are not here: the twin writes them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from api.config import Config, LoopSettings, PlantSettings
from grafana.influxql import Columns, number
from twin.decisions.goals import AdviceSettings
from twin.inventory.factors import Factors
from twin.language import Unit
from twin.model.outputs import N2O_PER_N
from twin.runtime.clock import LONG_DATA_STEP, MAX_DATA_STEP


@dataclass(frozen=True)
class Site:
    factors: Factors = field(default_factory=Factors)
    twin: LoopSettings = field(default_factory=LoopSettings)
    timezone: str = PlantSettings().timezone
    horizon_hours: float = AdviceSettings().horizon_hours
    effluent_organic_n: float | None = None  # mgN/L, in place of the model's
    refresh_minutes: float = AdviceSettings().refresh_minutes
    units: Mapping[str, Unit] = field(default_factory=dict)  # for display, by the signals' own

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(
            config.factors,
            config.twin,
            config.plant.timezone,
            config.advice.horizon_hours,
            config.report.effluent_organic_n,
            config.advice.refresh_minutes,
            config.page_locale.units,
        )

    def label(self, unit: str) -> str:
        return self.units[unit].label if unit in self.units else unit

    def shown(self, columns: Columns, unit: str) -> dict[str, str]:
        """InfluxDB holds the signals' own units, so the query converts."""
        if unit not in self.units:
            return dict(columns)
        _, scale, offset = self.units[unit]
        shift = f" {'-' if offset > 0 else '+'} {number(abs(offset))}" if offset else ""
        return {name: f"({expression}{shift}) / {number(scale)}" for name, expression in columns.items()}

    @property
    def renewal_minutes(self) -> int:
        """The same age as `fresh_minutes`, for what is written at each renewal of the advice."""
        return self.fresh_minutes + math.ceil(self.refresh_minutes)

    @property
    def fresh_minutes(self) -> int:
        """The age beyond which an estimate no longer stands for the present."""
        wall = 2 * self.twin.step_seconds + self.twin.grace_seconds
        data = LONG_DATA_STEP if self.twin.clock == "data" else MAX_DATA_STEP
        return math.ceil(max(data + 300, wall) / 60)

    @property
    def horizon_minutes(self) -> int:
        return round(60 * self.horizon_hours)

    @property
    def co2e_per_n(self) -> float:
        """kg CO2e per kgN of N2O."""
        return N2O_PER_N * self.twin.warming_potential

    @property
    def default_percent(self) -> float:
        """The default factor of biofilters, in % of TKN removed."""
        return 100 * self.factors.astee2022_biofilter.value

    @property
    def high_percent(self) -> float:
        """The upper end of its interval."""
        return 100 * self.factors.astee2022_biofilter.interval[1]

    def of_ammonium(self, percent_of_tkn: float) -> float:
        """Restate a factor on the twin's basis, NH4-N removed, taking TKN removed to be in the influent's ratio."""
        return round(percent_of_tkn * self.factors.tkn_per_nh4.value, 6)

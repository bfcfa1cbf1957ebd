"""What dashboards and alerts take from a plant's configuration. Limits are not here: the twin writes them."""

import math
from dataclasses import dataclass, field
from typing import Self

from api.config import Config, LoopSettings, PlantSettings
from twin.decisions.goals import AdviceSettings
from twin.inventory.factors import Factors
from twin.model.outputs import N2O_PER_N
from twin.runtime.clock import FILLER_STEP, LONGEST_DATA_STEP


@dataclass(frozen=True)
class Site:
    factors: Factors = field(default_factory=Factors)
    twin: LoopSettings = field(default_factory=LoopSettings)
    timezone: str = PlantSettings().timezone
    horizon_hours: float = AdviceSettings().horizon_hours
    effluent_organic_n: float | None = None  # mgN/L, in place of the model's

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(
            config.factors,
            config.twin,
            config.plant.timezone,
            config.advice.horizon_hours,
            config.report.effluent_organic_n,
        )

    @property
    def fresh_minutes(self) -> int:
        """The age beyond which an estimate no longer stands for the present."""
        wall = 2 * self.twin.step_seconds + self.twin.grace_seconds
        return math.ceil(max(LONGEST_DATA_STEP + FILLER_STEP, wall) / 60)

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

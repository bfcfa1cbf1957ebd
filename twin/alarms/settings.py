"""The [alarms] table. Its defaults are assumed, and checked on simulated plants only (benchmarks/alarms.py)."""

from pydantic import Field

from twin.alarms.records import Kind
from twin.plant import Section


class AlarmSettings(Section):
    disabled: tuple[Kind, ...] = Field((), description="Kinds of alarm that are never raised")
    emission_ratio: float = Field(
        1.5, gt=1, le=100, description="The emission must be at least this multiple of its baseline to count as high"
    )
    emission_factor_limit: float | None = Field(
        None,
        gt=0,
        le=100,
        description="An emission factor, in % of the ammonium removed, that is high whatever the baseline",
    )
    late_minutes: float = Field(5, gt=0, le=1440, description="On the wall clock, by how much readings may be late")
    dead_band: float = Field(
        0.15, ge=0, le=0.9, description="The share of its limit by which a value must fall back before its alarm clears"
    )
    emission_delay_minutes: float = Field(
        60, ge=0, le=1440, description="How long a high emission must last before its alarm is raised"
    )
    delay_minutes: float = Field(30, ge=0, le=1440, description="How long any other cause must last")
    clear_minutes: float = Field(30, ge=0, le=1440, description="How long a cause must be gone before its alarm clears")

    def delay(self, kind: Kind) -> float:
        """In s."""
        return 60 * (self.emission_delay_minutes if kind == "high_emission" else self.delay_minutes)

"""The description of a plant: its filters, batteries and sensors, and how the twin estimates it."""

from collections import Counter
from datetime import time
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from twin.signals import INPUTS, READABLE, SWITCHES, WARMING_POTENTIAL

PLANT = "plant"  # the source of readings that belong to the whole plant
AMBIENT = "ambient"  # the position of an analyser that draws room air
BACKWASH_STOPS_FEED = "A filter in backwash takes no share of a common flow meter's water"
COMMON_DUCT = "Its `n2o_gas` is sampled in a duct that mixes the off-gas of all these filters"
METER_SHARE = "The share of its flow and air that goes to the filters listed here, if another instance has the rest"


def _usable_in_topics(text: str) -> str:
    if not 0 < len(text) <= 64 or text != text.strip() or not text.isprintable() or set(text) & set("/+#\\"):
        raise ValueError("an id is 1 to 64 printable characters, without / + # \\ or spaces at its ends")
    return text


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Paris") from None
    return name


def _possible_inputs(values: dict[str, float]) -> dict[str, float]:
    for name, value in values.items():
        if name not in INPUTS:
            raise ValueError(f"{name!r} is not an input; the inputs are {', '.join(INPUTS)}")
        if not INPUTS[name].low <= value <= INPUTS[name].high:
            raise ValueError(f"{name} must be from {INPUTS[name].low:g} to {INPUTS[name].high:g} {INPUTS[name].unit}")
    return values


def _sensor_name(name: str) -> str:
    if name not in READABLE or name in SWITCHES:
        raise ValueError(f"{name!r} is not a sensor; the sensors are {', '.join(sorted(READABLE.keys() - SWITCHES))}")
    return name


Id = Annotated[str, AfterValidator(_usable_in_topics)]
Fallbacks = Annotated[dict[str, float], AfterValidator(_possible_inputs)]


class Section(BaseModel):
    """A table of the configuration. A misspelt key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SensorSpec(Section):
    """What differs from the defaults for one kind of sensor."""

    noise: float | None = Field(None, ge=0, le=1, description="Standard deviation, as a fraction of the reading")
    noise_floor: float | None = Field(None, gt=0, description="Standard deviation at zero, in the signal's unit")
    low: float | None = Field(None, description="Lowest plausible reading")
    high: float | None = Field(None, description="Highest plausible reading")
    hold_minutes: float | None = Field(None, gt=0, description="Least time for which a last good value is held")
    on_change: bool | None = Field(None, description="Sent only when it changes, so silence is no fault")


class Analyser(Section):
    """An off-gas analyser that serves several hoods, and sends `analyser_position` beside `n2o_gas`."""

    positions: dict[int, Id] = Field(
        {},
        description="For each position's number, a filter's id or \"ambient\" for room air. Readings at any other "
        "position are left out",
    )
    purge_seconds: float = Field(
        600, ge=0, le=86_400, description="Readings this soon after a change of position, or of `hood`, are left out"
    )


class Battery(Section):
    id: Id = Field(description="Its name in topics and tables")
    meter_share: float = Field(1, gt=0, le=1, description=METER_SHARE)
    analyser: Analyser | None = Field(
        None, description="The keys of [analyser], if this battery has an analyser of its own"
    )
    common_duct: bool = Field(False, description=COMMON_DUCT)


class Filter(Section):
    id: Id = Field(
        description='Its name in topics and tables. In a configuration, it may list like filters: ["F01", "F02"]'
    )
    battery: Id | None = Field(None, description="The id of its battery")
    parameters: dict[str, float] = Field(
        {}, description="Model parameters of this filter alone, such as { area = 120, bed_height = 3 }"
    )
    fallback: Fallbacks = Field({}, description="Inputs to assume for this filter when no reading is usable")
    offgas_factor: float = Field(
        1, gt=0.1, lt=10, description="The filter's mean off-gas N2O, divided by that under the hood"
    )
    backwash_at: tuple[time, ...] = Field(
        (), description="Local times of daily backwashes, such as [02:00:00], where no signal gives them"
    )
    backwash_minutes: float = Field(30, gt=0, le=240, description="The length of those backwashes")
    backwash_stops_feed: bool | None = Field(None, description="Overrides the plant's, for this filter")


class Plant(Section):
    id: Id = "plant"
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    filters: tuple[Filter, ...] = Field((Filter(id="F01"),), min_length=1)
    batteries: tuple[Battery, ...] = ()
    fallback: Fallbacks = Field({}, description="Inputs to assume, per filter, when no reading is usable")
    sensors: dict[Annotated[str, AfterValidator(_sensor_name)], SensorSpec] = {}
    backwash_stops_feed: bool = Field(True, description=BACKWASH_STOPS_FEED)
    meter_share: float = Field(1, gt=0, le=1, description=METER_SHARE)
    analyser: Analyser = Analyser()
    common_duct: bool = Field(False, description=COMMON_DUCT)

    @property
    def sources(self) -> list[str]:
        """Everything that a reading can belong to."""
        return [*(f.id for f in self.filters), *(b.id for b in self.batteries), PLANT]

    @model_validator(mode="after")
    def _ids_are_consistent(self) -> Self:
        for source, count in Counter(self.sources).items():
            if count > 1:
                raise ValueError(f"the id {source!r} is taken; filters, batteries and {PLANT!r} need different ids")
        batteries = {None, *(battery.id for battery in self.batteries)}
        for spec in self.filters:
            if spec.battery not in batteries:
                raise ValueError(f"filter {spec.id!r} is in battery {spec.battery!r}, which is not under [[batteries]]")
        for analyser in filter(None, (self.analyser, *(battery.analyser for battery in self.batteries))):
            for position, place in analyser.positions.items():
                if place not in (*self.sources, AMBIENT):
                    raise ValueError(
                        f"analyser position {position} is {place!r}, which is no filter and not {AMBIENT!r}"
                    )
        return self


class TwinSettings(Section):
    members: int = Field(32, ge=8, le=512, description="Size of each filter's ensemble")
    seed: int = Field(0, ge=0, description="The same seed and readings give the same estimates")
    cells: int = Field(
        7,
        ge=1,
        le=64,
        description="Cells in series in the bed. A parameter set holds only for the grid that it was fitted on",
    )
    layers: int = Field(2, ge=2, le=8, description="Biofilm layers in a cell")
    prior: Literal["wide", "calibrated"] = Field(
        "wide",
        description="How uncertain the parameters are at the start. `calibrated` takes the parameter file's covariance",
    )
    warming_potential: float = Field(WARMING_POTENTIAL, gt=0, description="kg CO2e per kg N2O")

"""What goes into the twin and what comes out. The documents are JSON as they stand: no NaN, no infinity."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

Status = Literal[
    "ok",  # the reading is used, though it may be unconfirmed
    "missing",  # there is no sensor, or it has been silent for longer than its value is held
    "stale",  # it has fallen silent, and its last value is held
    "bad",  # the sender marks the reading as bad, or its period is excluded
    "range",  # the reading is implausible, by itself or beside the other signals
    "spike",  # a sudden jump, which is set aside unless it lasts
    "stuck",  # the reading has stopped changing
    "drift",  # a water probe has slowly left the others, and its bias is taken off
]
Origin = Literal[
    "measured",  # the filter's own sensor
    "shared",  # a sensor of its battery or of the plant
    "held",  # the last good value, with growing uncertainty
    "scheduled",  # a backwash from `backwash_at`
    "fallback",  # the value under [fallback], or else the sensor's mean of the last week, or else the typical value
]
ModeCode = Literal[
    "filtering",  # none of the others applies
    "recovering",  # it has just left one of the next four modes
    "no_air",  # the air is off
    "no_feed",  # the water is off
    "backwash",  # by its signal or its schedule
    "standby",  # `running` is 0
]


@lru_cache(maxsize=4096)
def iso(time: float) -> str:
    """Write seconds since the epoch as ISO 8601 UTC, with milliseconds only where there are any."""
    moment = datetime.fromtimestamp(round(time, 3), UTC).replace(tzinfo=None)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds") + "Z"


class Reading(NamedTuple):
    """One value of one signal, in its unit. `twin.Twin` and `twin.replay` also take a datetime as its time."""

    source: str  # a filter's id, a battery's id, or "plant"
    signal: str
    time: float  # seconds since the epoch, to the millisecond
    value: float | None  # in the signal's unit; None only where the quality is not good
    # "bad": the sender says so. "range": an impossible value. "excluded": the plant has set its period aside.
    quality: Literal["good", "bad", "range", "excluded"] = "good"


class Estimate(TypedDict):
    """A value with its 90% band. A ratio with no meaningful denominator is null."""

    value: float | None
    low: float | None
    high: float | None
    unit: str


class InputValue(TypedDict):
    """An input as the model used it, and where it came from."""

    value: float
    unit: str
    origin: Origin


class SensorHealth(TypedDict):
    """`value` is the last reading; `innovation` (reading less prediction) and `bias` are in its unit.

    `reason` is the code of what a check has found, or null. States stored before release 0.3.0 lack it.
    """

    status: Status
    since: str
    value: float | None
    innovation: float | None
    bias: float | None
    reason: NotRequired[str | None]
    unit: str


class Notice(TypedDict):
    """A warning: a stable code for programs, and a sentence for people."""

    code: str
    message: str


class RecentFactors(TypedDict):
    """The emission factor as a ratio of sums, which a backwash or a pause in the air does not upset."""

    hour: Estimate
    day: Estimate


class Correction(TypedDict):
    """`factor` is the twin's N2O over the model's. The days are those for which N2O was measured."""

    factor: Estimate
    days_measured: float
    days_measured_on_plant: float


class PathwaySplit(TypedDict):
    """How much of the split between NN and ND is learnt from isotope samples, and how much is assumed."""

    learnt_percent: float
    assumed_percent: float
    isotope_samples: int


class SelfCheck(TypedDict):
    """Hooded filters predicted as if they had no hood, against off-gas times airflow. RMSE is in % of the mean."""

    days: float
    rmse_percent: dict[str, float | None]
    coverage_percent: float | None


class FilterState(TypedDict):
    """States stored by earlier releases lack the keys that are not required."""

    filter: str
    time: str
    mode: NotRequired[ModeCode]
    measured: NotRequired[bool]
    estimates: dict[str, Estimate]
    inputs: dict[str, InputValue]
    sensors: dict[str, SensorHealth]
    parameters: dict[str, Estimate]
    recent_emission_factor: NotRequired[RecentFactors]
    correction: NotRequired[Correction]
    pathway_split: NotRequired[PathwaySplit]
    self_check: NotRequired[SelfCheck]
    warnings: list[Notice]


def is_measured(state: FilterState) -> bool:
    """What the screening found. A state that an earlier release stored says only whether the off-gas was read."""
    if "measured" in state:
        return state["measured"]
    analyser = state["sensors"]["n2o_gas"]
    return analyser["status"] in ("ok", "spike") and analyser["value"] is not None


def mode_of(state: FilterState) -> ModeCode:
    """What the screening decided. Of a state that an earlier release stored, only the switches are taken."""
    running, backwash = (state["inputs"][name]["value"] for name in ("running", "backwash"))
    return state.get("mode", "standby" if not running else "backwash" if backwash == 1 else "filtering")


def is_blind(state: FilterState) -> bool:
    """Whether none of the filter's online sensors was live."""
    return any(notice["code"] == "no_data" for notice in state["warnings"])


class PlantState(TypedDict):
    plant: str
    time: str
    estimates: dict[str, Estimate]
    filters_running: int
    filters_measured: int
    recent_emission_factor: NotRequired[RecentFactors]
    self_check: NotRequired[SelfCheck]
    warnings: list[Notice]


class ProfileCell(TypedDict):
    """`height` is that of the cell's centre above the bottom of the bed, in m."""

    height: float
    zone: Literal["bed", "overflow"]
    estimates: dict[str, Estimate]


class Profile(TypedDict):
    filter: str
    time: str
    cells: list[ProfileCell]


class Step(NamedTuple):
    """All that one step of the twin gives."""

    time: float
    seconds: float  # length of the interval that ends at `time`; 0 on a first step
    plant: PlantState
    filters: dict[str, FilterState]
    ledger: dict[
        str, tuple[float, ...]
    ]  # by filter: amounts over the interval, in the order of inventory.ledger.LEDGER

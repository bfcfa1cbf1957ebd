"""An alarm as it is stored and published, and the conditions from which alarms are raised."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from twin.records import Status

Kind = Literal[
    "high_emission",  # the emission is far above its baseline, or its factor is over `emission_factor_limit`
    "ammonium_forecast",  # the effluent's ammonium is over its limit under [advice], or is forecast to be
    "instrument_fault",  # an online sensor is faulty
    "no_data",  # a running filter has no live sensor, a source has fallen silent, or the twin takes no step
    "late_data",  # on the wall clock, a source's readings arrive over `late_minutes` after or before their time
]
Event = Literal["raised", "acknowledged", "shelved", "unshelved", "cleared"]


class LogEntry(TypedDict):
    time: str
    event: Event
    note: str | None


class Alarm(TypedDict):
    """The message and the figures are those of the moment of raising. `filters` are those that it stands for.

    `description` is the message for people, on the plant's clock, and `response` says what to do first. Alarms of
    earlier releases lack both. `log_left_out` counts the entries that a full log has dropped.
    """

    id: int
    kind: Kind
    source: str
    signal: str | None
    state: Literal["active", "cleared"]
    raised: str
    cleared: str | None
    message: str
    description: NotRequired[str]
    response: NotRequired[str]
    value: float | None
    limit: float | None
    unit: str | None
    status: Status | None
    filters: list[str]
    acknowledged: str | None
    shelved_until: str | None
    log: list[LogEntry]
    log_left_out: NotRequired[int]


class Key(NamedTuple):
    """At most one alarm is active for each."""

    kind: Kind
    source: str
    signal: str | None = None

    @classmethod
    def of(cls, alarm: Alarm) -> "Key":
        return cls(alarm["kind"], alarm["source"], alarm["signal"])


class Condition(NamedTuple):
    """A cause that is absent has no condition.

    `held` lies in the dead band, or cannot be judged just now: it neither raises nor clears. `masked` is told by
    another alarm, so that its own delay starts again too.
    """

    state: Literal["on", "held", "masked"]
    message: str = ""
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    status: Status | None = None
    filters: Sequence[str] = ()


HELD, MASKED = Condition("held"), Condition("masked")
Conditions = dict[Key, Condition]

"""What a check can find, and the one table that says what follows from it."""

from typing import Literal, NamedTuple

from twin.records import Status

Flag = Literal["fault", "unconfirmed"]


class Finding(NamedTuple):
    reason: str  # a key of TREATMENTS. The catalogues word it as `warning.reason.<reason>`.
    since: float
    factor: float = 1.0  # by which the reading is wrong, if it is
    bias: float = 0.0  # to be taken off the reading, in its unit

    @property
    def treatment(self) -> "Treatment":
        return TREATMENTS[self.reason]


class Treatment(NamedTuple):
    status: Status
    use: Literal["learnt", "followed", "set aside"]  # a reading that is only followed teaches nothing of the plant
    flag: Flag | None = None  # of the analyser or a meter: the hour is not measured, and the report says why
    alarms: bool = False  # someone should look at the sensor


# The gravest comes first. It decides, where several checks find something.
TREATMENTS = {
    "moved": Treatment("missing", "set aside"),  # the hood has gone to another filter, which is no fault
    "missing": Treatment("missing", "set aside", alarms=True),  # it is silent for longer than its value is held
    "stale": Treatment("stale", "set aside", alarms=True),  # it is silent for several of its usual intervals
    "excluded": Treatment("bad", "set aside"),  # the plant has excluded this period
    "bad": Treatment("bad", "set aside", "fault", alarms=True),
    "range": Treatment("range", "set aside", "fault", alarms=True),
    "ambient": Treatment("range", "set aside", "fault", alarms=True),
    "low": Treatment("range", "set aside", "fault", alarms=True),
    "high": Treatment("range", "set aside", "fault", alarms=True),
    "rail": Treatment("stuck", "set aside", "fault", alarms=True),
    "stuck": Treatment("stuck", "followed", "fault", alarms=True),
    "spike": Treatment("spike", "set aside"),  # it has jumped, and no change of flow or air explains that
    "returns": Treatment("ok", "followed", "unconfirmed"),
    "near_ambient": Treatment("ok", "followed", "unconfirmed"),
    "stop": Treatment("ok", "followed", "unconfirmed"),
    "velocity": Treatment("ok", "learnt", "unconfirmed"),
    "step": Treatment("ok", "learnt", "unconfirmed"),
    "span": Treatment("ok", "learnt", "unconfirmed"),
    "unplaced": Treatment("ok", "learnt", "unconfirmed"),
    "drift": Treatment("drift", "learnt", alarms=True),  # it has slowly left the other probes
}
BELIEVED = ("ok", "drift", "spike")  # the statuses of a sensor whose last trusted reading stands
_RANK = {reason: rank for rank, reason in enumerate(TREATMENTS)}


def is_faulty(status: Status, reason: str | None) -> bool:
    """Whether to tell operators of a sensor that is there. A state that an earlier release stored gives no reason."""
    return status not in ("ok", "spike", "missing") and (reason is None or TREATMENTS[reason].alarms)


def gravest(one: Finding | None, other: Finding | None) -> Finding | None:
    return one if other is None or (one is not None and _RANK[one.reason] <= _RANK[other.reason]) else other

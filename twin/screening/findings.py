"""What a check can find, and the one table that says what follows from it."""

from typing import Literal, NamedTuple

from twin.records import Status

Flag = Literal["fault", "unconfirmed"]


class Finding(NamedTuple):
    reason: str  # a key of OUTCOMES. The catalogues word it as `warning.reason.<reason>`.
    since: float
    factor: float = 1.0  # by which the reading is wrong, if it is
    bias: float = 0.0  # to be taken off the reading, in its unit

    @property
    def outcome(self) -> "Outcome":
        return OUTCOMES[self.reason]


class Outcome(NamedTuple):
    status: Status
    use: Literal["learnt", "followed", "set aside"]  # a reading that is only followed teaches nothing of the plant
    flag: Flag | None = None  # of the analyser or a meter: the hour is not measured, and the report says why
    alarms: bool = False  # someone should look at the sensor


# The gravest comes first. It decides, where several checks find something.
OUTCOMES = {
    "moved": Outcome("missing", "set aside"),
    "missing": Outcome("missing", "set aside", alarms=True),
    "stale": Outcome("stale", "set aside", alarms=True),
    "excluded": Outcome("bad", "set aside"),
    "bad": Outcome("bad", "set aside", "fault", alarms=True),
    "range": Outcome("range", "set aside", "fault", alarms=True),
    "ambient": Outcome("range", "set aside", "fault", alarms=True),
    "low": Outcome("range", "set aside", "fault", alarms=True),
    "high": Outcome("range", "set aside", "fault", alarms=True),
    "rail": Outcome("stuck", "set aside", "fault", alarms=True),
    "stuck": Outcome("stuck", "followed", "fault", alarms=True),
    "spike": Outcome("spike", "set aside"),
    "returns": Outcome("ok", "followed", "unconfirmed"),
    "near_ambient": Outcome("ok", "followed", "unconfirmed"),
    "stop": Outcome("ok", "followed", "unconfirmed"),
    "velocity": Outcome("ok", "learnt", "unconfirmed"),
    "step": Outcome("ok", "learnt", "unconfirmed"),
    "span": Outcome("ok", "learnt", "unconfirmed"),
    "unplaced": Outcome("ok", "learnt", "unconfirmed"),
    "drift": Outcome("drift", "learnt", alarms=True),
}
BELIEVED = ("ok", "drift", "spike")  # the statuses of a sensor whose last trusted reading stands
_RANK = {reason: rank for rank, reason in enumerate(OUTCOMES)}


def is_faulty(status: Status, reason: str | None) -> bool:
    """Whether to tell operators of a sensor that is there. A state that an earlier release stored gives no reason."""
    return status not in ("ok", "spike", "missing") and (reason is None or OUTCOMES[reason].alarms)


def gravest(one: Finding | None, other: Finding | None) -> Finding | None:
    return one if other is None or (one is not None and _RANK[one.reason] <= _RANK[other.reason]) else other

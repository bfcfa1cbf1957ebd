"""What the stepping loop needs from the world. Adapters provide it."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Protocol

from twin.durations import DAY
from twin.errors import BaftwinError
from twin.records import Reading, Step

LATE_SECONDS = 900.0  # a reading that misses its step by no more than this is given to the next
OLDEST_SAMPLE_SECONDS = 15 * DAY  # so is a sensor's newest reading, such as a laboratory's, up to this age


class StoreError(BaftwinError):
    """The store cannot be read or written. Nothing of the failed write was kept, so it can be tried again."""


class Superseded(BaftwinError):
    """A recomputation has replaced the steps from which the loop was going on. Nothing was written."""


RejectCode = Literal[
    "malformed",  # the message is not in the expected format, a value is no number, or `where` cannot pick an item
    "unknown_signal",  # a native message names a signal that does not exist
    "unknown_source",  # a native topic names a filter or a battery that the plant does not have
    "impossible",  # no working sensor gives this value. The sensor's status becomes `range`
    "time",  # the time is unreadable, before `earliest_year`, or over `max_ahead_seconds` ahead
    "quality",  # the message lacks the quality that its row asks for
    "unit",  # the message states a unit that is not understood, and its row gives none
    "retained",  # the broker replayed a retained value that has no time, so its age is unknown
    "too_large",  # the message is over `max_message_bytes`
    "sequence",  # a Sparkplug message is missing, or data came that no birth had declared
    "session",  # the broker did not keep the twin's session, so what was sent in its absence is lost
    "conflict",  # another good value is already stored for this signal and time
    "unusable",  # a late or changed reading lies in hours that can no longer be recomputed
    "influxdb",  # InfluxDB refused this point. Mend the cause, and run `baftwin resend`
    "stale",  # InfluxDB could not delete the points that a recomputation replaced, so they are only overwritten
]


class Reject(NamedTuple):
    """Something that arrived and could not be used."""

    time: float  # of arrival, in seconds since the epoch
    origin: str  # a topic or a file
    code: RejectCode  # stable, and one of few: it labels a metric
    reason: str
    excerpt: str = ""


class Stepper(Protocol):
    """The part of a twin that the loop drives."""

    @property
    def time(self) -> float | None: ...

    @property
    def has_state(self) -> bool:
        """False for a new twin, and for one whose checkpoint was of another model."""

    def step(self, time: float, readings: Sequence[Reading]) -> Step: ...

    def checkpoint(self) -> bytes: ...

    def restore(self, data: bytes) -> None: ...


class Intake(Protocol):
    """What a clock must know about the arrival of readings."""

    @property
    def subscribed(self) -> bool: ...

    @property
    def caught_up(self) -> bool:
        """Whether all that the broker had kept for this connection is stored."""

    @property
    def waiting(self) -> bool:
        """Whether a message has come and is not yet stored."""

    @property
    def messages(self) -> int: ...


class Timeline(Protocol):
    """The times of the stored readings."""

    def first_reading_after(self, time: float | None, *, online: bool = False) -> float | None:
        """`online` passes over the laboratory's signals."""


class Batch(NamedTuple):
    """The readings of one step. `mark` lets the store give exactly these again, whatever comes later."""

    readings: list[Reading]
    mark: int


NO_READINGS = Batch([], -1)


class Store(Timeline, Protocol):
    """Where the loop finds readings, and keeps steps and checkpoints."""

    def last_step_time(self) -> float | None: ...

    def was_superseded(self) -> bool:
        """Whether the last steps were replaced since this was last asked. Until it is, saving raises Superseded."""

    def take(self, after: float, until: float) -> Batch:
        """Give the readings with after < time <= until, and those that came late since the step before."""

    def recall(self, after: float, until: float, *, first: bool) -> list[Reading]:
        """Give the readings of a past interval as they now stand. A `first` step also gets the last samples."""

    def retake(self, after: float) -> Iterator[tuple[float, list[Reading]]]:
        """Give the time of each stored step later than `after`, with the readings that it had."""

    def save_step(self, step: Step, after: float, mark: int) -> None:
        """Keep a step, and where its readings came from, in one transaction."""

    def save_checkpoint(self, time: float, data: bytes) -> None: ...

    def checkpoints(self) -> Iterator[tuple[float, bytes]]:
        """Give the checkpoints, newest first."""

    def set_checkpoint_aside(self, time: float, reason: str) -> None:
        """Keep a checkpoint that cannot be read, where it is neither offered again nor ever deleted."""

"""What a report says of its own standing: its revision, its corrections, what waits, and whether it is closed."""

from collections.abc import Iterator
from typing import Literal

from typing_extensions import TypedDict

from twin.language import Time, say, sentences
from twin.records import Notice

MAX_LISTED = 500  # corrections in one report


class Revision(TypedDict):
    """The last recomputation that changed the report's figures. Number 0 is the estimates as first made.

    `n2o_kg_change` is what it did to the off-gas N2O of the report's period and filters, since `previous`.
    """

    number: int
    previous: int | None
    made: str | None
    reason: str | None
    n2o_kg_change: float | None


class WaitingReadings(TypedDict):
    """Of the whole plant, dated in the period. `readings` are late, corrected or excluded, and not yet reckoned with.

    `delayed` ones were used at the step after their own. `first` and `last` are times of the former.
    """

    readings: int
    first: str | None
    last: str | None
    delayed: int


class CorrectedReadings(TypedDict):
    """Readings of one sensor that were changed together. The values are given where it is a single reading."""

    filter: str
    signal: str
    action: Literal["replaced", "withdrawn"]
    readings: int
    first: str
    last: str
    old_value: float | None
    value: float | None
    made: str
    reason: str


class Exclusion(TypedDict):
    """`withdrawn` is when it ceased to hold, or null."""

    id: int
    filter: str
    signal: str
    start: str
    end: str
    made: str
    reason: str
    withdrawn: str | None
    withdrawn_reason: str | None


class ClosedPeriod(TypedDict):
    """`reopened` is when it ceased to be closed, or null."""

    id: int
    start: str
    end: str
    made: str
    reason: str
    reopened: str | None
    reopened_reason: str | None


class Audit(TypedDict):
    """`closed` says that all of the period lies in `closures`.

    `unusable_readings` no longer wait, because no recomputation can use them.
    `digest` is null unless this is the report that was stored when its period was closed.
    """

    revision: Revision
    waiting: WaitingReadings
    unusable_readings: int
    closed: bool
    closures: list[ClosedPeriod]
    digest: str | None
    corrections: list[CorrectedReadings]
    corrections_left_out: int
    exclusions: list[Exclusion]


def as_first_made() -> Audit:
    return {
        "revision": {"number": 0, "previous": None, "made": None, "reason": None, "n2o_kg_change": None},
        "waiting": {"readings": 0, "first": None, "last": None, "delayed": 0},
        "unusable_readings": 0,
        "closed": False,
        "closures": [],
        "digest": None,
        "corrections": [],
        "corrections_left_out": 0,
        "exclusions": [],
    }


def audit_notices(audit: Audit) -> Iterator[Notice]:
    waiting = audit["waiting"]
    if waiting["readings"]:
        message = say(
            "report.waiting",
            readings=say("report.readings", count=waiting["readings"]),
            first=Time(waiting["first"] or 0),
            last=Time(waiting["last"] or 0),
            remedy=say("report.remedy.reopen" if audit["closed"] else "report.remedy.recompute"),
        )
        yield {"code": "readings_waiting", "message": message}
    if audit["unusable_readings"]:
        readings = say("report.readings", count=audit["unusable_readings"])
        yield {"code": "readings_unusable", "message": say("report.unusable", readings=readings)}


def standing(audit: Audit) -> str:
    """The audit in a sentence or two, for a page."""
    revision = audit["revision"]
    text = say("report.first_made")
    if revision["number"]:
        text = say("report.revision", **{**revision, "made": Time(revision["made"] or 0)})
    closures = (
        say(
            "report.closed",
            start=Time(each["start"]),
            end=Time(each["end"]),
            made=Time(each["made"]),
            reason=each["reason"],
        )
        for each in audit["closures"]
    )
    return sentences(text, *closures, audit["digest"] and say("report.signed", digest=audit["digest"]))

"""When advice must be withheld, and what must be said beside an answer."""

from twin.arrays import Array
from twin.errors import BaftwinError
from twin.language import Name, Time, say
from twin.prediction.rollout import FLOW
from twin.prediction.snapshot import Snapshot
from twin.records import Notice, is_blind
from twin.screening.defaults import size_of
from twin.screening.mode import Mode, is_flowing, modes_of
from twin.signals import INPUT_COLUMN, INPUTS
from twin.validity import outside_validated_range

NEEDED = ("flow", "airflow", "nh4_in")


class Withheld(BaftwinError):
    """No advice can be given now. The message says why."""


def notice(code: str, **values: object) -> Notice:
    return {"code": code, "message": say(f"advice.warning.{code}", **values)}


def why_stale(snapshot: Snapshot) -> str | None:
    """Judged at the twin's own time. An input that never had a sensor is assumed, and warned of, but is not stale."""
    document = snapshot.document
    if is_blind(document):
        return say("advice.no_live_sensor", filter=document["filter"])
    start = min(sensor["since"] for sensor in document["sensors"].values())
    for name in NEEDED:
        sensor, assumed = document["sensors"][name], document["inputs"][name]["origin"] == "fallback"
        never_had_one = sensor["status"] == "missing" and sensor["since"] == start
        if sensor["status"] == "stale" or (assumed and not never_had_one):
            status, since = Name(sensor["status"], "status"), Time(sensor["since"])
            return say("advice.failed_sensor", signal=Name(name), filter=document["filter"], status=status, since=since)
    return None


def in_service(snapshot: Snapshot) -> bool:
    """A backwash or a short pause in the feed does not take a filter out of service."""
    flow = snapshot.outlook.present[FLOW]
    return snapshot.mode != Mode.STANDBY and is_flowing("flow", flow, size_of(snapshot.base))


def require_advisable(snapshot: Snapshot) -> None:
    name = snapshot.document["filter"]
    if reason := why_stale(snapshot):
        raise Withheld(say("advice.stale", reasons=reason))
    if not snapshot.outlook.knows_flows:
        raise Withheld(say("advice.in_backwash", filter=name))
    if not in_service(snapshot):
        raise Withheld(say("advice.standby", filter=name))


def inherited(snapshot: Snapshot) -> list[Notice]:
    """The state's warnings, but for its range: an answer checks the range of what it proposes."""
    notices = [each for each in snapshot.document["warnings"] if each["code"] != "outside_validated_range"]
    if not snapshot.outlook.has_pattern:
        notices.append(notice("no_pattern"))
    return notices


def out_of_range(snapshot: Snapshot, inputs: Array) -> list[Notice]:
    """Of (rows, INPUTS): the mean or, if that is in range, the rows with the most and least air and water."""
    working = inputs[modes_of(inputs, size_of(snapshot.base)) < Mode.NO_FEED]
    if not len(working):
        return []
    flows = working[:, [FLOW, INPUT_COLUMN["airflow"]]]
    for row in (working.mean(axis=0), *working[flows.argmax(axis=0)], *working[flows.argmin(axis=0)]):
        if notices := outside_validated_range(dict(zip(INPUTS, row.tolist(), strict=True)), snapshot.base):
            return notices
    return []

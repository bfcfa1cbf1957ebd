"""The verdict with which a report opens: how far its off-gas total can be trusted, and what would improve it."""

from collections.abc import Iterator, Mapping, Sequence

from twin.durations import HOUR
from twin.inventory.activity import MIN_HOURS, Activity
from twin.inventory.caveats import some
from twin.inventory.document import DoubtFigures, DoubtfulStretch, Part, Trust, Verdict
from twin.inventory.ledger import DOUBTS, FAULTS, LEDGER, OUTSIDE_HOURS
from twin.inventory.statement import bridged_percent
from twin.inventory.stretches import MAX_STRETCHES, stretches
from twin.inventory.totals import TotalsReader
from twin.language import Time, say, sentences
from twin.model.outputs import N2O_PER_N
from twin.records import Notice, iso
from twin.validity import named

# All are assumed, and in %.
MAX_DOUBTFUL = 5.0  # of the hours or the kilograms, in doubt or left out, for a total that is not called doubtful
MIN_MEASURED = 90.0  # of the hours, for a total that is called measured
MIN_REMEDIED = 1.0  # of the hours, for a doubt to be worth a remedy. A fault always is.
MAX_DRIFT = 3.0  # of the total, beyond which checks of the analyser are asked for

MAX_NAMED = 5  # faults in one warning
LATE = "late_readings"
_ALWAYS_REMEDIED = (*FAULTS.values(), LATE)


def trust(
    totals: TotalsReader, activity: Activity, filters: Sequence[str], whole: Part, fed: Mapping[str, Sequence[str]]
) -> Trust:
    """`fed` gives, for each source of readings, those of `filters` that it bears on."""
    sums = {name: float(amounts.sum()) for name, amounts in activity.ledger.items()}
    hours, emitted = sums["hours"], sums["n2o_emission"]
    listed, left_out = stretches(totals, activity, filters)
    late = _late(totals, activity, fed)
    sums[f"hours_{LATE}"] = sum(each["filter_hours"] for each in late)
    sums[f"n2o_{LATE}"] = sum(each["n2o_kg"] for each in late) / N2O_PER_N
    doubts: dict[str, DoubtFigures] = {
        cause: {
            "title": say(f"verdict.cause.{cause}"),
            "affects": say(f"verdict.affects.{cause}"),
            "filter_hours": min(sums[f"hours_{cause}"], hours),
            "n2o_kg": N2O_PER_N * min(sums[f"n2o_{cause}"], emitted),
        }
        for cause in (*DOUBTS, LATE)
    }
    if outside := [named(name) for name, column in OUTSIDE_HOURS.items() if sums[column] > MIN_HOURS]:
        doubts["outside_range"]["title"] = say("verdict.outside_by", conditions=outside)
    doubtful = min(sums["n2o_doubtful"] + sums[f"n2o_{LATE}"], emitted)
    found: Trust = {
        "verdict": "no_data",
        "summary": say("verdict.opening.no_data"),
        "improvements": [],
        "not_assessed_percent": _percent(hours - sums["hours_assessed"], hours),
        "doubtful_percent": _percent(sums["hours_doubtful"] + sums[f"hours_{LATE}"], hours),
        "doubtful_n2o_kg": N2O_PER_N * doubtful,
        "analyser_drift_percent": _percent(sums["n2o_drift"], emitted),
        "doubts": doubts,
        "stretches": sorted(listed + late[:MAX_STRETCHES], key=lambda each: each["start"]),
        "stretches_left_out": left_out + len(late[MAX_STRETCHES:]),
        "bands": say("verdict.bands"),
    }
    if whole["methods"][activity.filed]["n2o_kg"]["value"] is not None:
        found["verdict"] = _verdict(found, whole, _percent(doubtful, emitted))
        grounds = _grounds(found, whole, activity)
        found["summary"] = sentences(say(f"verdict.opening.{found['verdict']}"), *grounds)
        found["improvements"] = [
            {"code": code, "message": say(f"verdict.remedy.{code}")} for code in _remedies(found, whole, hours)
        ]
    return found


def fault_notices(found: Trust) -> list[Notice]:
    faults = [
        say(
            "verdict.fault",
            cause=found["doubts"][each["cause"]]["title"],
            filters=some(each["filters"]),
            start=Time(each["start"]),
            end=Time(each["end"]),
        )
        for each in found["stretches"]
        if each["cause"] in FAULTS.values()
    ]
    more = say("verdict.more_faults") if len(faults) > MAX_NAMED else None
    message = sentences(*faults[:MAX_NAMED], more, say("verdict.not_measured"))
    return [{"code": "instrument_fault", "message": message}] if faults else []


def _percent(part: float, whole: float) -> float:
    return round(min(max(100 * part / whole, 0.0), 100.0), 6) + 0.0 if whole > MIN_HOURS else 0.0


def _late(totals: TotalsReader, activity: Activity, fed: Mapping[str, Sequence[str]]) -> list[DoubtfulStretch]:
    """The hour after each waiting reading, which is about how long its effect lasts, on the filters that it feeds."""
    start, end = activity.edges[[0, -1]].tolist()
    edges: dict[str, list[float]] = {}  # by filter: the start and the end of each stretch, in turn
    for source, first, last in totals.waiting(start, end):
        for name in fed.get(source, ()):
            own, until = edges.setdefault(name, []), min(last + HOUR, end)
            if own and first <= own[-1]:
                own[-1] = max(own[-1], until)
            else:
                own += [max(first, start), until]
    found: dict[tuple[float, float], DoubtfulStretch] = {}
    for name, own in edges.items():
        for first, last in zip(own[::2], own[1::2], strict=True):
            sums = dict(zip(LEDGER, totals.sums(name, [first, last]).amounts[0], strict=True))
            blank = DoubtfulStretch(cause=LATE, filters=[], start=iso(first), end=iso(last), filter_hours=0, n2o_kg=0)
            stretch = found.setdefault((first, last), blank)
            stretch["filters"].append(name)
            stretch["filter_hours"] += sums["hours"]
            stretch["n2o_kg"] += N2O_PER_N * sums["n2o_emission"]
    return sorted(found.values(), key=lambda each: -each["n2o_kg"])


def _verdict(found: Trust, whole: Part, doubtful_mass: float) -> Verdict:
    coverage = whole["coverage"]
    if max(found["doubtful_percent"], doubtful_mass) + coverage["left_out_percent"] > MAX_DOUBTFUL:
        return "doubtful"
    if found["not_assessed_percent"] > MAX_DOUBTFUL:
        return "not_assessed"
    return "measured" if coverage["measured_percent"] >= MIN_MEASURED else "estimated"


def _grounds(found: Trust, whole: Part, activity: Activity) -> Iterator[str]:
    coverage, bridged = whole["coverage"], bridged_percent(activity, whole)
    yield say("verdict.total", total=whole["methods"][activity.filed]["n2o_kg"], percent=coverage["measured_percent"])
    if found["doubtful_percent"]:
        yield say("verdict.in_doubt", percent=found["doubtful_percent"], kg=found["doubtful_n2o_kg"])
    if bridged:
        yield say("verdict.bridged", percent=bridged)
    if left_out := coverage["left_out_percent"] - bridged:
        yield say("verdict.left_out", percent=left_out)
    if found["not_assessed_percent"]:
        yield say("verdict.not_assessed", percent=found["not_assessed_percent"])


def _remedies(found: Trust, whole: Part, hours: float) -> Iterator[str]:
    coverage = whole["coverage"]
    for cause, doubt in found["doubts"].items():
        if _percent(doubt["filter_hours"], hours) > MIN_REMEDIED * (cause not in _ALWAYS_REMEDIED):
            yield cause
    if coverage["left_out_percent"] > MIN_REMEDIED:
        yield "incomplete"
    if coverage["estimated_percent"] - found["doubtful_percent"] > 100 - MIN_MEASURED:
        yield "measure_more"
    if found["analyser_drift_percent"] > MAX_DRIFT:
        yield "check_analyser"
    if found["not_assessed_percent"] > MIN_REMEDIED:
        yield "not_assessed"

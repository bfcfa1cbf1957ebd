"""Every reason to doubt the figures on the screen, the worst first."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from twin.language import Locale, Name, Series, Time, catalogue, say
from twin.language.catalogue import ENGLISH
from twin.records import FilterState, Notice, is_blind, is_measured, mode_of
from twin.screening.findings import is_faulty
from twin.screening.instruments import METERING

Level = Literal["fault", "high", "notable", "plain"]
WARMING_DAYS = 3  # of measured N2O on the plant. Assumed: the self-check gives its first score about then
_MAIN_INPUTS = ("flow", "airflow", "nh4_in", "temperature")
_MAX_NAMED = 4
_OTHER = "other"  # a warning that is not listed here
_LEVELS: dict[str, Level] = {
    "no_data": "fault",
    "instrument_fault": "fault",
    "analyser_fault": "fault",
    "sensor_fault": "fault",
    "implausible_emission": "high",
    "model_only": "high",
    "main_inputs": "high",
    "analyser_absent": "high",
    "beaten": "high",
    "unconfirmed_reading": "notable",
    _OTHER: "notable",
    "unsettled_start": "notable",
    "warming_up": "notable",
    "other_grid": "notable",
    "unlike_measured": "notable",
    "outside_validated_range": "notable",
    "held_inputs": "notable",
    "no_analyser": "plain",
    "fallback_inputs": "plain",
}


class Doubt(NamedTuple):
    code: str
    filters: list[str]
    detail: str

    def document(self) -> dict[str, object]:
        known = f"doubt.title.{self.code}" in catalogue(ENGLISH)
        title = say(f"doubt.title.{self.code if known else _OTHER}")
        return self._asdict() | {"level": _LEVELS[self.rank], "title": title}

    @property
    def rank(self) -> str:
        return self.code if self.code in _LEVELS else _OTHER


def doubts(shown: Sequence[FilterState], plant: Sequence[FilterState], locale: Locale) -> list[dict[str, object]]:
    """Of the filters `shown`. What the twin knows of N2O comes from all of the `plant`, and so do those doubts."""
    running = [state for state in shown if mode_of(state) != "standby"] or shown
    heard = [state for state in running if not is_blind(state)]
    found = [*_of_sensors(heard), *_of_learning(plant), *_of_warnings(running, locale)]
    if not any(map(is_measured, plant)):  # a graver doubt then says why
        found = [doubt for doubt in found if doubt.code != "no_analyser"]
    found.sort(key=lambda doubt: list(_LEVELS).index(doubt.rank))
    return [locale.translate(doubt.document()) for doubt in found]


def _named(ids: Sequence[str]) -> object:
    few = ids[: _MAX_NAMED - 1]
    return list(ids) if len(ids) <= _MAX_NAMED else say("doubt.more", ids=Series(few), count=len(ids) - len(few))


def _of_sensors(states: Sequence[FilterState]) -> Iterator[Doubt]:
    """A shared probe's fault is told once."""
    groups: dict[tuple[str, str], list[FilterState]] = {}
    for state in states:
        contradicted = any(each["code"] == "instrument_fault" for each in state["warnings"])  # which says more
        for name, sensor in state["sensors"].items():
            told = contradicted and name in METERING and sensor["status"] != "stale"
            if is_faulty(sensor["status"], sensor.get("reason")) and not told:
                groups.setdefault((name, sensor["status"]), []).append(state)
    for (name, status), some in groups.items():
        ids, since = [each["filter"] for each in some], min(each["sensors"][name]["since"] for each in some)
        detail = say(
            "doubt.fault", sensor=Name(name), ids=_named(ids), status=Name(status, "status"), since=Time(since)
        )
        yield Doubt("analyser_fault" if name == "n2o_gas" else "sensor_fault", ids, detail)
    assumed = {
        state["filter"]: names
        for state in states
        if (names := [name for name in _MAIN_INPUTS if state["inputs"][name]["origin"] == "fallback"])
    }
    if assumed:
        inputs = [Name(name) for name in _MAIN_INPUTS if any(name in names for names in assumed.values())]
        yield Doubt("main_inputs", [*assumed], say("doubt.assumed", inputs=inputs, ids=_named([*assumed])))


def _of_learning(plant: Sequence[FilterState]) -> Iterator[Doubt]:
    if not plant or "correction" not in plant[0]:  # stored by the first release
        return
    days, measured = plant[0]["correction"]["days_measured_on_plant"], any(map(is_measured, plant))
    errors = plant[0]["self_check"]["rmse_percent"]
    if not days and not measured:
        yield Doubt("model_only", [], say("doubt.model_only"))
        return
    if all(state["sensors"]["n2o_gas"]["status"] == "missing" for state in plant):
        yield Doubt("analyser_absent", [], say("doubt.analyser_absent"))
    if days < WARMING_DAYS:
        yield Doubt("warming_up", [], say("doubt.warming_up", days=days, needed=WARMING_DAYS))
    elif (own := errors["twin"]) is not None and plant[0]["self_check"]["days"] >= WARMING_DAYS:
        least, rival = min((error, name) for name, error in errors.items() if error is not None)
        if own > 1.5 * least and own > least + 2:  # less is within the noise of a few days' score
            yield Doubt("beaten", [], say("doubt.beaten", rival=Name(rival, "console.method")))


def _of_warnings(states: Sequence[FilterState], locale: Locale) -> Iterator[Doubt]:
    groups: dict[str, dict[str, Notice]] = {}
    for state in states:
        for notice in state["warnings"]:
            if notice["code"] != "sensor_fault":
                groups.setdefault(notice["code"], {})[state["filter"]] = notice
    for code, notices in groups.items():
        ids, detail = list(notices), locale.translate(next(iter(notices.values())))["message"]
        if len(states) > 1 and code == "no_analyser":
            detail = say("doubt.no_analyser", count=len(ids), running=len(states))
        elif len(states) > 1:
            key = "doubt.on" if len(ids) == 1 else "doubt.on_several"
            detail = say(key, ids=_named(ids), first=ids[0], message=detail)
        yield Doubt(code, ids, detail)

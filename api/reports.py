"""Reports for the routes and the commands alike: today's calculation, or the one that was stored at a closure."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple, get_args
from zoneinfo import ZoneInfo

from adapters.journal import Journal
from adapters.journal.closures import Closure, digest_of
from adapters.reports import Format
from api.config import Config
from twin.errors import InputError
from twin.inventory.comparison import compared
from twin.inventory.document import EmissionsReport, Group
from twin.inventory.periods import Unit
from twin.inventory.plan import CampaignPlan, PlanRequest, campaign_plan
from twin.inventory.report import Site, emissions_report
from twin.inventory.request import ReportRequest, Span
from twin.language import Locale, sentences
from twin.model import Parameters
from twin.plant import PLANT, Plant


def site_of(config: Config, plant: Plant, parameters: Parameters) -> Site:
    warming_potential, simulated = config.twin.warming_potential, config.plant.simulated
    return Site(plant, config.report, config.factors, warming_potential, parameters["area"], simulated)


class Worded(NamedTuple):
    """A report, and the locale in which to render it."""

    report: EmissionsReport
    locale: Locale


class Reports:
    """A closure stores finished documents, which nothing computes on again. So a report can gain keys freely.

    They are `report/<scope>` for each scope, `periods/<unit>` for the plant, and `groups/<grouping>/<unit>`.
    """

    def __init__(self, journal: Journal, site: Site, locale: Locale) -> None:
        self._journal, self._site, self._locale = journal, site, locale

    def close(self, start: float, end: float, reason: str) -> Closure:
        closure = self._journal.closures.close(start, end, reason)
        return self._store(closure)

    def store_closed(self) -> bool:
        """Store the reports that are lacking: of periods that an older release closed, or that a kill cut short."""
        for closure, _ in self._journal.closures.in_force():
            if closure["digest"] is None:
                self._store(closure)
        return False

    def answer(self, request: ReportRequest, format: Format = "json", *, compare: bool = False) -> Worded:
        """The stored report if the request is for a closed period, and else today's calculation."""
        if closure := self._closure_of(request):
            return self.signed(closure, request, format, compare=compare)
        if compare:
            raise InputError(
                "compare: that is not a closed period, so it has no stored report; /v1/closures lists them"
            )
        return Worded(self._today(request), self._locale)

    def signed(self, closure: Closure, request: ReportRequest, format: Format, *, compare: bool = False) -> Worded:
        if closure["digest"] is None and not closure["reopened"]:
            self._store(closure)
        start, end = _span(closure)
        request = replace(request, start=start, end=end, period=None)
        stored = self._part(closure, f"report/{request.scope}", f"for {request.scope!r:.80}")
        report, unit = _verbatim(stored[format]), request.unit(start, end)
        if unit and request.scope == PLANT:
            report["periods"] = self._part(closure, f"periods/{unit}", f"by {unit}")
        elif unit:
            own = self._groups(closure, "filter" if report["filters"] == [request.scope] else "battery", unit)
            report["periods"] = next(group["periods"] for group in own if group["name"] == request.scope)
        if request.group != "plant":
            over_time = unit if request.by != "auto" else None
            for grouping in (request.group, "filter"):  # one filter of a larger battery is a group by itself
                report["groups"] = report["groups"] or [
                    group if over_time else {**group, "periods": []}
                    for group in self._groups(closure, grouping, over_time or "year")
                    if set(group["filters"]) <= set(report["filters"])
                ]
        if compare:
            report["comparison"] = compared(report, self._today(request))
        return Worded(report, self._locale._replace(language=stored["language"]))

    def plan(self, request: PlanRequest, now: float) -> CampaignPlan:
        with self._journal.totals.reader() as totals:
            return self._locale.translate(campaign_plan(totals, self._site, request, now))

    def _today(self, request: ReportRequest) -> EmissionsReport:
        """A named period that is not over ends at the last step, or its days to come would count as missing."""
        (start, end), last = request.stated_span(self._journal.zone), self._journal.steps.last_step_time()
        if request.period and start and end and last and start < last < end and time.time() < end:
            request = replace(request, start=start, end=last, period=None)
        with self._journal.totals.reader() as totals:
            return emissions_report(totals, self._site, request)

    def _closure_of(self, request: ReportRequest) -> Closure | None:
        """A period's name means what it meant in the time zone of the closure."""
        for closure, zone in self._journal.closures.in_force():
            if request.stated_span(ZoneInfo(zone or self._site.plant.timezone)) == _span(closure):
                return closure
        return None

    def _groups(self, closure: Closure, grouping: str, unit: Unit) -> list[Group]:
        return self._part(closure, f"groups/{grouping}/{unit}", f"by {grouping} and {unit}")

    def _part(self, closure: Closure, name: str, what: str) -> Any:
        if (part := self._journal.closures.report_part(closure["id"], name)) is None:
            raise InputError(f"no report {what} was stored when {closure['start']} to {closure['end']} was closed")
        return part

    def _store(self, closure: Closure) -> Closure:
        whole, closures = ReportRequest(*_span(closure)), self._journal.closures
        site = replace(self._site, as_published=closure["id"] <= self._journal.fact("last_format_2_closure", 0))
        with self._journal.totals.reader() as totals:
            report_of = partial(
                emissions_report, totals, site, reconciliation=site.reconciliation(totals, _span(closure))
            )
            plant = self._worded(report_of(whole))
            parts = self._parts(report_of, whole, plant)
            closures.keep_report(closure["id"], plant["json"]["audit"]["digest"], self._site.plant.timezone, parts)
        return closures.get(closure["id"]) or closure

    def _parts(
        self, report_of: Callable[[ReportRequest], EmissionsReport], whole: ReportRequest, plant: dict[str, Any]
    ) -> Iterator[tuple[str, Any]]:
        """What a report would refuse, such as too many parts or a battery with no filters, is left out."""
        yield f"report/{PLANT}", plant
        for scope in dict.fromkeys([*plant["json"]["filters"], *(each.id for each in self._site.plant.batteries)]):
            with suppress(InputError):
                yield f"report/{scope}", self._worded(report_of(replace(whole, scope=scope)))
        for unit in get_args(Unit):
            with suppress(InputError):
                report = report_of(replace(whole, by=unit, group="battery"))
                yield f"periods/{unit}", report["periods"]
                yield f"groups/battery/{unit}", report["groups"]
                report = report_of(replace(whole, by=unit, group="filter"))
                yield f"groups/filter/{unit}", report["groups"]

    def _worded(self, report: EmissionsReport) -> dict[str, Any]:
        """The report with its sentences as each format has them, since a later catalogue may word them otherwise."""
        locale = self._locale
        report["audit"]["digest"] = digest_of(locale.translate(report))
        on_a_page = locale._replace(timezone=report["timezone"])
        return {
            "language": locale.language,
            "json": locale.translate(report),
            "csv": report,
            "html": on_a_page.translate(report),
        }


def _verbatim(node: Any) -> Any:
    """Keeps a stored notice's own sentence, which a locale would otherwise look up by its code."""
    if isinstance(node, dict):
        return {key: sentences(value) if key == "message" else _verbatim(value) for key, value in node.items()}
    return [_verbatim(each) for each in node] if isinstance(node, list) else node


def _span(closure: Closure) -> Span:
    return datetime.fromisoformat(closure["start"]).timestamp(), datetime.fromisoformat(closure["end"]).timestamp()

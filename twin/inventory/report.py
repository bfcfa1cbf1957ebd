"""Make the emissions report of a period from the hourly totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from importlib.metadata import version
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np

from twin.durations import DAY
from twin.errors import InputError
from twin.inventory import uncertainty
from twin.inventory.accounts import Accounts
from twin.inventory.activity import MIN_HOURS, Activity, dated_back, service_times
from twin.inventory.audit import audit_notices
from twin.inventory.balance import balances
from twin.inventory.caveats import SIMULATED, caveats
from twin.inventory.document import About, EmissionsReport, Group, Provenance, YearBefore
from twin.inventory.factors import WARMING_POTENTIALS, FactorRecord, Factors, n2o_warming_record
from twin.inventory.fiat import FITTED_AREA, outside_fitted_range
from twin.inventory.ipcc_methane import methane_factors
from twin.inventory.ledger import LEDGER
from twin.inventory.lines import lines_of, unchosen_fate
from twin.inventory.methods import METHODS, N2O_WEIGHT, Method
from twin.inventory.pathways import pathways
from twin.inventory.periods import a_year_before, beginnings, name_of, unit_for_a_chart
from twin.inventory.reconciliation.totals import Reconciliation
from twin.inventory.request import ReportRequest, Span
from twin.inventory.settings import ReportSettings
from twin.inventory.site_lines import site_factors
from twin.inventory.statement import statement, year_before
from twin.inventory.totals import TotalsReader
from twin.inventory.trace import trace_pollutants
from twin.inventory.trust import fault_notices, trust
from twin.language import term
from twin.plant import PLANT, Plant
from twin.records import iso
from twin.signals import WARMING_POTENTIAL

MAX_PARTS = 40_000  # periods times groups: a year by day for over 100 filters
MAX_EMPTY_PERIODS = 1500  # four years by day


@dataclass(frozen=True)
class Site:
    """All that a report takes from the configuration. `area` is that of a filter that has none of its own, in m².

    `as_published` is for a period that release 958b129 closed. Its total stays the one that was signed, unreconciled.
    """

    plant: Plant = field(default_factory=Plant)
    settings: ReportSettings = field(default_factory=ReportSettings)
    factors: Factors = field(default_factory=Factors)
    warming_potential: float = WARMING_POTENTIAL
    area: float = FITTED_AREA
    simulated: bool = False
    as_published: bool = False

    def reconciliation(self, totals: TotalsReader, period: Span) -> Reconciliation:
        zone = ZoneInfo(self.plant.timezone)
        if self.as_published:
            return Reconciliation(None, self.plant, zone)
        return Reconciliation.around(period, totals, self.plant, self.settings, zone)

    def factor_records(self) -> dict[str, FactorRecord]:
        picked = methane_factors(self.settings) | site_factors(self.settings)
        records = {N2O_WEIGHT: n2o_warming_record(self.warming_potential), **self.factors.records(), **picked}
        # A number that the site gives itself goes before the named set.
        for name, value in WARMING_POTENTIALS.get(self.settings.warming_potentials or "", {}).items():
            if not records[name]["overridden"]:
                records[name].update({"value": value, "source": f"IPCC {self.settings.warming_potentials}, 100 years"})
        return records


def emissions_report(
    totals: TotalsReader,
    site: Site,
    request: ReportRequest,
    data: str = "the store",
    reconciliation: Reconciliation | None = None,
) -> EmissionsReport:
    """`data` tells the reader where the totals came from. Reports of one period can share its `reconciliation`."""
    plant, zone, spans = site.plant, ZoneInfo(site.plant.timezone), totals.spans()
    times = [time for name in _filters(totals, plant, request) for time in spans.get(name, ())]
    held = (min(times), max(times)) if times else None
    start, end = request.span(zone, held)
    filters = _filters(totals, plant, request, (start, end))
    members, by = request.groups(plant, filters), request.unit(start, end)

    firsts = [start, *islice(beginnings(start, end, by, zone), MAX_PARTS)] if by else []
    if len(firsts) * max(len(members), 1) > MAX_PARTS:
        raise InputError(f"the report would have over {MAX_PARTS:,} parts; ask for a shorter period or longer parts")
    if sum(not held or not held[0] <= first <= held[1] for first in firsts) > MAX_EMPTY_PERIODS:
        extent = f"they run from {iso(held[0])} to {iso(held[1])}" if held else "there are none yet"
        raise InputError(
            f"over {MAX_EMPTY_PERIODS:,} of the report's {by}s would lie outside the estimates ({extent}); "
            "ask for a shorter period or longer parts"
        )
    reconciliation = reconciliation or site.reconciliation(totals, (start, end))
    edges = _slices(start, end, firsts, held, zone)
    accounts, split_at = _accounts(totals, site, filters, edges, reconciliation)
    activity, lines = accounts.activity, accounts.lines

    names = [name_of(first, by, zone) for first in firsts] if by else []
    starts, everyone = np.searchsorted(edges, firsts).tolist(), range(len(filters))
    (whole,) = accounts.parts(everyone, [request.scope], [0])
    places = list(members.values())
    wholes = accounts.parts_of_groups(places, [request.scope], [0])
    over_time = accounts.parts_of_groups(places, names if request.by != "auto" else [], starts)
    groups: list[Group] = [
        {**own, "name": name, "filters": [filters[place] for place in members[name]], "periods": periods}
        for name, (own,), periods in zip(members, wholes, over_time, strict=True)
    ]
    sums = {name: float(amounts.sum()) for name, amounts in activity.ledger.items()}
    known = sums if whole["methods"]["twin"]["n2o_kg"]["value"] is not None else None
    pe_days = (site.settings.population_equivalent or 0) * sums["hours"] / 24 / len(plant.filters)
    about = {name: _about(entry, accounts.missing.get(name)) for name, entry in {**METHODS, **lines}.items()}
    about[activity.filed]["in_total"] = True
    fed = _filters_of_sources(plant, filters)
    audit = totals.audit(list(fed), start, end)
    report: EmissionsReport = {
        "format": 1,
        "plant": plant.id,
        "scope": request.scope,
        "filters": filters,
        "timezone": plant.timezone,
        "start": iso(start),
        "end": iso(end),
        "trust": trust(totals, activity, filters, whole, fed),
        "coverage": whole["coverage"],
        "methods": {name: {**figures, **about[name]} for name, figures in whole["methods"].items()},
        "emission_factors": whole["emission_factors"],
        "lines": {name: {**figures, **about[name]} for name, figures in whole["lines"].items()},
        "total_co2e_kg": whole["total_co2e_kg"],
        "activity": accounts.quantities(),
        "pathways": pathways(sums, max(sums["hours"], MIN_HOURS)),
        "balance": balances(known, pe_days, activity.factor("ch4_water_line")),
        "trace_pollutants": trace_pollutants(activity),
        "periods": accounts.parts(everyone, names, starts),
        "groups": groups,
        "warnings": [],
        "provenance": _provenance(totals, activity, held if known else None, about, data),
        "audit": audit,
    }
    if not site.as_published:
        report["statement"] = statement(
            accounts, whole, _year_before(totals, site, request, (start, end), reconciliation)
        )
    retired = [name for name in filters if name not in {spec.id for spec in plant.filters}]
    report["warnings"] = [SIMULATED] * site.simulated + fault_notices(report["trust"])
    report["warnings"] += caveats(report, held, split_at, retired)
    report["warnings"] += audit_notices(report["audit"])
    report["warnings"] += unchosen_fate(activity)
    report["warnings"] += outside_fitted_range(activity)
    return report


def _filters_of_sources(plant: Plant, filters: list[str]) -> dict[str, list[str]]:
    """For each source of readings that bears on any of `filters`, those that it bears on."""
    batteries = {spec.id: spec.battery for spec in plant.filters}
    fed: dict[str, list[str]] = {}
    for name in filters:
        for source in filter(None, (name, batteries.get(name), PLANT)):
            fed.setdefault(source, []).append(name)
    return fed


def _slices(start: float, end: float, firsts: list[float], held: Span | None, zone: tzinfo) -> list[float]:
    """Their edges. A period may reach centuries beyond the data, and is cut into days only where there is some."""
    margin = 2 * DAY
    days = beginnings(max(start, held[0] - margin), min(end, held[1] + margin), "day", zone) if held else ()
    coarse = (each for unit in ("year", unit_for_a_chart(start, end)) for each in beginnings(start, end, unit, zone))
    return sorted({start, end, *firsts, *coarse, *days})


def _year_before(
    totals: TotalsReader, site: Site, request: ReportRequest, period: Span, reconciliation: Reconciliation
) -> YearBefore | None:
    """Only a period of up to a year has one."""
    zone, (start, end) = reconciliation.zone, period
    first, last = a_year_before(start, zone), a_year_before(end, zone)
    if not first < last <= start or not (record := reconciliation.record) or record.start >= last:
        return None
    filters = _filters(totals, site.plant, request, (first, last))
    edges = _slices(first, last, [], (first, last), zone)
    return year_before(_accounts(totals, site, filters, edges, reconciliation)[0])


def _filters(totals: TotalsReader, plant: Plant, request: ReportRequest, period: Span | None = None) -> list[str]:
    """Those of the request's scope. One that is retired counts only if it has estimates in the `period`."""
    spans, configured = totals.spans(), {spec.id for spec in plant.filters}
    start, end = period or (-np.inf, np.inf)
    return [
        name
        for name in request.filters(plant, [name for name in spans if name not in configured])
        if name in configured or name == request.scope or (spans[name][0] < end and start < spans[name][1])
    ]


def _accounts(
    totals: TotalsReader, site: Site, filters: list[str], edges: list[float], reconciliation: Reconciliation
) -> tuple[Accounts, list[float]]:
    """With the edges at which an hour had to be shared out."""
    amounts, split_at = np.empty((len(LEDGER), len(filters), len(edges) - 1)), set[float]()
    for place, name in enumerate(filters):
        sums = totals.sums(name, edges)
        amounts[:, place] = np.array(sums.amounts).T
        split_at.update(sums.split_at)
    areas = {spec.id: spec.parameters.get("area", site.area) for spec in site.plant.filters}
    activity = Activity(
        filters=filters,
        reconciliation=reconciliation,
        ledger=dated_back(dict(zip(LEDGER, amounts, strict=True))),
        edges=np.array(edges),
        zone=ZoneInfo(site.plant.timezone),
        areas=np.array([[areas.get(name, site.area)] for name in filters]),
        configured=np.array([[name in areas] for name in filters]),
        in_service=service_times(filters, areas, totals.spans()),
        plant_filters=len(areas),
        site=site.settings,
        factors=site.factor_records(),
        as_published=site.as_published,
    )
    lines = lines_of(site.settings, range(int(activity.years[0]), int(activity.years[-1]) + 1))
    lines = {name: line for name, line in lines.items() if not (site.as_published and line.weight == "methanol_co2")}
    return Accounts(activity, lines), sorted(split_at)


def _about(method: Method, missing: str | None) -> About:
    return {
        "title": term(method.title),
        "formula": method.formula,
        "factors": method.cites,
        "note": term(method.note),
        "in_total": method.counted,
        "missing": missing and term(missing),
    }


def _provenance(
    totals: TotalsReader, activity: Activity, held: Span | None, about: Mapping[str, About], data: str
) -> Provenance:
    start, end = activity.edges[[0, -1]].tolist()
    stretches = totals.model_versions(max(start, held[0]), min(end, held[1])) if held else []
    return {
        "version": version("baftwin"),
        "data": term(data),
        "estimates": [
            {"start": iso(start), "end": iso(end), "version": made, "parameter_set": name, "fingerprint": fingerprint}
            for start, end, (made, name, fingerprint) in stretches
        ],
        "factors": {name: activity.factors[name] for entry in about.values() for name in entry["factors"]},
        "site": activity.site.model_dump(exclude={"lines", "trace_pollutants"}),
        "bands": uncertainty.METHOD,
    }

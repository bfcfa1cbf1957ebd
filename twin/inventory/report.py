"""Make the emissions report of a period from the hourly totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np

from twin.errors import InputError
from twin.inventory import uncertainty
from twin.inventory.accounts import Accounts
from twin.inventory.activity import MIN_HOURS, Activity, dated_back, service_times
from twin.inventory.audit import audit_notices
from twin.inventory.balance import balances
from twin.inventory.caveats import SIMULATED, caveats
from twin.inventory.document import About, EmissionsReport, Group, Provenance
from twin.inventory.factors import SITE, FactorRecord, Factors
from twin.inventory.fiat import FITTED_AREA, outside_fitted_range
from twin.inventory.ipcc_methane import methane_factors
from twin.inventory.ledger import LEDGER
from twin.inventory.lines import lines_of
from twin.inventory.methods import METHODS, N2O_WEIGHT, Method
from twin.inventory.pathways import pathways
from twin.inventory.periods import beginnings, name_of
from twin.inventory.request import ReportRequest, Span
from twin.inventory.settings import ReportSettings
from twin.inventory.site_lines import site_factors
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
    """All that a report takes from the configuration. `area` is that of a filter that has none of its own, in m²."""

    plant: Plant = field(default_factory=Plant)
    settings: ReportSettings = field(default_factory=ReportSettings)
    factors: Factors = field(default_factory=Factors)
    warming_potential: float = WARMING_POTENTIAL
    area: float = FITTED_AREA
    simulated: bool = False

    def factor_records(self) -> dict[str, FactorRecord]:
        own = self.warming_potential != WARMING_POTENTIAL
        warming: FactorRecord = {
            "value": self.warming_potential,
            "low": None,
            "high": None,
            "unit": "kg CO2e per kg N2O",
            "source": SITE if own else "Astee 2022",
            "description": "Warming potential of N2O",
            "overridden": own,
        }
        picked = methane_factors(self.settings) | site_factors(self.settings)
        return {N2O_WEIGHT: warming, **self.factors.records(), **picked}


def emissions_report(
    totals: TotalsReader, site: Site, request: ReportRequest, data: str = "the store"
) -> EmissionsReport:
    """`data` tells the reader where the totals came from."""
    plant, zone, spans = site.plant, ZoneInfo(site.plant.timezone), totals.spans()
    configured = {spec.id for spec in plant.filters}
    filters = request.filters(plant, [name for name in spans if name not in configured])
    times = [time for name in filters for time in spans.get(name, ())]
    held = (min(times), max(times)) if times else None
    start, end = request.span(zone, held)
    filters = [
        n for n in filters if n in configured or n == request.scope or (spans[n][0] < end and start < spans[n][1])
    ]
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
    edges = sorted(
        {start, end, *firsts, *beginnings(start, end, "year", zone), *_days_with_data(start, end, held, zone)}
    )
    activity, split_at = _read(totals, site, filters, edges, spans)
    lines = lines_of(site.settings, range(int(activity.years[0]), int(activity.years[-1]) + 1))
    accounts = Accounts(activity, lines)

    names = [name_of(first, by, zone) for first in firsts] if by else []
    starts, everyone = np.searchsorted(edges, firsts).tolist(), range(len(filters))
    (whole,) = accounts.parts(everyone, [request.scope], [0])
    groups: list[Group] = [
        {
            **accounts.parts(places, [name], [0])[0],
            "filters": [filters[place] for place in places],
            "periods": accounts.parts(places, names, starts) if request.by != "auto" else [],
        }
        for name, places in members.items()
    ]
    sums = {name: float(amounts.sum()) for name, amounts in activity.ledger.items()}
    known = sums if whole["methods"]["twin"]["n2o_kg"]["value"] is not None else None
    pe_days = (site.settings.population_equivalent or 0) * sums["hours"] / 24 / len(plant.filters)
    about = {name: _about(entry, accounts.missing.get(name)) for name, entry in (METHODS | lines).items()}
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
    retired = [name for name in filters if name not in configured]
    report["warnings"] = [SIMULATED] * site.simulated + fault_notices(report["trust"])
    report["warnings"] += caveats(report, held, split_at, retired)
    report["warnings"] += audit_notices(report["audit"])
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


def _days_with_data(start: float, end: float, held: Span | None, zone: ZoneInfo) -> list[float]:
    """A period may reach centuries beyond the data, and is cut into days only where there is some."""
    margin = 2 * 86_400
    return list(beginnings(max(start, held[0] - margin), min(end, held[1] + margin), "day", zone)) if held else []


def _read(
    totals: TotalsReader, site: Site, filters: list[str], edges: list[float], spans: Mapping[str, Span]
) -> tuple[Activity, list[float]]:
    amounts, split_at = np.empty((len(LEDGER), len(filters), len(edges) - 1)), set[float]()
    for place, name in enumerate(filters):
        sums = totals.sums(name, edges)
        amounts[:, place] = np.array(sums.amounts).T
        split_at.update(sums.split_at)
    areas = {spec.id: spec.parameters.get("area", site.area) for spec in site.plant.filters}
    activity = Activity(
        ledger=dated_back(dict(zip(LEDGER, amounts, strict=True))),
        edges=np.array(edges),
        zone=ZoneInfo(site.plant.timezone),
        areas=np.array([[areas.get(name, site.area)] for name in filters]),
        configured=np.array([[name in areas] for name in filters]),
        in_service=service_times(filters, areas, spans),
        plant_filters=len(areas),
        site=site.settings,
        factors=site.factor_records(),
    )
    return activity, sorted(split_at)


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

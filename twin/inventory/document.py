"""The report, as JSON gives it. The CSV file and the page are made from this alone. A figure not known is null."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from twin.inventory.audit import Audit
from twin.inventory.factors import FactorRecord
from twin.records import Estimate, Notice

Route = Literal["in", "air", "water", "sludge"]
Basis = Literal["analyser", "probe", "model"]
Verdict = Literal[
    "measured",  # nearly all of the filter-hours are measured
    "estimated",  # fewer are, so quote the total with its band
    "doubtful",  # too many of the hours or kilograms are in doubt, or the twin did not run in them
    "not_assessed",  # many hours come from a store of format 1, which kept no flags. `recompute --start` assesses them
    "no_data",  # there is no total
]


class Coverage(TypedDict):
    """Measured, estimated and missing add up to 100% of the filter-hours. Filled and left out add up to missing."""

    filter_hours: float
    measured_percent: float
    estimated_percent: float
    missing_percent: float
    filled_percent: float
    left_out_percent: float


class MethodFigures(TypedDict):
    n2o_kg: Estimate
    co2e_kg: Estimate


class LineFigures(TypedDict):
    amount: Estimate
    co2e_kg: Estimate


class About(TypedDict):
    """`factors` are keys of the provenance. `missing` says what the site must give before there can be a figure."""

    title: str
    formula: str
    factors: list[str]
    note: str
    in_total: bool
    missing: str | None


class MethodEntry(About, MethodFigures):
    """One way of counting the filters' N2O."""


class LineEntry(About, LineFigures):
    """A line of the inventory besides the off-gas."""


class Part(TypedDict):
    """The main figures of a day, month or year, or of a filter or battery."""

    name: str
    start: str
    end: str
    coverage: Coverage
    methods: dict[str, MethodFigures]
    emission_factors: dict[str, Estimate]
    lines: dict[str, LineFigures]
    total_co2e_kg: Estimate


class Group(Part):
    filters: list[str]
    periods: list[Part]


class Pathways(TypedDict):
    modelled: Literal[True]
    note: str
    shares: dict[str, Estimate]


class Mass(TypedDict):
    """`percent` is of all that enters; `g_per_pe_day` is per population equivalent and day."""

    kg: float | None
    percent: float | None
    g_per_pe_day: float | None


class Term(Mass):
    route: Route
    species: str


class Balance(TypedDict):
    """`residual` is what enters less what leaves. `missing` says which hours the store cannot give."""

    terms: list[Term]
    totals: dict[Route, Mass]
    residual: Mass
    missing: str | None


class TracePollutants(TypedDict):
    """`kg` gives each substance's load `in`, and its parts to `air`, `water`, `sludge` and `other` by-products."""

    process: str
    source: str
    note: str
    kg: dict[str, dict[str, float]]


class Stretch(TypedDict):
    """What made the estimates of a part of the period."""

    start: str
    end: str
    version: str
    parameter_set: str
    fingerprint: str


class Provenance(TypedDict):
    """`version` made the report. `site` is the [report] table, less its lines and trace pollutants."""

    version: str
    data: str
    estimates: list[Stretch]
    factors: dict[str, FactorRecord]
    site: dict[str, Any]
    bands: str


class DoubtFigures(TypedDict):
    """`affects` says which figures it puts in doubt. `n2o_kg` is the off-gas N2O of its hours."""

    title: str
    affects: str
    filter_hours: float
    n2o_kg: float


class DoubtfulStretch(TypedDict):
    """`cause` is a key of the doubts. One that came and went has fewer hours than lie between `start` and `end`."""

    cause: str
    filters: list[str]
    start: str
    end: str
    filter_hours: float
    n2o_kg: float


class Trust(TypedDict):
    """How far the off-gas total can be trusted. Doubts overlap, and an hour counts once in `doubtful_percent`.

    That and `not_assessed_percent` are of the hours with an estimate. `analyser_drift_percent` is of the total.
    """

    verdict: Verdict
    summary: str
    improvements: list[Notice]
    not_assessed_percent: float
    doubtful_percent: float
    doubtful_n2o_kg: float
    analyser_drift_percent: float
    doubts: dict[str, DoubtFigures]
    stretches: list[DoubtfulStretch]
    stretches_left_out: int
    bands: str


class Campaign(TypedDict):
    """A time of measuring. `emission_factor_percent` is of the ammonium removed in its measured hours."""

    start: str
    end: str
    filters: list[str]
    filter_hours: float
    emission_factor_percent: float | None


class Bar(TypedDict):
    """The reconciled off-gas of a month, or of a day or a year where that suits a chart better."""

    name: str
    start: str
    end: str
    n2o_kg: Estimate
    measured_n2o_kg: float


class YearBefore(TypedDict):
    """The same dates a year earlier, as reconciled today. The figures take in `covered_percent` of their hours."""

    start: str
    end: str
    total_co2e_kg: Estimate
    n2o_kg: Estimate
    covered_percent: float


class Statement(TypedDict):
    """What is signed, beside `total_co2e_kg`.

    `measured_percent` is of the off-gas N2O. `bridged_percent` is of the filter-hours: the part of the coverage's
    `left_out_percent` that the reconciliation fills. `beside` gives the kg of N2O by other methods, for the same load.
    """

    basis: Basis
    scopes: dict[str, Estimate]
    measured_percent: float
    bridged_percent: float
    year_before: YearBefore | None
    campaigns: list[Campaign]
    bars: list[Bar]
    beside: dict[str, Estimate]


class Difference(TypedDict):
    """`figure` is its path in the report, and `change` is today's value less the signed one."""

    figure: str
    title: str
    unit: str
    signed: float | None
    today: float | None
    change: float | None


class Comparison(TypedDict):
    """A closed period as the present release, configuration and totals give it."""

    differences: list[Difference]
    today: "EmissionsReport"


class EmissionsReport(TypedDict):
    format: Literal[1]
    plant: str
    scope: str
    filters: list[str]
    timezone: str
    start: str
    end: str
    statement: NotRequired[Statement]  # a report that was stored without one keeps none
    trust: Trust
    coverage: Coverage
    methods: dict[str, MethodEntry]
    emission_factors: dict[str, Estimate]
    lines: dict[str, LineEntry]
    total_co2e_kg: Estimate
    activity: dict[str, Estimate]
    pathways: Pathways
    balance: dict[str, Balance]
    trace_pollutants: TracePollutants | None
    periods: list[Part]
    groups: list[Group]
    warnings: list[Notice]
    provenance: Provenance
    audit: Audit
    comparison: NotRequired[Comparison]


def filed_method(report: EmissionsReport) -> str:
    """The method on which the total rests. A stored report may have another than today's."""
    return next(name for name, method in report["methods"].items() if method["in_total"])


def not_in_total(report: EmissionsReport) -> float:
    """The % of the filter-hours."""
    bridged = report["statement"]["bridged_percent"] if "statement" in report else 0.0
    return report["coverage"]["left_out_percent"] - bridged

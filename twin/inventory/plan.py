"""A campaign plan: when and where to measure, and how narrow the band of the period's off-gas N2O will then be."""

from dataclasses import dataclass
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.errors import InputError
from twin.inventory.periods import beginnings, name_of, named
from twin.inventory.reconciliation.conditions import TINY
from twin.inventory.reconciliation.design import Visit, VisitDesign, best_design
from twin.inventory.reconciliation.outlook import blank_record, carried_on
from twin.inventory.reconciliation.posterior import Posterior, lognormal_sides
from twin.inventory.reconciliation.record import HourlyRecord
from twin.inventory.report import Site
from twin.inventory.totals import TotalsReader
from twin.language import Time, say, sentences
from twin.records import iso
from twin.screening.zero_and_span import CAMPAIGN_GAP, DRIFT_RATE, MAX_DRIFT

WEEK = 7 * DAY
MAX_DAYS = 2 * 366  # from now to the end of the period


class PlannedWeek(TypedDict):
    start: str
    end: str
    filter: str


class Reach(TypedDict):
    """How far the 90% band of the period's off-gas N2O will reach, in % of it."""

    below_percent: float
    above_percent: float
    half_width_percent: float


class CampaignPlan(TypedDict):
    """`band` comes with the plan, and `band_without` with no further measurement: null if there has been none yet.

    `next_filter` is that of the first week.
    """

    format: Literal[1]
    plant: str
    start: str
    end: str
    summary: str
    weeks: list[PlannedWeek]
    next_filter: str
    band: Reach
    band_without: Reach | None


@dataclass(frozen=True)
class PlanRequest:
    """With no `weeks`, the hood is permanent. They are rented in `campaigns` unbroken stretches, by default singly.

    `start` is the earliest time to measure. `period` is by default the calendar year in which that lies.
    """

    weeks: int | None = None
    campaigns: int | None = None
    period: str | None = None
    start: float | None = None

    def lengths(self, available: int) -> list[int]:
        weeks = available if self.weeks is None else self.weeks
        campaigns = self.campaigns if self.campaigns is not None else 1 if self.weeks is None else weeks
        if not available:
            raise InputError("period: no whole week of it is left to measure in; name a later one")
        if not 1 <= weeks <= available:
            raise InputError(f"weeks: must be from 1 to {available}, the whole weeks that are left of the period")
        if not 1 <= campaigns <= weeks:
            raise InputError(f"campaigns: must be from 1 to {weeks}, the number of weeks")
        return [(weeks + place) // campaigns for place in range(campaigns)]


def campaign_plan(totals: TotalsReader, site: Site, request: PlanRequest, now: float) -> CampaignPlan:
    """`now` counts only for a plant with no estimates. Otherwise the plan begins where they end."""
    zone, ids = ZoneInfo(site.plant.timezone), [spec.id for spec in site.plant.filters]
    last = max((span[1] for span in totals.spans().values()), default=None)
    earliest = request.start if request.start is not None else now if last is None else last
    if last is not None and earliest < last:
        raise InputError(f"start: {iso(earliest)} is past; the estimates run to {iso(last)}")
    start, end = named(request.period or name_of(earliest, "year", zone), zone)
    if last is None and request.period and request.start is None:
        earliest = start
    if end - (start if last is None else last) > MAX_DAYS * DAY:
        raise InputError("period: a plan reaches at most two years ahead")
    edges = np.array([*beginnings(max(earliest, start) - 0.001, end + 0.001, "day", zone)][::7])
    request.lengths(max(len(edges) - 1, 0))  # refuses before the long work

    past = site.reconciliation(totals, (start, end)).record
    if past is None or not past.exposure[np.isin(past.filters, ids)].any():
        past = blank_record(ids, start)
    batteries = {spec.id: spec.battery for spec in site.plant.filters}
    posterior = Posterior(record := carried_on(past, end, ids), [batteries.get(name) for name in record.filters])
    total, weekly = posterior.amounts(np.array([start, end])), posterior.amounts(posterior.nearest_edges(edges))
    design = _design(posterior, total, weekly, edges)
    if edges[0] < past.edges[-1] + DAY and (working := past.exposure[:, -24:].any(axis=1)).any():
        design.possible[:, 0] &= working
    planned = best_design(design, request.lengths(int(design.possible.any(axis=0).sum())))

    def reach(chosen: VisitDesign, drift: float) -> Reach:
        measured = float(record.summed(record.analysed_n2o, np.array([start, end])).sum())
        unmeasured = total.sum() - sum(weekly[at, :, week].sum() for at, week in chosen.visits)
        sides = lognormal_sides(unmeasured, unmeasured, np.array(chosen.variance)) / max(total.sum() + measured, TINY)
        shared = np.hypot(site.factors.measurement_bias.value, drift)
        below, above = (100 * np.hypot(sides, shared)).tolist()
        return {"below_percent": below, "above_percent": above, "half_width_percent": (below + above) / 2}

    weeks: list[PlannedWeek] = [
        {"start": iso(edges[week]), "end": iso(edges[week + 1]), "filter": record.filters[at]}
        for at, week in planned.visits
    ]
    drift, drift_so_far = (_drift(past, edges[[week for _, week in each.visits]]) for each in (planned, design))
    band, without = reach(planned, drift), reach(design, drift_so_far) if len(posterior.observations.blocks) else None
    summary = sentences(  # noon has the plant's date in UTC too
        say("report.plan.next", filter=weeks[0]["filter"], start=Time(edges[planned.visits[0][1]] + DAY / 2)),
        say("report.plan.band", count=len(weeks), percent=band["half_width_percent"]),
        say("report.plan.drift", percent=100 * drift) if drift > site.factors.measurement_bias.value else None,
        without and say("report.plan.without", percent=without["half_width_percent"]),
    )
    return {
        "format": 1,
        "plant": site.plant.id,
        "start": iso(start),
        "end": iso(end),
        "summary": summary,
        "weeks": weeks,
        "next_filter": weeks[0]["filter"],
        "band": band,
        "band_without": without,
    }


def _design(posterior: Posterior, total: Array, weekly: Array, edges: Array) -> VisitDesign:
    """`total` and `weekly` are the (filters, blocks, periods) kgN that are expected."""

    def covariances(weights: Array) -> Array:
        return np.einsum("fb,fbw->fw", posterior.covariances(weights), weekly)

    @cache
    def with_amount(visit: Visit) -> Array:
        return covariances(weekly[..., visit[1]] * (np.arange(len(weekly)) == visit[0])[:, None])

    variance = float((posterior.covariances(total[..., 0]) * total[..., 0]).sum())
    variances = posterior.variances(np.eye(len(weekly)), posterior.nearest_edges(edges))
    return VisitDesign(variance, covariances(total[..., 0]), variances, with_amount, variances > 0)


def _drift(past: HourlyRecord, starts: Array) -> float:
    """The analyser's mean possible drift over the measured hours and the planned weeks, which begin at `starts`.

    A plant that sends span checks is taken to go on doing so each week.
    """
    *_, (first, last) = (0, 0), *past.campaigns()
    began, ended, ages = *past.edges[[first, last]] - (0 if last else np.inf), []
    for start in starts.tolist():
        began = start if start - ended > CAMPAIGN_GAP - 2 * HOUR or past.span_checked else began
        ages.append(start + WEEK / 2 - began)
        ended = start + WEEK
    planned = np.minimum(DRIFT_RATE * np.array(ages), MAX_DRIFT).sum() * WEEK / HOUR
    return float(
        ((past.drift * past.analysed).sum() + planned) / max(past.analysed.sum() + len(ages) * WEEK / HOUR, TINY)
    )

"""The figures of the statement that opens a report."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from twin.inventory.accounts import CO2E, Accounts
from twin.inventory.activity import MIN_HOURS, Activity
from twin.inventory.document import Campaign, Part, Statement, YearBefore
from twin.inventory.methods import Method
from twin.inventory.periods import beginnings, name_of, unit_for_a_chart
from twin.inventory.reconciliation.conditions import TINY
from twin.model.outputs import N2O_PER_N
from twin.records import Estimate, iso

BESIDE = ("campaign_factor", "astee2022", "ipcc2019")


def statement(accounts: Accounts, whole: Part, before: YearBefore | None) -> Statement:
    activity = accounts.activity
    amounts, (start, end) = activity.reconciled, activity.edges[[0, -1]].tolist()
    unit = unit_for_a_chart(start, end)
    firsts = [start, *beginnings(start, end, unit, activity.zone)]
    starts = np.searchsorted(activity.edges, firsts).tolist()
    parts = accounts.parts(range(len(activity.filters)), [name_of(at, unit, activity.zone) for at in firsts], starts)
    measured = N2O_PER_N * np.add.reduceat(amounts.measured.sum(axis=0), starts)
    booked = (activity.ledger["nh4_in"] - activity.ledger["nh4_out"]).sum()
    load = float(1 + amounts.filled_load.sum() / booked) if booked > TINY else 1.0
    return {
        "basis": activity.reconciliation.basis,
        "scopes": _scopes(whole, accounts.lines),
        "measured_percent": round(float(100 * amounts.measured.sum() / max(amounts.total.sum(), TINY)), 6),
        "bridged_percent": bridged_percent(activity, whole),
        "year_before": before,
        "campaigns": list(_campaigns(activity)),
        "bars": [
            {
                "name": part["name"],
                "start": part["start"],
                "end": part["end"],
                "n2o_kg": part["methods"]["twin_revised"]["n2o_kg"],
                "measured_n2o_kg": kg,
            }
            for part, kg in zip(parts, measured.tolist(), strict=True)
        ],
        "beside": {name: _weighted_sum([whole["methods"][name]["n2o_kg"]], "kg N2O", load) for name in BESIDE},
    }


def bridged_percent(activity: Activity, whole: Part) -> float:
    coverage = whole["coverage"]
    share = 100 * float(activity.reconciled.filled_hours.sum()) / max(coverage["filter_hours"], MIN_HOURS)
    return coverage["left_out_percent"] if share > coverage["left_out_percent"] - 1e-5 else round(share, 8)


def year_before(accounts: Accounts) -> YearBefore | None:
    (whole,) = accounts.parts(range(len(accounts.activity.filters)), [""], [0])
    if whole["total_co2e_kg"]["value"] is None:
        return None
    return {
        "start": whole["start"],
        "end": whole["end"],
        "total_co2e_kg": whole["total_co2e_kg"],
        "n2o_kg": whole["methods"]["twin_revised"]["n2o_kg"],
        "covered_percent": 100 - (whole["coverage"]["left_out_percent"] - bridged_percent(accounts.activity, whole)),
    }


def _scopes(whole: Part, lines: Mapping[str, Method]) -> dict[str, Estimate]:
    """They add up to the total, edge by edge, and like it are null without the off-gas."""
    counted = [(line.scope, whole["lines"][name]["co2e_kg"]) for name, line in lines.items() if line.counted]
    counted.append((1, whole["methods"]["twin_revised"]["co2e_kg"]))
    known = [each for each in counted if None not in (each[1]["value"], whole["total_co2e_kg"]["value"])]
    return {f"{scope}": _weighted_sum([each for at, each in known if at == scope], CO2E) for scope in (1, 2, 3)}


def _weighted_sum(parts: Sequence[Estimate], unit: str, weight: float = 1.0) -> Estimate:
    rows = np.array([(each["value"], each["low"], each["high"]) for each in parts], float).reshape(-1, 3)
    value, low, high = (weight * np.where(np.isnan(rows), rows[:, :1], rows).sum(axis=0)).tolist()
    if np.isnan(rows[:, 1]).all():
        return Estimate(value=None if np.isnan(rows[:, 0]).all() else value, low=None, high=None, unit=unit)
    return Estimate(value=value, low=low, high=high, unit=unit)


def _campaigns(activity: Activity) -> Iterator[Campaign]:
    """Those of the whole plant, as far as they lie in the period."""
    if not (record := activity.reconciliation.record):
        return
    load = record.load * record.during(record.analysed)
    for hours in record.campaigns():
        span = record.edges[list(hours)].clip(*activity.edges[[0, -1]])
        spent, emitted, removed = (record.summed(a, span)[:, 0] for a in (record.analysed, record.analysed_n2o, load))
        if spent.sum() > MIN_HOURS:
            yield {
                "start": iso(span[0]),
                "end": iso(span[1]),
                "filters": [name for name, own in zip(record.filters, spent, strict=True) if own > MIN_HOURS],
                "filter_hours": float(spent.sum()),
                "emission_factor_percent": float(100 * emitted.sum() / removed.sum()) if removed.sum() > TINY else None,
            }

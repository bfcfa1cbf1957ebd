"""Stores whose hourly totals are made from round rates, so that a report can be worked out on paper."""

from datetime import datetime
from zoneinfo import ZoneInfo

from adapters.journal import Journal
from twin.inventory.ledger import LEDGER
from twin.inventory.report import Site, emissions_report
from twin.inventory.request import ReportRequest
from twin.records import Step

HOUR, DAY = 3600, 86_400
# For each hour. Nitrogen and carbon close but for 0.1 kg, and phosphorus but for 0.002 kg.
RATES = dict.fromkeys(LEDGER, 0.0) | {
    "hours": 1, "hours_measured": 1, "hours_assessed": 1, "hours_running": 1, "water": 1000,
    "air": 2500, "degree_hours": 15,
    "n2o_emission": 1.0, "n2o_emission_low": 0.88, "n2o_emission_high": 1.12, "n2o_analyser": 0.98,
    "n2o_dissolved": 0.4, "n2o_dissolved_low": 0.352, "n2o_dissolved_high": 0.448,
    "pathway_nn": 1.5, "pathway_nd": 1.2, "pathway_hd": 0.3, "pathway_sink": 1.6,
    "nh4_in": 30, "no3_in": 5, "no2_in": 1, "organic_n_in": 4,
    "nh4_out": 5, "no3_out": 28, "no2_out": 1, "organic_n_out": 2, "other_n_out": 0.08, "no_emission": 0.02,
    "n_to_sludge": 0.8, "p_in": 0.8, "p_out": 0.6, "p_to_sludge": 0.198, "cod_in": 100, "cod_out": 60,
    "c_in": 37.5, "c_fixed": 2.5, "c_out": 22.5, "c_respired": 7, "c_to_sludge": 10.394,
}  # fmt: skip


def at(text, zone="UTC"):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp()


START = at("2026-01-05")


def book(journal, start, end, filters=("F01",), **changes):
    """One step from `start` to `end`, at RATES but for `changes`."""
    book_each(journal, start, end, dict.fromkeys(filters, changes))


def book_each(journal, start, end, changes):
    """One step, with each filter's own `changes`."""
    ledger = {id_: tuple((RATES | own)[name] * (end - start) / HOUR for name in LEDGER) for id_, own in changes.items()}
    journal.steps.save_step(Step(end, end - start, {}, {}, ledger), start, 0)


def report_of(journal: Journal, site=None, **request):
    with journal.totals.reader() as totals:
        return emissions_report(totals, site or Site(), ReportRequest(**request))


def band(estimate):
    return estimate["value"], estimate["low"], estimate["high"]


def warnings_of(report):
    return {warning["code"]: warning["message"] for warning in report["warnings"]}

"""Panels on how far to trust the N2O: the self-check, the learnt correction, and doubtful hours."""

from grafana_foundation_sdk.builders import common, table, timeseries
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels
from grafana.panels import BLUE, GREY, ORANGE, PURPLE, Band, coloured, styled
from grafana.site import Site
from twin.inventory.ledger import DOUBTS
from twin.language import catalogue

_METHODS = {
    "The twin": ("twin", BLUE),
    "A regression": ("regression", ORANGE),
    "The measured factor": ("measured_factor", PURPLE),
    "The default factor": ("default_factor", GREY),
}
SHARES = {
    "In doubt": '100 * sum("hours_doubtful") / sum("hours")',
    "Not assessed": '100 * (sum("hours") - sum("hours_assessed")) / sum("hours")',
}
ABOUT_SHARES = "Hours that the first release stored were not assessed: they are neither in doubt nor cleared."
_BLIND = "Hooded filters, predicted as if they had had no hood for some days."


def learning(site: Site) -> list[Band]:
    fields = {
        "Days measured, this filter": "days_measured",
        "Days measured, plant": "days_measured_on_plant",
        "Split of pathways learnt, %": "split_learnt_percent",
        "Isotope samples": "split_isotope_samples",
    }
    query = ql.Query(ql.select(ql.each("last", fields), "estimates", ql.OF_FILTER, ql.within(site.fresh_minutes)))
    basis = panels.figure("What the N2O rests on", "", "The rest of the split between NN and ND is assumed.", query)
    fields = {"Days scored": "self_check_days", "Within the 90% band, %": "self_check_coverage_percent"}
    query = ql.Query(ql.select(ql.each("last", fields), "plant_estimates", ql.OF_PLANT, ql.within(site.fresh_minutes)))
    scored = panels.figure("The self-check so far", "", _BLIND, query)
    return [
        Band(4, [scored.decimals(0).wide_layout(False), basis.decimals(0).wide_layout(False)]),
        Band(8, [_self_check(site), _correction(site)]),
    ]


def _self_check(site: Site) -> timeseries.Panel:
    columns = ql.each("mean", {label: f"self_check_rmse_{name}" for label, (name, _) in _METHODS.items()})
    query = ql.over_time(columns, "plant_estimates", ql.OF_PLANT)
    panel = panels.chart(site, "Self-check: error without the analyser", "%", f"{_BLIND} RMSE, of the mean.", query)
    panel.axis_soft_min(0).no_value("Not scored yet")
    return styled(panel, {label: coloured(colour) for label, (_, colour) in _METHODS.items()})


def _correction(site: Site) -> timeseries.Panel:
    query = ql.over_time(panels.banded("Correction", "correction"), "estimates", ql.OF_FILTER)
    description = "The twin's N2O over the model's, with its 90% band. At 1 the model needs none."
    return panels.shaded(panels.chart(site, "The learnt correction", "", description, query), "Correction")


def doubts(site: Site) -> Band:
    return Band(11, [_doubtful_hours(site), _by_cause()], (14, 10))


def _doubtful_hours(site: Site) -> timeseries.Panel:
    query = ql.Query(ql.select(SHARES, "totals", ql.OF_PLANT, "$timeFilter", then="GROUP BY time($__interval) fill(0)"))
    panel = panels.chart(site, "Hours in which the off-gas total is in doubt", "%", ABOUT_SHARES, query).interval("1h")
    panel.draw_style(kinds.GraphDrawStyle.BARS).fill_opacity(60).axis_soft_min(0)
    return styled(panel, {name: coloured(colour) for name, colour in zip(SHARES, (ORANGE, GREY), strict=True)})


def _by_cause() -> table.Panel:
    columns = ql.each("sum", {catalogue("en")[f"verdict.cause.{cause}"]: f"hours_{cause}" for cause in DOUBTS})
    query = ql.select(columns, "totals", ql.OF_PLANT, "$timeFilter")
    description = "Not every caveat puts the off-gas total in doubt: the report says what each affects."
    panel = panels.listing("Filter-hours with a caveat, on any figure", description, query).show_header(False)
    panel.with_transformation(panels.without("Time"))
    panel.with_transformation(panels.transformation("reduce", reducers=["sum"], mode="seriesToRows"))
    return panels.wrapped(panel.sort_by([common.TableSortByFieldState().display_name("Total").desc(True)]).decimals(1))

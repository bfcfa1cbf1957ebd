"""Panels that the plant and a filter have in common."""

from typing import NamedTuple

from grafana_foundation_sdk.builders import common, stat, timeseries
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels
from grafana.panels import BLUE, DASHED, GREEN, GREY, HIGH, LOW, ORANGE, PURPLE, RED, SKY, coloured, styled
from grafana.site import Site
from twin.language import catalogue
from twin.signals import OUTPUTS

PATHWAY_COLOURS = {"pathway_nn": SKY, "pathway_nd": ORANGE, "pathway_hd": GREEN, "pathway_sink": PURPLE}
ESTIMATE, LIMIT = "Estimate", "Limit"


class Scope(NamedTuple):
    estimates: str
    advice: str
    usual: str
    where: str


PLANT = Scope("plant_estimates", "plant_advice", "plant_usual", ql.OF_PLANT)
FILTER = Scope("estimates", "advice", "usual", ql.OF_FILTER)


def _latest(site: Site, scope: Scope, field: str, unit: str) -> ql.Query:
    columns = site.shown({field: f'last("{field}")'}, unit)
    return ql.Query(ql.select(columns, scope.estimates, scope.where, ql.within(site.fresh_minutes)))


def present(site: Site, scope: Scope, name: str) -> stat.Panel:
    unit = OUTPUTS[name].unit
    return panels.figure(title_of(name), site.label(unit), "The latest estimate.", _latest(site, scope, name, unit))


def title_of(name: str) -> str:
    """As the console has it."""
    words = catalogue("en")
    title = words.get(f"console.signal.{name}", words[f"signal.{name}"]).replace("₂", "2")
    return title[0].upper() + title[1:]


def _default(site: Site) -> str:
    return (
        f"The default for biofilters is {site.default_percent:.3g}% of TKN removed. With TKN = "
        f"{site.factors.tkn_per_nh4.value:g} × NH4-N, that is {site.of_ammonium(site.default_percent):.4g}% "
        f"of NH4-N removed, and its interval ends at {site.of_ammonium(site.high_percent):.3g}%."
    )


def headline(site: Site, scope: Scope) -> panels.Band:
    """The console's three figures, and the warnings that bear on them."""
    query = ql.select(
        {"Warnings": 'last("warning_titles")'}, scope.estimates, scope.where, ql.within(site.fresh_minutes)
    )
    warnings = panels.prose("Warnings", "Those of the last step. The console explains each.", query)
    description, latest = f"Of the NH4-N removed. {_default(site)}", _latest(site, scope, "emission_factor_hour", "%")
    factor = panels.figure("Emission factor, last hour", "%", description, latest).decimals(2)
    return panels.Band(4, [present(site, scope, "n2o_emission"), factor, present(site, scope, "nh4_out"), warnings])


def trends(site: Site, scope: Scope) -> panels.Band:
    return panels.Band(9, [estimated(site, scope, "n2o_emission"), emission_factor(site, scope), ammonium(site, scope)])


def estimated(site: Site, scope: Scope, name: str, *others: ql.Query, note: str = "") -> timeseries.Panel:
    signal = OUTPUTS[name]
    query = ql.over_time(site.shown(panels.banded(ESTIMATE, name), signal.unit), scope.estimates, scope.where)
    description = f"The estimate, with its 90% band. {note}".rstrip()
    panel = panels.chart(site, title_of(name), signal.unit, description, query, *others).axis_soft_min(0)
    return panels.shaded(panel, ESTIMATE)


def ammonium(site: Site, scope: Scope, *others: ql.Query) -> timeseries.Panel:
    limit = ql.over_time({LIMIT: 'max("nh4_out_limit")'}, scope.estimates, scope.where)
    note = "The limit is drawn once [advice] limits has nh4_out."
    panel = estimated(site, scope, "nh4_out", limit, *others, note=note)
    return styled(panel, {LIMIT: coloured(RED) | DASHED})


def emission_factor(site: Site, scope: Scope) -> timeseries.Panel:
    default = f"Default, {site.of_ammonium(site.default_percent):.4g}%"
    columns = {ESTIMATE: ql.factor(), LOW: ql.factor("n2o_emission_low"), HIGH: ql.factor("n2o_emission_high")}
    columns[default] = f'0 * sum("nh4_removed") + {ql.number(site.of_ammonium(site.default_percent))}'
    rates = ql.factor_rates(scope.estimates, scope.where, "$timeFilter", then="GROUP BY time($__interval) fill(none)")
    description = f"The band is that of the emission alone. {_default(site)}"
    query = ql.over_time(columns, rates, ql.REMOVING)
    panel = panels.chart(site, title_of("emission_factor"), "%", description, query).axis_soft_min(0)
    return styled(panels.shaded(panel, ESTIMATE), {default: coloured(GREY) | DASHED})


def stacked(site: Site, scope: Scope, title: str, description: str, columns: ql.Columns) -> timeseries.Panel:
    rate = OUTPUTS["n2o_emission"].unit
    query = ql.over_time(site.shown(columns, rate), scope.estimates, scope.where)
    panel = panels.chart(site, title, rate, description, query).fill_opacity(60).line_width(1)
    return panel.stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL).group("A")).axis_soft_min(0)


def pathway_columns(function: str) -> dict[str, str]:
    columns = ql.each(function, {OUTPUTS[name].description: name for name in PATHWAY_COLOURS})
    sink = OUTPUTS["pathway_sink"].description
    return columns | {sink: f"0 - {columns[sink]}"}


PATHWAY_STYLES = {OUTPUTS[name].description: coloured(colour) for name, colour in PATHWAY_COLOURS.items()}


def pathways(site: Site, scope: Scope) -> timeseries.Panel:
    description = "NN, ND and HD, with the sink below zero. They are modelled, and only isotope samples can rank them."
    return styled(
        stacked(site, scope, "Where the N2O comes from", description, pathway_columns("mean")), PATHWAY_STYLES
    )


def fate(site: Site, scope: Scope) -> timeseries.Panel:
    emitted, dissolved = "Emitted in the off-gas", "Dissolved in the effluent"
    columns = {emitted: 'mean("n2o_emission")', dissolved: 'mean("n2o_production") - mean("n2o_emission")'}
    panel = stacked(site, scope, "Where the N2O goes", "Together they are the net production.", columns)
    return styled(panel, {emitted: coloured(BLUE), dissolved: coloured(ORANGE)})

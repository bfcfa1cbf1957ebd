"""One filter."""

from grafana_foundation_sdk.builders import dashboard, timeseries, trend
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels, process, watch
from grafana.panels import BLUE, DASHED, ORANGE, RED, Band, coloured, styled
from grafana.process import FILTER, LIMIT
from grafana.site import Site
from twin.signals import INPUTS, MEASURED, OUTPUTS, SWITCHES

READING, FORECAST, HEIGHT = "Measured", "Forecast", "Height, m"
_DOTS = coloured(ORANGE) | panels.DOTTED


def build(site: Site) -> dashboard.Dashboard:
    board = panels.board(
        "filter",
        "Filter",
        watch.what_to_do(site, FILTER),
        process.headline(site, FILTER),
        process.trends(site, FILTER),
        watch.usual_and_why(site, FILTER),
        Band(9, [process.pathways(site, FILTER), process.fate(site, FILTER)]),
        "Measured against estimated",
        *panels.tiled(8, [_compared(site, name) for name in sorted(MEASURED, key=lambda name: name != "n2o_gas")], 3),
        "The next 24 hours",
        Band(8, [_forecast(site, name) for name in ("nh4_out", "n2o_emission", "emission_factor")]),
        "Trials of the air",
        watch.trials(site),
        "Over the height of the bed, now",
        *panels.tiled(8, _profiles(site), 2),
        "Inputs, as the model used them",
        *panels.tiled(6, [_input(site, name) for name in INPUTS if name not in SWITCHES], 4),
        of_filter=True,
    )
    return board.annotation(_backwashes()).annotation(watch.raisings())


def _compared(site: Site, name: str) -> timeseries.Panel:
    """`sensors` repeats the last reading at each step, so a signal that is sent on change leaves no gap."""
    live = f""""signal" = '{name}' AND "status" != 'stale'"""
    reading = ql.over_time({READING: 'mean("value")'}, "sensors", FILTER.where, live)
    if name == "nh4_out":
        return styled(process.ammonium(site, FILTER, reading), {READING: _DOTS})
    return styled(process.estimated(site, FILTER, name, reading), {READING: _DOTS})


def _forecast(site: Site, name: str) -> timeseries.Panel:
    columns = {FORECAST: f'"{name}"', panels.LOW: f'"{name}_low"', panels.HIGH: f'"{name}_high"'}
    styles = {}
    if name == "nh4_out":
        columns[LIMIT], styles[LIMIT] = '"nh4_out_limit"', coloured(RED) | DASHED
    query = ql.Query(ql.select(site.shown(columns, OUTPUTS[name].unit), "forecast", FILTER.where, "$timeFilter"))
    signal, description = OUTPUTS[name], "With its 90% band. Under a fixed time range, the last forecast of that time."
    panel = panels.chart(site, f"{process.title_of(name)}: forecast", signal.unit, description, query)
    return styled(panels.shaded(panel.time_from("+24h").axis_soft_min(0), FORECAST), styles)


def _profile(site: Site, title: str, in_unit: str, columns: ql.Columns) -> trend.Panel:
    """The unit stands in the title, since the panel would put it on the heights too."""
    conditions = FILTER.where, "\"zone\" = 'bed'", ql.within(site.fresh_minutes)
    query = ql.select(
        {HEIGHT: 'last("height")', **site.shown(columns, in_unit)}, "profile", *conditions, then=ql.by("cell")
    )
    panel = trend.Panel().x_field(HEIGHT).with_transformation(panels.without("Time", "cell"))
    panel.line_width(2).show_points(kinds.VisibilityMode.ALWAYS).legend(panels.legend()).tooltip(panels.tooltip())
    description = "By cell, from the bottom up. It is all modelled: no probe sees it."
    return panels.fed(
        panel, f"{title} in {site.label(in_unit)}, by height in m", description, ql.Query(query, shape="table")
    )


def _profiles(site: Site) -> list[trend.Panel]:
    def concentrations(*names: str) -> trend.Panel:
        labels = {MEASURED[name].description.removeprefix("Effluent "): name.removesuffix("_out") for name in names}
        title = " and ".join(labels)
        panel = _profile(site, title[0].upper() + title[1:], MEASURED[names[0]].unit, ql.each("last", labels))
        return styled(panel, {label: coloured(colour) for label, colour in zip(labels, (BLUE, ORANGE), strict=False)})

    pathways = _profile(site, "N2O pathways of each cell", OUTPUTS["pathway_nn"].unit, process.pathway_columns("last"))
    return [
        concentrations("nh4_out", "no3_out"),
        concentrations("no2_out", "n2o_out"),
        concentrations("do_out"),
        styled(pathways, process.PATHWAY_STYLES),
    ]


def _input(site: Site, name: str) -> timeseries.Panel:
    signal = INPUTS[name]
    query = ql.over_time(site.shown({name: f'mean("{name}")'}, signal.unit), "inputs", FILTER.where)
    description = "Measured, held or assumed. The warnings say which inputs are not measured."
    return styled(panels.chart(site, signal.description, signal.unit, description, query), {name: coloured(BLUE)})


def _backwashes() -> dashboard.AnnotationQuery:
    """One mark where each begins, whether it was signalled or scheduled."""
    columns = {"rise": 'difference(max("backwash"))', "origin": 'last("backwash_origin")'}
    changes = ql.select(columns, "inputs", FILTER.where, "$timeFilter", then="GROUP BY time(1m) fill(none)")
    return panels.marks("Backwashes", panels.SKY, ql.select({"text": '"origin"'}, changes, '"rise" > 0'))

"""The whole plant. No panel repeats by filter, so 84 filters take as many queries as one."""

from grafana_foundation_sdk.builders import common, dashboard, table

from grafana import influxql as ql
from grafana import panels, process, watch
from grafana.panels import Band
from grafana.process import PLANT
from grafana.site import Site
from twin.signals import OUTPUTS

LISTED = {"n2o_emission": "n2o_emission", "emission_factor": "emission_factor_hour", "nh4_out": "nh4_out"}  # fields


def build(site: Site) -> dashboard.Dashboard:
    board = panels.board(
        "plant",
        "Plant",
        watch.what_to_do(site, PLANT),
        process.headline(site, PLANT),
        process.trends(site, PLANT),
        Band(10, [_filters(site)]),
        watch.usual_and_why(site, PLANT),
        Band(9, [process.pathways(site, PLANT), process.fate(site, PLANT)]),
        watch.alarm_log(),
    )
    return board.annotation(watch.raisings())


def _link() -> dashboard.DashboardLink:
    query = "${plant:queryparam}&var-filter=${__data.fields.filter:percentencode}&${__url_time_range}"
    return dashboard.DashboardLink("Open this filter").url(f"/d/{panels.TAG}-filter?{query}")


def _filters(site: Site) -> table.Panel:
    columns: dict[str, str] = {}
    for name, field in LISTED.items():
        own = OUTPUTS[name].unit
        columns |= site.shown(ql.each("last", {f"{process.title_of(name)}, {site.label(own)}": field}), own)
    columns |= ql.each("last", {"Warnings": "warning_titles"})
    query = ql.select(columns, "estimates", PLANT.where, ql.within(site.fresh_minutes), then=ql.by("filter"))
    panel = panels.listing("Each filter now", "The latest estimates, largest emission first.", query)
    panel.sort_by([common.TableSortByFieldState().display_name(next(iter(columns))).desc(True)]).decimals(2)
    return panels.wrapped(panel.with_transformation(panels.without("Time")).data_links([_link()]))

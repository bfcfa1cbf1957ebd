"""The whole plant. No panel repeats by filter, so 84 filters take as many queries as one."""

from grafana_foundation_sdk.builders import common, dashboard, stat, table
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels, process
from grafana.panels import Band
from grafana.process import PLANT
from grafana.site import Site
from twin.signals import OUTPUTS

LISTED = ("n2o_emission", "emission_factor", "nh4_out", "do_out")


def build(site: Site) -> dashboard.Dashboard:
    return panels.board(
        "plant",
        "Plant",
        Band(4, [*process.headline(site, PLANT), _coverage(site)]),
        *process.advice(site, PLANT),
        Band(
            9,
            [
                process.estimated(site, PLANT, "n2o_emission"),
                process.emission_factor(site, PLANT),
                process.ammonium(site, PLANT),
            ],
        ),
        Band(9, [_tiles(site)]),
        Band(
            9, [process.estimated(site, PLANT, "co2e_rate"), process.pathways(site, PLANT), process.fate(site, PLANT)]
        ),
        Band(14, [_filters(site)]),
    )


def _coverage(site: Site) -> stat.Panel:
    columns = ql.each("last", {"In service": "filters_running", "With an analyser": "filters_measured"})
    query = ql.Query(ql.select(columns, PLANT.estimates, PLANT.where, ql.within(site.fresh_minutes)))
    return panels.figure("Filters", "", "The N2O of a filter with no off-gas reading is modelled.", query).decimals(0)


def _link(filter_id: str) -> dashboard.DashboardLink:
    query = "${plant:queryparam}&var-filter=${" + filter_id + ":percentencode}&${__url_time_range}"
    return dashboard.DashboardLink("Open this filter").url(f"/d/{panels.TAG}-filter?{query}")


def _tiles(site: Site) -> stat.Panel:
    query = ql.Query(ql.factor_over("estimates", ql.within(60), PLANT.where, tags=("filter",)), alias="$tag_filter")
    panel = process.last_hour_factor(site, "Emission factor of each filter, last hour", query)
    return panel.text_mode(kinds.BigValueTextMode.VALUE_AND_NAME).data_links([_link("__field.labels.filter")])


def _filters(site: Site) -> table.Panel:
    fields = {f"{OUTPUTS[name].description}, {OUTPUTS[name].unit}": name for name in LISTED}
    columns = ql.each("last", fields | {"Warnings": "warnings"})
    query = ql.select(columns, "estimates", PLANT.where, ql.within(site.fresh_minutes), then=ql.by("filter"))
    panel = panels.listing("Each filter now", "The latest estimates, largest emission first.", query)
    panel.sort_by([common.TableSortByFieldState().display_name(next(iter(fields))).desc(True)]).decimals(2)
    return panel.with_transformation(panels.without("Time")).data_links([_link("__data.fields.filter")])

"""The few kinds of panel that the dashboards are made of, and their places on the grid."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as model

from grafana.influxql import DATASOURCE, OF_PLANT, Query
from grafana.site import Site

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
RED, PURPLE, GREY = "#D55E00", "#CC79A7", "#8C8C8C"

TAG = "baftwin"
COLUMNS = 24
LOW, HIGH = "90% low", "90% high"
DASHED: dict[str, Any] = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
DOTTED: dict[str, Any] = {"custom.lineStyle": {"fill": "dot", "dash": [0, 5]}}

# Grafana's published schema takes only objects in an override, so a plain value goes in the panel's defaults, and
# None takes it off a series again.
Style = Mapping[str, Mapping[str, object] | None]


def unit(text: str) -> str:
    """Grafana's own units would rescale values and rename them."""
    return {"%": "percent", "": "none", "-": "none"}.get(text, f"suffix:{text}")


def coloured(colour: str) -> dict[str, Any]:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def _override(panel: Any, mode: str, name: str, style: Style) -> None:
    matcher = model.MatcherConfig("byNames", options={"mode": mode, "names": [name]})
    panel.with_override(matcher, [model.DynamicConfigValue(key, value) for key, value in style.items()])


def styled(panel: Any, styles: Mapping[str, Style]) -> Any:
    for name, style in styles.items():
        _override(panel, "include", name, style)
    return panel


def shaded(panel: timeseries.Panel, centre: str) -> timeseries.Panel:
    """Draw the series `centre` in a band from LOW to HIGH."""
    panel.fill_below_to(LOW).fill_opacity(20)
    _override(panel, "exclude", HIGH, {"custom.fillBelowTo": None, "custom.fillOpacity": None})
    edge = coloured(f"{BLUE}20") | {"custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    return styled(panel, {centre: coloured(BLUE), LOW: edge, HIGH: edge})


def banded(name: str, field: str) -> dict[str, str]:
    return {name: f'mean("{field}")', LOW: f'mean("{field}_low")', HIGH: f'mean("{field}_high")'}


def steps(base: str, *above: tuple[float, str]) -> dashboard.ThresholdsConfig:
    levels = [model.Threshold(None, base), *(model.Threshold(value, colour) for value, colour in above)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(levels)


def transformation(name: str, **options: object) -> model.DataTransformerConfig:
    return model.DataTransformerConfig(name, options=options)


def without(*columns: str) -> model.DataTransformerConfig:
    return transformation("organize", excludeByName=dict.fromkeys(columns, True))


def legend() -> common.VizLegendOptions:
    options = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    return options.placement(kinds.LegendPlacement.BOTTOM)


def tooltip() -> common.VizTooltipOptions:
    return common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI).sort(kinds.SortOrder.NONE)


def fed(panel: Any, title: str, description: str, *queries: Query) -> Any:
    targets = [query._replace(reference=chr(ord("A") + index)) for index, query in enumerate(queries)]
    return panel.title(title).description(description).datasource(DATASOURCE).targets(targets)


def chart(site: Site, title: str, in_unit: str, description: str, *queries: Query) -> timeseries.Panel:
    """Lines join up between steps, and break where the twin gave nothing."""
    panel = timeseries.Panel().unit(unit(site.label(in_unit))).interval("1m").span_nulls(60_000 * site.fresh_minutes)
    panel.line_width(2).fill_opacity(0).show_points(kinds.VisibilityMode.NEVER).legend(legend()).tooltip(tooltip())
    return fed(panel, title, description, *queries)


def figure(title: str, in_unit: str, description: str, query: Query) -> stat.Panel:
    panel = stat.Panel().unit(unit(in_unit)).no_value("No recent data").thresholds(steps("text"))
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.THRESHOLDS))
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"])).graph_mode(kinds.BigValueGraphMode.NONE)
    return fed(panel, title, description, query)


def listing(title: str, description: str, query: str) -> table.Panel:
    """A column's unit goes in its name."""
    return fed(table.Panel().show_header(True), title, description, Query(query, shape="table"))


def wrapped(panel: table.Panel) -> table.Panel:
    """The SDK lacks this option, which Grafana 12.2 added."""
    built = panel.build()
    built.field_config = built.field_config or model.FieldConfigSource()
    built.field_config.defaults.custom = {"wrapText": True}
    return panel


def prose(title: str, description: str, query: str, *hidden: str) -> table.Panel:
    """Sentences, a row each."""
    panel = listing(title, description, query).show_header(False).with_transformation(without("Time", *hidden))
    return wrapped(panel)


class _Annotations(Query):
    def build(self) -> Any:
        return super().build() | {"fromAnnotations": True, "textColumn": "text"}


def marks(name: str, colour: str, query: str) -> dashboard.AnnotationQuery:
    """A mark on every chart, at each row of a query whose one column is `text`."""
    target: Any = _Annotations(query, alias="")
    annotation = dashboard.AnnotationQuery().name(name).datasource(DATASOURCE)
    annotation.build().placement = None  # type: ignore[assignment]
    return annotation.enable(True).icon_color(colour).target(target)


class Band(NamedTuple):
    """Panels side by side, which share the width equally unless `widths` says otherwise."""

    height: int
    panels: Sequence[Any]
    widths: Sequence[int] = ()


def tiled(height: int, panels: Sequence[Any], across: int) -> list[Band]:
    starts = range(0, len(panels), across)
    return [Band(height, panels[start : start + across], [COLUMNS // across] * across) for start in starts]


def _variable(name: str, measurement: str, *conditions: str) -> dashboard.QueryVariable:
    where = " AND ".join([*conditions, "$timeFilter"])  # with no time, InfluxDB 3 lists only the last day's values
    query = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{name}" WHERE {where}'
    variable = dashboard.QueryVariable(name).label(name.capitalize()).datasource(DATASOURCE).definition(query)
    variable.query(query).refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
    return variable.sort(model.VariableSort.NATURAL_ASC).allow_custom_value(False)


def board(name: str, title: str, *parts: Band | str, of_filter: bool = False) -> dashboard.Dashboard:
    """A dashboard of `parts` from the top down. A string is a heading."""
    others = dashboard.DashboardLink("Dashboards").type(model.DashboardLinkType.DASHBOARDS).tags([TAG])
    # The SDK's default would fold the links into a menu.
    others.build().placement = None  # type: ignore[assignment]
    result = dashboard.Dashboard(title).uid(f"{TAG}-{name}").tags([TAG]).link(others.include_vars(True))
    result.timezone("browser").time("now-24h", "now").refresh("1m").tooltip(model.DashboardCursorSync.CROSSHAIR)
    result.with_variable(_variable("plant", "plant_estimates"))
    if of_filter:
        result.with_variable(_variable("filter", "estimates", OF_PLANT))
    placed: list[Any] = []
    top = 0
    for part in parts:
        height, panels, widths = Band(1, [dashboard.Row(part)]) if isinstance(part, str) else part
        left = 0
        for panel, width in zip(panels, widths or [COLUMNS // len(panels)] * len(panels), strict=False):
            placed.append(panel.id(len(placed) + 1).grid_pos(model.GridPos(height, width, left, top)).build())
            left += width
        top += height
    result.build().panels = placed
    return result

"""Totals by day and month, from the reconciled hourly ledger, against what the default factors would give."""

from typing import Any

from grafana_foundation_sdk.builders import barchart, dashboard, stat, table
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels, trust
from grafana.panels import BLUE, GREEN, ORANGE, PURPLE, SKY, Band, coloured, styled, transformation, unit
from grafana.site import Site
from twin.model.outputs import N2O_PER_N

TWIN, DISSOLVED = "Twin: off-gas", "Twin: dissolved, emitted"
EMITTED, TKN, FACTOR = "Off-gas, kg N2O", "TKN removed, kgN", "% of TKN removed"
TONNES = "t CO2e"
_BASES = (
    "Astee's factors are of TKN removed. IPCC's is of the nitrogen entering a whole plant, so for one stage it is "
    "only a comparison. None covers dissolved N2O. Only complete hours count; for a filing, use the report."
)


def build(site: Site) -> dashboard.Dashboard:
    zone = "utc" if site.timezone == "UTC" else site.timezone
    board = panels.board(
        "inventory",
        "Inventory",
        Band(4, _headline(site)),
        Band(6, [_total("The period, by method", TONNES, _BASES, _methods(site))]),
        Band(10, [_by_period(_bars(site, "day"), site, zone, "day")]),
        Band(10, [_by_period(_bars(site, "month"), site, zone, "month")]),
        trust.doubts(site),
        Band(12, [_months(site, zone), _filters(site)]),
    )
    return board.timezone(zone).time("now-30d/d", "now").refresh("1h")


def _tkn_entering(site: Site) -> str:
    return f'{ql.number(site.factors.tkn_per_nh4.value)} * sum("nh4_in")'


def _tkn_removed(site: Site) -> str:
    """As the report has it, in twin.inventory.quantities."""
    given = site.effluent_organic_n
    organic = 'sum("organic_n_out")' if given is None else f'{ql.number(given / 1000)} * sum("water")'
    return f'({_tkn_entering(site)} - sum("nh4_out") - {organic})'


def _tonnes(site: Site, nitrogen: str, factor: float = 1) -> str:
    return f"{ql.number(factor * site.co2e_per_n / 1000)} * {nitrogen}"


def _methods(site: Site) -> dict[str, str]:
    entering = f'({_tkn_entering(site)} + sum("no3_in") + sum("no2_in"))'
    defaults = {
        "Astee 2022": (site.factors.astee2022_biofilter.value, _tkn_removed(site)),
        "IPCC 2019": (site.factors.ipcc2019.value, entering),
        "Astee 2018": (site.factors.astee2018.value, _tkn_removed(site)),
    }
    return {
        TWIN: _tonnes(site, 'sum("n2o_reconciled")'),
        DISSOLVED: _tonnes(site, 'sum("n2o_dissolved_reconciled")', site.factors.dissolved_n2o_emitted.value),
        **{f"{name} ({100 * value:.3g}%)": _tonnes(site, basis, value) for name, (value, basis) in defaults.items()},
    }


def _total(title: str, in_unit: str, description: str, columns: ql.Columns, then: str = "") -> stat.Panel:
    query = ql.Query(ql.select(columns, "totals", ql.OF_PLANT, "$timeFilter", then=then))
    return panels.figure(title, in_unit, description, query).no_value("No complete hour")


def _headline(site: Site) -> list[stat.Panel]:
    fields = {"Reconciled": "n2o_reconciled", "As published live": "n2o_emission"}
    emitted = {name: f"{ql.number(N2O_PER_N)} * {total}" for name, total in ql.each("sum", fields).items()}
    factors = {
        "Of TKN removed": f'100 * sum("n2o_reconciled") / {_tkn_removed(site)}',
        "Of NH4-N removed": '100 * sum("n2o_reconciled") / (sum("nh4_in") - sum("nh4_out"))',
    }
    shares = {"Measured": '100 * (sum("hours_measured") - sum("hours_disowned")) / sum("hours")', **trust.SHARES}
    default = f"A ratio of sums. The default for biofilters is {site.default_percent:.3g}% of TKN removed."
    return [
        _total(
            "N2O in the off-gas", "kg N2O", "Later measurements revise past hours. The report has the band.", emitted
        ),
        _total("Emission factor", "%", default, factors).decimals(2),
        _total(
            "Off-gas, in the filter-hours that have an estimate", "%", trust.ABOUT_SHARES, shares, "fill(0)"
        ).decimals(1),
    ]


def _daily(site: Site, columns: ql.Columns) -> str:
    days = f"GROUP BY time(1d) fill(none) tz('{site.timezone}')"
    return ql.select(columns, "totals", ql.OF_PLANT, "$timeFilter", then=days)


def _bars(site: Site, period: str) -> barchart.Panel:
    methods = _methods(site)
    panel = barchart.Panel().unit(unit(TONNES)).x_field(period.capitalize()).show_value(kinds.VisibilityMode.NEVER)
    panel.x_tick_label_spacing(100).axis_soft_min(0).legend(panels.legend()).tooltip(panels.tooltip())
    panels.fed(panel, f"N2O by {period} ({site.timezone})", _BASES, ql.Query(_daily(site, methods), shape="table"))
    colours = zip(methods, (BLUE, SKY, ORANGE, PURPLE, GREEN), strict=True)
    return styled(panel, {name: coloured(colour) for name, colour in colours})


def _by_period(panel: Any, site: Site, zone: str, period: str, columns: ql.Columns | None = None) -> Any:
    """InfluxQL has no calendar month, so Grafana names each day after its period and adds up those of one name."""
    names = list(columns or _methods(site))
    label = {"day": "YYYY-MM-DD", "month": "YYYY-MM"}[period]
    sums = {name: {"operation": "aggregate", "aggregations": ["sum"]} for name in names}
    panel.transformations(
        [
            transformation("formatTime", timeField="Time", outputFormat=label, useTimezone=True, timezone=zone),
            transformation("groupBy", fields={"Time": {"operation": "groupby", "aggregations": []}, **sums}),
            transformation("organize", renameByName={"Time": period.capitalize()} | {f"{n} (sum)": n for n in names}),
        ]
    )
    return panel.time_from("now-11M/M") if period == "month" else panel


def _amounts(site: Site) -> dict[str, str]:
    emitted = f'{ql.number(N2O_PER_N)} * sum("n2o_reconciled")'
    return {EMITTED: emitted, f"Off-gas, {TONNES}": _methods(site)[TWIN], TKN: _tkn_removed(site)}


def _months(site: Site, zone: str) -> table.Panel:
    columns = _amounts(site) | {"hundredfold": '100 * sum("n2o_reconciled")'}
    panel = panels.listing("Each month", "The factor is a ratio of the month's sums.", _daily(site, columns))
    left, right = ({"matcher": {"id": "byName", "options": name}} for name in ("hundredfold", TKN))
    ratio = {"left": left, "operator": "/", "right": right}
    _by_period(panel, site, zone, "month", columns)
    panel.with_transformation(transformation("calculateField", mode="binary", binary=ratio, alias=FACTOR))
    return panel.with_transformation(panels.without("hundredfold")).decimals(2)


def _filters(site: Site) -> table.Panel:
    columns = _amounts(site) | {FACTOR: f'100 * sum("n2o_reconciled") / {_tkn_removed(site)}'}
    query = ql.select(columns, "totals", ql.OF_PLANT, "$timeFilter", then=ql.by("filter"))
    panel = panels.listing("Each filter, over the period", "The factor is a ratio of the period's sums.", query)
    return panel.with_transformation(panels.without("Time")).decimals(2)

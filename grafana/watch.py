"""Panels of what the service has judged: alarms, the usual, and the causes of a departure from it."""

from grafana_foundation_sdk.builders import common, dashboard, table, timeseries
from grafana_foundation_sdk.models import common as kinds

from grafana import influxql as ql
from grafana import panels
from grafana.panels import BLUE, GREEN, GREY, HIGH, LOW, ORANGE, PURPLE, RED, SKY, Band, coloured, styled
from grafana.process import FILTER, Scope
from grafana.site import Site
from twin.signals import OUTPUTS

_UNIT = OUTPUTS["n2o_emission"].unit
_CAUSES = {
    "Load": ("cause_load", BLUE),
    "Air": ("cause_air", SKY),
    "Temperature": ("cause_temperature", ORANGE),
    "Time since backwash": ("cause_backwash", GREEN),
    "Unexplained": ("unexplained", GREY),
}
_ALARM = ql.by("filter", "kind", "signal")
_CHANGED = "\"event\" != ''"


def what_to_do(site: Site, scope: Scope) -> Band:
    """Alarms, trials and advice. The alarms are the whole plant's, since one of the plant may stand for any filter."""
    fields = {"Alarm": "description", "What to do first": "response"}
    columns = ql.each("last", {name: name for name in (*fields.values(), "annunciated")})
    latest = ql.select(columns, "alarms", ql.OF_PLANT, ql.within(site.fresh_minutes), then=_ALARM)
    query = ql.select(ql.plain(fields), latest, '"annunciated" > 0', then=_ALARM)
    alarms = panels.listing("Active alarms", "Acknowledge and shelve them in the console.", query)
    alarms.no_value("No alarm is active").with_transformation(panels.without("Time", "filter", "kind", "signal"))
    query = ql.select({"Trial": 'last("instruction")'}, "trial", scope.where, ql.within(2 * 1440), then=ql.by("filter"))
    trials = panels.prose("Trial", "The setpoint to hold now, and the next. Plan one in the console.", query, "filter")
    query = ql.select({"Advice": 'last("instruction")'}, scope.advice, scope.where, ql.within(site.horizon_minutes))
    advice = panels.prose("Advice", "The latest. The twin never writes a setpoint.", query).no_value("No recent advice")
    return Band(8, [panels.wrapped(alarms), trials.no_value("No trial is on"), advice], (14, 5, 5))


def alarm_log() -> Band:
    columns = ql.plain({"Event": "event", "Alarm": "description", "Note": "note"})
    query = ql.select(columns, "alarms", ql.OF_PLANT, _CHANGED, "$timeFilter", then="ORDER BY time DESC LIMIT 200")
    log: table.Panel = panels.listing("Alarm log", "The last 200 events of the period.", query)
    return Band(10, [panels.wrapped(log)])


def raisings() -> dashboard.AnnotationQuery:
    query = ql.select({"text": '"description"'}, "alarms", ql.OF_PLANT, "\"event\" = 'raised'", "$timeFilter")
    return panels.marks("Alarms", RED, query)


def usual_and_why(site: Site, scope: Scope) -> Band:
    return Band(9, [_usual(site, scope), _causes(site, scope)])


def _renewed(site: Site, title: str, in_unit: str, description: str, query: ql.Query) -> timeseries.Panel:
    """A replayed past leaves lone points, which a line alone would not show."""
    panel = panels.chart(site, title, in_unit, description, query).span_nulls(60_000 * site.renewal_minutes)
    return panel.show_points(kinds.VisibilityMode.ALWAYS).point_size(6)


def _usual(site: Site, scope: Scope) -> timeseries.Panel:
    usual, actual = "Usual", "Last hour"
    columns = panels.banded(usual, "n2o_emission_usual") | {actual: 'mean("n2o_emission")'}
    query = ql.over_time(site.shown(columns, _UNIT), scope.usual, scope.where, '"n2o_emission_narrow" > 0')
    description = "The usual is the median at this hour on like days of the last 14. It is drawn once it is narrow."
    panel = _renewed(site, "N2O against what is usual for the hour", _UNIT, description, query).axis_soft_min(0)
    panel.no_value("The usual range is not yet narrow enough to show")
    return styled(panels.shaded(panel, usual), {actual: coloured(ORANGE)})


def _causes(site: Site, scope: Scope) -> timeseries.Panel:
    columns = ql.each("mean", {label: field for label, (field, _) in _CAUSES.items()})
    query = ql.over_time(
        site.shown(columns, _UNIT), scope.usual, scope.where, '"n2o_emission_standing" =~ /above|below/'
    )
    description = "What each cause added, while the emission was unusual. Below zero, a cause lowered it."
    panel = panels.chart(site, "Why the emission was unusual", _UNIT, description, query).interval("1h")
    panel.draw_style(kinds.GraphDrawStyle.BARS).fill_opacity(70).no_value("Nothing unusual to explain")
    panel.stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL).group("A")).axis_centered_zero(True)
    return styled(panel, {label: coloured(colour) for label, (_, colour) in _CAUSES.items()})


def trials(site: Site) -> Band:
    """Of one filter."""
    newest = ql.select({"Result": 'last("summary")'}, "trial", FILTER.where, "$timeFilter")
    state = panels.prose("The last trial's result", "As known so far.", newest).no_value("No trial")
    query = ql.over_time({"Setpoint": 'last("setpoint")'}, "trial", FILTER.where)
    arms = panels.chart(site, "The trial's blocks", "", "The setpoint that the plan asks for.", query)
    arms.line_interpolation(kinds.LineInterpolation.STEP_AFTER).no_value("No trial")
    effect = "Effect"
    query = ql.over_time(panels.banded(effect, "n2o_emission"), "trial", FILTER.where)
    description = f"As known so far, from {LOW} to {HIGH}. The band narrows as blocks are added."
    known = panels.chart(site, "N2O with more air, against less", "%", description, query).no_value("No result")
    return Band(8, [state, styled(arms, {"Setpoint": coloured(PURPLE)}), panels.shaded(known, effect)])

"""Whether to trust the twin: its sensors, what it has learnt, and the service."""

from typing import get_args

from grafana_foundation_sdk.builders import dashboard, statetimeline, table, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as model

from api.live.health import METRICS
from grafana import influxql as ql
from grafana import panels, process, trust
from grafana.panels import BLUE, DASHED, GREY, ORANGE, RED, Band, coloured, styled
from grafana.site import Site
from twin.estimation.unknowns import BIASES, FACTORS, ParameterFactor
from twin.language import catalogue
from twin.model.fiat2019 import DEFINITIONS
from twin.records import Status
from twin.signals import MEASURED, READABLE, SAMPLED

_COLOURS = {"ok": BLUE, "missing": GREY, "spike": ORANGE} | dict.fromkeys(ql.FAULTS, RED)
_STATUSES = model.ValueMap(
    {name: model.ValueMappingResult(color=_COLOURS[name], index=at) for at, name in enumerate(get_args(Status))}
)


def build(site: Site) -> dashboard.Dashboard:
    return panels.board(
        "health",
        "Sensors and twin health",
        Band(13, [_faults(site), _statuses(site)], (8, 16)),
        "How far to trust the N2O",
        *trust.learning(site),
        "Readings against the model",
        *panels.tiled(7, [_errors(site, name) for name in MEASURED if name not in SAMPLED], 3),
        "The service",
        Band(
            7,
            [
                _service(site, "s", "lag_seconds"),
                _service(site, "s", "step_duration_seconds"),
                _service(site, "rows", "outbox_depth"),
            ],
        ),
        Band(
            7,
            [
                _service(site, "a minute", "readings"),
                _service(site, "a minute", "rejects", "readings_late", "unmapped"),
                _service(site, "", "problems"),
            ],
        ),
        "Learnt parameters",
        *panels.tiled(6, [_learnt(site, factor) for factor in FACTORS if factor.learnt], 4),
        of_filter=True,
    )


def _faults(site: Site) -> table.Panel:
    tags, recent = ql.by("filter", "signal"), ql.within(site.fresh_minutes)
    latest = ql.select({"status": 'last("status")'}, "sensors", ql.OF_PLANT, recent, then=tags)
    query = ql.select({"status": '"status"'}, latest, ql.FAULTY, then=tags)
    description = "On every filter. A sensor that stays silent goes on from stale to missing, and leaves this list."
    panel = panels.listing("Faulty sensors of the plant", description, query).no_value("None reported")
    words = {name: process.title_of(name) for name in READABLE} | {n: catalogue("en")[f"status.{n}"] for n in ql.FAULTS}
    mapping = model.ValueMap({code: model.ValueMappingResult(text) for code, text in words.items()})
    return panel.mappings([mapping]).with_transformation(panels.without("Time"))


def _statuses(site: Site) -> statetimeline.Panel:
    grouping = 'GROUP BY time($__interval), "signal" fill(null)'
    query = ql.select({"status": 'last("status")'}, "sensors", ql.OF_FILTER, "$timeFilter", then=grouping)
    panel = statetimeline.Panel().interval("1m").span_nulls(60_000 * site.fresh_minutes).merge_values(True)
    panel.show_value(kinds.VisibilityMode.AUTO).fill_opacity(80).mappings([_STATUSES]).legend(panels.legend())
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(GREY))
    description = "Missing: the filter has no such sensor, or it has long been silent."
    return panels.fed(panel, "Sensors of this filter", description, ql.Query(query, alias="$tag_signal"))


def _errors(site: Site, name: str) -> timeseries.Panel:
    fields, styles = {"Innovation": "innovation"}, {"Innovation": coloured(BLUE)}
    notes = ["The innovation is the reading less the prediction, and should scatter about zero."]
    if name in BIASES:
        fields["Bias"], styles["Bias"] = "bias", coloured(ORANGE) | DASHED
        notes.append("The bias is what the twin takes off the readings while the probe is found to drift.")
    query = ql.over_time(ql.each("mean", fields), "sensors", ql.OF_FILTER, f"\"signal\" = '{name}'")
    panel = panels.chart(site, process.title_of(name), READABLE[name].unit, " ".join(notes), query)
    return styled(panel.axis_centered_zero(True).no_value("No readings in this period"), styles)


def _service(site: Site, in_unit: str, *names: str) -> timeseries.Panel:
    """Gauges at their highest, or counters as rates. A restart resets a counter, and must not show as a fall."""
    known = {metric.name: metric for metric in METRICS}
    labels = {known[name].description: name for name in names}
    if known[names[0]].kind == "gauge":
        query = ql.over_time(ql.each("max", labels), "twin_health", ql.OF_PLANT)
    else:
        rates = {name: f'non_negative_derivative("{name}", 1m)' for name in names}
        query = ql.over_time(ql.each("mean", labels), ql.select(rates, "twin_health", ql.OF_PLANT, "$timeFilter"))
    title = next(iter(labels)) if len(labels) == 1 else "Rejects and other losses"
    panel = panels.chart(site, title, in_unit, "Of the whole service. Its /health page has the details.", query)
    colours = zip(labels, (BLUE, ORANGE, panels.PURPLE), strict=False)
    return styled(panel.axis_soft_min(0), {label: coloured(colour) for label, colour in colours})


def _learnt(site: Site, factor: ParameterFactor) -> timeseries.Panel:
    known = DEFINITIONS.get(factor.name)
    about, in_unit = (known.description, known.unit) if known else (f"A factor on {' and '.join(factor.targets)}", "")
    query = ql.over_time(panels.banded(factor.name, factor.name), "parameters", ql.OF_FILTER)
    panel = panels.chart(site, factor.name, in_unit, f"{about}, with its 90% band.", query)
    return panels.shaded(panel, factor.name)

"""The page's charts. They have the width of a printed page, so that paper shows what the screen does."""

import html
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from adapters.plots import COLOURS
from adapters.reports.markup import Html, tag
from adapters.reports.wording import Wording
from twin.inventory.document import Part, Statement
from twin.records import Estimate

WIDTH = 700  # px
_BLUE, _RED, _GREEN, _, _ORANGE, _SKY = COLOURS
_GREY = "#b4b4b4"
_MAX_WHISKERS = 100
_MAX_TICKS = 16
_NO_EDGE = "none"  # plotly would draw null as a whisker of no length, as if the value were exact
COVERAGE = {"measured_percent": _GREEN, "estimated_percent": _SKY, "filled_percent": _ORANGE, "left_out_percent": _GREY}


def _values(estimates: Sequence[Estimate]) -> list[float | None]:
    return [estimate["value"] for estimate in estimates]


def _whiskers(estimates: Sequence[Any]) -> dict[str, Any]:
    return {
        "array": [_NO_EDGE if each["high"] is None else each["high"] - each["value"] for each in estimates],
        "arrayminus": [_NO_EDGE if each["low"] is None else each["value"] - each["low"] for each in estimates],
        "visible": len(estimates) <= _MAX_WHISKERS,
        "color": "#333",
        "thickness": 1,
        "width": 3 if len(estimates) <= 40 else 0,
    }


def _styled(figure: Any, height: int, words: Wording) -> Any:
    return figure.update_yaxes(automargin=True).update_xaxes(automargin=True).update_layout(
        template="plotly_white",
        width=WIDTH,
        height=height,
        margin={"l": 10, "r": 10, "t": 10, "b": 10},
        font={"size": 11, "family": "system-ui, sans-serif", "color": "#222"},
        legend={"orientation": "h", "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        dragmode=False,
        separators=words.locale.say("language.decimal") + words.locale.say("language.thousands"),
    )  # fmt: skip


def figure_of(name: str, chart: Any) -> Html:
    config = {"displayModeBar": False, "responsive": False}
    return tag("figure", Html(chart.to_html(config, full_html=False, include_plotlyjs=False, div_id=name)))


def months(statement: Statement, words: Wording) -> Any:
    """Each bar is split into what was measured and what was not. The campaigns are shaded at their dates."""
    bars, figure = statement["bars"], go.Figure()
    places, totals = list(range(len(bars))), [bar["n2o_kg"] for bar in bars]
    measured = [bar["measured_n2o_kg"] for bar in bars]
    rest = [
        None if all_["value"] is None else all_["value"] - part for all_, part in zip(totals, measured, strict=True)
    ]
    shared = {"x": places, "hovertext": [bar["name"] for bar in bars], "hoverinfo": "text+y+name"}
    figure.add_bar(y=measured, name=words.say("cover.measured_percent"), marker_color=_BLUE, **shared)
    figure.add_bar(
        y=rest, error_y=_whiskers(totals), name=words.say("cover.estimated_percent"), marker_color=_SKY, **shared
    )

    def seconds(*moments: str) -> list[float]:
        return [datetime.fromisoformat(each).timestamp() for each in moments]

    edges = seconds(*(bar["start"] for bar in bars), bars[-1]["end"])
    for number, campaign in enumerate(statement["campaigns"]):
        first, last = np.interp(seconds(campaign["start"], campaign["end"]), edges, np.arange(len(edges)) - 0.5)
        figure.add_shape(
            type="rect", x0=first, x1=last, yref="paper", y0=0, y1=1, layer="below", line_width=0, fillcolor=_ORANGE,
            opacity=0.25, name=words.say("statement.analyser"), showlegend=not number,
        )  # fmt: skip
    every = -(-len(bars) // 12)
    figure.update_xaxes(tickvals=places[::every], ticktext=[bar["name"] for bar in bars[::every]], tickfont_size=10)
    figure.update_xaxes(showgrid=False, zeroline=False, range=[-0.5, len(bars) - 0.5])
    figure.update_yaxes(title_text="kg N2O", title_font_size=11, rangemode="tozero", hoverformat=".4~g")
    return _styled(figure.update_layout(barmode="stack", bargap=0.3), 230, words)


def comparison(methods: Mapping[str, Estimate], words: Wording) -> Any:
    """A bar for each title. The first is the twin's."""
    estimates = list(methods.values())
    bars = go.Bar(
        y=[html.escape(title, quote=False) for title in methods],
        x=_values(estimates),
        error_x=_whiskers(estimates),
        orientation="h",
        marker_color=[_BLUE] + [_GREY] * (len(methods) - 1),
    )
    figure = go.Figure(bars).update_yaxes(autorange="reversed", ticksuffix=" ").update_xaxes(title_text="kg N2O")
    return _styled(figure, 60 + 22 * len(methods), words)


def breakdown(parts: Sequence[Part], filed: str, words: Wording) -> Any:
    """N2O, the emission factor and the coverage of each period or group. A part with no data has no bar."""
    places, twin_name = list(range(len(parts))), words.say("twin")
    names = [html.escape(part["name"], quote=False) for part in parts]
    shared = {"x": places, "hovertext": names, "hoverinfo": "text+y+name"}
    twin, default = ([part["methods"][name]["n2o_kg"] for part in parts] for name in (filed, "astee2022"))
    factors = [part["emission_factors"]["nh4_removed"] for part in parts]
    dots = {"mode": "markers", "marker_size": 6 if len(parts) <= _MAX_WHISKERS else 3, **shared}
    figure = make_subplots(rows=3, shared_xaxes=True, vertical_spacing=0.04, row_heights=[0.52, 0.28, 0.2])
    figure.add_bar(y=_values(twin), error_y=_whiskers(twin), name=twin_name, marker_color=_BLUE, **shared)
    figure.add_scatter(y=_values(default), name="Astee 2022", marker_color=_RED, marker_symbol="diamond", **dots)
    figure.add_scatter(
        y=_values(factors), error_y=_whiskers(factors), name=twin_name, marker_color=_BLUE, showlegend=False, **dots,
        row=2, col=1,
    )  # fmt: skip
    for key, colour in COVERAGE.items():
        shares = [dict(part["coverage"])[key] for part in parts]
        figure.add_bar(y=shares, name=words.say(f"cover.{key}"), marker_color=colour, row=3, col=1, **shared)
    for row, title in enumerate(words.heads("off_gas", "of_removed", "coverage"), 1):
        figure.update_yaxes(title_text=title, title_font_size=11, rangemode="tozero", hoverformat=".4~g", row=row)
    every = -(-len(parts) // _MAX_TICKS)
    ticks = [html.escape(part["name"][:24], quote=False) for part in parts[::every]]
    figure.update_xaxes(tickvals=places[::every], ticktext=ticks, showgrid=False, zeroline=False)
    figure.update_traces(marker_line_width=0, selector={"type": "bar"})
    return _styled(figure.update_layout(barmode="stack", bargap=0.2 if len(parts) <= _MAX_WHISKERS else 0), 430, words)

"""Dot plots as SVG. Each holds a digest of its data, so that it is drawn again only when they change."""

import hashlib
import io
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

_BLUE, _GREY, _INK = "#0072b2", "#8a8a8a", "#222222"
_MARKERS = (("o", _GREY), ("s", "#e69f00"), ("D", _BLUE))
_WIDE_RANGE = 30  # of the largest value over the smallest, from which an axis is logarithmic


class Panel(NamedTuple):
    """A row of dots for each name. With `series`, a row has one dot for each of those, and the dots are ratios."""

    title: str
    rows: dict[str, list[float]]
    series: tuple[str, ...] = ()


def _digest(panels: Sequence[Panel]) -> str:
    return hashlib.sha256(repr(panels).encode()).hexdigest()[:16]


def is_stale(path: Path, panels: Sequence[Panel]) -> bool:
    return not path.exists() or _digest(panels) not in path.read_text(encoding="utf-8")


def drawn(panels: Sequence[Panel]) -> str:
    from matplotlib import rc_context, ticker
    from matplotlib.figure import Figure

    heights = [len(panel.rows) + 2.5 for panel in panels]
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "baftwin", "font.size": 9}):
        figure = Figure(figsize=(7, 0.24 * sum(heights) + 0.2), layout="constrained")
        grid = figure.subplots(len(panels), squeeze=False, height_ratios=[len(panel.rows) for panel in panels])
        for axes, (title, rows, series) in zip(grid[:, 0], panels, strict=True):
            values = [value for row in rows.values() for value in row]
            if series:
                axes.axvline(1, color=_INK, linewidth=0.8)
                for name, column, (marker, colour) in zip(
                    series, zip(*rows.values(), strict=True), _MARKERS, strict=True
                ):
                    axes.plot(column, range(len(rows)), marker, color=colour, markersize=5, alpha=0.8, label=name)
                axes.legend(loc="lower left")
            else:
                for place, row in enumerate(rows.values()):
                    axes.plot(row, [place] * len(row), "o", color=_GREY if place else _BLUE, markersize=5, alpha=0.6)
                    axes.plot(median(row), place, "|", color=_INK, markersize=12, markeredgewidth=1.5)
            if min(values) > 0 and (series or max(values) > _WIDE_RANGE * min(values)):
                axes.set_xscale("log")
                axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axes.xaxis.set_major_formatter("{x:g}")
                axes.minorticks_off()
            axes.set(yticks=range(len(rows)), yticklabels=list(rows), ylim=(len(rows) - 0.4, -0.6))
            axes.set_title(title, loc="left", fontsize=10)
            axes.grid(color="#e5e5e5")
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(
            text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None, "Identifier": _digest(panels)}
        )
    return text.getvalue()

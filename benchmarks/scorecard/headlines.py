"""The scores that are judged and published, and how each is summarised over a part's samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.scorecard.reconciled import PLANS, WAYS
from twin.arrays import Array


class Headline(NamedTuple):
    score: str  # a simple method's is this, a comma and the method's name
    unit: str = "%"
    ideal: float = 0.0
    resolution: float = 0.1  # the least change that matters
    summary: Callable[..., Array] = np.mean
    target: tuple[float, float] | None = None
    largest_noise: float = np.inf  # for a score that other random numbers in the twin hardly move

    @property
    def label(self) -> str:
        return self.score + {np.mean: "", np.median: " (median)"}.get(self.summary, " (worst)")


def _coverage(score: str, target: tuple[float, float] | None = None, resolution: float = 3) -> Headline:
    return Headline(score, ideal=90, resolution=resolution, target=target)


_FLAGGED = Headline("readings flagged", resolution=0.3, summary=np.max, target=(0, 1))
_SINGLE = (
    Headline("measured RMSE"),
    _coverage("measured coverage"),
    Headline("blind RMSE", resolution=0.2),
    Headline("blind total error", resolution=0.5),
    _coverage("blind coverage", (80, 97)),
    Headline("blind interval score", resolution=1),
    Headline("blind error in a backwash's course", resolution=1, largest_noise=3),
    Headline("ammonium RMSE", resolution=0.3),
    Headline("forecast RMSE", resolution=0.3),
    Headline("air effect error", "points", resolution=0.5),
    _coverage("air effect coverage", resolution=7),
    Headline("NN share error", "points", resolution=1),
    Headline("NN share with isotopes error", "points", resolution=1),
    _FLAGGED,
    Headline("time unconfirmed", resolution=1),
)
_TOTAL = (
    Headline("total error", resolution=0.5),
    _coverage("total coverage", resolution=10),
    Headline("total interval score", resolution=2),
)
_BLIND = (
    Headline("blind RMSE", resolution=5, summary=np.median),
    Headline("blind total, log error", "", resolution=0.05),
    Headline("blind totals off threefold", resolution=5),
    _coverage("blind coverage", (75, 100)),
    Headline("blind interval score", resolution=20, summary=np.median),
)
_WIDEST = {"one campaign": (0, 45), "two campaigns": (0, 30)}
HEADLINES = {
    "calm": _SINGLE,
    "rough": _SINGLE,
    "batteries": (*_TOTAL, Headline("hourly RMSE"), Headline("worst filter's error", resolution=1), _FLAGGED),
    "years": (
        *_TOTAL,
        Headline("false instrument alarms", "a year", resolution=1, summary=np.max, target=(0, 3)),
        Headline("hours in doubt", resolution=1),
        _FLAGGED,
    ),
    "instruments": (
        Headline("dead: minutes to name", "min", resolution=10, summary=np.max, target=(0, 60)),
        Headline("dead: total error", resolution=1),
        Headline("dead: total coverage", ideal=100, resolution=4),
        Headline("dead: misleading reports", target=(0, 0)),
        Headline("twofold steps: misleading reports", target=(0, 0)),
        Headline("twofold steps: total coverage", ideal=100, resolution=5),
        Headline("smaller steps: misleading reports", resolution=10),
        Headline("true events: called a fault", resolution=4),
        Headline("true events: total error", resolution=0.5),
    ),
    "probes": (
        Headline("hours to name a stuck probe", "h", resolution=0.25, summary=np.median),
        Headline("hours to name a drift", "h", resolution=6, summary=np.median),
        Headline("ammonium RMSE under drift", resolution=1),
        Headline("off-gas blips caught", ideal=100, resolution=10),
        Headline("sound readings flagged", resolution=0.3, summary=np.max, target=(0, 1)),
    ),
    "advice": (
        Headline("net saving", ideal=100, resolution=0.3),
        Headline("net saving, limits aside", ideal=100, resolution=0.3, summary=np.min, target=(-1.5, 100)),
        Headline("claim in band", ideal=100, resolution=10, target=(80, 100)),
        Headline("time under the limit", ideal=100, resolution=1, summary=np.min),
    ),
    "trials": (_coverage("N2O effect coverage"), _coverage("ammonium effect coverage"), Headline("power", ideal=100)),
    "unmeasured": (Headline("factor from the steady state's", resolution=5, target=(0, 50)),),
    "altenrhein": (*_BLIND, Headline("dropouts called measured", resolution=1, target=(0, 0))),
    "hofen": (*_BLIND, Headline("off-gas flagged", resolution=1, target=(0, 5))),
    "boulder": (
        Headline("oxygen from its probe", "mg/L", resolution=0.2, target=(0, 1)),
        Headline("readings flagged", resolution=1),
    ),
    "campaigns": tuple(
        headline
        for way in WAYS
        for headline in (
            Headline(f"{way}: error", resolution=0.5),
            _coverage(f"{way}: coverage", (80, 97), resolution=5),
            Headline(f"{way}: half-width", resolution=2, summary=np.median, target=_WIDEST.get(way)),
        )
    ),
    "hood": (
        Headline("total error", resolution=0.5, summary=np.max, target=(0, 10)),
        Headline("a filter's error", resolution=0.5),
        Headline("filters that it is nearer for", ideal=100, resolution=5),
    ),
    "plans": tuple(
        headline
        for name in PLANS
        for headline in (
            Headline(f"{name}: promised over found half-width", "%", 100, 5, np.median, (75, 125)),
            Headline(f"{name}: years within a quarter", ideal=100, resolution=10),
            _coverage(f"{name}: coverage", resolution=10),
        )
    ),
}

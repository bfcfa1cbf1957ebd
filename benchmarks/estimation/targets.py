"""What the twin is meant to reach, judged on whichever parts and plants were run."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.estimation.tracks import Scores

Results = dict[str, dict[str, Scores]]  # by part and plant


def judged(results: Results) -> Iterator[tuple[str, float, float, bool]]:
    """Each target that can be judged: its words, the figure, its limit, and whether that is kept."""

    def values(parts: str, score: str, where: Callable[[str, Scores], bool] = lambda *_: True) -> np.ndarray:
        plants = [each for part in parts.split() for each in results.get(part, {}).items()]
        return np.array([scores[score] for name, scores in plants if score in scores and where(name, scores)])

    def differing(score: str) -> np.ndarray:
        return np.abs(values("battery", score, lambda _, scores: "worst differing filter: % error" in scores))

    def largest(found: np.ndarray) -> float:
        return np.abs(found).max()

    blind, ridge = values("single", "blind: RMSE"), values("single", "blind: RMSE of the ridge")
    hood = differing("total: % error of the hood times the filters")
    at_most = [
        ("With the analyser, twin / meters, worst", values("single", "analyser: twin / meters"), max, 1),
        ("Blind RMSE on cycle", values("single", "blind: RMSE", lambda name, _: name == "cycle"), max, 8),
        ("Blind RMSE on light", values("single", "blind: RMSE", lambda name, _: name == "light"), max, 16),
        ("Blind RMSE, median / the ridge's median", blind, lambda found: np.median(found) / np.median(ridge), 0.8),
        ("Blind half-width / RMSE, median", values("single", "blind: half-width / RMSE"), np.median, 3),
        ("A battery's total, worst % error", values("battery", "total: % error"), largest, 15),
        ("The same after calibration", values("calibrated", "total: % error"), largest, 15),
        ("A like filter, worst % error", values("battery calibrated", "worst like filter: % error"), largest, 40),
        (
            "Differing filters, hourly RMSE / the hood's, worst",
            differing("hourly: RMSE") / differing("hourly: RMSE of the hood times the filters"),
            max,
            1,
        ),
        (
            "Differing filters, mean error / the hood's",
            differing("total: % error"),
            lambda found: found.sum() / hood.sum(),
            1,
        ),
        ("The effect of air, mean error in points", values("single", "air: error"), np.mean, 6),
        ("NN share with isotopes, worst error in points", values("isotopes", "NN share: error"), largest, 15),
        (
            "Healthy readings flagged, worst %",
            values("single battery outage", "% of readings flagged, worst sensor"),
            max,
            1,
        ),
        (
            "Seine Centre against the steady state, worst",
            values("seine-centre", "the larger over the smaller"),
            max,
            1.5,
        ),
        ("Own model with the analyser, worst RMSE", values("outage", "days 3 to 10: emission RMSE"), max, 4),
        ("Own model without it, median RMSE", values("outage", "no analyser: emission RMSE"), np.median, 15),
        ("Own model without it, worst RMSE", values("outage", "no analyser: emission RMSE"), max, 15),
        (
            "Own model without it, median half-width / RMSE",
            values("outage", "no analyser: half-width / RMSE"),
            np.median,
            4,
        ),
        ("With faults, worst emission RMSE", values("faulty", "emission RMSE from day 3"), max, 8),
        ("Hours to name a stuck probe, worst", values("faulty", "hours to name the stuck probe"), max, 2),
        ("Hours to name a drift, median", values("faulty", "hours to name the drift"), np.median, 72),
        (
            "Healthy readings flagged beside faults, worst %",
            values("faulty", "% of healthy readings flagged, worst sensor"),
            max,
            1,
        ),
        ("Six filters under one hood, median RMSE", values("fleet", "total emission RMSE from day 3"), np.median, 10),
    ]
    at_least = [
        ("Blind band coverage, worst", values("single", "blind: band coverage"), min, 70),
        (
            "Batteries' totals inside the band, %",
            values("battery calibrated", "total: % inside the band"),
            np.mean,
            100,
        ),
        ("Effects of air inside the band, %", values("single", "air: % inside the band"), np.mean, 80),
        ("NN shares inside the band, %", values("single", "NN share: % inside the band"), np.mean, 80),
    ]
    for targets, sign in ((at_most, 1), (at_least, -1)):
        for words, found, summary, limit in targets:
            if len(found):
                figure = float(summary(found))
                yield words, figure, limit, sign * figure <= sign * limit

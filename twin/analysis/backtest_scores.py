"""A backtest's hours as a table of scores, and what that table says in plain words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.durations import HOUR
from twin.model.outputs import N2O_PER_N
from twin.records import iso
from twin.wording import counted

METHODS = {
    "twin": "the twin",
    "ridge": "the ridge regression",
    "last_day_factor": "the last day's factor",
    "mean_factor": "the mean factor",
    "mean_emission": "the mean emission",
    "recent_mean": "the last 14 days' mean",
    "hood": "the hood's last day",
    "default_factor": "the default factor",
}
# All assumed.
MIN_LEARNING_HOURS = 24
AMPLE_LEARNING_HOURS, AMPLE_BLIND_HOURS = 7 * 24, 3 * 24
CLEAR_GAP = 1.1  # ratio of two errors, under which a history cannot tell the methods apart
MIN_COVERAGE = 70.0  # %: errors last for days, so a true 90% band often covers less of a single week
MAX_HALF_WIDTH = 3.0  # RMSEs: a 90% band of normal errors has 1.6
POOR_RMSE = 50.0  # %

Row = dict[str, Any]


def score_rows(hours: Mapping[str, Any]) -> list[Row]:
    """Percentages are of the measured mean, and NaN where that is not positive."""
    folds = np.unique(hours["fold"]).tolist()
    stretches = {"all": hours["fold"] > 0} | {str(fold): hours["fold"] == fold for fold in folds if len(folds) > 1}
    rows = []
    for label, chosen in stretches.items():
        times, measured, low, high = (hours[name][chosen] for name in ("time", "measured", "twin_low", "twin_high"))
        percent = 100 / measured.mean() if measured.mean() > 0 else np.nan
        margin = 1e-6 * abs(measured.mean())  # with no air, the band and the meters are zero but for rounding
        covered = 100 * np.mean((low - margin <= measured) & (measured <= high + margin))
        for method in (name for name in METHODS if name in hours):
            estimate, banded = hours[method][chosen], 1.0 if method == "twin" else np.nan
            rows.append(
                {
                    "fold": label,
                    "method": method,
                    "rmse_percent": float(percent * np.sqrt(np.mean((estimate - measured) ** 2))),
                    "bias_percent": float(percent * np.mean(estimate - measured)),
                    "coverage_percent": float(banded * covered),
                    "half_width_percent": float(banded * percent * np.mean(high - low) / 2),
                    "n2o_kg": float(N2O_PER_N * estimate.sum()),
                    "measured_n2o_kg": float(N2O_PER_N * measured.sum()),
                    "hours": len(times),
                    "start": iso(float(times.min())),
                    "end": iso(float(times.max()) + HOUR),
                }
            )
    return rows


def verdict(scores: list[Row], learning_hours: int) -> list[str]:
    twin, *simple = (row for row in scores if row["fold"] == "all")
    if np.isnan(twin["rmse_percent"]):
        return ["The meters show no emission over the hidden hours, so nothing can be scored. Check the analyser."]
    best = min(simple, key=lambda row: row["rmse_percent"])
    ours, theirs, rival = twin["rmse_percent"], best["rmse_percent"], METHODS[best["method"]]
    errors = {(row["fold"], row["method"]): row["rmse_percent"] for row in scores}
    folds = {fold for fold, _ in errors} - {"all"}
    won = sum(errors[fold, "twin"] < errors[fold, best["method"]] for fold in folds)
    # One wild fold can decide the pooled error, so a verdict also needs most of the folds.
    if ours * CLEAR_GAP < theirs and (not folds or won > len(folds) / 2):
        opening = "Without its analyser, the twin did better than every simple method."
    elif theirs * CLEAR_GAP < ours and (not folds or won < len(folds) / 2):
        opening = f"Without its analyser, the twin did worse than {rival}."
    elif max(ours, theirs) > CLEAR_GAP * min(ours, theirs):
        opening = f"Without its analyser, the twin did better than {rival} at some times, and worse at others."
    else:
        opening = f"Without its analyser, the twin did about as well as {rival}."
    sentences = [
        opening,
        f"Over {counted(twin['hours'], 'hidden hour')} its error was {ours:.1f}% of the mean emission, and that of the "
        f"best simple method, {rival}, was {theirs:.1f}%.",
        f"Its total was {twin['n2o_kg']:.4g} kg of N2O, for {twin['measured_n2o_kg']:.4g} by the meters "
        f"({twin['bias_percent']:+.1f}%).",
        _band(twin),
    ]
    if folds:
        sentences.append(f"It beat {rival} in {won} of the {len(folds)} folds.")
    if min(ours, theirs) > POOR_RMSE:
        sentences.append("No method came close: this plant's N2O varies in ways that its other signals do not show.")
    if learning_hours < AMPLE_LEARNING_HOURS or twin["hours"] < AMPLE_BLIND_HOURS:
        sentences.append(
            f"This is a short test, with {counted(learning_hours, 'hour')} to learn from. Trust it once it has "
            f"{AMPLE_LEARNING_HOURS // 24} days to learn from and {AMPLE_BLIND_HOURS // 24} hidden."
        )
    return sentences


def _band(twin: Row) -> str:
    held = (
        f"Its 90% band (±{twin['half_width_percent']:.0f}%) held the meters' value in "
        f"{twin['coverage_percent']:.0f}% of those hours"
    )
    if twin["coverage_percent"] < MIN_COVERAGE:
        return f"{held}, so the band is too narrow: do not rely on it."
    if twin["half_width_percent"] > MAX_HALF_WIDTH * twin["rmse_percent"]:
        return f"{held}, and was wider than it needed to be."
    return f"{held}, which is fair."

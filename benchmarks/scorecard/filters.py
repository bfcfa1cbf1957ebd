"""Single filters over three weeks, the last of them with no analyser."""

import numpy as np

from benchmarks.plants import Case, blemished, design, simulated
from benchmarks.plants.case import RESPONSE_HOURS, STEP
from benchmarks.scorecard.accuracy import Scores, coverage, hourly, of_band, rmse, total_error, with_past_errors
from benchmarks.scorecard.track import Track
from twin.analysis import baselines
from twin.arrays import Array
from twin.durations import DAY, HOUR, MINUTE
from twin.inventory.factors import Factors

LEARNING_DAYS = 3  # that are not scored
AFTER_BACKWASH = 2 * HOUR
FORECAST_EVERY = 23 * HOUR  # so that every hour of the day has its turn


def plant(seed: int, *, rough: bool, days: float | None = None, longest_gap: float = 1.0) -> Case:
    """A rough plant also has sensors like real ones. A calm one's have normal noise and nothing else."""
    case = simulated(seed, days, rough=rough)
    return blemished(case, design(seed).random("blemishes"), longest_gap=longest_gap) if rough else case


def single(seed: int, *, rough: bool, days: float | None = None) -> Scores:
    """Every other plant of a kind sends a weekly isotope sample, which bears on the pathways alone."""
    case, isotopes = plant(seed, rough=rough, days=days), seed // 12 % 2 == 1
    track = Track(case, case.columns(isotopes=isotopes))
    learnt = case.times[0] + min(LEARNING_DAYS * DAY, (case.blind_from - case.times[0]) / 4)
    scores = _forecasts(track, np.arange(learnt, case.response.time - RESPONSE_HOURS * HOUR, FORECAST_EVERY))
    scores |= _effect_of_air(track.until(case.response.time))
    track.until()
    seen = (case.times >= learnt) & (case.times < case.blind_from)
    return {
        **scores,
        **_emission(track, seen),
        **_nn_share(track, "NN share with isotopes" if isotopes else "NN share"),
        "ammonium RMSE": rmse(track.estimates["F01", "nh4_out"][0, seen], case.truth["F01"]["nh4_out"][seen]),
        "readings flagged": track.flagged(),
        "time unconfirmed": 100 * track.warned("unconfirmed_reading").mean(),
    }


def _emission(track: Track, seen: np.ndarray) -> Scores:
    """With the analyser each row is scored. Without it hourly means are, as the ledger keeps them."""
    case, ours = track.case, track.estimates["F01", "n2o_emission"]
    true, blind = case.truth["F01"]["n2o_emission"], case.times >= case.blind_from
    signals = {name: values[None] for name, values in track.columns["F01"].items()}
    metered = baselines.from_meters(signals["n2o_gas"], signals["airflow"])
    read = seen & np.isfinite(metered[0]) & ~case.blips.get(("F01", "n2o_gas"), np.zeros(len(true), bool))
    scores = {
        "measured RMSE": rmse(ours[0, read], true[read]),
        "measured RMSE, meters": rmse(metered[0, read], true[read]),
        "measured coverage": coverage(ours[:, read], true[read]),
    }
    simple = {
        ", 14 days' factor": baselines.mean_factor(signals, metered),
        ", ridge": baselines.ridge(case.times, signals, metered),
        ", default factor": baselines.default_factor(signals, Factors()),
    }
    for method, estimate in ({"": ours} | simple).items():
        scores[f"blind error in a backwash's course{method}"] = _backwash_error(case, estimate[0])
    known = hourly(np.where(blind, np.nan, baselines.held(metered)[0]), case.times)
    true, blind = hourly(true, case.times), hourly(blind.astype(float), case.times) == 1
    bands = {name: with_past_errors(hourly(each[0], case.times), known) for name, each in simple.items()}
    for method, band in ({"": hourly(ours, case.times)} | bands).items():
        found = {
            "blind RMSE": rmse(band[0, blind], true[blind]),
            "blind total error": total_error(band[0, blind], true[blind]),
            **of_band("blind", band[:, blind], true[blind]),
        }
        scores |= {name + method: score for name, score in found.items()}
    return scores


def _backwash_error(case: Case, estimate: Array) -> float:
    """The RMSE of the changes between quarter-hours around the blind week's backwashes. A flat line scores 100%.

    Hourly means hide a backwash, and an error of the level would swamp it, so that is scaled away.
    """
    blind = case.times >= case.blind_from
    is_near = np.convolve(case.sensors["F01"]["backwash"] == 1, np.ones(round(AFTER_BACKWASH / STEP)))[: len(blind)] > 0
    columns = np.array([estimate, case.truth["F01"]["n2o_emission"], is_near])
    ours, true, near = hourly(columns[:, blind], case.times[blind], 15 * MINUTE)
    errors, changes = (np.diff(each)[near[1:] > 0] for each in (ours * true.sum() / ours.sum() - true, true))
    return 100 * np.sqrt(np.sum(errors**2) / np.sum(changes**2))


def _forecasts(track: Track, times: np.ndarray) -> Scores:
    """Of the mean emission over the next six hours. Persistence repeats the true mean of the last six."""
    case, rows, found = track.case, round(RESPONSE_HOURS * HOUR / STEP), []
    for time in times:
        points = track.until(time).live.forecast(hours=RESPONSE_HOURS)["points"]
        true = case.truth["F01"]["n2o_emission"][track.row - rows : track.row + rows]
        ours = np.mean([point["estimates"]["n2o_emission"]["value"] for point in points])
        found.append((ours, true[:rows].mean(), true[rows:].mean()))
    ours, persistence, true = np.array(found).T
    return {"forecast RMSE": rmse(ours, true), "forecast RMSE, persistence": rmse(persistence, true)}


def _effect_of_air(track: Track) -> Scores:
    """The change in production with a quarter less air, and with a quarter more, in points of % of the baseline."""
    means, bands, true = track.case.response.means, [], []
    for factor in (0.75, 1.25):
        answer = track.live.scenario(horizon_hours=RESPONSE_HOURS, inputs={"airflow": {"factor": factor}})
        baseline, difference = (answer[key]["mean"]["n2o_production"] for key in ("baseline", "difference"))
        bands.append([100 * difference[edge] / baseline["value"] for edge in ("value", "low", "high")])
        true.append(100 * (means[factor]["n2o_production"] / means[1.0]["n2o_production"] - 1))
    value, low, high = np.array(bands).T
    return {
        "air effect error": np.abs(value - true).mean(),
        "air effect error, no change": np.abs(true).mean(),
        "air effect coverage": 100 * np.mean((low <= true) & (true <= high)),
    }


def _nn_share(track: Track, label: str) -> Scores:
    """Over the second half of the run, weighted by the true gross production."""
    truth, rows = track.case.truth["F01"], slice(len(track.case.times) // 2, None)
    gross = sum(truth[f"pathway_{name}"][rows] for name in ("nn", "nd", "hd"))
    shares = np.ma.masked_invalid(track.estimates["F01", "share_nn"][:, rows])
    value, low, high = np.ma.average(shares, axis=1, weights=gross)
    true = 100 * truth["pathway_nn"][rows].sum() / gross.sum()
    return {f"{label} error": abs(value - true), f"{label} coverage": 100.0 * (low <= true <= high)}

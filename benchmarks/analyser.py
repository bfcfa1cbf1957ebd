"""One analyser on three hoods and room air: each filter's total against the truth, on simulated plants.

    python -m benchmarks.analyser [--tuning]

The plants' filters differ, and do not follow the twin's model. The analyser reads every 20 s, through a line with 10 s
of dead time and a lag of 20 s, and its zero is 6 ppmv too high. The twin steps every minute, or every 15.
The simple methods multiply the true air by the mean of the last stay at each hood, as read, or
after the purge and less the mean of room air.
"""

import argparse
from itertools import groupby

import numpy as np

from benchmarks.plants import STEP, Case, simulated
from benchmarks.plants.case import as_readings
from tests.support.analyser import switched_analyser
from twin import Reading
from twin.durations import HOUR
from twin.inventory.ledger import LEDGER
from twin.plant import Analyser
from twin.runtime.twin import Twin

SEEDS, TUNING_SEEDS = (1003, 1007), (7, 11)
DAYS, HOODS, PURGE, EVERY = 3, 3, 90, 20
KG_N_PER_PPMV_NM3 = 28.014 / 22.414 * 1e-6
EMISSION, MEASURED, HOURS = (list(LEDGER).index(name) for name in ("n2o_emission", "hours_measured", "hours"))


def analyser_readings(case: Case, dwell: int) -> list[Reading]:
    hooded = [case.truth[name]["n2o_gas"] for name in list(case.truth)[:HOODS]]
    gases = [lambda time, gas=gas: gas[int((time - case.times[0]) // STEP)] for gas in hooded]
    span = case.times[-1] - case.times[0]
    return switched_analyser(
        [*gases, lambda _: 0.34], dwell, span, start=case.times[0], every=EVERY, lag=20, zero=6, noise=1
    )


def twin_totals(case: Case, analyser: list[Reading], step: int) -> tuple[np.ndarray, float]:
    """kgN for each hooded filter, and the share of their hours that count as measured."""
    names = list(case.truth)[:HOODS]
    positions = dict(enumerate([*names, "ambient"], 1))
    twin = Twin(case.plant.model_copy(update={"analyser": Analyser(positions=positions, purge_seconds=PURGE)}))
    others = [each for each in as_readings(case.times, case.columns()) if each.signal not in ("n2o_gas", "hood")]
    ledger = np.zeros((HOODS, len(LEDGER)))
    for index, taken in groupby(
        sorted(others + analyser, key=lambda each: each.time), lambda each: -(-each.time // step)
    ):
        amounts = twin.step(index * step, list(taken)).ledger
        ledger += [amounts[name] for name in names]
    return ledger[:, EMISSION], ledger[:, MEASURED].sum() / ledger[:, HOURS].sum()


def simple_totals(case: Case, analyser: list[Reading], dwell: int, purge: float) -> np.ndarray:
    times, gas = np.array([(each.time, each.value) for each in analyser if each.signal == "n2o_gas"]).T
    stay, elapsed = np.divmod(times - times[0], dwell)
    room_air = gas[(stay % (HOODS + 1) == HOODS) & (elapsed >= purge)].mean() - 0.34
    gas, totals = gas - (room_air if purge else 0), []
    for place, truth in enumerate(list(case.truth.values())[:HOODS]):
        own = (stay % (HOODS + 1) == place) & (elapsed >= purge)
        _, first, codes = np.unique(stay[own], return_index=True, return_inverse=True)
        means = np.bincount(codes, gas[own]) / np.bincount(codes)
        held = means[np.maximum(np.searchsorted(times[own][first], case.times) - 1, 0)]
        totals.append((held * truth["airflow"])[:-1].sum() * KG_N_PER_PPMV_NM3 * STEP / (24 * HOUR))
    return np.array(totals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="use the seeds that are not reported")
    print("seed  dwell  method                 error of each filter's total, %   measured")
    for seed in TUNING_SEEDS if parser.parse_args().tuning else SEEDS:
        case = simulated(seed, days=DAYS)
        true = np.array([each["n2o_emission"][:-1].sum() * STEP / HOUR for each in list(case.truth.values())[:HOODS]])
        for dwell in (120, 600):
            analyser = analyser_readings(case, dwell)
            results = {f"twin, {step // 60} min steps": twin_totals(case, analyser, step) for step in (60, 900)}
            for method, purge in (("means", 0), ("means, purged, zeroed", PURGE)):
                results[method] = simple_totals(case, analyser, dwell, purge), np.nan
            for method, (totals, share) in results.items():
                errors = " ".join(f"{error:+6.1f}" for error in 100 * (totals / true - 1))
                print(f"{seed:4} {dwell:4} s  {method:22} {errors:33} {share:.0%}".removesuffix("nan%"), flush=True)


if __name__ == "__main__":
    main()

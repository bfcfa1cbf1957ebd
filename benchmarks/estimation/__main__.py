"""Score the twin on simulated plants: python -m benchmarks.estimation

RMSE is in % of the true mean, and coverage is the % of the time that the 90% band holds the truth. Seeds below 100 are
for tuning. The parts `single`, `isotopes`, `battery` and `calibrated` run on benchmarks/plants, each on the plants that
suit it. `outage`, `faulty` and `fleet` run on plants drawn from the twin's own model.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks.estimation.batteries import battery, calibrated
from benchmarks.estimation.own_model import SYNTHETIC, faulty, fleet, outage
from benchmarks.estimation.seine_centre import seine_centre
from benchmarks.estimation.singles import isotopes, single
from benchmarks.estimation.targets import Results, judged
from benchmarks.estimation.tracks import Scores, Trial
from benchmarks.plants import FOREIGN, FOREIGN_FOLDER, design
from twin.model.parameters import PARAMETER_SETS

PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (single, isotopes, battery, calibrated, seine_centre, outage, faulty, fleet)
}
OPTIONAL = ("calibrated",)


def plants_of(part: str, options: argparse.Namespace) -> list[int | str]:
    if part == "seine-centre":
        return [options.params] if options.params else list(PARAMETER_SETS)
    if part in ("outage", "faulty", "fleet"):
        drawn = options.plants or [SYNTHETIC, *range(options.own_seeds[0], sum(options.own_seeds))]
        return [each for each in drawn if each not in FOREIGN and (part, each) != ("fleet", SYNTHETIC)]
    named = list(FOREIGN) if FOREIGN_FOLDER.is_dir() else []
    return [
        each
        for each in options.plants or [*named, *range(options.seeds[0], sum(options.seeds))]
        if each != SYNTHETIC
        and (each == "battery" if each in FOREIGN else design(each).filters > 1) == (part in ("battery", "calibrated"))
        and not (part == "isotopes" and each in FOREIGN)
    ]


def show(part: str, plants: dict[str, Scores]) -> None:
    def line(label: str, cells: list[str]) -> None:
        print(f"{label:46}", *(f"{cell:>{max(len(name), 6)}}" for cell, name in zip(cells, headers, strict=True)))

    def number(value: float | None) -> str:
        return "" if value is None else f"{value:.{2 if abs(value) < 3 else 1 if abs(value) < 100 else 0}f}"

    headers = [*plants, "median", "worst"]
    line(f"\n{part:46}", headers)
    for score in dict.fromkeys(score for scores in plants.values() for score in scores):
        found = [scores[score] for scores in plants.values() if score in scores]
        sizes = np.abs(found) if "error" in score else found
        worst = min(found) if "coverage" in score or "inside" in score else max(found, key=abs)
        summary = [None, None] if "true" in score or "quarter" in score else [np.median(sizes), worst]
        line(f"  {score}", [*map(number, [*(scores.get(score) for scores in plants.values()), *summary])])


def plant_name(text: str) -> int | str:
    return text if text in (*FOREIGN, SYNTHETIC) else int(text)


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add, usual = parser.add_argument, [part for part in PARTS if part not in OPTIONAL]
    add("--only", nargs="+", choices=[*PARTS, "all"], default=usual, help=f"by default all but {', '.join(OPTIONAL)}")
    add("--seeds", nargs=2, type=int, default=(4000, 24), metavar=("FIRST", "COUNT"), help="of benchmarks/plants")
    add("--own-seeds", nargs=2, type=int, default=(300, 10), metavar=("FIRST", "COUNT"), help="of the model's plants")
    add("--plants", nargs="+", type=plant_name, help=f"just these: seeds, {', '.join(FOREIGN)} or {SYNTHETIC}")
    add("--days", type=float, help="shorten the seeded plants of benchmarks/plants, for a quick look")
    add("--params", metavar="NAME_OR_FILE", help="by default, the twin's own")
    add("--workers", type=int, help="by default, one a core")
    add("--json", type=Path, metavar="FILE", help="save the scores, again after each plant")
    return parser


def main(given: list[str] | None = None) -> None:
    options, results, failed = arguments().parse_args(given), Results(), []
    if not FOREIGN_FOLDER.is_dir():
        print(f"{FOREIGN_FOLDER} is absent, so {', '.join(FOREIGN)} are left out")
    with ProcessPoolExecutor(options.workers) as pool:
        running = {
            part: {
                str(plant): pool.submit(PARTS[part], Trial(plant, options.params, options.days))
                for plant in plants_of(part, options)
            }
            for part in (PARTS if "all" in options.only else options.only)
        }
        for part, futures in running.items():
            for plant, future in futures.items():
                if error := future.exception():  # the other plants took minutes, and are still worth seeing
                    failed.append(error)
                    print(f"{part} failed on {plant}: {error!r}", flush=True)
                    continue
                results.setdefault(part, {})[plant] = {name: float(value) for name, value in future.result().items()}
                if options.json:
                    document = {"params": options.params, "days": options.days, "scores": results}
                    options.json.write_text(json.dumps(document, indent=1), encoding="utf-8")
            if part in results:
                show(part, results[part])
                print(end="", flush=True)
    print(f"\n{'targets, on these simulated plants':52} {'figure':>6} {'limit':>6}")
    for words, figure, limit, kept in judged(results):
        print(f"  {words:50} {figure:6.2f} {limit:6g}  {'met' if kept else 'MISSED'}")
    if failed:
        raise failed[0]


if __name__ == "__main__":
    main()

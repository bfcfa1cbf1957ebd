"""The commands that step the twin, beside another version of baftwin: python -m benchmarks.replay [FOLDER or REVISION]

Both replay the same simulated readings, every 5 minutes, with their own defaults, turn and turn about. Times are those
of the processor, so that other work on the machine counts for little. A step's time leaves out the start, which is
measured on a table of two rows. `--cold` also times a first run with an empty cache, and `--year` a report on a year of
half-hourly rows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from adapters.files.writing import iso_times, write_csv
from benchmarks.plants import ANALYSERS, year
from tests.support.years import true_n2o
from twin.analysis.plants import simulated_plant

HERE = Path(__file__).parents[1]
LAST_RELEASE = "958b129"
STEPS_A_DAY = 288


def tree_of(other, scratch):
    if Path(other).is_dir():
        return Path(other).resolve()
    archive = subprocess.run(["git", "archive", other], cwd=HERE, capture_output=True, check=True).stdout
    (tree := scratch / "other").mkdir()
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    return tree


def write_table(path, plant, filters, rows):
    """One simulated filter's readings, on each of `filters`."""
    (sensors,) = plant.sensors.values()
    ids = [f"F{number + 1:02}" for number in range(filters)]
    keys = {"time": iso_times(plant.times[:rows].repeat(filters)), "filter": np.tile(ids, rows)}
    write_csv(path, keys | {name: values[:rows].repeat(filters) for name, values in sensors.items()})
    return path


def replayed(tree, table, **variables):
    return timed(tree, ["replay", table, "--out", table.with_name("estimates.csv")], variables)


def timed(tree, arguments, variables):
    """Seconds of processor time, and the peak memory in MiB."""
    command = [sys.executable, "-m", "api.cli", *arguments]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"} | variables
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(command, cwd=tree, env=environment, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            said.seek(0)
            sys.exit(f"{tree} failed:\n{said.read()}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def compare(trees, scratch, filters, days, repeats):
    rows = round(days * STEPS_A_DAY)
    plant = simulated_plant(1000, days=days + 0.1)
    tables = [write_table(scratch / f"{count}.csv", plant, filters, count) for count in (2, rows)]
    runs = np.array([[[replayed(tree, table) for table in tables] for tree in trees.values()] for _ in range(repeats)])
    (starts, wholes), peaks = runs[..., 0].min(axis=0).T, runs[:, :, 1, 1].max(axis=0)
    steps = 1000 * (wholes - starts) / (rows - 2)
    for name, *figures in zip(trees, starts, wholes, steps, peaks, wholes[0] / wholes, steps[0] / steps, strict=True):
        print(f"{filters:7}{days:7g}  {name:10}", "{:8.1f}{:10.1f}{:10.2f}{:10.0f}{:11.2f}{:11.2f}".format(*figures))


def compare_reports(trees, scratch):
    case, table, config, out = year(0, ANALYSERS["permanent"]), *(scratch / n for n in ("y.csv", "y.toml", "y.json"))
    write_csv(table, {"time": iso_times(case.times)} | case.sensors["F01"])
    size = "".join(f"{name} = {value}\n" for name, value in case.plant.filters[0].parameters.items())
    config.write_text(f"[filter_defaults.parameters]\n{size}")
    for name, tree in trees.items():
        seconds, _ = timed(tree, ["report", table, "--config", config, "--out", out], {})
        methods = json.loads(out.read_text())["methods"]
        live, revised = (methods[each]["n2o_kg"]["value"] for each in ("twin", "twin_revised"))
        print(f"A year's report by {name}: {seconds:.0f} s; {live:.0f} kg N2O live, and {revised:.0f} revised")
    print(f"The truth is {true_n2o(case).sum():.0f} kg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--days", type=float, default=14, help="for one filter")
    parser.add_argument("--fleet-days", type=float, default=0.5, help="for 84 filters; 0 leaves them out")
    parser.add_argument("--repeats", type=int, default=3, help="of which the quickest counts")
    parser.add_argument("--tenfold", action="store_true", help="also ten times the days, with this version alone")
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--year", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trees = {"the other": tree_of(options.other, Path(folder)), "this one": HERE}
        first = write_table(Path(folder, "first.csv"), simulated_plant(1000, days=0.1), 1, 24)
        for name, tree in trees.items():
            if options.cold:
                seconds, _ = replayed(tree, first, NUMBA_CACHE_DIR=str(Path(folder, f"cache of {name}")))
                print(f"The first run of {name}: {seconds:.0f} s")
            replayed(tree, first)  # so that nothing is compiled while it is timed
        if options.year:
            compare_reports(trees, Path(folder))
        print("filters   days  version    start, s  whole, s  step, ms  peak MiB  whole, ×  a step, ×")
        for filters, days in ((1, options.days), (84, options.fleet_days)):
            if days:
                compare(trees, Path(folder), filters, days, options.repeats)
        if options.tenfold:
            compare({"this one": HERE}, Path(folder), 1, 10 * options.days, 1)

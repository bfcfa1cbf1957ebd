"""The cost of reading and writing tables, and how `baftwin import` grows from one year of data to ten.

    python benchmarks/tables.py [--years 10]

The data is the synthetic plant's 14 days, repeated: 14 columns at 5 minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from adapters.files.options import TableOptions
from adapters.files.tables import read_series
from adapters.files.writing import iso_times, write_csv
from twin.signals import INPUTS, OUTPUTS

SENSORS = Path(__file__).parents[1] / "tests/data/synthetic/winter-sensors.csv"
ROWS_A_YEAR = 365 * 288
START = 1_420_070_400  # 2015


def write_years(path, years, names):
    sample, rows = read_series(SENSORS).values, round(years * ROWS_A_YEAR)
    columns = {name: np.resize(values, rows) for name, values in sample.items() if name in names}
    write_csv(path, {"time": iso_times(START + 300 * np.arange(rows)), **columns})


def microseconds_a_row(work):
    def once():
        began = time.process_time()
        work()
        return time.process_time() - began

    return min(once() for _ in range(3)) / ROWS_A_YEAR * 1e6


def reading_and_writing(folder):
    write_years(clean := folder / "clean.csv", 1, INPUTS)
    local = folder / "local.csv"
    local.write_text(clean.read_text().translate(str.maketrans(",.T", ";, ", "Z")))
    random = np.random.default_rng(0)
    result = {"time": iso_times(START + 300 * np.arange(ROWS_A_YEAR))}
    result |= {name: random.lognormal(size=ROWS_A_YEAR) for name in OUTPUTS}
    for label, work in {
        "read the inputs of `simulate`": lambda: read_series(clean),
        "write its result": lambda: write_csv(folder / "out.csv", result),
        "read them with decimal commas and local times": lambda: read_series(local, TableOptions(timezone="+01:00")),
    }.items():
        print(f"{label}: {microseconds_a_row(work):.1f} µs of CPU a row")


def timed_import(folder, years):
    """Seconds of CPU, start-up included."""
    folder.mkdir()
    write_years(folder / "history.csv", years, INPUTS | OUTPUTS)
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "api.cli", "import", "history.csv"], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the import failed")
    cpu, store = usage.ru_utime + usage.ru_stime, sum(file.stat().st_size for file in (folder / "store").iterdir())
    print(
        f"import of {years:g} years: {time.perf_counter() - began:.1f} s, {cpu:.1f} s of CPU, "
        f"peak memory {usage.ru_maxrss / 1024:.0f} MiB, store {store / 2**20:.0f} MiB"
    )
    return cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10, help="the longer import; the shorter is a tenth of it")
    years = parser.parse_args().years
    with tempfile.TemporaryDirectory() as scratch:
        reading_and_writing(Path(scratch))
        short, long = timed_import(Path(scratch, "short"), years / 10), timed_import(Path(scratch, "long"), years)
    print(f"ten times the data takes {long / short:.1f} times the CPU")


if __name__ == "__main__":
    main()

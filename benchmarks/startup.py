"""Wall time from a command to its first result, with an empty and then a warm cache: python benchmarks/startup.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = Path(__file__).parents[1] / "tests/data/reference/steady-inputs.csv"


def seconds(cache, *arguments):
    started = time.perf_counter()
    command = [Path(sys.executable).with_name("baftwin"), *arguments]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - started, "Compiling" in done.stderr


with tempfile.TemporaryDirectory() as folder:
    for title, repeats, arguments in (
        ("first `steady`, empty cache", 1, ("steady", CASES)),
        ("`steady` of ten cases, warm cache", 5, ("steady", CASES)),
        ("`--help`", 5, ("--help",)),
    ):
        taken, announced = sorted(seconds(folder, *arguments) for _ in range(repeats))[repeats // 2]
        print(f"{title:36}{taken:6.2f} s{'  (announces the compilation)' if announced else ''}")

"""The long form of the fault test: python -m benchmarks.faults"""

import tempfile
import time
from pathlib import Path

from tests.support.faults import survive_faults

READINGS = 100_000
KILLS = 10

if __name__ == "__main__":
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        steps = survive_faults(Path(folder), readings=READINGS, kills=KILLS)
    print(f"{READINGS:,} QoS 1 readings, {KILLS} SIGKILLs, and a restart each of Mosquitto and InfluxDB:")
    print(f"each reading is in the journal and in InfluxDB once, and all {steps:,} estimates equal those of replay")
    print(f"({time.monotonic() - started:.0f} s)")

"""`baftwin serve` on a whole simulated plant, as fast as it can go: python -m benchmarks.fleet [FILTERS ...]

Every filter has 32 members and its own probes and analyser, read each minute. The readings wait in the journal; the
service steps, assimilates, stores, publishes to Mosquitto and forwards to InfluxDB, while a client asks for states.
"""

import gc
import re
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from adapters.journal import Journal
from tests.support.servers import InfluxDB, Mosquitto
from tests.support.service import Serve
from twin import Reading
from twin.analysis.plants import simulated_plant, with_noise

MINUTES = 125
WARM_UP_MINUTES = 5


def readings(ids):
    """Twelve simulated filters, repeated."""
    plant, random = (
        simulated_plant(0, days=(MINUTES + 1.5) / 1440, filters=12, interval_seconds=60),
        np.random.default_rng(0),
    )
    sensors = [
        each | {"n2o_gas": with_noise("n2o_gas", plant.truth[name]["n2o_gas"], random)}
        for name, each in plant.sensors.items()
    ]
    return plant.times[0], (
        Reading(source, name, moment, float(values[row]))
        for row, moment in enumerate(plant.times.tolist())
        for number, source in enumerate(ids)
        for name, values in sensors[number % len(sensors)].items()
        if np.isfinite(values[row])
    )


def measure(count, folder):
    ids = [f"F{number:03}" for number in range(count)]
    for name in ("broker", "influxdb", "service"):
        (folder / name).mkdir(parents=True)
    broker, influxdb = Mosquitto(folder / "broker"), InfluxDB(folder / "influxdb")
    service = Serve(folder / "service", broker, influxdb, filters=[{"id": name} for name in ids])
    start, waiting = readings(ids)
    with Journal(service.store) as journal:
        journal.add_many(waiting)
    try:
        for server in (broker, influxdb, service):
            server.start()
        gc.freeze()  # or this client's own pauses are counted
        launched, reached, latencies = time.perf_counter(), {}, []
        while max(reached, default=0) < MINUTES:
            asked = time.perf_counter()
            answer = service.http.get(f"/v1/filters/{ids[len(latencies) % count]}/state")
            if answer.is_success:
                minute = round((datetime.fromisoformat(answer.json()["time"]).timestamp() - start) / 60)
                reached.setdefault(minute, time.perf_counter())
                latencies.append(time.perf_counter() - asked)
            time.sleep(0.02)
        peak = int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{service.process.pid}/status").read_text())[1]) / 1024
    finally:
        for server in (service, influxdb, broker):
            server.kill()
    first = min(minute for minute in reached if minute >= WARM_UP_MINUTES)
    step = (reached[max(reached)] - reached[first]) / (max(reached) - first)
    print(
        f"{count:7}{reached[min(reached)] - launched:12.1f}{step:10.3f}{60 / step:13.0f}{peak:10.0f}"
        f"{1000 * np.median(latencies):12.1f}{1000 * np.percentile(latencies, 99):12.1f}",
        flush=True,
    )


if __name__ == "__main__":
    print("filters  spin-up, s   step, s  × real time  peak MiB  state p50 ms   p99 ms")
    with tempfile.TemporaryDirectory() as scratch:
        for filters in map(int, sys.argv[1:] or (84, 840)):
            measure(filters, Path(scratch, str(filters)))

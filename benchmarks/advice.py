"""How long scenarios and advice take over HTTP while the twin steps, and how near advice comes to a fine grid search.

    python -m benchmarks.advice [--filters 84]

The plant is simulated, and the twin has 32 members. It takes a step every 5 s, twelve times the live rate, and the
scheduled renewals run as they do by default. CPU time is that of the whole process, stepping included.
"""

import argparse
import os
import socket
import statistics
import tempfile
import threading
import time
from itertools import groupby

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin

import httpx
import numpy as np

from api.config import Config
from api.service import Service
from twin.analysis.plants import simulated_plant
from twin.decisions.advice import filter_search
from twin.decisions.goals import FilterGoals
from twin.prediction.rollout import Context

STEP_SECONDS = 5
LEARNING_STEPS = 36
LIMITS = {"nh4_out": 8}
OXYGEN = {"controls": "do_setpoint", "setpoint": 6}
REQUESTS = (
    ("24-hour scenario", "/v1/filters/F01/scenarios", {"horizon_hours": 24, "inputs": {"airflow": 60000}}, 5),
    ("24-hour scenario with feedback", "/v1/filters/F01/scenarios", {"control": {"nh4_setpoint": 5}}, 5),
    ("Steady-state scenario", "/v1/filters/F01/scenarios", {"steady_state": True, "inputs": {"airflow": 60000}}, 3),
    ("Filter advice, 6 hours", "/v1/filters/F01/advice", {"limits": LIMITS}, 5),
    ("Filter advice, 6 hours, oxygen", "/v1/filters/F01/advice", {"limits": LIMITS, **OXYGEN}, 3),
    ("Filter advice, 24 hours", "/v1/filters/F01/advice", {"horizon_hours": 24, "limits": LIMITS}, 3),
    ("Schedule, 24 hours", "/v1/filters/F01/advice", {"horizon_hours": 24, "block_hours": 2, "limits": LIMITS}, 3),
    ("Plant advice, 6 hours", "/v1/plant/advice", {"limits": LIMITS}, 1),
    ("Plant advice, 6 hours, oxygen", "/v1/plant/advice", {"limits": LIMITS, **OXYGEN}, 1),
    ("Plant advice, 6 hours, freed", "/v1/plant/advice", {"limits": LIMITS, "free": ["air", "water"]}, 1),
    ("Plant advice, 24 hours", "/v1/plant/advice", {"horizon_hours": 24, "limits": LIMITS}, 1),
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def time_requests(url, only):
    with httpx.Client(base_url=url, trust_env=False, timeout=600) as http:
        for name, path, body, repeats in (each for each in REQUESTS if not only or each[0] in only):
            walls, cpu = [], time.process_time()
            for _ in range(repeats):
                started = time.perf_counter()
                answer = http.post(path, json=body).raise_for_status().json()
                walls.append(time.perf_counter() - started)
            cpu = (time.process_time() - cpu) / repeats
            print(f"{name:31} wall {statistics.median(walls):5.2f} s (worst {max(walls):5.2f}), CPU {cpu:5.2f} s")
            if "plant" in answer:
                setpoints = [each["setpoint"] for each in answer["setpoints"]["filters"].values()]
                spread = max(setpoints) / min(setpoints) - 1
                print(f"    {answer['summary']}\n    The filters' setpoints are within {spread:.1%}", flush=True)


def gap_to_grid(snapshot, limit):
    """How much more the advice's optimum costs than the best of 200 airflows, as a share. None if none is feasible."""
    search = filter_search(snapshot, FilterGoals(limits={"nh4_out": limit}, smallest_move=0), Context())
    grid = min(search.evaluate(*np.geomspace(*search.reach[:2], 200)[:, None]), key=lambda plan: plan.rank)
    best, usual = search.ranked[0], search.objective.baseline_cost.mean()
    if grid.excess:
        return None
    return np.inf if best.excess else (usual - best.saved.mean()) / (usual - grid.saved.mean()) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filters", type=int, default=84)
    parser.add_argument(
        "--only", nargs="+", choices=[each[0] for each in REQUESTS], help="and no comparison with a grid"
    )
    options = parser.parse_args()
    filters = options.filters
    simulated = simulated_plant(1, days=0.5, filters=filters)
    rows = [list(readings) for _, readings in groupby(simulated.readings, lambda reading: reading.time)]
    with tempfile.TemporaryDirectory() as folder:
        document = {
            "filters": [{"id": spec.id} for spec in simulated.plant.filters],
            "twin": {"clock": "data"},
            "storage": {"path": folder},
            "http": {"port": 0},
            "mqtt": {"host": "127.0.0.1", "port": free_port(), "embedded": True},
        }
        with Service(Config.from_document(document)) as service:
            service.journal.add([reading for row in rows[:LEARNING_STEPS] for reading in row])
            while service.steps < LEARNING_STEPS:
                time.sleep(0.1)
            done = threading.Event()

            def feed():
                for row in rows[LEARNING_STEPS:]:
                    service.journal.add(row)
                    if done.wait(STEP_SECONDS):
                        return

            feeder, started = threading.Thread(target=feed), time.perf_counter()
            feeder.start()
            try:
                time_requests(service.url, options.only)
            finally:
                done.set()
                feeder.join()
            elapsed = time.perf_counter() - started
            print(f"Filters: {filters}. Steps meanwhile: {service.steps - LEARNING_STEPS} in {elapsed:.0f} s")
            snapshots = [service.snapshot(spec.id) for spec in simulated.plant.filters[:2]]
    if options.only:
        return
    gaps = [gap for each in snapshots for limit in (4, 8, 40) if (gap := gap_to_grid(each, limit)) is not None]
    print(f"Advice against a grid of 200 airflows, {len(gaps)} feasible cases: at worst {max(gaps):+.3%}")


if __name__ == "__main__":
    main()

"""One filter through a year of `serve`, with retention acting: python -m benchmarks.year [DAYS]

The readings are simulated, and the service's clock is the twin's own, so the year takes minutes. To keep it so, the
twin has 8 members and 2 cells and steps every 15 minutes, with no scheduled advice. Each month a laboratory value
comes five days late, and the month before is closed.
"""

import math
import random
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import httpx

import api.live.recomputer
import api.service
from adapters.journal import FILE_NAME
from api.config import Config
from tests.support import free_port, wait_until
from tests.support.faults import TYPICAL
from twin.durations import DAY
from twin.records import Reading, iso

START, STEP = datetime(2025, 1, 1, tzinfo=UTC).timestamp(), 900
ONLINE = {name: value for name, value in TYPICAL.items() if name != "cod_in"}


def readings_of(day, chance):
    times = [START + day * DAY + STEP * step for step in range(1, round(DAY / STEP) + 1)]
    return [
        Reading("F01", name, at, value * chance.gauss(1 + 0.05 * math.sin(2 * math.pi * at / DAY), 0.01))
        for at in times
        for name, value in ONLINE.items()
    ]


def live_through(service, http, days):
    chance, journal = random.Random(0), service.journal
    for day in range(days):
        journal.add(readings_of(day, chance))
        now = START + (day + 1) * DAY
        wait_until(lambda now=now: (service.time or 0) >= now - STEP and (journal.last_pruned() or 0) >= now - DAY, 600)
        date = datetime.fromtimestamp(now, UTC)
        if date.day == 10:
            sample = {"signal": "cod_in", "time": now - 5 * DAY, "value": chance.uniform(80, 140)}
            http.post("/v1/filters/F01/readings", json=sample).raise_for_status()
        if date.day == 11:  # in real time, the recomputation ends long before the next day
            wait_until(lambda: not journal.revisions.waiting(), 600)
        if date.day == 20 and date.month > 1:
            closing = {"period": f"{date.year}-{date.month - 1:02}", "reason": "filed"}
            http.post("/v1/closures", json=closing).raise_for_status()
        if (day + 1) % 73 == 0:
            pages, size = (journal.database.rows(f"PRAGMA {name}")[0][0] for name in ("page_count", "page_size"))
            print(f"the store after {day + 1:3} days   {pages * size / 1e6:6.1f} MB", flush=True)
    wait_until(lambda: service.time == now and not journal.revisions.waiting(), 600)


def time_request(name, http, path, **query):
    """The median of five. Processor time is that of the service and this client together."""
    walls, processors = [], []
    for _ in range(5):
        wall, processor = time.perf_counter(), time.process_time()
        http.get(path, params=query).raise_for_status()
        walls.append(time.perf_counter() - wall)
        processors.append(time.process_time() - processor)
    print(f"{name:38} {statistics.median(walls):6.3f} s, {statistics.median(processors):6.3f} s of CPU")


def main(folder, days):
    api.service.PRUNE_SECONDS = 0.2  # so that retention runs in each simulated day
    api.live.recomputer.MAX_PAUSE_SECONDS = 0.0  # it is in real time, in which a month here is a minute
    document = {
        "twin": {"clock": "data", "members": 8, "cells": 2},
        "storage": {"path": str(folder)},
        "http": {"port": 0},
        "mqtt": {"embedded": True, "port": free_port()},
        "advice": {"refresh_minutes": 0},
    }
    service = api.service.Service(Config.from_document(document))
    service.clock = SimpleNamespace(now=lambda: service.time or START, doubted_seconds=0.0)
    with service, httpx.Client(base_url=service.url, trust_env=False, timeout=600) as http:
        started, journal = time.process_time(), service.journal
        live_through(service, http, days)
        print(f"{service.steps:,} steps, {len(journal.revisions.newest(999))} recomputations", end=", ")
        print(f"{len(journal.closures.between())} closures, {time.process_time() - started:.0f} s of CPU")
        oldest = journal.readings.first_reading_after(None), next(journal.documents.between("estimate", "F01")).time
        print("days kept of readings, and of estimates:", *(f"{(service.time - each) / DAY:.1f}" for each in oldest))
        report = http.get("/v1/reports/emissions", params={"period": "2025"}).json()
        print(f"hours missing from the year's report: {report['coverage']['missing_percent']:.3f}%")
        print("problems:", http.get("/health").json()["last_failures"] or "none")
        time_request("the year's report, by month", http, "/v1/reports/emissions", period="2025", by="month")
        time_request("a closed month's report", http, "/v1/reports/emissions", period="2025-01")
        history = "/v1/filters/F01/history"
        time_request("a day's history, every output", http, history, start=iso(service.time - DAY))
        query = {"start": iso(service.time - 90 * DAY), "every_seconds": 3 * 3600, "signal": "n2o_emission"}
        time_request("90 days' history, every 3 hours", http, history, **query)
    print(f"the store at the end       {(folder / FILE_NAME).stat().st_size / 1e6:6.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 365)

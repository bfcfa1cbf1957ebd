"""The journal's costs: python -m benchmarks.journal [disk] [steps] [totals] [recompute] [samples]"""

import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from adapters.influxdb.lines import document_lines
from adapters.journal import FILE_NAME, Journal
from adapters.journal.waiting import ROUTINE_FACTOR
from api.config import Config
from api.live.health import HealthRecorder
from api.service import HEALTH_SECONDS, Service
from tests.support import free_port, wait_until
from tests.support.faults import START, TYPICAL, noisy_rows
from twin.inventory.ledger import LEDGER
from twin.plant import Filter, Plant, TwinSettings
from twin.records import Reading, Step
from twin.runtime.replay import replay
from twin.runtime.twin import Twin
from twin.signals import INPUTS, SAMPLED

FILTERS = [f"F{number:02}" for number in range(1, 85)]
MINUTES = 30
HOURS = 8760
LIVE_HOURS = 12
RETENTION_DAYS, CHECKPOINTS_KEPT = 90, 22  # the most that thinning leaves of that time
_PAGES = ("page_count", "freelist_count", "page_size")
# Its own process, so that the peak of memory is that of one recomputation.
RECOMPUTE = """import re, sys, time
from api.cli import main
import api.live.recomputer
from twin.runtime.twin import Twin
from twin.plant import TwinSettings
warm = Twin(settings=TwinSettings(members=8, cells=2)); warm.step(0); warm.step(60)
started = time.process_time()
main(["recompute", "--config", sys.argv[1]])
print(time.process_time() - started, int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024)"""


def timed(action, *arguments):
    started = time.process_time()
    action(*arguments)
    return time.process_time() - started


def disk(folder):
    """One filter costs most, since it shares the plant's documents with no other. Everything is on, as on a plant."""
    rows = noisy_rows(60 * LIVE_HOURS + 2, random.Random(0))
    document = {
        "twin": {"clock": "data"},
        "storage": {"path": str(folder)},
        "http": {"port": 0},
        "mqtt": {"embedded": True, "port": free_port()},
        "advice": {"cpu_share": 1},
    }
    with Service(Config.from_document(document)) as service:
        journal, health = service.journal, HealthRecorder(service)
        empty = _used(journal)
        journal.add(rows[0] + rows[1])
        for minute in range(15, 60 * LIVE_HOURS + 1, 15):
            journal.add([reading for row in rows[minute - 13 : minute + 2] for reading in row])
            for _ in range(round(900 / HEALTH_SECONDS)):
                health.turn()
            due = START + 60 * minute
            wait_until(lambda: (advice := service.latest.document("advice", "plant")) and advice.time >= due, 600)  # noqa: B023
    with Journal(folder) as journal:
        while journal.documents.pack(everything=True):
            pass
        checkpoint = journal.database.rows("SELECT max(length(data)) FROM checkpoints")[0][0]
        with journal.database.writing() as connection:
            connection.execute("DELETE FROM checkpoints")
            connection.execute("DELETE FROM kinds")
        sizes = dict(journal.database.rows("SELECT kind, sum(length(data)) FROM blocks GROUP BY kind"))
        sizes["readings and the rest"] = _used(journal) - empty - sum(sizes.values())
    daily = {kind: size * 24 / LIVE_HOURS / 1e6 for kind, size in sizes.items()}
    daily["forecast"] *= 2 / RETENTION_DAYS  # a day's, and the block that reaches into it
    daily["checkpoints"] = checkpoint * CHECKPOINTS_KEPT / RETENTION_DAYS / 1e6
    print(f"disk, {len(TYPICAL)} signals a minute     {sum(daily.values()):6.2f} MB a filter a day")
    print("  " + ", ".join(f"{kind} {size:.2f}" for kind, size in daily.items()))


def _used(journal):
    pages, free, size = (journal.database.rows(f"PRAGMA {name}")[0][0] for name in _PAGES)
    return (pages - free) * size


def steps(folder):
    twin = Twin(Plant(filters=[Filter(id=name) for name in FILTERS]), TwinSettings(members=8))
    storing, encoding = [], []
    with Journal(folder) as journal:
        for row in noisy_rows(MINUTES, random.Random(0)):
            now = row[0].time
            journal.add([reading._replace(source=name) for name in FILTERS for reading in row])
            batch = journal.steps.take(now - 60, now)
            storing.append(timed(journal.steps.save_step, twin.step(now, batch.readings), now - 60, batch.mark))
            encoding.append(timed(lambda: [document_lines(each, "p") for each in journal.steps.last_estimates]))
        packing = timed(lambda: journal.documents.pack(everything=True)) / MINUTES
    print(f"store a step of 84 filters    {statistics.median(storing) * 1000:6.0f} ms")
    print(f"pack it                       {packing * 1000:6.0f} ms")
    print(f"encode it for InfluxDB        {statistics.median(encoding) * 1000:6.0f} ms")


def recompute(folder):
    """With a small twin, so that the store's part of the time is as large as it can be."""
    for days in (2, 20):
        config = folder / str(days) / "plant.toml"
        with Journal(config.parent / "store") as journal:
            journal.add_many(reading for row in noisy_rows(1440 * days, random.Random(0))[::5] for reading in row)
        config.write_text('[twin]\nclock = "data"\nmembers = 8\ncells = 2\n')
        run = subprocess.run([sys.executable, "-c", RECOMPUTE, config], capture_output=True, text=True, check=True)
        seconds, memory = map(float, run.stdout.split())
        size = (config.parent / "store" / FILE_NAME).stat().st_size / 1e6
        print(
            f"recompute {days:2} days, each 5 min  {seconds:6.1f} s of CPU, {memory:.0f} MiB; the file is {size:.1f} MB"
        )


def totals(folder):
    ledger = dict.fromkeys(FILTERS, tuple(1 + row / 7 for row in range(len(LEDGER))))
    with Journal(folder) as journal:
        for hour in range(1, HOURS + 1):
            journal.steps.save_step(Step(START + 3600 * hour, 3600, {}, {}, ledger), 0, 0)
        for name, periods in (("at once", 1), ("by day", 365)):
            edges = [START + 3600 * HOURS * number / periods for number in range(periods + 1)]
            seconds = timed(lambda edges: [journal.totals.sums(filter_id, edges) for filter_id in FILTERS], edges)
            print(f"sum a year's totals {name:9} {seconds:6.2f} s")
    yearly = (folder / FILE_NAME).stat().st_size / len(FILTERS)
    print(f"disk, totals                  {yearly / 1e6:6.1f} MB a filter a year")


def samples(_):
    """What a routine laboratory value can do to five days' off-gas, if the twin had gone on with the one before."""
    history = [reading for row in noisy_rows(1440 * 7, random.Random(0))[::15] for reading in row]
    usual = {name: INPUTS[name].typical for name in SAMPLED if name in INPUTS}
    taken, column = START + 2 * 86_400, list(LEDGER).index("n2o_emission")

    def emitted(readings, **changed):
        readings = [*readings, *(Reading("F01", name, START, value) for name, value in usual.items())]
        readings += [Reading("F01", name, taken, value) for name, value in (usual | changed).items()]
        steps = replay(Twin(settings=TwinSettings(members=8)), readings)
        return sum(step.ledger["F01"][column] for step in steps if step.time > taken)

    for title, analysed_until in (("with an analyser", math.inf), ("after it has left", taken)):
        online = [r for r in history if r.signal not in usual and (r.signal != "n2o_gas" or r.time < analysed_until)]
        base = emitted(online)
        for factor in (1.3, ROUTINE_FACTOR):
            changes = {name: emitted(online, **{name: factor * value}) / base - 1 for name, value in usual.items()}
            print(f"{title}, × {factor}:", ", ".join(f"{name} {change:+.2%}" for name, change in changes.items()))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (disk, steps, totals, recompute, samples)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))

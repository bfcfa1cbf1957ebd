"""The journal's cost for 84 filters, in time and on disk: python -m benchmarks.journal"""

import statistics
import tempfile
import time
from pathlib import Path

from adapters.influxdb.lines import document_lines
from adapters.journal import FILE_NAME, Document, Journal
from adapters.journal.steps import estimates_of
from tests.support.faults import START, TYPICAL
from twin.model import LIVE_SET, parameter_set
from twin.plant import Filter, Plant, TwinSettings
from twin.records import Reading
from twin.runtime.twin import Twin

FILTERS = [f"F{number:02}" for number in range(1, 85)]
MINUTES = 30
HOURS = 8760


def timed(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def steps(folder):
    plant = Plant(filters=[Filter(id=name) for name in FILTERS])
    twin = Twin(plant, TwinSettings(members=8), parameter_set(LIVE_SET))
    storing, encoding = [], []
    with Journal(folder) as journal:
        for minute in range(MINUTES):
            now = START + 60 * minute
            journal.add([Reading(f, s, now, v * (1 + minute % 7 / 300)) for f in FILTERS for s, v in TYPICAL.items()])
            batch = journal.steps.take(now - 60, now)
            step = twin.step(now, batch.readings)
            storing.append(timed(journal.steps.save_step, step, now - 60, batch.mark))
            encoding.append(timed(lambda step: [document_lines(d, "p") for d in estimates_of(step)], step))
            if minute % 5 == 0:
                journal.documents.add([Document("profile", name, now, twin.profile(name)) for name in FILTERS])
    daily = (folder / FILE_NAME).stat().st_size * 1440 / MINUTES / len(FILTERS)
    print(f"store a step                  {statistics.median(storing) * 1000:6.0f} ms")
    print(f"encode it for InfluxDB        {statistics.median(encoding) * 1000:6.0f} ms")
    print(f"disk, {len(TYPICAL)} signals a minute     {daily / 1e6:6.1f} MB a filter a day")
    return step


def totals(folder, step):
    with Journal(folder) as journal:
        for hour in range(1, HOURS + 1):
            journal.steps.save_step(step._replace(time=START + 3600 * hour, seconds=3600, filters={}), 0, 0)
        for name, periods in (("at once", 1), ("by day", 365)):
            edges = [START + 3600 * HOURS * number / periods for number in range(periods + 1)]
            seconds = timed(lambda edges: [journal.totals.sums(filter_id, edges) for filter_id in FILTERS], edges)
            print(f"sum a year's totals {name:9} {seconds:6.2f} s")
    yearly = (folder / FILE_NAME).stat().st_size / len(FILTERS)
    print(f"disk, totals                  {yearly / 1e6:6.1f} MB a filter a year")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        totals(Path(scratch, "totals"), steps(Path(scratch, "steps")))

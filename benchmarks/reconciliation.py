"""The time and memory that reconciling a large plant takes: python -m benchmarks.reconciliation"""

import resource
import tempfile
import time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from adapters.journal import Journal
from benchmarks import report as fleet
from tests.support.books import report_of
from twin.inventory.plan import PlanRequest, campaign_plan
from twin.inventory.report import Site
from twin.plant import Plant


def main():
    """A year of 84 filters from a store, with one hood that visits each in turn."""
    plant = Plant(timezone=fleet.ZONE, filters=fleet.FILTERS, batteries=[{"id": f"B{number}"} for number in range(6)])
    with tempfile.TemporaryDirectory() as folder:
        fleet.fill(Path(folder))
        with Journal(Path(folder), ZoneInfo(fleet.ZONE)) as journal:
            used = time.process_time()
            with journal.totals.reader() as totals:
                span = totals.spans()["F00"]
                reconciliation = Site(plant).reconciliation(totals, span)
                reconciliation.sides([[each["id"] for each in fleet.FILTERS]], np.array(span))
                print(f"Reconciling: {time.process_time() - used:.1f} s of CPU")
                del reconciliation
                used = time.process_time()
                campaign_plan(totals, Site(plant), PlanRequest(8, period="2027"), 0.0)
                print(f"A plan of 8 weeks: {time.process_time() - used:.1f} s of CPU")
            used = time.process_time()
            report_of(journal, Site(plant), period="2026", by="month", group="filter")
            print(f"The whole report, by month and filter: {time.process_time() - used:.1f} s of CPU")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main()

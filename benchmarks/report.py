"""A year's report for 84 filters, from the store to the finished text: python -m benchmarks.report"""

import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import tomli_w

from adapters.journal import FILE_NAME, Journal
from adapters.reports import render
from api.config import load_config
from api.reports import Reports
from tests.support.books import at, book, report_of
from twin.inventory.ledger import LEDGER
from twin.inventory.report import Site

ZONE = "Europe/Paris"
FILTERS = [{"id": f"F{number:02}", "battery": f"B{number // 14}"} for number in range(84)]
CASES = [
    ("json", None, "plant"),
    ("json", "day", "plant"),
    ("csv", "month", "filter"),
    ("html", "month", "battery"),
    ("json", "day", "filter"),
    ("csv", "day", "filter"),
]


def fill(folder):
    """One filter's year is booked, then copied to the others with every amount made a fraction, as real ones are.

    One hood then visits each filter in turn, for four days.
    """
    with Journal(folder, ZoneInfo(ZONE)) as journal:
        book(journal, at("2026-01-01", ZONE), at("2027-01-01", ZONE), [FILTERS[0]["id"]])
    varied = ", ".join(
        name if name.startswith("hours") else f"{name} * (1 + hour % 9973 / 1e5 + ?2)" for name in LEDGER
    )
    copy = f"INSERT INTO totals SELECT ?1, hour, {varied} FROM totals WHERE filter = '{FILTERS[0]['id']}'"
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection, connection:
        connection.executemany(copy, [(spec["id"], number / 997) for number, spec in enumerate(FILTERS) if number])
        elsewhere = f"hour / {4 * 86_400_000} % {len(FILTERS)} != CAST(substr(filter, 2) AS INTEGER)"
        connection.execute(f"UPDATE totals SET hours_measured = 0, n2o_analyser = 0 WHERE {elsewhere}")


def main(scratch):
    batteries = [{"id": name} for name in sorted({spec["battery"] for spec in FILTERS})]
    path = scratch / "plant.toml"
    path.write_text(tomli_w.dumps({"plant": {"timezone": ZONE}, "filters": FILTERS, "batteries": batteries}))
    config = load_config(path)
    fill(config.storage.path)
    print("format  by     group     seconds    CPU     MB")
    with Journal(config.storage.path) as journal:
        for format, by, group in CASES:
            started, used = time.perf_counter(), time.process_time()
            report = report_of(journal, Site(config.description), period="2026", by=by, group=group)
            text = render(report, format)
            seconds, cpu = time.perf_counter() - started, time.process_time() - used
            print(f"{format:7} {by or '':6} {group:8} {seconds:8.2f} {cpu:6.2f} {len(text) / 1e6:6.1f}")
            del report, text
        reports = Reports(journal, Site(config.description), config.locale)
        for name, end in (("a month", "2026-02-01"), ("the year", "2027-01-01")):
            used = time.process_time()
            number = reports.close(at("2026-01-01", ZONE), at(end, ZONE), "filed")["id"]
            ((size,),) = journal.database.rows("SELECT sum(length(body)) FROM signed WHERE closure = ?", number)
            print(f"closing {name}: {time.process_time() - used:.1f} s of CPU, and {size / 1e6:.1f} MB stored")
    started = time.perf_counter()
    command = [sys.executable, "-m", "api.cli", "report", "--config", path, "--start", "2026-01-01", "--by", "month"]
    subprocess.run([*command, "--out", scratch / "2026.html"], check=True, capture_output=True)
    print(f"the command, to a page by month, with its start: {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

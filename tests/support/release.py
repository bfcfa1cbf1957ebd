"""Writes the store that a release leaves for later ones to open: python -m tests.support.release FOLDER

Its readings are simulated. It holds packed and unpacked documents, a correction, a withdrawal, two exclusions, two
revisions, a closed and a reopened period with their reports, a reading that still waits and one that was given up.
"""

import gzip
import json
import os
import random
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import httpx

from adapters.journal import FILE_NAME
from api.cli import main
from api.config import load_config
from api.service import Service
from tests.support import free_port, wait_until
from tests.support.faults import START, noisy_rows
from twin.model import LIVE_SET
from twin.records import iso

HOUR = 3600
PLANT = """\
[plant]
id = "p"
timezone = "Europe/Paris"

[[filters]]
id = "F01"

[twin]
clock = "data"
members = 8
cells = 2
params = "parameters.toml"
recompute_days = 0

[storage]
path = "store"
retention_days = 36500
"""
PARAMETERS = f"""\
format = 1
name = "kept"
base = "{LIVE_SET}"

[parameters]
kla_factor = 31.0

[covariance]
names = ["kla_factor"]
log = [[0.01]]
"""
QUESTIONS = (
    "/v1/filters/F01/state",
    "/v1/filters/F01/readings",
    "/v1/filters/F01/history?every_seconds=900&detail=true",
    "/v1/plant/history?every_seconds=3600",
    "/v1/corrections",
    "/v1/exclusions",
    "/v1/revisions",
    "/v1/closures",
    "/v1/closures/2/report?by=day&group=filter",
    f"/v1/reports/emissions?start={iso(START)}&end={iso(START + HOUR)}",
    f"/v1/reports/emissions?start={iso(START)}&end={iso(START + 5 * HOUR)}",
)


def _live_through(service, http, config):
    def ask(verb, path, **body):
        return http.request(verb, path, json=body or None).raise_for_status().json()

    def recompute():
        main(["recompute", "--config", str(config)])
        wait_until(lambda: service.state("F01") == service.journal.documents.latest("estimate", "F01").body, 300)

    def send(rows):
        service.journal.add([reading for row in rows for reading in row])
        wait_until(lambda: (service.time or 0) >= rows[-1][0].time, 300)

    rows, readings = noisy_rows(421, random.Random(0))[::5], "/v1/filters/F01/readings"
    send(rows[:20] + rows[26:70])
    send(rows[20:26])
    recompute()
    ask("POST", "/v1/closures", start=START, end=START + HOUR, reason="reported")
    mistake = ask("POST", "/v1/closures", start=START + HOUR, end=START + 3 * HOUR, reason="reported")
    ask("DELETE", f"/v1/closures/{mistake['id']}?reason=too+soon")
    ask("PUT", readings, signal="cod_in", time=START + 2 * HOUR, value=131.0, reason="a typo")
    ask("DELETE", f"{readings}?signal=cod_in&time={iso(START + 4 * HOUR)}&reason=spilt")
    ask("POST", readings, signal="po4_in", time=START - 365 * 24 * HOUR, value=0.5)
    for signal in ("n2o_gas", "do_out"):
        span = {"start": START + 3 * HOUR, "end": START + 3.5 * HOUR}
        exclusion = ask("POST", "/v1/filters/F01/exclusions", signal=signal, reason="calibration", **span)
    ask("DELETE", f"/v1/exclusions/{exclusion['id']}?reason=the+wrong+sensor")
    recompute()
    ask("POST", readings, signal="tss_in", time=START + 1800, value=35.0)
    send(rows[70:])
    wait_until(lambda: service.latest.document("advice", "plant"), 300)
    return {path: ask("GET", path) for path in QUESTIONS}


def write(folder):
    folder.mkdir(parents=True)
    (folder / "plant.toml").write_text(PLANT)
    (folder / "parameters.toml").write_text(PARAMETERS)
    ports = {"BAFTWIN_HTTP__PORT": "0", "BAFTWIN_MQTT__EMBEDDED": "true", "BAFTWIN_MQTT__PORT": str(free_port())}
    os.environ.update(ports | {"BAFTWIN_ADVICE__CPU_SHARE": "1"})
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(shutil.copytree(folder, Path(scratch, "plant"))) / "plant.toml"
        with Service(load_config(config)) as service, httpx.Client(base_url=service.url, trust_env=False) as http:
            answers = _live_through(service, http, config)
        journal = config.parent / "store" / FILE_NAME
        with closing(sqlite3.connect(journal)) as connection:
            connection.execute("VACUUM")
        (folder / "journal.sqlite.gz").write_bytes(gzip.compress(journal.read_bytes(), mtime=0))
    (folder / "answers.json.gz").write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))


if __name__ == "__main__":
    write(Path(sys.argv[1]))

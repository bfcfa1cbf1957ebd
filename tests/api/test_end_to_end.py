"""Files, published through a real broker to the real service.

To stay quick, the tests take a stretch of each file. WHOLE_FILES=1 takes all of it.
"""

import csv
import json
import math
import os
import resource
import subprocess
from itertools import pairwise

import pytest

from adapters.journal import Journal
from adapters.times import parse_time
from api.cli import main
from api.config import Config
from api.service import Service
from tests.support import Subscriber, publish, wait_until
from tests.support.faults import START, survive_faults
from tests.support.service import Serve, configuration
from twin.runtime.clock import JITTER, LONG_DATA_STEP
from twin.signals import OUTPUTS

DEEP_QUEUE = "max_queued_messages 1000000"
WHOLE_FILES = bool(os.environ.get("WHOLE_FILES"))
BANDS = {"value": "", "low": "_low", "high": "_high"}


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def as_messages(rows):
    """As a SCADA system would send them: cell by cell, with nothing cleaned."""
    return [
        (
            "baftwin/p/F01/readings",
            {name: cell if name == "time" else float(cell) for name, cell in row.items() if cell},
        )
        for row in rows
    ]


def whole_history(http):
    history, path = [], "/v1/filters/F01/history"
    while path:
        page = http.get(path).json()
        history, path = history + page["history"], page["next"]
    return history


@pytest.fixture(params=["made up", "recorded"])
def influent(request):
    """Ammonium and temperature alone, with an overload, gaps and repeated times."""
    if request.param == "made up":
        return [
            {"time": f"2026-01-05T{clock}:00-05:00", "nh4_in": ammonium, "temperature": 17}
            for clock, ammonium in [("06:00", 55), ("06:01", 56), ("06:01", 57), ("06:02", 56), ("08:30", 20)]
        ]
    rows = table(request.getfixturevalue("shared") / "data/recorded/influent.csv")
    return rows if WHOLE_FILES else rows[8200:8230] + rows[8780:8930] + rows[9260:9300]


def test_an_influent_alone_gives_finite_estimates_everywhere(influent, start_mosquitto, influxdb, serve):
    broker = start_mosquitto(DEEP_QUEUE)
    service, http = serve(broker, influxdb, twin={} if WHOLE_FILES else {"members": 8})
    with Subscriber(broker.port, "baftwin/p/F01/estimate") as subscriber:
        publish(broker.port, as_messages(influent))
        wait_until(lambda: service.time == parse_time(influent[-1]["time"]), 900)
        wait_until(lambda: len(subscriber.messages) == service.steps and not service.journal.outbox.depth(), 60)

    history = whole_history(http)
    times = [parse_time(state["time"]) for state in history]
    assert {parse_time(row["time"]) for row in influent} <= set(times)
    assert max(later - earlier for earlier, later in pairwise(times)) <= JITTER * LONG_DATA_STEP
    published = subscriber.documents
    assert [state["estimates"] for state in published] == [state["estimates"] for state in history]
    points = influxdb.query("SELECT * FROM estimates", "baftwin")
    for state, point in zip(history, points, strict=True):
        removes_little = state["estimates"]["nh4_removed"]["low"] < 1  # as when the influent suddenly weakens
        for name in OUTPUTS:
            for edge, suffix in BANDS.items():
                value = state["estimates"][name][edge]
                assert point[name + suffix] == value
                assert (removes_little and name.endswith("_factor")) if value is None else math.isfinite(value), state

    state = http.get("/v1/filters/F01/state").json()
    assert state == published[-1]
    origins = {name: used["origin"] for name, used in state["inputs"].items()}
    assert [origins[name] for name in ("flow", "airflow", "nh4_in")] == ["fallback", "fallback", "measured"]
    assert {reject["code"] for reject in http.get("/v1/rejects").json()["rejects"]} == {"conflict"}


def test_mqtt_gives_the_estimates_of_replay_across_a_restart(data, tmp_path, start_mosquitto):
    lines = (data / "synthetic/winter-sensors.csv").read_text().splitlines(keepends=True)
    sensors = tmp_path / "sensors.csv"
    sensors.write_text("".join(lines if WHOLE_FILES else lines[:350]))
    rows = table(sensors)
    by_signal = [
        (f"{topic}/{name}", {"time": row["time"], "value": value})
        for topic, row in as_messages(rows[:300])
        for name, value in row.items()
        if name != "time"
    ]
    broker = start_mosquitto(DEEP_QUEUE)
    config = Config.from_document(configuration(tmp_path, broker))
    with Service(config) as service:
        service.wait_until_ready()
        publish(broker.port, by_signal)
        wait_until(lambda: service.steps > 100, 120)
    publish(broker.port, as_messages(rows[300:]))
    with Service(config) as service:
        main(["replay", str(sensors), "--out", str(tmp_path / "replay.csv")])
        wait_until(lambda: service.time == parse_time(rows[-1]["time"]), 900)
        live = [document.body for document in service.journal.documents.between("estimate", "F01")]

    for state, row in zip(live, table(tmp_path / "replay.csv"), strict=True):
        assert state["time"] == row["time"]
        ours = {name + suffix: state["estimates"][name][edge] for name in OUTPUTS for edge, suffix in BANDS.items()}
        written = {name: float(row[name]) if row[name] else None for name in ours}
        assert ours == pytest.approx(written, rel=1e-5)  # the file's rounding; the fault test compares every bit

    truth = table(data / "synthetic/winter-truth.csv")[: len(rows)]
    pairs = [
        (state["estimates"]["emission_factor"]["value"], float(row["emission_factor"] or "nan"))
        for state, row in list(zip(live, truth, strict=True))[288:]
    ]
    errors = [abs(ours / true - 1) for ours, true in pairs if ours is not None and true > 0]
    assert len(errors) > 0.95 * len(pairs)
    assert errors[0] < 0.1
    assert sum(errors) / len(errors) < 0.1


def test_nothing_is_lost_or_doubled_by_kills_and_restarts(tmp_path):
    survive_faults(tmp_path, readings=3000, kills=2, members=8)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="the full disk is made with Linux's prlimit")
def test_a_full_disk_a_second_instance_a_backup_and_a_clean_stop(tmp_path, mosquitto, start_server):
    service = start_server(Serve, mosquitto)
    second = subprocess.run(service.command, capture_output=True, text=True, timeout=60)
    assert (second.returncode, "another instance" in second.stderr, "Traceback" in second.stderr) == (1, True, False)

    unlimited = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
    publish(mosquitto.port, [("baftwin/p/F01/readings", {"time": START + 60 * n, "flow": 2e4}) for n in range(10)])
    wait_until(lambda: service.http.get("/health/ready").status_code == 503)
    assert "cannot write to the journal" in service.http.get("/health").json()["problems"]["journal"]
    assert service.http.get("/v1/filters/F01/readings").json()["readings"] == []
    service.kill()  # had anything been acknowledged, it would now be lost

    service.start()
    wait_until(lambda: service.metric("baftwin_steps_total") == 10, 120)
    main(["backup", "--config", str(service.config), "--out", str(tmp_path / "copy")])
    with Journal(tmp_path / "copy") as copy:
        assert len(copy.readings.between("F01", ["flow"])) == 10
    service.stop()
    assert service.process.returncode == 0
    with Journal(service.store) as journal:
        assert next(journal.steps.checkpoints())[0] == START + 540
    assert json.loads(service.log.read_text().splitlines()[-1])["message"] == "Stopped"

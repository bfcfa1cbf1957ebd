import json
import logging
import re
import socket
import threading
import time
from itertools import pairwise

import pytest
import tomli_w

from adapters.influxdb.measurements import MEASUREMENTS
from adapters.journal import Document
from api.cli import main
from api.config import Config
from api.service import Service
from tests.support import Subscriber, free_port, publish, wait_until
from tests.support.faults import START, TYPICAL
from tests.support.service import configuration
from twin.errors import InputError
from twin.records import Reading, iso
from twin.runtime.twin import Twin

READINGS = "baftwin/p/F01/readings"
SMALL = {"members": 8}


def test_bad_messages_are_recorded_and_the_good_values_beside_them_kept(mosquitto, serve):
    service, http = serve(mosquitto, twin=SMALL)
    payloads = ["{oops", {"time": START, "flow": 2e4, "colour": 1, "airflow": float("nan"), "temperature": 900}]
    publish(mosquitto.port, [(READINGS, payload) for payload in payloads])
    inputs = wait_until(lambda: service.state("F01"), 120)["inputs"]
    assert [inputs[name]["origin"] for name in ("flow", "airflow", "temperature")] == ["measured", *["fallback"] * 2]
    reasons = [reject["reason"] for reject in http.get("/v1/rejects").json()["rejects"]]
    assert len(reasons) == 4
    assert all(name in " ".join(reasons) for name in ("colour", "airflow", "temperature"))
    assert "baftwin_rejects_total 4.0" in http.get("/metrics").text


def test_the_wall_clock_catches_up_in_order_with_the_brokers_backlog(mosquitto, tmp_path):
    twin = {**SMALL, "clock": "wall", "step_seconds": 0.25, "grace_seconds": 0.1}
    config = Config.from_document(configuration(tmp_path, mosquitto, twin=twin))
    with Service(config) as service:
        wait_until(lambda: service.steps >= 2, 120)
    sent = time.time()
    publish(mosquitto.port, [(READINGS, {"time": sent, "flow": 12345})])
    time.sleep(1)
    with Service(config) as service:
        wait_until(lambda: service.time > sent + 1)
        estimates = list(service.journal.documents.between("estimate", "F01"))
        assert service.journal.readings.added.late == 0
    assert {later.time - earlier.time for earlier, later in pairwise(estimates)} == {0.25}
    assert [e.body["inputs"]["flow"]["value"] == 12345 for e in estimates] == [
        e.time >= round(sent, 3) for e in estimates
    ]


def test_a_failing_step_shows_in_health_and_the_service_goes_on(mosquitto, serve, monkeypatch):
    service, http = serve(mosquitto, twin=SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(Twin, "step", lambda *_: 1 / 0)
        publish(mosquitto.port, [(READINGS, {"time": START, "flow": 2e4})])
        wait_until(lambda: "ZeroDivisionError" in http.get("/health").json()["problems"].get("loop", ""))
    wait_until(lambda: service.steps and http.get("/health").json()["status"] == "ok", 120)
    assert "ZeroDivisionError" in http.get("/health").json()["last_failures"]["loop"]


def test_a_slow_step_holds_up_neither_intake_nor_http(mosquitto, serve, monkeypatch):
    service, http = serve(mosquitto, twin=SMALL)
    assert http.get("/v1/filters/F01/state").status_code == http.get("/v1/filters/F01/profile").status_code == 404
    stepping, release, step = threading.Event(), threading.Event(), Twin.step
    monkeypatch.setattr(Twin, "step", lambda *arguments: (stepping.set(), release.wait(60), step(*arguments))[-1])
    publish(mosquitto.port, [(READINGS, {"time": START, "flow": 2e4})])
    assert stepping.wait(20)
    publish(mosquitto.port, [(READINGS, {"time": START + 60, "flow": 2e4})])
    wait_until(lambda: len(http.get("/v1/filters/F01/readings").json()["readings"]) == 2)
    assert service.steps == 0
    release.set()


def test_rejects_and_late_readings_are_summed_up_in_the_log(mosquitto, serve, caplog, monkeypatch):
    monkeypatch.setattr("api.service.HEALTH_SECONDS", 0.05)
    service, _ = serve(mosquitto, twin=SMALL)
    service.journal.add([Reading("F01", "flow", START, 2e4)])
    wait_until(lambda: service.steps, 120)
    publish(mosquitto.port, [(READINGS, {"time": START - 7200, "flow": 2e4, "colour": 1})])
    wait_until(lambda: "colour" in caplog.text and "too late" in caplog.text)


def test_a_store_outlives_a_change_of_the_plant(mosquitto, tmp_path):
    for minute, names in enumerate((["F01", "F02"], ["F01", "F03"])):
        document = configuration(tmp_path, mosquitto, twin=SMALL, filters=[{"id": name} for name in names])
        with Service(Config.from_document(document)) as service:
            service.journal.add([Reading(name, "flow", START + 60 * minute, 2e4) for name in ("F01", "F02", "F03")])
            wait_until(lambda: service.steps, 120)
            assert [service.state(name)["time"] for name in names] == [iso(START + 60 * minute)] * 2
            assert not any(worker.failures for worker in service.workers)


def test_ready_follows_the_broker(mosquitto, serve):
    _, http = serve(mosquitto)
    mosquitto.stop()
    wait_until(lambda: http.get("/health/ready").status_code == 503)
    assert http.get("/health/live").status_code == 200
    mosquitto.start()
    wait_until(lambda: http.get("/health/ready").status_code == 200)


def test_influxdb_holds_the_documented_measurements(mosquitto, influxdb, serve):
    service, _ = serve(mosquitto, influxdb, twin=SMALL, advice={"cpu_share": 1})
    publish(mosquitto.port, [(READINGS, {"time": START + 600 * n, **TYPICAL, "do_in": 24}) for n in range(8)])
    wait_until(lambda: service.steps == 8 and service.latest.document("advice", "plant"), 120)
    wait_until(lambda: service.latest.document("usual", "plant"))
    wait_until(lambda: not service.journal.outbox.depth())
    documented = set(MEASUREMENTS) - {"trial"}  # tests/grafana has one
    assert {row["name"] for row in influxdb.query("SHOW MEASUREMENTS", "baftwin")} == documented
    (hour,) = influxdb.query("SELECT hours, water FROM totals", "baftwin")
    assert (hour["time"], hour["hours"], hour["water"]) == pytest.approx((START * 1000, 1, TYPICAL["flow"] / 24))
    for name in documented:  # InfluxDB 3 refuses a name that is both
        tags = {row["tagKey"] for row in influxdb.query(f"SHOW TAG KEYS FROM {name}", "baftwin")}
        assert not tags & {row["fieldKey"] for row in influxdb.query(f"SHOW FIELD KEYS FROM {name}", "baftwin")}
    assert not service.journal.rejects.counts


def test_any_kind_of_document_is_stored_and_retained(mosquitto, serve):
    service, _ = serve(mosquitto)
    service.emit([Document("note", "F01", START, {"a": 1})])
    with Subscriber(mosquitto.port, "baftwin/p/F01/note") as subscriber:
        assert wait_until(lambda: subscriber.documents)[0] == {"a": 1}
    assert service.journal.documents.latest("note", "F01").body == {"a": 1}


def test_computations_beyond_the_limit_are_refused_and_a_failed_one_frees_its_slot(mosquitto, serve):
    service, http = serve(mosquitto, http={"max_jobs": 1})
    with service.job_slots:
        assert http.get("/v1/filters/F01/forecast").status_code == 429
    assert [http.get("/v1/filters/F01/forecast").status_code for _ in range(2)] == [404, 404]


def test_another_address_needs_a_token(mosquitto, serve):
    with pytest.raises(InputError, match="needs a token"):
        serve(mosquitto, http={"host": "0.0.0.0"})


def test_a_port_that_is_taken_is_named_and_the_store_released(mosquitto, serve):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(InputError, match=r"http\.port"):
        serve(mosquitto, http={"port": other.getsockname()[1]})
    serve(mosquitto)


def test_the_token_guards_all_but_the_probes_and_no_secret_gets_out(mosquitto, serve, caplog):
    caplog.set_level(logging.INFO)
    influxdb = type("Down", (), {"url": f"http://127.0.0.1:{free_port()}"})
    secrets = {"http": {"token": "hunter2-a"}, "mqtt": {"username": "u", "password": "hunter2-b"}}
    _, http = serve(mosquitto, influxdb, **secrets)
    paths = {path.replace("{id}", "F01"): verbs for path, verbs in http.get("/openapi.json").json()["paths"].items()}
    for headers in ({}, {"Authorization": "Bearer hunter2"}, {"Authorization": "Bearer é".encode()}):
        open_paths = {
            path
            for path in paths
            for verb in paths[path]
            if http.request(verb, path, headers=headers).status_code != 401
        }
        assert open_paths == {"/health/live", "/health/ready"}
    http.headers["Authorization"] = "Bearer hunter2-a"
    wait_until(lambda: "influxdb" in http.get("/health").json()["problems"])
    assert "hunter2" not in caplog.text + json.dumps([http.get(path).text for path in paths])


def check(tmp_path, capsys, document):
    (tmp_path / "plant.toml").write_text(tomli_w.dumps(document))
    try:
        main(["check", "--config", str(tmp_path / "plant.toml"), "--seconds", "0.3"])
    except SystemExit:
        return False, capsys.readouterr().out
    return True, capsys.readouterr().out


def test_check_shows_what_arrives_and_what_is_unmapped(mosquitto, influxdb, tmp_path, capsys):
    tags = [{"topic": "scada", "tag": tag, "filter": "F01", "signal": "flow", "unit": "m3/h"} for tag in ("FT1", "FT2")]
    publish(mosquitto.port, [("scada", {"time": START, "FT1": 100, "AT9": 3})], retain=True)
    passed, report = check(tmp_path, capsys, configuration(tmp_path, mosquitto, influxdb, tags=tags))
    assert passed, report
    for line in ("arrives   F01/flow = 2400", "unmapped  scada AT9 = 3", "silent    scada FT2", "ok     influxdb"):
        assert line in report
    assert not (tmp_path / "store").exists()


def test_check_names_every_part_that_fails(mosquitto, tmp_path, capsys):
    mosquitto.stop()
    (tmp_path / "store").write_text("a file")
    document = configuration(tmp_path, mosquitto, twin={"params": "none"}, http={"host": "0.0.0.0"})
    passed, report = check(tmp_path, capsys, document | {"influxdb": {"url": f"http://127.0.0.1:{free_port()}"}})
    assert not passed
    assert re.findall(r"^FAILED (\w+)", report, re.MULTILINE) == ["twin", "http", "storage", "influxdb", "mqtt"]

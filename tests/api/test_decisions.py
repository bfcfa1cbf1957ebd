"""Scenarios, advice, jobs and the scheduled refresh, on a data clock in the past, after a few readings."""

import json
import re
import subprocess
import threading
import time
from pathlib import Path

import httpx
import pytest

from api.config import Config
from api.live.jobs import MAX_WAITING
from api.service import Service
from tests.support import Mosquitto, Subscriber, publish, require, wait_until
from tests.support.faults import START, TYPICAL
from tests.support.service import configuration
from twin.records import Reading, iso
from twin.signals import OUTPUTS

GUIDE = (Path(__file__).parents[2] / "docs/guides/advice.md").read_text(encoding="utf-8")
SCENARIOS, ADVICE = "/v1/filters/F01/scenarios", "/v1/filters/F01/advice"
SMALL = {"members": 8}
LONG = {"horizon_hours": 2400, "control": {"nh4_setpoint": 4}}


def feed(service, minutes, values=TYPICAL, filters=("F01",)):
    service.journal.add([Reading(f, k, START + 60 * n, v) for n in minutes for f in filters for k, v in values.items()])
    wait_until(lambda: service.time == START + 60 * minutes[-1], 120)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decisions")
    broker = Mosquitto(folder / "broker").start()
    tables = {
        "filters": [{"id": "F01"}, {"id": "F02"}],
        "twin": SMALL,
        "advice": {"refresh_minutes": 0, "airflow_max": 100_000},
        "factors": {"blower_energy": 0.048},
    }
    try:
        with Service(Config.from_document(configuration(folder, broker, **tables))) as service:
            feed(service, range(3), filters=("F01", "F02"))
            with httpx.Client(base_url=service.url, trust_env=False, timeout=60) as client:
                yield service, client
    finally:
        broker.kill()


@pytest.fixture
def http(running):
    return running[1]


def test_the_contracts_scenario_uses_the_sites_factors_and_leaves_the_twin_alone(running):
    service, http = running
    before = service.snapshot("F01").state
    answer = http.post(SCENARIOS, json={"horizon_hours": 6, "inputs": {"airflow": 60000}}).json()
    assert set(answer["baseline"]["mean"]) == set(answer["scenario"]["mean"]) >= set(OUTPUTS)
    assert answer["scenario"]["mean"]["blower_power"]["value"] == pytest.approx(60000 / 24 * 0.048)
    assert (answer["times"][-1], len(answer["times"])) == (iso(START + 120 + 6 * 3600), 24)
    assert (service.snapshot("F01").state == before).all()


@pytest.mark.parametrize("path", [ADVICE, "/v1/plant/advice"])
def test_the_contracts_advice(http, path):
    answer = http.post(path, json={"horizon_hours": 6, "limits": {"nh4_out": 8}}).json()
    assert isinstance(answer["setpoints"]["airflow"], float)
    assert answer["feasible"] == (answer["limits"]["nh4_out"]["advised"] <= 8)
    assert set(answer["baseline"]["mean"]) == set(answer["advised"]["mean"]) >= set(OUTPUTS)


def test_a_request_falls_back_on_the_sites_goals(http):
    answer = http.post(ADVICE, json={"limits": {"nh4_out": 0}, "largest_move": 5}).json()
    assert (answer["feasible"], answer["setpoints"]["airflow"]) == (False, pytest.approx(100_000))
    assert http.get("/v1/advice/settings").json()["airflow_max"] == 100_000


def test_every_example_of_the_schema_is_answered_in_its_declared_shape(http):
    import schemathesis

    document = http.get("/openapi.json").json()
    schema, tried = schemathesis.openapi.from_dict(document), 0
    for path, methods in document["paths"].items():
        if "post" in methods and methods["post"]["tags"] == ["decisions"]:
            name = methods["post"]["requestBody"]["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
            for example in document["components"]["schemas"][name]["examples"]:
                response = http.post(path.format(id="F01"), json=example).raise_for_status()
                schema[path]["POST"].validate_response(response)
                tried += 1
    assert tried >= 8


@pytest.mark.parametrize(
    ("path", "body", "detail"),
    [
        (SCENARIOS, {"horizon_hours": 0}, "horizon_hours: must be from 1 to 2400 h"),
        (SCENARIOS, {"inputs": {"airflow": -5}}, "airflow must be from 0 to 1e+08 Nm³/d"),
        (SCENARIOS, {"inputs": {"colour": 1}}, "'colour' is not an input"),
        (SCENARIOS, {"inputs": {"airflow": "much"}}, "inputs.airflow"),
        (SCENARIOS, {"inputs": {"airflow": float("nan")}}, "finite"),
        (SCENARIOS, {"inputs": {"temperature": {"factor": 9}}}, "inputs.temperature: the factor takes it to"),
        (SCENARIOS, {"inputs": {"flow": {"schedule": [{"hour": 2, "value": 1}] * 2}}}, "hours must increase"),
        (SCENARIOS, {"inputs": {"airflow": 1}, "control": {"air_to_load": 80}}, "leave out inputs.airflow"),
        (SCENARIOS, {"horizon": 6}, "horizon: Extra inputs"),
        (ADVICE, {"limits": {"nh4_out": -1}}, "limits.nh4_out: must be from 0 to 500 mgN/L"),
        (ADVICE, {"limits": {"ph": 7}}, "'nh4_out', 'no2_out' or 'no3_out'"),
        (ADVICE, {"confidence": 90}, "confidence: must be from 0.5 to 0.99"),
        (ADVICE, {"airflow_min": 200_000}, "airflow_min must be from 0 to airflow_max, 100000"),
        ("/v1/plant/advice", {"unavailable": ["F9"]}, "unavailable: there is no filter 'F9'"),
        ("/v1/plant/scenarios", {"out_of_service": ["F01", "F02"]}, "at least one filter"),
    ],
)
def test_a_bad_request_is_told_the_field_and_its_range(http, path, body, detail):
    response = http.post(path, content=json.dumps(body), headers={"content-type": "application/json"})
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert detail in response.json()["detail"]


@pytest.mark.parametrize(
    ("content", "media_type", "detail"),
    [
        ('{"horizon_hours": 6}', "application/x-www-form-urlencoded", "Content-Type: application/json"),
        ("", "application/json", "send a JSON object"),
        ("[6]", "application/json", "send a JSON object"),
        ("{horizon_hours: 6}", "application/json", "not JSON, at character 1"),
    ],
)
def test_a_body_that_is_no_json_object_is_told_so(http, content, media_type, detail):
    response = http.post(ADVICE, content=content, headers={"content-type": media_type})
    assert response.status_code == 422
    assert detail in response.json()["detail"]


def test_a_job_gives_what_a_request_gives(http):
    body = {"horizon_hours": 2, "inputs": {"flow": {"factor": 1.2}}}
    accepted = http.post(SCENARIOS, json=body, headers={"Prefer": "respond-async"})
    assert accepted.status_code == 202
    result = wait_until(lambda: http.get(accepted.headers["location"]).json()["result"])
    assert result == http.post(SCENARIOS, json=body).json()


def test_a_job_that_fails_says_why(http):
    job = http.post(SCENARIOS, json={"horizon_hours": 200, "inputs": {"temperature": {"factor": 9}}}).json()
    assert "inputs.temperature" in wait_until(lambda: http.get(job["url"]).json()["detail"])
    assert http.get(job["url"]).json()["status"] == "failed"
    assert http.get("/v1/jobs/none").status_code == 404


def test_overload_is_refused_while_stepping_goes_on_and_jobs_can_be_cancelled(mosquitto, serve):
    service, http = serve(mosquitto, twin=SMALL, http={"max_jobs": 1}, advice={"refresh_minutes": 0})
    assert http.post(SCENARIOS, json={}).status_code == 404
    feed(service, [0])
    with service.job_slots:
        assert http.post(ADVICE, json={}).status_code == 429
    release = threading.Event()
    service.jobs.submit(lambda tick: release.wait(60), 1)
    jobs = [http.post(SCENARIOS, json=LONG).json() for _ in range(MAX_WAITING - 1)]
    assert http.post(SCENARIOS, json=LONG).status_code == 429
    feed(service, [1])
    assert {http.delete(job["url"]).json()["status"] for job in jobs[1:]} == {"cancelled"}
    release.set()
    wait_until(lambda: http.get(jobs[0]["url"]).json()["progress"])
    http.delete(jobs[0]["url"])
    after = http.post(SCENARIOS, json={"horizon_hours": 1}, headers={"Prefer": "respond-async"}).json()
    wait_until(lambda: http.get(after["url"]).json()["status"] == "done")
    stopped = http.get(jobs[0]["url"]).json()
    assert (stopped["status"], stopped["result"]) == ("cancelled", None)
    assert stopped["progress"] < 0.99


def test_the_guides_examples_run(running, monkeypatch):
    require("curl")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    guide = GUIDE.replace("http://127.0.0.1:8000", running[0].url).replace("F03", "F01")
    guide = guide.replace("/trials --json", "/trial-plans --json")  # a running trial would be the other tests' advice
    advice, what_if, trial = (
        json.loads(subprocess.run(line, shell=True, capture_output=True, check=True).stdout)["summary"]
        for line in re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)
    )
    assert ("air" in advice, what_if.startswith("CO2e changes by"), "runs for 7 days" in trial) == (True, True, True)


def test_advice_and_forecasts_are_renewed_published_and_withdrawn(mosquitto, influxdb, serve):
    service, http = serve(mosquitto, influxdb, twin=SMALL, advice={"limits": {"nh4_out": 20}, "cpu_share": 1})

    def renewed(minute):
        return wait_until(lambda: http.get("/v1/plant/advice").json().get("time") == iso(START + 60 * minute), 60)

    assert http.get(ADVICE).status_code == 404
    feed(service, range(16))
    renewed(15)
    feed(service, range(16, 38), {"nh4_out": 5.0} | TYPICAL)
    wait_until(lambda: http.get("/v1/plant/advice").json()["time"] >= iso(START + 1800), 60)
    advice = http.get(ADVICE).json()
    with Subscriber(mosquitto.port, "baftwin/p/F01/advice") as subscriber:
        assert json.loads(wait_until(lambda: subscriber.messages)[-1].payload) == advice
    assert service.journal.documents.latest("advice", "F01").body == advice

    wait_until(lambda: not service.journal.outbox.depth())
    row = influxdb.query("SELECT * FROM advice", "baftwin")[-1]
    assert (row["airflow"], row["summary"], row["nh4_out_limit"]) == (
        advice["setpoints"]["airflow"],
        advice["summary"],
        20,
    )
    rows = influxdb.query("SELECT * FROM forecast", "baftwin")
    assert [row["time"] / 1000 for row in rows] == [START + 1800 * n for n in range(1, len(rows) + 1)]
    assert 48 <= len(rows) <= 50  # each forecast overwrote the one before
    assert rows[-1]["nh4_out_excess"] == pytest.approx(rows[-1]["nh4_out"] - 20)

    publish(mosquitto.port, [("baftwin/p/F01/readings", {"time": START + 7200, "nh4_out": 5.1})])
    renewed(120)
    assert [http.get(path).json()["action"] for path in (ADVICE, "/v1/plant/advice")] == ["none", "none"]
    refused = http.post(ADVICE, json={})
    assert (refused.status_code, "stale" in refused.json()["detail"]) == (409, True)
    assert http.post(SCENARIOS, json={"horizon_hours": 1}).status_code == 200
    assert not any(worker.failures for worker in service.workers)


def test_a_fast_clock_skips_renewals_and_a_slow_one_holds_up_no_step(mosquitto, serve, monkeypatch):
    calls, release = [], threading.Event()
    monkeypatch.setattr("api.live.refresh.advise", lambda *given: (calls.append(given), release.wait(60), {})[-1])
    service, _ = serve(mosquitto, twin=SMALL, advice={"cpu_share": 1})
    feed(service, [0])
    wait_until(lambda: calls)
    feed(service, range(15, 301, 15))
    release.set()
    wait_until(lambda: len(calls) == 2)
    assert [snapshot.time for snapshot, *_ in calls] == [START, START + 300 * 60]


def test_a_twin_that_is_behind_the_wall_clock_gives_no_advice(mosquitto, serve, monkeypatch):
    service, http = serve(mosquitto, twin={**SMALL, "clock": "wall", "step_seconds": 0.5, "grace_seconds": 0})
    publish(mosquitto.port, [("baftwin/p/F01/readings", TYPICAL)])
    wait_until(lambda: http.post(ADVICE, json={"horizon_hours": 1}).status_code == 200, 120)
    monkeypatch.setattr(Service, "time", time.time() - 1000)
    assert [http.request(method, ADVICE, json={}).status_code for method in ("POST", "GET")] == [409, 409]
    assert "last step" in service.why_behind()

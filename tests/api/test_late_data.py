"""Late, corrected and restored data, through the service and the commands, with a small real twin."""

import json
import math
import shutil
import time
from contextlib import contextmanager

import httpx
import pytest
import tomli_w

from adapters.journal import Journal
from adapters.journal.documents import rounded
from api.cli import main
from api.config import Config, load_config
from api.live.recomputer import Recomputer
from api.parameters import live_parameters
from api.service import Service
from tests.support import Mosquitto, publish, wait_until
from tests.support.faults import TYPICAL
from tests.support.service import configuration
from tests.support.station import DAY, HOUR, START, Station, rows
from twin.inventory.ledger import LEDGER
from twin.inventory.totals import ModelVersion
from twin.model.outputs import N2O_PER_N
from twin.plant import Plant, TwinSettings
from twin.records import Reading, iso
from twin.runtime.replay import replay
from twin.runtime.twin import Twin

SMALL = {"members": 8, "cells": 2}
REPORT = "/v1/reports/emissions"


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    server = Mosquitto(tmp_path_factory.mktemp("broker")).start()
    yield server
    server.kill()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("api.live.recomputer.SETTLE_SECONDS", 0.0)
    monkeypatch.setattr("api.live.recomputer.MAX_PAUSE_SECONDS", 0.0)
    monkeypatch.setattr("twin.runtime.clock.QUIET_SECONDS", 0.3)


@pytest.fixture
def configure(tmp_path, broker):
    def write(influxdb=None, twin=None, **tables):
        tables = {"twin": SMALL | (twin or {}), "advice": {"refresh_minutes": 0}, **tables}
        tables["mqtt"] = {"client_id": tmp_path.name}
        (tmp_path / "plant.toml").write_text(tomli_w.dumps(configuration(tmp_path, broker, influxdb, **tables)))
        return tmp_path / "plant.toml"

    return write


@contextmanager
def serving(path):
    with Service(load_config(path)) as service, httpx.Client(base_url=service.url, trust_env=False, timeout=60) as http:
        service.wait_until_ready()
        yield service, http


def day(first, last, every=15, start=START):
    """Readings from minute `first` up to minute `last`, in which N2O rises and falls by half."""
    swing = dict.fromkeys(TYPICAL, 0.05) | {"n2o_gas": 0.5}
    return [
        Reading("F01", name, start + 60.0 * n, round(value * (1 + swing[name] * math.sin(n / 70)), 3))
        for n in range(first, last, every)
        for name, value in TYPICAL.items()
    ]


def table(path, readings):
    times = sorted({reading.time for reading in readings})
    values = {(reading.time, reading.signal): reading.value for reading in readings}
    lines = [",".join([iso(time), *(str(values.get((time, name), "")) for name in TYPICAL)]) for time in times]
    path.write_text("\n".join([",".join(["time", *TYPICAL]), *lines]))
    return str(path)


def replayed(config, readings, parameters=None):
    twin = Twin(config.description, config.twin, parameters or live_parameters(config)[0])
    return list(replay(twin, readings))


def kg(steps):
    return N2O_PER_N * sum(step.ledger["F01"][list(LEDGER).index("n2o_emission")] for step in steps)


def reported_kg(http, **query):
    return http.get(REPORT, params=query).json()["methods"]["twin"]["n2o_kg"]["value"]


def settled(service, last):
    """Nothing waits, and the live twin has taken up the stored results."""
    journal = service.journal
    wait_until(lambda: service.time == last and not journal.revisions.waiting(), 120)
    wait_until(lambda: service.state("F01") == journal.documents.latest("estimate", "F01").body, 120)


def test_a_backlog_a_sample_a_correction_and_an_exclusion_reach_the_estimates_with_no_command(configure):
    right, last = day(0, 481), START + 8 * HOUR
    sample = {"signal": "tss_in", "time": iso(START + HOUR), "value": 600}
    with serving(configure()) as (service, http):
        service.journal.add(day(0, 120) + day(420, 481))
        wait_until(lambda: service.time == last, 120)
        cut = reported_kg(http)
        service.journal.add(day(120, 420))
        settled(service, last)
        assert reported_kg(http) == pytest.approx(kg(replayed(service.config, right)), rel=1e-12)
        revision = http.get(REPORT).json()["audit"]["revision"]
        assert revision["n2o_kg_change"] == pytest.approx(reported_kg(http) - cut)
        assert abs(revision["n2o_kg_change"]) > 0.02 * cut

        path = "/v1/filters/F01/readings"
        statuses = [http.post(path, json=sample | {"value": value}).status_code for value in (600, 600, 60)]
        assert statuses == [201, 200, 409]
        assert http.put(path, json=sample | {"value": 60, "reason": "<b>a typo</b>"}).json()["late"]
        period = {"signal": "n2o_gas", "start": START + 2 * HOUR, "end": iso(START + 3 * HOUR), "reason": "span gas"}
        assert http.post("/v1/filters/F01/exclusions", json=period).status_code == 201
        settled(service, last)
        excluded = [r for r in right if r.signal == "n2o_gas" and 2 * HOUR <= r.time - START < 3 * HOUR]
        right = [r._replace(quality="bad") if r in excluded else r for r in right]
        steps = replayed(service.config, [*right, Reading("F01", "tss_in", START + HOUR, 60.0)])
        history = http.get("/v1/filters/F01/history").json()["history"]
        assert [row["estimates"] for row in history] == [rounded(step.filters["F01"]["estimates"]) for step in steps]
        assert http.get("/v1/filters/F01/state").json() == rounded(steps[-1].filters["F01"])
        (kept,) = http.get("/v1/corrections").json()["corrections"]
        assert (kept["old_value"], kept["reason"]) == (600, "<b>a typo</b>")

        closing = {"start": iso(START), "end": iso(START + 4 * HOUR), "reason": "<i>filed</i>"}
        number = http.post("/v1/closures", json=closing).json()["id"]
        page = http.get(REPORT, params={"format": "html"}).text
        assert ("&lt;i&gt;filed" in page, "excluded readings" in page) == (True, True)
        assert http.delete(f"/v1/closures/{number}", params={"reason": "wrong"}).json()["reopened"]
        assert http.get("/health").json()["status"] == "ok"


def test_a_typo_is_mended_by_command_with_and_without_the_service(configure, tmp_path, capsys):
    path, right = configure(twin={"recompute_days": 0}), day(0, 181)
    options, last = ["--config", str(path)], START + 3 * HOUR
    typo = [r._replace(value=2 * r.value) if r.signal == "airflow" and r.time == START + HOUR else r for r in right]
    main(["import", table(tmp_path / "typo.csv", typo), *options])
    main(["recompute", *options])
    main(["import", table(tmp_path / "right.csv", right), *options])
    assert "1 value in conflict" in capsys.readouterr().err
    with serving(path) as (service, http):
        mistaken = reported_kg(http)
        assert mistaken == pytest.approx(kg(replayed(service.config, typo)), rel=1e-12)
        main(["close", "--start", iso(START), "--end", iso(last), *options])
        main(["import", str(tmp_path / "right.csv"), "--replace", *options])
        main(["recompute", *options])
        assert (reported_kg(http), "Still waiting: 1 reading" in capsys.readouterr().err) == (mistaken, True)
        main(["close", "--reopen", "--period", "2026-01", *options])
        main(["recompute", *options])
        assert "Revision 2" in capsys.readouterr().err
        service.journal.add(day(195, 196))
        wait_until(lambda: service.time > last, 120)
        assert reported_kg(http) == pytest.approx(kg(replayed(service.config, day(0, 196))), rel=1e-12)

        (tmp_path / "other.toml").write_text('format = 1\nname = "other"\nbase = "fiat2019"\n[parameters]\narea = 150')
        main(["recompute", "--params", str(tmp_path / "other.toml"), *options])
        assert [each["parameter_set"] for each in http.get(REPORT).json()["provenance"]["estimates"]] == ["other"]
        assert http.get("/v1/revisions").json()["revisions"][0]["n2o_kg_change"] != 0


def test_after_an_import_the_wall_clock_starts_warm_with_a_full_report(configure, tmp_path):
    start = time.time() // 900 * 900 - 6 * HOUR
    path, history = configure(twin={"clock": "wall", "step_seconds": 1, "grace_seconds": 0}), day(0, 361, start=start)
    main(["import", table(tmp_path / "history.csv", history), "--config", str(path)])
    with serving(path) as (service, http):
        began = time.time()
        wait_until(lambda: (service.time or 0) > began, 120)
        span = {"start": iso(start), "end": iso(start + 6 * HOUR)}
        assert http.get(REPORT, params=span).json()["coverage"]["left_out_percent"] == 0
        stored = service.journal.documents.between("estimate", "F01", start, start + 6 * HOUR + 1)
        assert [each.body for each in stored] == [rounded(s.filters["F01"]) for s in replayed(service.config, history)]
        assert service.state("F01")["sensors"]["cod_in"]["since"] == iso(start)


def test_a_gateway_three_minutes_slow_gives_the_total_of_a_punctual_one_with_no_recomputation(tmp_path):
    totals = []
    for slow in (0, 180):
        with Station(tmp_path / str(slow), 60, new_twin=lambda: Twin(Plant(), TwinSettings(**SMALL))) as station:
            for minute in range(0, 121, 2):
                sent = [reading._replace(time=reading.time - slow) for reading in day(minute, minute + 1)]
                late = station.send(sent, until=START + 60 * minute + 61).late
            assert bool(late) == bool(slow)
            totals.append(station.journal.totals.sums("F01", [START, START + 2 * HOUR])[0]["n2o_emission"])
    assert totals[1] == pytest.approx(totals[0], rel=0.01)


def test_a_slow_clock_is_used_and_named_by_health_and_check(configure, broker, capsys, monkeypatch):
    monkeypatch.setattr("api.service.HEALTH_SECONDS", 0.05)
    path = configure(twin={"clock": "wall", "step_seconds": 0.5, "grace_seconds": 0, "recompute_days": 0})
    with serving(path) as (service, http):
        wait_until(lambda: service.steps and service.intake.caught_up, 120)
        publish(broker.port, [("baftwin/p/F01/readings", {"time": time.time() - 180, "flow": 12345})])
        wait_until(lambda: service.state("F01")["inputs"]["flow"]["value"] == 12345)
        health = http.get("/health").json()
        assert (health["status"], 180 <= health["skew_seconds"]["F01"] < 200) == ("degraded", True)
        assert "F01 is 1" in health["problems"]["skew"]
        wait_until(lambda: "F01" in service.journal.fact("skews"))
    main(["check", "--config", str(path), "--seconds", "0"])
    assert "clock skew: F01 is 1" in capsys.readouterr().out


@pytest.mark.parametrize("influxdb_is_up", [True, False])
def test_a_restored_backup_takes_the_newer_readings_back_before_it_writes(
    configure, tmp_path, influxdb, influxdb_is_up
):
    def written():
        return [influxdb.query(f"SELECT * FROM {name}", "baftwin") for name in ("totals", "estimates")]

    path, last = configure(influxdb), START + 6 * HOUR
    with serving(path) as (service, _):
        service.journal.add(day(0, 121))
        wait_until(lambda: service.time == START + 2 * HOUR, 120)
        main(["backup", "--config", str(path), "--out", str(tmp_path / "copy")])
        service.journal.add(day(135, 361))
        wait_until(lambda: service.time == last and not service.journal.outbox.depth(), 120)
    good = written()
    shutil.rmtree(tmp_path / "store")
    (tmp_path / "copy").rename(tmp_path / "store")
    with Journal(tmp_path / "store") as journal:
        journal.add(day(360, 361))  # what the plant sends now
    if not influxdb_is_up:
        influxdb.stop()
    with serving(path) as (service, _):
        wait_until(lambda: service.time == last, 120)
        if not influxdb_is_up:
            influxdb.start()
        wait_until(lambda: not service.journal.outbox.depth(), 120)
        assert service.journal.readings.between("F01", ["flow"]) == [r for r in day(0, 361) if r.signal == "flow"]
    assert written() == good


def test_with_no_service_the_command_updates_influxdb_and_does_not_guess_the_parameters(configure, tmp_path, influxdb):
    options = ["--config", str(configure(influxdb))]
    main(["import", table(tmp_path / "sparse.csv", day(0, 61, 60)), *options])
    main(["recompute", *options])
    assert len(influxdb.query("SELECT n2o_emission FROM estimates", "baftwin")) == 3
    main(["import", table(tmp_path / "whole.csv", day(0, 61)), *options])
    main(["recompute", *options])
    assert len(influxdb.query("SELECT n2o_emission FROM estimates", "baftwin")) == 5
    with Journal(tmp_path / "store") as journal:
        journal.totals.declare(ModelVersion("1", "a file", ""))
    with pytest.raises(SystemExit):
        main(["recompute", "--start", iso(START), *options])


def test_a_wrong_date_at_the_start_deletes_nothing(configure, tmp_path, monkeypatch):
    with Station(tmp_path / "store") as station:
        station.send(rows(0, 2000))
        station.journal.prune(time.time(), DAY, forwarding=False)
    monkeypatch.setattr("twin.runtime.host_clock.HostClock.now", lambda _: time.time() + 1000 * DAY)
    monkeypatch.setattr("twin.runtime.loop.Loop.turn", lambda _: False)
    with serving(configure()) as (service, _):
        wait_until(lambda: service.journal.last_pruned() > time.time() + DAY)
        assert service.journal.readings.first_reading_after(None) == START


def test_the_service_rewinds_by_itself_only_when_the_readings_vouch_for_the_clock(tmp_path):
    with Station(tmp_path, 600) as station:
        station.send(rows(0, 300))
        Recomputer(station.journal, station.recipe, 14, lambda: START + HOUR).turn()
        assert station.journal.revisions.newest(1) == []
        station.send(until=START + 30 * DAY)
        Recomputer(station.journal, station.recipe, 14, lambda: START + 5 * HOUR).turn()
        assert station.journal.steps.last_step_time() == START + 290 * 60


def test_what_is_older_than_the_window_waits_for_the_command(tmp_path):
    with Station(tmp_path) as station:
        station.send(rows(0, 900))
        station.send([Reading("F01", "cod_in", START + hours * HOUR, 1.0) for hours in (2, 12)])
        Recomputer(station.journal, station.recipe, 0.25, None).turn()
        assert [(each.readings, each.last) for each in station.journal.revisions.waiting()] == [(1, START + 2 * HOUR)]


def test_two_instances_each_take_their_share_of_a_common_meter():
    def flows(ids, **share):
        plant = Config.from_document({"plant": share, "filters": [{"id": ids}]}).description
        step = Twin(plant, TwinSettings(**SMALL)).step(START, [Reading("plant", "flow", START, 60_000.0)])
        return [state["inputs"]["flow"]["value"] for state in step.filters.values()]

    assert flows(["A"], meter_share=1 / 3) + flows(["B", "C"], meter_share=2 / 3) == pytest.approx([20_000] * 3)


def test_the_read_only_token_reads_and_cannot_write(configure):
    with serving(configure(http={"token": "writer", "read_token": "reader"})) as (_, http):
        http.headers["Authorization"] = "Bearer reader"
        paths = http.get("/openapi.json").json()["paths"]
        refused = {
            f"{verb} {path}"
            for path in paths
            for verb in paths[path]
            if http.request(verb, path.format(id="F01", number=1, job_id="a")).status_code in (401, 403)
        }
        assert not any(each.startswith("get") or each.endswith(("scenarios", "advice")) for each in refused)
        assert refused >= {
            "post /v1/filters/{id}/readings", "put /v1/filters/{id}/readings", "post /v1/filters/{id}/exclusions",
            "delete /v1/exclusions/{number}", "post /v1/closures", "delete /v1/closures/{number}",
        }  # fmt: skip
        entry, writer = {"signal": "cod_in", "time": START, "value": 90}, {"Authorization": "Bearer writer"}
        assert http.post("/v1/filters/plant/readings", json=entry, headers=writer).status_code == 201
        for change, cause in [({"value": -500}, "value"), ({"time": "2999-01-01"}, "future"), ({"signal": "x"}, "'x'")]:
            assert cause in http.post("/v1/filters/F01/readings", json=entry | change, headers=writer).json()["detail"]


def test_health_says_that_a_restored_journal_and_influxdb_disagree_until_they_agree(
    configure, tmp_path, influxdb, monkeypatch
):
    monkeypatch.setattr("api.live.agreement.RECHECK_SECONDS", 0.0)
    path, exclusion = configure(influxdb), ("F01", "n2o_gas", START + HOUR, START + 2 * HOUR, "span gas")
    options = ["--config", str(path)]
    main(["import", table(tmp_path / "history.csv", day(0, 361)), *options])
    main(["recompute", *options])
    main(["backup", "--out", str(tmp_path / "copy"), *options])
    with Journal(tmp_path / "store") as journal:
        journal.corrections.exclude(*exclusion)
    main(["recompute", *options])
    shutil.rmtree(tmp_path / "store")
    (tmp_path / "copy").rename(tmp_path / "store")
    with serving(path) as (service, http):
        problem = wait_until(lambda: http.get("/health").json()["problems"].get("totals"), 120)
        assert f"in 5 hours from {iso(START + HOUR)} to {iso(START + 6 * HOUR)}" in problem
        service.journal.corrections.exclude(*exclusion)
        wait_until(lambda: http.get("/health").json()["status"] == "ok", 120)


def test_a_sample_with_last_years_date_leaves_a_young_stores_band_as_it_is(configure, tmp_path):
    def total():
        main(["recompute", "--start", iso(START - 400 * DAY), *options])
        main(["report", "--out", str(tmp_path / "report.json"), *options])
        return json.loads((tmp_path / "report.json").read_text())["methods"]["twin"]["n2o_kg"]

    options = ["--config", str(configure())]
    main(["import", table(tmp_path / "history.csv", day(0, 181)), *options])
    before = total()
    with Journal(tmp_path / "store") as journal:
        journal.add([Reading("F01", "cod_in", START - 365 * DAY, 110.0)])
    assert total() == before

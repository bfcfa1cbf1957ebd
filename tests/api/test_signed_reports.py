"""A closed period gives the report that was stored, and writes are guarded."""

import hashlib
import json
from contextlib import contextmanager

import httpx
import pytest
import tomli_w

from adapters.journal import Journal
from api.cli import main
from api.config import load_config
from api.service import Service
from tests.support import free_port
from tests.support.books import DAY, HOUR, START, book
from twin.records import Reading, iso

REPORT, PERIOD = "/v1/reports/emissions", {"period": "2026-01-05"}
FILTERS = [{"id": "F01", "battery": "B1"}, {"id": "F?2", "battery": "B1"}]
VIEWS = [
    {},
    {"by": "day", "group": "filter"},
    {"group": "battery"},
    {"scope": "B1", "by": "month", "group": "filter"},
    {"scope": "F01", "by": "day"},
]


@pytest.fixture
def serving(tmp_path, monkeypatch):
    """Two days of round figures, and a way to serve them under any configuration. The twin takes no step."""
    monkeypatch.setattr("twin.runtime.loop.Loop.turn", lambda _: False)
    with Journal(tmp_path / "store") as journal:
        journal.add(
            [Reading(source, "cod_in", START + hour * HOUR, 90.0) for source in ("F01", "F?2") for hour in (1, 2)]
        )
        book(journal, START, START + 2 * DAY, ["F01", "F?2"])
        with journal.database.writing() as connection:
            connection.execute("DELETE FROM waiting")  # the figures count as following from the readings

    @contextmanager
    def start(**tables):
        document = {
            "filters": FILTERS,
            "batteries": [{"id": "B1"}],
            "twin": {"clock": "data", "members": 8, "cells": 2, "recompute_days": 0},
            "http": {"port": 0},
            "mqtt": {"embedded": True, "port": free_port()},
            "advice": {"refresh_minutes": 0},
        }
        for name, table in tables.items():
            document[name] = document.get(name, {}) | table if isinstance(table, dict) else table
        (tmp_path / "plant.toml").write_text(tomli_w.dumps(document))
        service = Service(load_config(tmp_path / "plant.toml"))
        with service, httpx.Client(base_url=service.url, trust_env=False, timeout=60) as http:
            yield service, http

    return start


def views(http, **query):
    return [http.get(REPORT, params=PERIOD | view | query).raise_for_status().text for view in VIEWS]


def test_a_closed_period_stays_as_it_was_signed_whatever_changes(serving, tmp_path):
    with serving(display={"language": "fr"}) as (_, http):
        assert http.get(REPORT, params=PERIOD | {"compare": True}).status_code == 422
        open_ones = views(http)
        closure = http.post("/v1/closures", json=PERIOD | {"reason": "filed"}).json()
        signed, table = views(http), views(http, format="csv")
        page = http.get(REPORT, params=PERIOD | {"format": "html"}).text
    for before, after in zip(open_ones, signed, strict=True):
        assert json.loads(before) | {"audit": None} == json.loads(after) | {"audit": None}
    report = json.loads(signed[0])
    assert (report["audit"]["digest"], closure["digest"] in page) == (closure["digest"], True)
    report["audit"]["digest"] = None
    text = json.dumps(report, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    assert hashlib.sha256(text.encode()).hexdigest() == closure["digest"]

    changes = {
        "filters": [*FILTERS, {"id": "F03", "parameters": {"area": 90}}],
        "twin": {"warming_potential": 298},
        "plant": {"timezone": "Asia/Tokyo"},
    }
    with serving(**changes) as (service, http):
        service.journal.add([Reading("plant", "cod_in", START + hour * HOUR, 90.0) for hour in (2, 22)])
        assert (views(http), views(http, format="csv")) == (signed, table)
        assert http.get(REPORT, params=PERIOD | {"format": "html"}).text == page
        assert "no report for 'F03' was stored" in http.get(REPORT, params=PERIOD | {"scope": "F03"}).json()["detail"]

        comparison = http.get(REPORT, params=PERIOD | {"compare": True}).json()["comparison"]
        differences = {each["figure"]: each for each in comparison["differences"]}
        kg = 48 * 44 / 28
        assert differences["methods.twin.n2o_kg"]["change"] == pytest.approx(0)
        assert differences["methods.twin.co2e_kg"]["change"] == pytest.approx(kg * (298 - 273))
        assert comparison["today"]["trust"]["doubts"]["late_readings"]["filter_hours"] == pytest.approx(4)
        assert "Le calcul d’aujourd’hui" in http.get(REPORT, params=PERIOD | {"compare": 1, "format": "html"}).text
        options = ["--config", str(tmp_path / "plant.toml"), "--out", str(tmp_path / "report.csv")]
        main(["report", "--period", PERIOD["period"], "--compare", *options])
        assert "comparison,methods.twin.co2e_kg,change" in (tmp_path / "report.csv").read_text()

        http.delete(f"/v1/closures/{closure['id']}", params={"reason": "a late sample"}).raise_for_status()
        assert http.get(REPORT, params=PERIOD).json()["audit"]["digest"] is None
        assert http.get(f"/v1/closures/{closure['id']}/report").text == signed[0]
        with service.journal.database.writing() as connection:
            connection.execute("UPDATE signed SET body = (SELECT body FROM signed WHERE part = 'report/F01')")
        assert "does not match its digest" in http.get(f"/v1/closures/{closure['id']}/report").json()["detail"]


def test_the_audit_lists_the_changes_of_its_own_filters_and_their_hours_alone_are_in_doubt(serving):
    with serving() as (_, http):
        path, sample = "/v1/filters/F01/readings", {"signal": "cod_in", "time": iso(START + HOUR)}
        http.put(path, json=sample | {"value": 99, "reason": "<b>a typo</b>"}).raise_for_status()
        sample |= {"time": iso(START + 2 * HOUR)}
        statuses = [http.delete(path, params=sample | {"reason": "=spilt"}).status_code for _ in range(2)]
        assert [*statuses, http.post(path, json=sample | {"value": 90}).status_code] == [200, 404, 409]
        period = {"signal": "n2o_gas", "start": START, "end": START + HOUR, "reason": "span gas"}
        http.post("/v1/filters/B1/exclusions", json=period).raise_for_status()

        report, other = (http.get(REPORT, params={"scope": scope}).json() for scope in ("plant", "F?2"))
        listed = [
            (each["action"], each["old_value"], each["value"], each["reason"])
            for each in report["audit"]["corrections"]
        ]
        assert listed == [("replaced", 90, 99, "<b>a typo</b>"), ("withdrawn", 90, None, "=spilt")]
        assert (other["audit"]["corrections"], [each["reason"] for each in other["audit"]["exclusions"]]) == (
            [],
            ["span gas"],
        )
        assert [(each["filters"], each["filter_hours"]) for each in report["trust"]["stretches"]] == [(["F01"], 2)]
        page, table = (http.get(REPORT, params={"format": format}).text for format in ("html", "csv"))
        assert ("&lt;b&gt;a typo" in page, "span gas" in page, "span gas" in table) == (True, True, True)
        assert http.put(path, json=sample | {"value": 90, "reason": "it was sound"}).status_code == 200


def test_a_write_needs_our_origin_and_json_and_has_a_limit_of_rate(serving):
    body = json.dumps({"signal": "n2o_gas", "start": START, "end": START + HOUR, "reason": "x"})
    with serving(http={"max_writes_per_minute": 3, "allowed_hosts": ["twin.example"]}) as (service, http):

        def post(**headers):
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            return http.post("/v1/filters/F01/exclusions", content=body, headers=headers)

        typed = {"content_type": "application/json; charset=utf-8"}
        refused = [
            post(origin="https://other.example"),
            post(origin="null", **typed),
            post(origin="http://127.0.0.1:1", **typed),
            post(sec_fetch_site="cross-site", **typed),
            post(),
            post(content_type="text/plain"),
        ]
        assert [each.status_code for each in refused] == [403, 403, 403, 403, 415, 415]
        assert http.get("/v1/exclusions").json()["exclusions"] == []
        allowed = [post(**typed), post(origin=service.url, **typed), post(origin="https://twin.example", **typed)]
        assert [each.status_code for each in allowed] == [201] * 3
        assert (
            int(next(each for _ in range(9) if (each := post(**typed)).status_code == 429).headers["retry-after"]) > 0
        )

        following = http.get("/v1/filters/F%3F2/readings?limit=1").json()["next"]
        assert following == "/v1/filters/F%3F2/readings?limit=1&start=2026-01-05T02%3A00%3A00Z"

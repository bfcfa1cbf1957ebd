"""A shift at the console, on a simulated filter that is not the twin's model, after three days that were all alike."""

import csv
import math
import random
import re
import shutil
import time
from datetime import datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from api.config import Config
from api.service import Service
from tests.support import wait_until
from tests.support.faults import TYPICAL
from tests.support.pages import fits, forgive, region
from tests.support.servers import Mosquitto
from tests.support.service import configuration
from twin.language import catalogue
from twin.records import Reading

STEP, HISTORY_STEPS, CHANGED_STEPS = 900, 296, 12
WRITE, READ = "a-token-for-this-test", "a-token-that-only-reads"
TABLES = {
    "plant": {"timezone": "Asia/Kolkata"},
    "twin": {"members": 8, "cells": 2, "recompute_days": 0},
    "advice": {"limits": {"nh4_out": 25}, "refresh_minutes": 0},
}
PER_HOUR = {"flow": "m³/h", "airflow": "Nm³/h"}
CHANGES = {"load": {"nh4_in": 1.3}, "air": {"airflow": 0.7}, "temperature": {"temperature": 1.3}}


def play(service, start, steps, changes):
    """N2O follows a power law. Once anything changes, the nitrate probe fails too."""
    chance = random.Random(steps)
    for at in range(start, start + steps * STEP, STEP):
        factors = dict.fromkeys(TYPICAL, 1) | changes
        load, air, warmth = (factors[name] for name in ("nh4_in", "airflow", "temperature"))
        factors["n2o_gas"] = load**2 * air**-0.2 * warmth**-1.5
        factors["flow"] = 1 + 0.1 * math.sin(2 * math.pi * at / 86_400)
        values = {name: TYPICAL[name] * factors[name] * chance.gauss(1, 0.005) for name in TYPICAL if name != "nh4_out"}
        qualities = {"no3_out": "bad"} if changes else {}
        service.journal.add([Reading("F01", s, at, value, qualities.get(s, "good")) for s, value in values.items()])
    wait_until(lambda: service.time == at, 120)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A store, and the time from which a test goes on to reach the present."""
    folder, until = tmp_path_factory.mktemp("history"), int(time.time()) // 60 * 60 - (CHANGED_STEPS - 1) * STEP
    broker = Mosquitto(folder / "broker").start()
    try:
        with Service(Config.from_document(configuration(folder, broker, **TABLES))) as service:
            play(service, until - HISTORY_STEPS * STEP, HISTORY_STEPS, {})
    finally:
        broker.kill()
    return folder / "store", until


class Shift:
    """The console in one language. Its parts are found by their entries in the catalogue."""

    def __init__(self, page, http, language):
        self.page, self.http, self._words = page, http, catalogue(language)

    def word(self, key):
        return self._words[f"console.{key}"]

    def region(self, key):
        return region(self.page, self.word(key))

    def button(self, key, within=None):
        return (within or self.page).get_by_role("button", name=self.word(key), exact=True)

    def go(self, name):
        assert not re.search(r"NaN|undefined|null|false|object|\{", self.page.locator("body").inner_text())
        assert fits(self.page)
        self.page.get_by_role("navigation").get_by_role("link", name=self.word(f"page.{name}")).press("Enter")

    def confirm(self, action, reason=None):
        dialog = self.page.get_by_role("dialog")
        if reason:
            dialog.get_by_label(self.word("form.reason")).fill(reason)
        self.button(action, dialog).click()
        expect(dialog).to_have_count(0)

    def get(self, path):
        return self.http.get(path, headers={"Authorization": f"Bearer {READ}"}).json()


@pytest.fixture
def shift(history, tmp_path, mosquitto, serve, visit):
    def begin(cause, language, token, width=1600):
        store, until = history
        shutil.copytree(store, tmp_path / "store")
        http = {"token": WRITE, "read_token": READ} if token else {}
        service, client = serve(mosquitto, http=http, display={"language": language, "units": PER_HOUR}, **TABLES)
        play(service, until, CHANGED_STEPS, CHANGES[cause])
        console = Shift(visit(service.url, width), client, language)
        if token:
            console.page.get_by_label(console.word("token.label")).fill(token)
            console.page.keyboard.press("Enter")
        expect(console.region("why.title")).to_contain_text(console.word(f"why.cause.{cause}"))
        return console

    return begin


def figure(text):
    return float(re.sub(r"[^\d.]", "", re.sub(r",(?!\d{3}\b)", ".", text.split("\u00a0")[0])))


@pytest.mark.parametrize(("cause", "language", "token"), [("load", "en", None), ("air", "fr", WRITE)])
def test_every_action_of_a_shift(shift, cause, language, token):
    console = shift(cause, language, token)
    for action in (read_the_plant, try_another_airflow, handle_an_alarm, run_a_trial, keep_records, open_a_report):
        action(console, language)
    console.page.context.close()
    forgive(console.page, "status of (401|409)")


def read_the_plant(console, language):
    page = console.page
    expect(page.locator("html")).to_have_attribute("lang", language)
    assert ("modèle de langage" in page.locator("footer").inner_text()) == (language == "fr")
    expect(console.region("trust.title").locator(".lead")).to_contain_text(
        catalogue(language)["doubt.title.sensor_fault"]
    )
    expect(console.region("signal.n2o_emission").last).to_contain_text(console.word("chart.forecast"))
    console.button("advice.ask").click()
    tasks = console.region("advice.what_to_do").get_by_role("article")
    alarm, advice = tasks.filter(has_text=console.word("alarms.kind.instrument_fault")), tasks.last
    expect(alarm).to_contain_text(catalogue(language)["response.instrument_fault"])
    expect(advice).to_contain_text("Nm³/h")
    airflow = console.get("/v1/filters/F01/state")["inputs"]["airflow"]
    assert airflow["unit"] == "Nm³/d"
    air = re.search(r"\d\D\d{3}(?= Nm³/h)", advice.inner_text())[0]
    assert figure(air) == pytest.approx(airflow["value"] / 24, rel=0.05)

    console.go("filter")
    chart = page.locator(".chart", has_text="Nm³/h")
    expect(chart).to_contain_text(console.word("chart.forecast"))
    expect(chart.locator("g.estimate .stroke")).to_have_attribute("d", re.compile(r"(\S+ ){50}"))
    chart.get_by_role("img").press("PageUp")
    expect(chart.locator(".legend b")).to_have_count(2)
    with page.expect_download() as saved:
        chart.get_by_role("button").click()
    lines = Path(saved.value.path()).read_text("utf-8-sig").splitlines()
    head, *rows = csv.reader(lines, delimiter=";" if language == "fr" else ",")
    assert head[:2] == ["time", f"{console.word('chart.as_used')} (Nm³/h)"]
    moment, last, *_ = [row for row in rows if row[1]][-1]
    assert moment == console.get("/v1/plant/state")["time"]
    assert float(last.replace(",", ".")) == pytest.approx(airflow["value"] / 24, rel=1e-5)

    with page.expect_response(re.compile("/trend")) as exchange:
        page.get_by_label(console.word("chart.span")).select_option(str(365 * 86_400))
    days = exchange.value.json()["history"]
    assert days[1]["inputs"]["airflow"]["value"] == pytest.approx(TYPICAL["airflow"], rel=0.01)
    noon = datetime.fromisoformat(days[1]["time"]).timestamp()
    report = console.get(f"/v1/reports/emissions?start={noon - 45_000}&end={noon + 41_400}")  # whole local hours
    emitted = 24 * 44 / 28 * days[1]["estimates"]["n2o_emission"]["value"]
    assert emitted == pytest.approx(report["methods"]["twin"]["n2o_kg"]["value"], rel=0.005)
    expect(chart.locator("g.estimate .stroke")).to_have_attribute("d", re.compile(rf"^(\S+ ){{{len(days) - 1}}}\S+$"))


def try_another_airflow(console, language):
    console.go("what-if")
    field = console.page.get_by_role("spinbutton")
    expect(field).to_have_value(re.compile(r"^\d{4}$"))
    field.fill("1000")
    with console.page.expect_response(re.compile("/scenarios$"), timeout=60_000) as exchange:
        field.press("Enter")
    answer = exchange.value.json()
    assert answer["scenario"]["mean"]["airflow"]["value"] == pytest.approx(24_000)
    assert ("90% band" in answer["summary"]) == (language == "en")
    cells = console.page.get_by_role("row", name="ammonium").first.get_by_role("cell")
    expect(console.page.get_by_role("columnheader", name=re.compile(r"1\D000\sNm³.h"))).to_be_visible()
    means = [answer[run]["mean"]["nh4_out"]["value"] for run in ("baseline", "scenario")]
    assert [figure(text) for text in cells.all_inner_texts()[:2]] == pytest.approx(means, rel=0.005)


def handle_an_alarm(console, _):
    kind = console.word("alarms.kind.instrument_fault")
    expect(console.page.locator("#banners a")).to_have_attribute("href", "#/alarms")
    console.go("alarms")
    row = console.region("alarms.active").get_by_role("article").filter(has_text=kind)
    console.page.set_viewport_size({"width": 390, "height": 844})
    for action in ("alarms.acknowledge", "alarms.shelve"):
        box = console.button(action, row).bounding_box()
        assert 0 < box["x"] < 390 - box["width"]
    console.button("alarms.acknowledge", row).click()
    expect(console.button("alarms.acknowledge", row)).to_have_count(0)
    console.button("alarms.shelve", row).click()
    console.confirm("alarms.shelve", "<b>probe ordered")
    expect(row).to_contain_text("<b>probe ordered")
    console.button("alarms.unshelve", row).click()
    expect(console.button("alarms.shelve", row)).to_be_visible()
    (alarm,) = (each for each in console.get("/v1/alarms")["active"] if each["kind"] == "instrument_fault")
    assert [each["event"] for each in alarm["log"]] == ["raised", "acknowledged", "shelved", "unshelved"]


def run_a_trial(console, _):
    console.go("trials")
    console.page.get_by_label(console.word("trials.days")).fill("2")
    with console.page.expect_response(re.compile("/trial-plans$"), timeout=60_000) as exchange:
        console.button("trials.plan").click()
    console.button("trials.start").click()
    with console.page.expect_download() as saved:
        console.button("trials.export").click()
    assert len(Path(saved.value.path()).read_text().splitlines()) == 1 + 16 + 1
    (trial,) = console.get("/v1/trials")["trials"]
    assert trial["plan"]["blocks"] == exchange.value.json()["blocks"]
    console.button("trials.stop").click()
    console.confirm("trials.stop")
    expect(console.page.get_by_text(console.word("trials.verdict.too_early"))).to_be_visible()


def keep_records(console, _):
    console.go("records")
    form = console.region("records.laboratory")
    form.get_by_label(console.word("records.signal")).select_option("no2_out")
    form.get_by_label(console.word("records.unit")).select_option("mgNO2/L")
    for value in ("9.2", "4.6"):
        form.get_by_label(console.word("records.value")).fill(value)
        console.button("records.enter", form).click()
        expect(form.get_by_role("row", name="mgN/L")).to_have_count(1)
    console.confirm("records.replace", "misread")
    (stored,) = console.get("/v1/filters/plant/readings?signal=no2_out")["readings"]
    assert (stored["time"], stored["value"]) == (console.get("/v1/plant/state")["time"], pytest.approx(1.4, abs=0.001))
    console.button("records.withdraw", form).click()
    console.confirm("records.withdraw", "another plant's")
    expect(form.get_by_role("row", name="mgN/L")).to_have_count(0)
    assert console.get("/v1/corrections")["corrections"][0]["quality"] == "withdrawn"

    form = console.region("records.exclusions")
    form.get_by_label(console.word("form.reason")).fill("hood lifted")
    console.button("records.exclude", form).click()
    console.button("records.withdraw", form).click()
    console.confirm("records.withdraw", "it was another & earlier")
    (period,) = console.get("/v1/exclusions")["exclusions"]
    assert (period["signal"], period["end"]) == ("n2o_gas", stored["time"])
    assert period["withdrawn_reason"] == "it was another & earlier"


def open_a_report(console, language):
    console.go("reports")
    cells = console.page.get_by_role("row", name=console.word("reports.row.n2o")).locator("b")
    expect(cells).to_have_count(2)
    day = console.page.get_by_label(console.word("reports.date")).input_value()
    periods = [datetime.fromisoformat(day).strftime(form) for form in ("%Y-%m-%d", "%Y-%m")]
    totals = [
        console.get(f"/v1/reports/emissions?period={each}")["methods"]["twin_revised"]["n2o_kg"] for each in periods
    ]
    assert list(map(figure, cells.all_inner_texts())) == pytest.approx([each["value"] for each in totals], rel=0.005)
    gap = (
        console.page.get_by_role("row", name=console.word("reports.row.missing")).get_by_role("cell").last.inner_text()
    )
    coverage = console.get(f"/v1/reports/emissions?period={periods[1]}")["coverage"]
    assert figure(gap) == pytest.approx(coverage["missing_percent"], abs=0.5)
    with console.page.context.expect_page() as opened:
        console.button("reports.open").click()
    expect(opened.value.locator("html")).to_have_attribute("lang", language)
    expect(opened.value.locator("figure .main-svg").first).to_be_visible()
    console.page.get_by_label(console.word("reports.plan.weeks")).fill("2")
    console.page.get_by_label(console.word("reports.plan.period")).fill(f"{int(day[:4]) + 1}")
    console.button("reports.plan.ask").click()
    expect(console.region("reports.plan.title").locator("tbody tr")).to_have_count(2)
    console.go("plant")


def test_a_token_that_only_reads_sees_everything_on_a_tablet_and_changes_nothing(shift):
    console = shift("temperature", "en", READ, width=768)
    for name, action in (
        ("alarms", "alarms.acknowledge"),
        ("records", "records.enter"),
        ("records", "records.exclude"),
    ):
        console.go(name)
        expect(console.button(action).first).to_be_disabled()
        expect(console.page.get_by_text("This token may only read").first).to_be_visible()
    for token, status in ((READ, 200), ("wrong", 401), ("", 401)):
        form = {"token": token, "period": "2026-01", "format": "csv"}
        assert console.http.post("/console/report", data=form).status_code == status
    console.page.context.close()
    forgive(console.page, "status of 401")

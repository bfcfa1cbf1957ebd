"""Every committed query, against an InfluxDB that the service has filled from a simulated plant.

Grafana is not here. `Filled.ask` and `firing` do its part, as its documentation and source describe it.
"""

import json
import re
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pytest

from adapters.journal import Document, Journal
from adapters.mqtt import Sender
from api.config import Config
from api.live.explaining import Explaining
from api.service import Service
from grafana.files import generated
from grafana.influxql import OF_PLANT, factor_over, within
from grafana.site import Site
from tests.support import InfluxDB, Mosquitto, wait_until
from tests.support.service import configuration
from twin.analysis.plants import simulated_plant
from twin.estimation.correction.self_check import SUMS, Scores
from twin.inventory.ledger import LEDGER
from twin.inventory.request import ReportRequest
from twin.records import Reading, Step

PLANT, FILTER, OTHER = 'l\'usine "A" (é)', "F.1 'a' [x]*$", "F.1 'a' x"  # unescaped, FILTER would match OTHER
STEP, ROWS = 600, 19
LIMIT = 0.1  # mgN/L, which no forecast can keep to
TOLERANCE = 0.005  # the reconciled hours are written to three digits
MINUTE, HOUR = 60, 3600


@dataclass
class Filled:
    influxdb: InfluxDB
    first: float  # the times of the first and the last step
    last: float
    totals: list[dict]  # the journal's, of each filter
    reconciled: float  # the report's kgN, for the same hours

    def ask(self, query, *, now=None, period=(-24 * HOUR, 0), interval="1m", plant=PLANT):
        start, end = (round(1000 * (time.time() + offset)) for offset in period)
        macros = {
            "$timeFilter": f"time >= {start}ms and time <= {end}ms",
            "$__interval": interval,
            "${plant:regex}": escaped(plant),
            "${filter:regex}": escaped(FILTER),
            "now()": "now()" if now is None else f"{round(1000 * now)}ms",
        }
        for macro, text in macros.items():
            query = query.replace(macro, text)
        return self.influxdb.query(query, "baftwin")

    def panel(self, board, title, target=0, **options):
        (panel,) = (panel for panel in board["panels"] if panel["title"] == title)
        return self.ask(panel["targets"][target]["query"], **options)


def escaped(text):
    return re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", text)


def plant_rows(first):
    """Temperature is sent once, as on change. FILTER has every sensor and a backwash; OTHER's oxygen probe fails."""
    simulated = simulated_plant(1, days=ROWS * STEP / 86_400, filters=2, interval_seconds=STEP, cells=3)
    for row in range(ROWS):
        moment = first + row * STEP  # the same readings, at whatever time of day the test runs
        for own, source in zip(simulated.sensors, (FILTER, OTHER), strict=True):
            values = {name: column[row] for name, column in simulated.sensors[own].items()}
            values |= {name: simulated.truth[own][name][row] for name in ("no2_out", "n2o_out") if source == FILTER}
            values["backwash"] = source == FILTER and row in (4, 5)
            if row:
                del values["temperature"]
            failed = "do_out" if source == OTHER and row > 9 else None
            readings = [
                Reading(source, name, moment, float(value), "bad" if name == failed else "good")
                for name, value in values.items()
                if value == value
            ]
            yield source, moment, readings


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    broker, influxdb = Mosquitto(folder / "broker"), InfluxDB(folder / "influxdb")
    with ExitStack() as running:
        running.callback(influxdb.start().kill)
        running.callback(broker.start().kill)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("api.service.HEALTH_SECONDS", 0.2)
            result = fill(folder, broker, influxdb)
        yield result


def fill(folder, broker, influxdb):
    tables = {
        "plant": {"id": PLANT},
        "filters": [{"id": FILTER}, {"id": OTHER}],
        "sensors": {"temperature": {"on_change": True}},
        "twin": {"members": 8},
        "advice": {"limits": {"nh4_out": LIMIT}, "refresh_minutes": 1440, "cpu_share": 1},
    }
    config = Config.from_document(configuration(folder, broker, influxdb, **tables))
    simulated_plant(1, days=1 / 24, cells=3)  # any compiling is done before the present is read
    last = time.time() // MINUTE * MINUTE
    rows = list(plant_rows(last - (ROWS - 1) * STEP))
    book_earlier_days(config.storage.path, until=rows[0][1] // HOUR * HOUR - HOUR)
    with Service(config) as service:
        service.wait_until_ready()
        for part, rest in ((rows[:-12], "plant_advice"), (rows[-12:], "totals")):  # so that advice lies in the past
            with Sender(config.mqtt, PLANT) as sender:
                for row in part:
                    sender.send(*row)
            wait_until(lambda: service.time == part[-1][1], 120)  # noqa: B023
            wait_until(lambda: influxdb.query(f"SELECT * FROM {rest} LIMIT 1", "baftwin"), 120)  # noqa: B023
        add_what_takes_days(service)
        idle = time.time()
        wait_until(lambda: influxdb.query(f"SELECT ready FROM twin_health WHERE time > {idle + 1:.0f}s", "baftwin"))
        hours = [rows[0][1] // HOUR * HOUR, last // HOUR * HOUR]
        totals = [service.journal.totals.sums(source, hours)[0] for source in (FILTER, OTHER)]
        report = service.reports.answer(ReportRequest(*hours)).report
        # The factor leaves out the gap before the first step, which the report fills and Grafana does not.
        kgn = report["emission_factors"]["nh4_removed"]["value"] * report["activity"]["nh4_removed"]["value"] / 100
    return Filled(influxdb, rows[0][1], last, totals, kgn)


def book_earlier_days(store, until):
    """Made-up totals that end the warm-up of the usual. They stay in the journal."""
    hours = 4 * 24
    rates = dict.fromkeys(LEDGER, 1.0) | {
        **dict.fromkeys(("hours_blind", "hours_disowned", "hours_probed", "span_checks"), 0),
        "n2o_analyser": 9,
        "nh4_in": 30,
        "nh4_out": 5,
        "n2o_emission": 9,
        "water": 1000,
    }
    ledger = dict.fromkeys((FILTER, OTHER), tuple(hours * rate for rate in rates.values()))
    with Journal(store) as journal, journal.database.writing() as connection:
        journal.totals.book(connection, Step(until, hours * HOUR, {}, {}, ledger), None, journal.zone)


def add_what_takes_days(service):
    """A self-check, a trial and two alarms of two days ago are made up, and go through the service as its own do."""
    Explaining(service).turn()
    scored = service.plant_state() | {"self_check": Scores(np.full(len(SUMS), 24.0 * HOUR)).document()}
    effects = {"n2o_emission": {"value": -4.0, "low": -9.0, "high": 1.0, "unit": "%"}}
    result = {"verdict": "inconclusive", "summary": "Not known yet.", "effects": effects}
    trial = {"id": 1, "status": "running", "block": {"arm": "more", "setpoint": 6e4}, "result": result}
    service.emit([Document("estimate", "plant", service.time, scored), Document("trial", FILTER, service.time, trial)])
    for minute, (state, shelved) in enumerate(
        [("active", None), ("active", "later"), ("active", None), ("cleared", None)]
    ):
        like = service.alarms.active()[0] | {"state": state, "shelved_until": shelved}
        changed = [like | {"id": -at, "kind": kind} for at, kind in enumerate(("high_emission", "late_data"))]
        moment = service.time - (ROWS - 1) * STEP - 48 * HOUR + 60 * minute
        service.journal.documents.add([Document("alarms", "plant", moment, {"active": [], "changed": changed})])
    (fault,) = (alarm for alarm in service.alarms.active() if alarm["kind"] == "instrument_fault")
    service.alarms.change(fault["id"], lambda each, alarm, now: each.acknowledge(alarm, now, 'a "note", \\ \n=1'))


def empty_columns(rows, query):
    outermost = query.partition(" FROM ")[0]
    names = re.findall(r' AS "([^"]+)"', outermost)
    assert names
    return [name for name in names if all(row[name] is None for row in rows)]


def test_every_column_of_every_panel_has_data(filled, boards):
    asked, empty = 0, {}
    for board in boards.values():
        for panel in board["panels"]:
            assert ("targets" in panel) == (panel["type"] != "row")
            period = (0, 24 * HOUR) if panel.get("timeFrom") == "+24h" else (-6 * HOUR, 0)
            for target in panel.get("targets", ()):
                asked += 1
                if columns := empty_columns(filled.ask(target["query"], period=period), target["query"]):
                    empty[board["uid"], panel["title"]] = columns
    assert not empty
    assert asked > 80


def test_every_query_of_every_alert_has_data(filled, rules):
    queries = [node["model"]["query"] for rule in rules.values() for node in rule["data"] if "query" in node["model"]]
    assert len(queries) >= len(rules)
    times = (None, filled.first - 48 * HOUR)
    assert not [query for query in queries if all(empty_columns(filled.ask(query, now=now), query) for now in times)]


def test_variables_list_the_plant_and_its_filters_alone(filled, boards):
    expected = {"plant": {PLANT}, "filter": {FILTER, OTHER}}
    for board in boards.values():
        variables = board["templating"]["list"]
        assert {each["name"] for each in variables} >= set(re.findall(r"\$\{([a-z]+):", str(board["panels"])))
        for variable in variables:
            assert "$timeFilter" in variable["query"]  # else InfluxDB 3 looks at the last day only
            assert {row["value"] for row in filled.ask(variable["query"])} == expected[variable["name"]]


def test_a_backwash_is_marked_once_where_it_begins(filled, boards):
    annotation, _ = boards["filter"]["annotations"]["list"]
    (mark,) = filled.ask(annotation["target"]["query"])
    assert mark == {"time": 1000 * (filled.first + 4 * STEP), annotation["target"]["textColumn"]: "measured"}


def test_alarms_are_marked_listed_and_logged(filled, boards):
    (annotation,) = boards["plant"]["annotations"]["list"]
    messages = sorted(row["text"] for row in filled.ask(annotation["target"]["query"]))
    active = filled.panel(boards["plant"], "Active alarms")
    assert sorted(row["Alarm"] for row in active) == messages
    assert {(row["kind"], row["What to do first"].split()[2].strip(",")) for row in active} == {
        ("ammonium_forecast", "blowers"),
        ("instrument_fault", "sensor"),
    }
    assert any("effluent dissolved oxygen" in message for message in messages)
    log = filled.panel(boards["plant"], "Alarm log")
    assert [row["Event"] for row in log] == ["acknowledged", "raised", "raised"]
    assert log[0]["Note"] == 'a "note", \\  =1'


def test_display_units_convert_the_figures_and_their_labels(filled, boards):
    units = {"flow": "m3/h", "airflow": "Nm3/h", "temperature": "°F", "n2o_emission": "kgN/d"}
    files = generated(Site.of(Config.from_document({"display": {"units": units}})))
    conversions = {
        "m³/d": ("m³/h", 1 / 24, 0),
        "Nm³/d": ("Nm³/h", 1 / 24, 0),
        "°C": ("°F", 1.8, 32),
        "kgN/h": ("kgN/d", 24, 0),
    }
    converted = 0
    for name in ("plant", "filter"):
        text = files[f"dashboards/baftwin/baftwin-{name}.json"]
        assert not any(own in text for own in conversions)
        for before, after in zip(boards[name]["panels"], json.loads(text)["panels"], strict=True):
            if before.get("targets") != after.get("targets"):
                options = {"period": (-6 * HOUR, 6 * HOUR), "interval": "1h"}
                old, new = (filled.ask(each["targets"][0]["query"], **options) for each in (before, after))
                assert not empty_columns(new, after["targets"][0]["query"])
                if own := conversions.get(before["fieldConfig"]["defaults"].get("unit", "").removeprefix("suffix:")):
                    assert after["fieldConfig"]["defaults"]["unit"] == f"suffix:{own[0]}"
                    old, new = (
                        [v for row in rows for k, v in row.items() if k != "time" and v is not None]
                        for rows in (old, new)
                    )
                    assert new == pytest.approx([own[1] * value + own[2] for value in old], rel=1e-9)
                    converted += 1
    assert converted >= 16


def test_an_id_is_text_and_another_plant_shows_nothing(filled, boards):
    rows = filled.influxdb.query("SELECT last(nh4_out) FROM estimates GROUP BY filter", "baftwin")
    (shown,) = filled.ask(boards["filter"]["panels"][5]["targets"][0]["query"])
    assert shown["nh4_out"] == {row["filter"]: row["last"] for row in rows}[FILTER]
    for board in boards.values():
        for target in (target for panel in board["panels"] for target in panel.get("targets", ())):
            assert not filled.ask(target["query"], plant=".*", interval="1h")


def test_the_present_is_blank_once_it_is_stale(filled, boards):
    for title in ("Emission factor, last hour", "Each filter now", "Warnings"):
        assert filled.panel(boards["plant"], title, now=filled.last + 19 * MINUTE)
        assert not filled.panel(boards["plant"], title, now=filled.last + 21 * MINUTE)


def test_a_signal_sent_once_fills_its_panel(filled, boards):
    assert (
        filled.influxdb.query("SELECT count(value) FROM readings WHERE signal = 'temperature'", "baftwin")[0]["count"]
        == 2
    )
    rows = filled.panel(boards["filter"], "Water temperature", interval="10m")
    assert sum(row["temperature"] is not None for row in rows) == ROWS


def test_a_periods_factor_is_a_ratio_of_sums(filled, boards):
    steps = filled.influxdb.query("SELECT n2o_emission, nh4_removed, emission_factor FROM plant_estimates", "baftwin")
    of_sums = 100 * sum(row["n2o_emission"] for row in steps) / sum(row["nh4_removed"] for row in steps)
    assert of_sums != pytest.approx(sum(row["emission_factor"] for row in steps) / len(steps))
    assert filled.ask(factor_over("plant_estimates", within(1440), OF_PLANT))[0]["Emission factor"] == pytest.approx(
        of_sums
    )


def test_the_sink_is_below_zero_and_the_profile_ascends(filled, boards):
    rows = [row for row in filled.panel(boards["filter"], "Where the N2O comes from") if None not in row.values()]
    assert len(rows) == ROWS
    assert all(row["N2O reduced to N2 by heterotrophs"] < 0 for row in rows)
    heights = [row["Height, m"] for row in filled.panel(boards["filter"], "Dissolved oxygen in mg/L, by height in m")]
    assert len(heights) == 7
    assert heights == sorted(heights)


def test_the_inventory_agrees_with_the_journal(filled, boards):
    total = {name: sum(each[name] for each in filled.totals) for name in filled.totals[0]}
    tkn_removed = 1.1 * total["nh4_in"] - total["nh4_out"] - total["organic_n_out"]
    tonnes = 44 / 28 * 273 / 1000
    for title in ("The period, by method", "N2O by day (UTC)", "N2O by month (UTC)"):
        rows = filled.panel(boards["inventory"], title)
        assert sum(row["Twin: off-gas"] for row in rows) == pytest.approx(filled.reconciled * tonnes, rel=TOLERANCE)
        assert sum(row["Astee 2022 (1.65%)"] for row in rows) == pytest.approx(0.0165 * tkn_removed * tonnes)
    (factors,) = filled.panel(boards["inventory"], "Emission factor")
    assert factors["Of TKN removed"] == pytest.approx(100 * filled.reconciled / tkn_removed, rel=TOLERANCE)


def test_the_limit_and_the_warnings_stand_beside_every_estimate(filled, boards):
    (chart,) = (
        p for p in boards["filter"]["panels"][:10] if (p["title"], p["type"]) == ("Effluent ammonium", "timeseries")
    )
    limits = [row["Limit"] for row in filled.ask(chart["targets"][1]["query"], interval="10m")]
    assert [each for each in limits if each is not None] == [LIMIT] * ROWS
    assert "Sensor at fault" in filled.panel(boards["plant"], "Warnings")[0]["Warnings"]


def test_the_inventory_tells_unassessed_hours_and_counts_only_the_dissolved_n2o_that_is_emitted(filled, boards):
    write(filled, [f"totals,plant=old,filter=F hours=1,n2o_dissolved_reconciled=2 {round(filled.first)}"])
    (shares,) = filled.panel(boards["inventory"], "Off-gas, in the filter-hours that have an estimate", plant="old")
    assert (shares["In doubt"], shares["Not assessed"]) == (0, 100)
    files = generated(Site.of(Config.from_document({"factors": {"dissolved_n2o_emitted": 0.25}})))
    (row,) = filled.panel(
        json.loads(files["dashboards/baftwin/baftwin-inventory.json"]), "The period, by method", plant="old"
    )
    assert row["Twin: dissolved, emitted"] == pytest.approx(0.25 * 2 * 44 / 28 * 273 / 1000)


def test_only_the_failed_probe_is_listed(filled, boards):
    rows = filled.panel(boards["health"], "Faulty sensors of the plant")
    assert [(row["filter"], row["signal"], row["status"]) for row in rows] == [(OTHER, "do_out", "bad")]


def firing(filled, rule, now):
    """The labels of the instances that meet the rule's condition at `now`. With no series, those of `noDataState`."""
    nodes = {node["refId"]: node["model"] for node in rule["data"]}
    condition = nodes[rule["condition"]]["expression"]
    names, values = set(re.findall(r"\$(\w+)", condition)), defaultdict(dict)
    for name in names:
        assert nodes[name]["reducer"] == "last"
        for row in filled.ask(nodes[nodes[name]["expression"]]["query"], now=now):
            labels = tuple(row.pop(tag) for tag in ("plant", "filter", "kind", "signal") if tag in row)
            (value,) = (value for column, value in row.items() if column != "time")
            if value is not None:
                values[labels][name] = value
    joined = {labels: each for labels, each in values.items() if each.keys() == names}
    if not joined:
        return {()} if rule["noDataState"] == "Alerting" else set()
    python = condition.replace("$", "").replace("&&", "and")
    return {labels for labels, each in joined.items() if eval(python, {}, each)}


def write(filled, lines):
    filled.influxdb._request("/write?db=baftwin&precision=s", "\n".join(lines).encode())


def test_the_sensor_and_ammonium_alerts_name_what_is_wrong(filled, rules):
    assert firing(filled, rules["sensor"], filled.last) == {(PLANT, OTHER, "instrument_fault", "do_out")}
    assert not firing(filled, rules["sensor"], filled.first + 9 * STEP)
    assert firing(filled, rules["ammonium"], filled.last) == {(PLANT, "plant", "ammonium_forecast", "nh4_out")}


@pytest.mark.parametrize("rule", ["rising-factor", "no-readings"])
def test_an_alert_follows_an_alarm_until_it_is_shelved_or_cleared(filled, rules, rule):
    assert not firing(filled, rules[rule], filled.last)
    assert [bool(firing(filled, rules[rule], filled.first - 48 * HOUR + 60 * at)) for at in range(4)] == [
        True,
        False,
    ] * 2


def test_a_silent_twin_fires_its_alert_and_only_then(filled, rules):
    assert not firing(filled, rules["no-estimates"], filled.last + 19 * MINUTE)
    assert firing(filled, rules["no-estimates"], filled.last + 26 * MINUTE) == {(PLANT,)}
    assert firing(filled, rules["no-estimates"], filled.last + 47 * HOUR) == {(PLANT,)}
    assert firing(filled, rules["no-estimates"], filled.last + 49 * HOUR) == {()}  # it reads two days, no more


def test_a_factor_over_the_defaults_interval_fires(filled, rules):
    """On made-up points of the same plant, a month earlier."""

    def after(days, percent):
        end = round(filled.first) - days * 24 * HOUR
        point = f"plant={escaped_tag(PLANT)},filter=plant n2o_emission={percent},nh4_removed=100 {end - 10 * MINUTE}"
        write(filled, [f"plant_estimates,{point}"])
        return bool(firing(filled, rules["high-factor"], end))

    assert [after(30, 2.1), after(31, 2.2)] == [False, True]  # 1.96% of TKN is 2.156% of NH4-N


def escaped_tag(text):
    return text.replace(" ", "\\ ")

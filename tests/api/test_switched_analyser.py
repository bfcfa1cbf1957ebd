"""One simulated analyser on three hoods and room air, from a file and through a real broker."""

import json
import math
from itertools import groupby
from pathlib import Path

import pytest
import tomli_w

from api.cli import main
from tests.support import publish, wait_until
from tests.support.analyser import START, switched_analyser

CASES = Path(__file__).parents[1] / "data/cases"
LEVELS = {"F01": 240.0, "F02": 90.0, "F03": 150.0}  # ppmv
COMMON = {"flow": 63_000, "airflow": 144_000, "temperature": 14, "nh4_in": 33}
KG_N2O_AN_HOUR = 2000 / 22.414 * 44.013e-6  # for each ppmv in a filter's air
SMALL = {"members": 8, "cells": 2}
PLANT = {
    "filters": [{"id": list(LEVELS)}],
    "analyser": {"purge_seconds": 80, "positions": dict(zip("1234", [*LEVELS, "ambient"], strict=True))},
}


def rows(dwell, hours):
    gases = [*(lambda _, level=level: level for level in LEVELS.values()), lambda _: 0.34]
    readings = switched_analyser(gases, dwell, 3600 * hours, every=dwell // 6 // 10 * 10, zero=8, noise=0.5)
    return [
        {"time": time}
        | {each.signal: each.value for each in row}
        | {name: value * (1 + 0.01 * math.sin(time + value)) for name, value in COMMON.items()}
        for time, row in groupby(readings, lambda each: each.time)
    ]


def report(capsys, *arguments):
    main(["report", *map(str, arguments)])
    out, notes = capsys.readouterr()
    return json.loads(out), notes


def total(report):
    return report["methods"]["twin"]["n2o_kg"]["value"]


def test_each_filter_gets_its_total_from_a_file(tmp_path, capsys):
    table = rows(600, 12)
    (path := tmp_path / "table.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in [table[0], *(row.values() for row in table)])
    )
    (config := tmp_path / "plant.toml").write_text(tomli_w.dumps(PLANT | {"twin": SMALL}))
    found, notes = report(capsys, path, "--config", config, "--group", "filter", "--start", int(START + 3600))
    totals = {part["name"]: total(part) for part in found["groups"]}
    assert totals == pytest.approx({name: 11 * level * KG_N2O_AN_HOUR for name, level in LEVELS.items()}, rel=0.05)
    assert "72 left out by the purge of 80 s" in notes


def test_each_filter_gets_its_gas_through_a_broker_and_the_store_keeps_what_was_sent(start_mosquitto, serve):
    broker, table = start_mosquitto(), rows(120, 1)
    service, http = serve(broker, twin=SMALL, **PLANT)
    publish(broker.port, [("baftwin/p/plant/readings", row) for row in table])
    wait_until(lambda: service.time == table[-1]["time"], 300)
    for name, level in LEVELS.items():
        state = http.get(f"/v1/filters/{name}/state").json()
        assert state["estimates"]["n2o_gas"]["value"] == pytest.approx(level, rel=0.05)
        assert state["sensors"]["n2o_gas"]["status"] == "ok"
    stored = http.get("/v1/filters/plant/readings?signal=n2o_gas").json()["readings"]
    assert [each["value"] for each in stored] == [row["n2o_gas"] for row in table]


def test_returns_to_room_air_with_no_position_are_named_and_not_called_measured(capsys):
    found, notes = report(capsys, CASES / "mux-ambient.csv")
    assert found["trust"]["verdict"] != "measured"
    band = found["methods"]["twin"]["n2o_kg"]
    assert band["low"] < total(report(capsys, CASES / "mux-ambient-reference.csv")[0]) < band["high"]
    assert "returns to room air every 30 minutes" in notes


@pytest.mark.parametrize(
    ("case", "settings", "columns"),
    [
        (
            "mux-ambient",
            "analyser = { purge_seconds = 400, positions = { 1 = 'F01', 2 = 'ambient' } }",
            ["valve=analyser_position"],
        ),
        ("mux-hoods", "filters = [{ id = ['F01', 'F02'] }]\nanalyser.purge_seconds = 0", []),
    ],
)
def test_a_case_gives_the_total_of_its_reference(tmp_path, capsys, case, settings, columns):
    (config := tmp_path / "plant.toml").write_text(settings)
    mapping = [f"--column={column}" for column in columns]
    found, _ = report(capsys, CASES / f"{case}.csv", "--config", config, *mapping)
    (plain := tmp_path / "plain.toml").write_text(settings.rpartition("analyser")[0])
    reference, _ = report(capsys, CASES / f"{case}-reference.csv", "--config", plain)
    assert total(found) == pytest.approx(total(reference), rel=0.05)

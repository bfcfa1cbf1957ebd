"""Reports from the real twin, by the route and by the command."""

import csv
import json
import time

import httpx
import pytest
import tomli_w

from api.cli import main
from api.config import load_config
from api.service import Service
from tests.support import publish, wait_until
from tests.support.books import START, band, warnings_of
from tests.support.model import columns
from tests.support.service import configuration
from twin.model import LIVE_SET

ROUTE = "/v1/reports/emissions"


def head(data, folder, rows):
    lines = (data / "synthetic/winter-sensors.csv").read_text().splitlines(keepends=True)
    (path := folder / "sensors.csv").write_text("".join(lines[: rows + 1]))
    return path


def command(folder, *arguments):
    main(["report", *map(str, arguments), "--out", str(folder / "report.json")])
    return json.loads((folder / "report.json").read_text())


def test_ten_measured_days_of_the_synthetic_plant(data, tmp_path):
    report = command(tmp_path, head(data, tmp_path, 2881), "--by", "day")
    truth = columns(data / "synthetic/winter-truth.csv")
    daily = truth["n2o_emission"][:2880].reshape(10, -1).mean(axis=1) * 24 * 44 / 28
    for method in ("twin", "twin_revised", "analyser"):
        assert report["methods"][method]["n2o_kg"]["value"] == pytest.approx(daily.sum(), rel=0.03)
    for day, true in zip(report["periods"], daily, strict=True):
        _, low, high = band(day["methods"]["twin"]["n2o_kg"])
        assert 0.75 * true < low < true < high < 1.25 * true
    assert all(abs(balance["residual"]["percent"]) < 1 for balance in report["balance"].values())
    assert report["coverage"]["measured_percent"] > 99
    assert [each["parameter_set"] for each in report["provenance"]["estimates"]] == [LIVE_SET]


def test_route_store_and_file_agree_across_a_restart_and_after_readings_age_out(mosquitto, data, tmp_path):
    sensors, config = head(data, tmp_path, 110), tmp_path / "plant.toml"
    document = configuration(tmp_path, mosquitto, twin={"members": 8}, plant={"timezone": "America/New_York"})
    config.write_text(tomli_w.dumps(document | {"report": {"population": 1e5}}))
    messages = [
        (
            "baftwin/p/F01/readings",
            {name: cell if name == "time" else float(cell) for name, cell in row.items() if cell},
        )
        for row in csv.DictReader(sensors.read_text().splitlines())
    ]

    def run(service, first, last):
        service.wait_until_ready()
        publish(mosquitto.port, messages[first:last])
        wait_until(lambda: service.time == START + 300 * (last - 1), 120)

    for rows in ((0, 96), (96, 98), (98, 100)):  # each stop leaves a checkpoint, which lets older readings go
        with Service(load_config(config)) as service:
            run(service, *rows)
    with (
        Service(load_config(config)) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=60) as http,
    ):
        run(service, 100, 110)
        report = http.get(ROUTE, params={"by": "day"}).json()
        assert [day["name"] for day in report["periods"]] == ["2026-01-04", "2026-01-05"]
        assert report["methods"]["ipcc2006"]["n2o_kg"]["value"] > 0
        assert command(tmp_path, "--config", config, "--by", "day") == report
        replayed = command(tmp_path, sensors, "--config", config, "--by", "day")
        assert replayed | {"provenance": None} == report | {"provenance": None}
        assert replayed["provenance"]["estimates"] == report["provenance"]["estimates"]

        history = http.get("/v1/filters/F01/history").json()["history"]
        kept = len(service.journal.readings.between("F01", ["flow"]))
        for days in (1, 200):
            service.journal.prune(time.time() + days * 86_400, 86_400, forwarding=False)
        assert len(service.journal.readings.between("F01", ["flow"])) < kept
        assert http.get(ROUTE, params={"by": "day"}).json() == report

        twin = http.get(f"{ROUTE}?start=2026-01-05T00:00:00Z&end=2026-01-05T02:00:00+01:00").json()["methods"]["twin"]
        assert twin["co2e_kg"]["value"] == pytest.approx(273 * twin["n2o_kg"]["value"])
        rates = [step["estimates"]["n2o_emission"]["value"] for step in history[:12]]  # kgN/h, each for 5 minutes
        assert twin["n2o_kg"]["value"] == pytest.approx(sum(rates) / 12 * 44 / 28)
        assert "no_data" in warnings_of(http.get(ROUTE, params={"period": "2020"}).json())
        plan = http.get("/v1/reports/plan", params={"weeks": 3}).json()
        main(["plan", "--config", str(config), "--weeks", "3", "--out", str(tmp_path / "plan.json")])
        assert len(plan["weeks"]) == 3
        assert json.loads((tmp_path / "plan.json").read_text()) == plan
        assert http.get("/v1/reports/plan", params={"weeks": 99}).status_code == 422
        for format, begins in (("csv", "scope,period,"), ("html", "<!doctype html>")):
            answer = http.get(ROUTE, params={"format": format})
            assert answer.headers["content-type"] == f"text/{format}; charset=utf-8"
            assert answer.text.startswith(begins)
        for query, cause in (
            ("start=2026-02-01&end=2026-01-01", "before start"),
            ("by=week", "by"),
            ("scope=x", "scope"),
        ):
            answer = http.get(f"{ROUTE}?{query}")
            assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "there is no journal in store"),
        (["--start", "2026-02-01", "--end", "2026-01-01", "absent.csv"], "the period is reversed"),
        (["--start", "soon"], "--start: 'soon' is not a time"),
        (["--out", "report.pdf"], "cannot tell the format"),
        (["--filter", "F01"], "use --scope"),
    ],
)
def test_the_command_says_what_is_wrong_and_leaves_nothing_behind(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="1"):
        main(["report", *arguments])
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []

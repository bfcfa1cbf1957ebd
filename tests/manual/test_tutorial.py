"""The tutorial's own commands. Their digits differ between processors, so this checks what the page says of them."""

import csv
import json
import re

import pytest

from tests.manual.tutorial import PAGE, Reader

SMALL_ENSEMBLE = "```toml\n[twin]\nmembers = 8\n```\n"  # for speed; the page's output is of the default 32


def test_the_tutorial_goes_from_a_historians_file_to_a_report(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    with Reader(tmp_path) as reader:
        reader.follow(SMALL_ENSEMBLE + page)
        report = reader.service.http.get("/v1/reports/emissions").json()
        history = reader.service.http.get("/v1/filters/F01/history?signal=n2o_emission").json()["history"]

    def printed(word):
        return next(text for command, text in reader.printed.items() if word in command)

    assert len(history) == 672
    assert printed("--dry-run").split()[0] == "5,772"
    with (reader.folder / "scores.csv").open(encoding="utf-8") as file:
        errors = {row["method"]: float(row["rmse_percent"]) for row in csv.DictReader(file)}
    assert errors["twin"] < errors["mean_emission"] / 2
    assert "Use it." in printed("calibrate")
    assert "It misses" in printed("calibrate")
    assert "fitted" in json.dumps(report["provenance"])
    emission = json.loads(printed("/state"))
    assert 0 < emission["low"] < emission["value"] < emission["high"]
    assert "Nm³/h" in printed("/advice")
    assert "F01" in printed("/trial-plans")
    truth, total = float(re.search(r"truly emitted ([\d.]+) kg", page)[1]), json.loads(printed("/reports/"))
    assert total["low"] < truth < total["high"]
    assert total["value"] == pytest.approx(truth, rel=0.05)
    assert "<html" in (reader.folder / "report.html").read_text(encoding="utf-8")

"""The commands of the tutorial and the guides. Digits differ between processors, so this checks what the pages say."""

import csv
import json
import re
import shlex

import pytest
import typer

from api.cli import application
from tests.manual.reader import ROOT, Reader
from tests.manual.tutorial import ON_FILES, WITH_A_BROKER, WITH_THE_SERVICE

SMALL = {"members": 8}  # for speed; the pages' output is of the default 32


def test_the_tutorial_goes_from_a_historians_file_to_a_signed_year_that_can_be_corrected(tmp_path):
    with Reader(tmp_path, twin=SMALL) as reader:
        history = reader.folder / "history.csv"
        header, *rows = history.read_text(encoding="utf-8").splitlines(keepends=True)
        history.write_text("".join([header, *rows[::2]]), encoding="utf-8")  # half-hourly, for speed too
        page, *_ = map(reader.follow, WITH_THE_SERVICE)
        signed, corrected = (reader.service.http.get(f"/v1/closures/{n}/report").json() for n in (1, 2))
    printed = reader.output_of

    assert "n2o_gas, 2026-05-31T22:00:00Z to 2026-06-06T21:30:00Z" in printed("--dry-run")
    with (reader.folder / "scores.csv").open(encoding="utf-8") as file:
        errors = {row["method"]: float(row["rmse_percent"]) for row in csv.DictReader(file)}
    assert errors["twin"] < errors["mean_emission"] / 2
    emission = json.loads(printed("/state"))
    assert 0 < emission["low"] < emission["value"] < emission["high"]
    assert "Nm³/h" in printed("/advice")
    truth, total = float(re.search(r"truly emitted ([\d.]+) kg", page)[1]), json.loads(printed("/reports/"))
    assert total["low"] < truth < total["high"]
    assert total["value"] == pytest.approx(truth, rel=0.05)

    assert signed["audit"]["digest"] in printed("sent to the agency")
    assert signed["trust"]["verdict"] == "doubtful"
    assert signed["methods"]["twin_revised"]["n2o_kg"]["value"] > 40 * truth
    assert "<html" in (reader.folder / "report.html").read_text(encoding="utf-8")
    assert len(json.loads(printed(".weeks"))) == 2
    assert json.loads(printed(".comparison"))["title"] == "Backwash pumps"
    assert corrected["coverage"]["measured_percent"] < signed["coverage"]["measured_percent"]
    assert printed("/health") == "{}"
    assert "verified" in printed("backup")


def test_the_guides_to_files_import_and_calibrate(tmp_path):
    with Reader(tmp_path) as reader:
        for page in ON_FILES:
            reader.follow(page)
    assert "--date-order" in reader.output_of("--column")
    assert "2026-06-08T06:15:00Z,F01,,3.8" in reader.output_of("--mapping")
    assert "Use it." in reader.output_of("calibrate")
    assert "It misses" in reader.output_of("calibrate")


def test_the_guide_connects_a_switched_analyser(tmp_path, mosquitto):
    with Reader(tmp_path, sample=False, broker_port=mosquitto.port) as reader:
        reader.follow(*WITH_A_BROKER)
    printed = reader.output_of("check")
    assert "signals that arrive: 6" in printed
    assert "plant/analyser_position = 1" in printed
    assert 'tag = "AT103"' in printed


def test_every_other_command_that_a_page_names_has_those_options():
    commands = typer.main.get_command(application()).commands
    pages = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    written = re.findall(r"(?:^|`)baftwin ([a-z][^`#\n]*)", text, re.MULTILINE)
    unknown = []
    for name, *words in (shlex.split(line) for line in written if not line.startswith("is a live")):
        options = {flag for each in commands[name].params for flag in (*each.opts, *each.secondary_opts)}
        unknown += [f"{name} {word}" for word in words if word.startswith("--") and word not in options]
    assert len(written) > 30
    assert unknown == []

"""A copy of `twin` with one more input, parameter and ledger row. It is compiled anew, so the tests share it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import twin

ALKALINITY = """\
    Signal("alkalinity_in", "mg/L", "Influent alkalinity", 0, 2000, typical=250.0,
           sensor=Sensor(0.05, 2, 1000, variability=0.3)),
"""
ADDITIONS = (  # the file, a text in it, and what stands before and after that in the copy
    ("signals.py", ")\nINPUT_COLUMN =", ALKALINITY, ""),
    ("model/fiat2019.py", '    "geometry": (\n', "", '        Parameter("added", 1.0, "-", "A new parameter"),\n'),
    ("inventory/ledger.py", "\nLEDGER = {\n", "", '    "added": "A new row",\n'),
    ("runtime/ledger_rates.py", "        rates = {\n", "", '            "added": 1.0,\n'),
)
OPEN = f"""
import sys, pytest
from twin.model.parameters import NAMES

assert "added" in NAMES
released = {str(Path(__file__).parent / "api/test_released_formats.py")!r}
sys.exit(pytest.main([released, "-k", "goes_on", "-p", "no:cacheprovider", "--basetemp", "runs"]))
"""
USE = """
import json, twin
from twin.signals import INPUT_COLUMN

live = twin.Twin(settings=twin.TwinSettings(members=8))
assumed = live.step(1e9, [twin.Reading("F01", "backwash", 1e9, 1)]).filters["F01"]
live.step(1e9 + 300, [twin.Reading("F01", "alkalinity_in", 1e9 + 300, 300)])
restored = twin.Twin(settings=live.settings)
restored.restore(live.checkpoint())
read = restored.step(1e9 + 600).filters["F01"]
members = restored.snapshot("F01").member_inputs
print(json.dumps({
    "inputs": [state["inputs"]["alkalinity_in"] for state in (assumed, read)],
    "status": read["sensors"]["alkalinity_in"]["status"],
    "spread": {name: members[:, INPUT_COLUMN[name]].std() for name in ("backwash", "alkalinity_in")},
    "nh4_out": twin.steady({"alkalinity_in": 100})["nh4_out"][0],
}))
"""


@pytest.fixture(scope="module")
def run_later(tmp_path_factory):
    folder = tmp_path_factory.mktemp("later")
    shutil.copytree(Path(twin.__file__).parent, folder / "twin", ignore=shutil.ignore_patterns("__pycache__"))
    for file, anchor, before, after in ADDITIONS:
        source = (folder / "twin" / file).read_text("utf-8")
        assert source.count(anchor) == 1, file
        (folder / "twin" / file).write_text(source.replace(anchor, before + anchor + after), "utf-8")

    def run(program):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(
            [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_one_more_row_makes_an_input_that_is_assumed_screened_perturbed_and_stored(run_later):
    found = json.loads(run_later(USE))
    assert [(each["value"], each["origin"]) for each in found["inputs"]] == [(250, "fallback"), (300, "measured")]
    assert found["status"] == "ok"
    assert found["spread"]["backwash"] == 0 < found["spread"]["alkalinity_in"]
    assert found["nh4_out"] == pytest.approx(twin.steady({})["nh4_out"][0])


def test_released_stores_open_in_it_and_their_twins_go_on(run_later):
    assert " passed" in run_later(OPEN)

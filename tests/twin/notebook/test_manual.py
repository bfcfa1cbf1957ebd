"""The manual's example and the docstrings' examples, run as they are written."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import twin

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/guides/python.md").read_text(encoding="utf-8")
METHODS = [twin.Twin.forecast, twin.Twin.scenario, twin.Twin.advise, twin.Twin.plan_trial, twin.Twin.report]


def run_example(owner, names):
    example = doctest.DocTestParser().get_doctest(owner.__doc__, names, owner.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example, clear_globs=False)
    assert attempted > failed == 0
    return example.globs


@pytest.fixture(scope="module")
def names():
    return run_example(twin.Twin, {"twin": twin, "np": np})


@pytest.mark.parametrize("owner", [twin.steady, twin.simulate, twin.replay, twin.calibrate, twin.to_frame, *METHODS])
def test_a_docstring_example_runs(owner, names):
    run_example(owner, names)


def test_the_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["states"]["emission_factor"]["winter"] > names["states"]["emission_factor"]["summer"] > 0
    assert names["estimates"]["n2o_gas"].mean() == pytest.approx(names["sensors"]["n2o_gas"].mean(), rel=0.05)
    hours = (names["sensors"].index[-1] - names["sensors"].index[0]).total_seconds() / 3600
    emitted = names["estimates"]["n2o_emission"].mean() * hours * 44 / 28
    assert names["emitted"]["n2o_kg"]["twin"] == pytest.approx(emitted, rel=0.02)


def test_every_public_name_exists():
    assert dir(twin) == sorted(twin.__all__)
    assert [name for name in twin.__all__ if not callable(getattr(twin, name))] == []


def test_all_but_to_frame_works_without_pandas():
    program = """
import sys
sys.modules["pandas"] = None
import twin
[getattr(twin, name) for name in dir(twin)]
assert twin.simulate([0, 600], {"airflow": 50_000})["nh4_out"][1] > 0
live = twin.Twin()
assert twin.replay(live, {"time": [0, 600], "n2o_gas": 250})["n2o_gas_status"][1] == "ok"
twin.to_frame(live.report())
"""
    said = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True).stderr
    assert said.endswith("BaftwinError: to_frame needs pandas; install baftwin[pandas]\n")

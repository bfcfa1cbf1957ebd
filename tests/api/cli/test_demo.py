import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from datetime import datetime

import pytest

from api.cli import _demo, main
from api.cli._demo_plant import DemoPlant
from tests.support import Subscriber, wait_until

FREE_PORTS = ["--port", "0", "--mqtt-port", "0"]


def test_a_set_time_is_played_in_the_past_and_away_from_a_real_store(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("BAFTWIN_STORAGE__PATH", str(tmp_path / "real"))
    main(["demo", "--hours", "3", "--speed", "0", "--filters", "2", *FREE_PORTS])
    output = capsys.readouterr().out
    lines = re.findall(r"^(\S+Z)  F01  emission_factor (\S+) % \((\S+) to (\S+); true \S+\)", output, re.MULTILINE)
    assert len(lines) >= 3
    for moment, value, low, high in lines:
        assert datetime.fromisoformat(moment).timestamp() <= time.time()
        assert 0 <= float(low) <= float(value) <= float(high)
    assert "simulated" in output
    assert re.search(r"^ ?F02 +\d", output, re.MULTILINE)
    assert "\x1b" not in output
    assert not (tmp_path / "real").exists()


def test_it_serves_while_it_plays_and_ends_cleanly_on_ctrl_c(tmp_path):
    command = [sys.executable, "-m", "api.cli", "demo", "--hours", "12", *FREE_PORTS]
    output, temporary = tmp_path / "output", tmp_path / "tmp"
    temporary.mkdir()
    with output.open("w") as file:
        demo = subprocess.Popen(command, stdout=file, stderr=file, env=os.environ | {"TMPDIR": str(temporary)})
    try:
        wait_until(lambda: "emission_factor" in output.read_text() or demo.poll() is not None, 120)
        found = re.search(r"try (\S+)\).*127.0.0.1:(\d+), topics", output.read_text(), re.DOTALL)
        assert found, output.read_text()
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(found[1]) as response:
            assert json.load(response)["estimates"]["emission_factor"]["value"] > 0
        with Subscriber(int(found[2]), "baftwin/demo/F01/estimate") as reader:
            assert wait_until(lambda: reader.documents)[0]["filter"] == "F01"
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
    finally:
        demo.kill()
    assert "Traceback" not in output.read_text()
    assert not list(temporary.glob("baftwin-demo-*"))


def test_the_hood_moves_on_but_stays_for_a_trial_whose_blocks_the_air_follows(monkeypatch):
    monkeypatch.setattr("api.cli._demo_plant.HOOD_DAYS", 1 / 48)
    trial = {"filter": "F02", "block": {"setpoint": 0.8}}

    def played(trials):
        plant = DemoPlant(39, 0, 1 / 12, 2)
        rows = [[each for _, sent in plant.step(row, trials) for each in sent] for row in plant.rows]
        return [
            [each.value for row in rows for each in row if each[:2] == ("F02", name)] for name in ("hood", "airflow")
        ]

    (moving, usual), (staying, tried) = played([]), played([trial])
    assert (moving, staying) == ([0, 0, 0, 1, 1, 1] * 2, [1] * 12)
    assert sum(tried) / sum(usual) == pytest.approx(0.8, abs=0.02)


def test_a_usual_port_that_is_taken_gives_way_to_a_free_one():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        usual = taken.getsockname()[1]
        assert _demo.choose_port(None, usual) != usual
    assert _demo.choose_port(None, usual) == usual

import time
from datetime import datetime

import pytest

from api.cli import main
from tests.support import Subscriber, wait_until


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "sensors.csv"
    path.write_text("time,flow [m3/h],nh4_in\n2026-01-05T00:05:00Z,1000,Bad\n2026-01-05T00:00:00Z,900,30.5\n")
    return str(path)


def test_rows_go_out_in_time_order_on_the_configured_topic(mosquitto, table, tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text(f'[plant]\nid = "p"\n[[filters]]\nid = "A"\n[mqtt]\nport = {mosquitto.port}\n')
    with Subscriber(mosquitto.port, "baftwin/p/A/readings") as reader:
        main(["publish", table, "--config", str(config)])
        wait_until(lambda: len(reader.messages) == 2)
    assert [message.qos for message in reader.messages] == [1, 1]
    assert reader.documents == [
        {"time": "2026-01-05T00:00:00Z", "flow": 21600, "nh4_in": 30.5},
        {"time": "2026-01-05T00:05:00Z", "flow": 24000, "nh4_in": {"value": None, "quality": "bad"}},
    ]


def test_live_rows_carry_the_time_of_sending(mosquitto, table):
    with Subscriber(mosquitto.port, "baftwin/q/F07/readings") as reader:
        before = time.time()
        main(["publish", table, *f"--port {mosquitto.port} --plant q --filter F07 --live --speed 1000".split()])
        after = time.time()
        wait_until(lambda: len(reader.messages) == 2)
    first, second = (datetime.fromisoformat(document["time"]).timestamp() for document in reader.documents)
    assert before <= first < second <= after + 0.001
    assert second - first == pytest.approx(0.3, abs=0.002)


@pytest.mark.parametrize(("options", "cause"), [([], "cannot connect to the broker"), (["--plant", "a/#"], "topic")])
def test_a_failure_names_its_cause(mosquitto, table, capsys, options, cause):
    mosquitto.stop()
    with pytest.raises(SystemExit, match="1"):
        main(["publish", table, "--port", str(mosquitto.port), *options])
    assert cause in capsys.readouterr().err

import pytest

from api.cli import main
from tests.support import publish

TIME = "2026-01-05T00:00:00Z"


@pytest.fixture
def check(mosquitto, tmp_path, capsys):
    def check(row, settings=""):
        (path := tmp_path / "plant.toml").write_text(f"{settings}\n[mqtt]\nport = {mosquitto.port}\n")
        publish(mosquitto.port, [("baftwin/plant/F01/readings", {"time": TIME} | row)], retain=True)
        try:
            main(["check", "--config", str(path), "--seconds", "0.3"])
        except SystemExit as stop:
            return stop.code, capsys.readouterr().out
        return 0, capsys.readouterr().out

    return check


@pytest.mark.parametrize(
    ("row", "settings", "code", "words"),
    [
        ({"flow": 21_000, "airflow": 48_000}, "", 0, "ok     flows"),
        ({"flow": 880, "airflow": 2010}, "", 1, "FAILED flows     The water velocity of F01 is 0.212 m/h"),
        ({"flow": 880, "airflow": 2010}, "filter_defaults.parameters.area = 8", 0, "ok     flows"),
        ({"flow": 12, "running": 0}, "", 0, "ok     mqtt"),
        ({"nh4_in": 30}, "fallback.flow = 880", 1, "By the fallback flows: The water velocity"),
        ({"n2o_gas": 80, "analyser_position": 2}, "", 0, "note   analyser  The analyser of F01 is at a position"),
    ],
)
def test_check_lays_what_arrives_beside_the_plant(check, row, settings, code, words):
    found, said = check(row, settings)
    assert words in said
    assert found == code

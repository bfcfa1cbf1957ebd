import io
import re
import tomllib
from pathlib import Path

import pytest

from api.cli import main
from api.config import Config, load_config
from api.parameters import live_parameters
from twin.errors import InputError

CONTRACT = """
[plant]
id = "p"
[[filters]]
id = "F01"
[twin]
clock = "data"
[storage]
path = "store"
[http]
host = "127.0.0.1"
port = 8000
[mqtt]
host = "127.0.0.1"
port = 1883
embedded = true
"""


def load(folder, text, encoding="utf-8"):
    (folder / "plant.toml").write_text(text, encoding)
    return load_config(folder / "plant.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_smallest_whole_file(tmp_path, encoding):
    config = load(tmp_path, CONTRACT, encoding)
    assert (config.description.id, config.description.sources) == ("p", ["F01", "plant"])
    assert (config.twin.clock, config.storage.path, config.influxdb) == ("data", tmp_path / "store", None)


def test_the_environment_overrides_single_keys_and_secrets_stay_hidden(tmp_path, monkeypatch):
    monkeypatch.setenv("BAFTWIN_MQTT__PORT", "1884")
    monkeypatch.setenv("BAFTWIN_INFLUXDB__URL", "http://127.0.0.1:8086/")
    monkeypatch.setenv("BAFTWIN_INFLUXDB__TOKEN", "123456")
    monkeypatch.setenv("BAFTWIN_HTTP__TOKEN", "null")
    config = load(tmp_path, CONTRACT)
    assert (config.mqtt.port, config.mqtt.embedded) == (1884, True)
    assert config.influxdb.token.get_secret_value() == "123456"
    assert config.http.token.get_secret_value() == "null"
    assert "123456" not in repr(config) + config.model_dump_json()


def test_an_error_names_the_variable_that_caused_it(tmp_path, monkeypatch):
    monkeypatch.setenv("BAFTWIN_MQTT__PORT", "many")
    with pytest.raises(InputError, match=r"mqtt.port \(from BAFTWIN_MQTT__PORT\)"):
        load(tmp_path, CONTRACT)


def test_a_parameter_file_is_relative_to_the_configuration_and_a_name_is_not(tmp_path):
    assert load(tmp_path, 'twin.params = "site.toml"').twin.params == str(tmp_path / "site.toml")
    assert load(tmp_path, 'twin.params = "fiat2019"').twin.params == "fiat2019"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[plant\n", "line 1"),
        ("[mqqt]", "mqqt: unknown key; did you mean mqtt?"),
        ("_env_file = 'x'", "_env_file: unknown key"),
        ("twin.clock = 'sun'", "twin.clock: Input should be 'wall' or 'data'"),
        ("twin.step_seconds = nan", "twin.step_seconds"),
        ("http.port = 70000", "http.port"),
        ("storage = 3", "storage: must be a table"),
        ("storage.path = 3", "storage.path"),
        ("plant.timezone = 'Mars'", "plant.timezone: 'Mars' is not a time zone"),
        ("plant.id = 'a/b'", "plant.id: an id is"),
        ("filters = []", "filters: needs at least one"),
        ("[filters]\nid = 'a'", "headed [[filters]]"),
        ("filters = [{id = 'a'}, {id = 'b', batery = 'B'}]", "filters[2].batery: unknown key; did you mean battery?"),
        ("filters = [{id = 'a'}, {id = 'a'}]", "the id 'a' is taken"),
        ("fallback.flow = -1", "fallback: flow must be"),
        ("sensors.nh3.noise = 0.1", "sensors.nh3: 'nh3' is not a sensor"),
        ("tags = [{topic = 't', filter = 'F9', signal = 'flow'}]", "filter 'F9' is not one of"),
        ("influxdb.url = 'http://me:hunter2@127.0.0.1'", "influxdb.url: give the address alone"),
        ("http.token = 'hunter2 '", "http.token: a token is"),
        ("mqtt.pasword = 'hunter2'", "did you mean password?"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load(tmp_path, text)
    assert "plant.toml" in str(error.value)
    assert "hunter2" not in str(error.value)


def test_init_writes_a_valid_file_and_replaces_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["init", "--plant", 'Seine "Aval"', "--filters", "3"])
    assert load_config(Path("plant.toml")).description.sources == ["F01", "F02", "F03", "plant"]
    with pytest.raises(SystemExit):
        main(["init"])
    assert load_config(Path("plant.toml")).plant.id == 'Seine "Aval"'


def test_init_asks_until_an_answer_can_be_used(tmp_path, monkeypatch, capsys):
    answers = ["north", "Paris", "Europe/Paris", "a:b", "mqtts://twin@broker.example", "0", "2", "-4", "42"]
    answers += ["m3", "m3/h", "Sm3/h", "Sm3/h at 20 °C", "oxygen", "do_setpoint", "60", "6", "5", "380", "0.38"]
    answers += ["yes", "3,0", "3", "", "250", "", "99", "12"]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers)))
    main(["init", "--ask", "--set", "cod_in=60", "--out", str(path := tmp_path / "plant.toml")])
    config = load_config(path)
    plant, mqtt, advice = config.description, config.mqtt, config.advice
    assert (plant.id, plant.timezone) == ("north", "Europe/Paris")
    assert (mqtt.host, mqtt.port, mqtt.tls, mqtt.username) == ("broker.example", 8883, True, "twin")
    assert (config.display.units.flow, config.display.units.airflow) == ("m³/h", "Sm³/h at 20 °C")
    assert (advice.controls, advice.setpoint, advice.limits) == ("do_setpoint", 6, {"nh4_out": 5})
    assert config.factors.electricity.value == 0.38
    assert plant.fallback == {"flow": 6000, "temperature": 12, "cod_in": 60}
    assert [spec.parameters for spec in plant.filters] == [{"area": 42, "bed_height": 3}] * 2
    assert '# unit = "Sm3/h at 20 °C"' in path.read_text()
    assert "otherwise: specific_area, airflow, nh4_in," in capsys.readouterr().err


def test_init_takes_options_alone_and_shows_true_defaults(tmp_path, capsys):
    main(["init", "--broker", "scada:1884", "--limit", "4", "--out", str(path := tmp_path / "plant.toml")])
    config = load_config(path)
    assert (config.mqtt.host, config.mqtt.port, config.advice.limits) == ("scada", 1884, {"nh4_out": 4})
    assert f'# controls = "{config.advice.controls}"' in path.read_text()
    assert f'# params = "{live_parameters(config)[0].name}"' in path.read_text()
    with pytest.raises(SystemExit):
        main(["init", "--controls", "do_setpoint", "--out", "-"])
    assert "needs --setpoint" in capsys.readouterr().err


def test_filters_share_defaults_and_override_them(tmp_path):
    shared = "batteries = [{id = 'B'}]\n[filter_defaults]\nbattery = 'B'\nparameters = {area = 42, bed_height = 3}\n"
    own = "[[filters]]\nid = ['A1', 'A2']\n[[filters]]\nid = 'A3'\nparameters.area = 50\n"
    filters = load(tmp_path, shared + own).description.filters
    assert [(spec.id, spec.battery, *spec.parameters.values()) for spec in filters] == [
        ("A1", "B", 42, 3),
        ("A2", "B", 42, 3),
        ("A3", "B", 50, 3),
    ]
    with pytest.raises(InputError, match=r"filters\[2\].aera: unknown key"):
        load(tmp_path, own + "aera = 1")
    with pytest.raises(InputError, match=r"filter_defaults\.id: each filter has its own"):
        load(tmp_path, "filter_defaults.id = 'A'")


def test_every_commented_line_of_init_is_valid_once_uncommented(capsys, monkeypatch):
    main(["init", "--out", "-"])
    text = re.sub(r"^# (?=\[|\w+ = )", "", capsys.readouterr().out, flags=re.MULTILINE)
    for name, value in {"MQTT__TLS": "true", "INFLUXDB__PASSWORD": "x"}.items():
        monkeypatch.setenv(f"BAFTWIN_{name}", value)
    config = Config.from_document(tomllib.loads(text))
    assert (config.tags[0].signal, config.filters[0].battery, config.influxdb.database) == ("flow", "B1", "baftwin")

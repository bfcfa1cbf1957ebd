"""What a release stored must open, whole, in every later one."""

import gzip
import json
import shutil
from pathlib import Path

import httpx
import pytest

from adapters.journal import FILE_NAME
from api.config import load_config
from api.service import Service
from tests.support import free_port, wait_until
from twin import Reading

RELEASED = sorted((Path(__file__).parents[1] / "data/released").iterdir())


def contains(now, then):
    """A later release may add keys."""
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)


@pytest.mark.parametrize("kept", RELEASED, ids=lambda folder: folder.name)
def test_a_released_store_opens_and_its_twin_goes_on(kept, tmp_path, monkeypatch):
    shutil.copytree(kept, tmp_path, dirs_exist_ok=True)
    (tmp_path / "store").mkdir()
    (tmp_path / "store" / FILE_NAME).write_bytes(gzip.decompress((kept / "journal.sqlite.gz").read_bytes()))
    for key, value in {"HTTP__PORT": 0, "MQTT__EMBEDDED": True, "MQTT__PORT": free_port()}.items():
        monkeypatch.setenv(f"BAFTWIN_{key}", str(value))

    with Service(load_config(tmp_path / "plant.toml")) as service, httpx.Client(trust_env=False, timeout=120) as http:
        for path, answer in json.loads(gzip.decompress((kept / "answers.json.gz").read_bytes())).items():
            if "provenance" in answer:
                del answer["provenance"]["version"]  # of the release that makes the report
            assert contains(http.get(service.url + path).json(), answer), path

        trust = http.get(service.url + "/v1/reports/emissions").json()["trust"]
        assert trust["not_assessed_percent"] == (100 if kept.name == "format-1" else 0)

        before, stopped = service.state("F01"), service.time
        service.journal.add([Reading("F01", "temperature", stopped + 300, 14.2)])
        wait_until(lambda: service.time > stopped, 90)
        after = service.state("F01")
    assert "restarted" not in str(after["warnings"])
    assert after["sensors"]["n2o_gas"]["since"] == before["sensors"]["n2o_gas"]["since"]
    for name in ("kla_factor", "nitrifier_n2o"):
        assert after["parameters"][name]["value"] == pytest.approx(before["parameters"][name]["value"], rel=0.01)

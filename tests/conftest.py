from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import InfluxDB, Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

TESTS = Path(__file__).parent


@pytest.fixture(scope="session")
def data():
    """The computed reference outputs and the synthetic plant."""
    return TESTS / "data"


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are kept beside the checkout."""
    folder = TESTS.parents[1] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("NOT TESTED: ../shared, with other people's recordings and payloads, is absent")
    return folder


@pytest.fixture
def start_server(tmp_path_factory):
    servers = []

    def start(kind, *lines):
        servers.append(kind(tmp_path_factory.mktemp(kind.__name__.lower()), *lines).start())
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def start_mosquitto(start_server):
    return lambda *lines: start_server(Mosquitto, *lines)


@pytest.fixture
def mosquitto(start_server):
    return start_server(Mosquitto)


@pytest.fixture
def influxdb(start_server):
    return start_server(InfluxDB)

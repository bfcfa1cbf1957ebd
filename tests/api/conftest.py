from contextlib import ExitStack

import httpx
import pytest


@pytest.fixture
def serve(tmp_path):
    """Starts the service in this process, and gives it with an HTTP client."""
    from api.config import Config
    from api.service import Service
    from tests.support.service import configuration

    with ExitStack() as running:

        def start(broker, influxdb=None, **tables):
            config = Config.from_document(configuration(tmp_path, broker, influxdb, **tables))
            service = running.enter_context(Service(config))
            service.wait_until_ready()
            return service, running.enter_context(httpx.Client(base_url=service.url, trust_env=False, timeout=60))

        yield start

"""The service as a user runs it: `baftwin serve` in a child process."""

import re
import sys

import httpx
import tomli_w

from tests.support.servers import HOST, Server


def configuration(folder, broker, influxdb=None, **tables):
    """The content of a configuration file for plant `p` on the data clock. `tables` add to its tables."""
    document = {
        "plant": {"id": "p"},
        "twin": {"clock": "data"},
        "storage": {"path": str(folder / "store")},
        "http": {"port": 0},
        "mqtt": {"port": broker.port},
        **({"influxdb": {"url": influxdb.url}} if influxdb else {}),
    }
    return document | {name: document[name] | table if name in document else table for name, table in tables.items()}


class Serve(Server):
    """`start` returns once the service is ready."""

    def __init__(self, folder, broker, influxdb=None, **tables):
        super().__init__(folder)
        self.store = folder / "store"
        self.config.write_text(
            tomli_w.dumps(configuration(folder, broker, influxdb, http={"port": self.port}, **tables))
        )
        self.command = [sys.executable, "-m", "api.cli", "serve", "--config", str(self.config)]
        self.http = httpx.Client(base_url=f"http://{HOST}:{self.port}", trust_env=False, timeout=60)

    def metric(self, name):
        return float(re.search(rf"^{name} (\S+)", self.http.get("/metrics").text, re.MULTILINE)[1])

    def _probe(self):
        try:
            self.http.get("/health/ready").raise_for_status()
        except httpx.HTTPError as error:
            raise OSError from error

"""Real servers and clients for the tests, all on loopback."""

from tests.support.clients import Subscriber, publish
from tests.support.servers import InfluxDB, Mosquitto, free_port, require, wait_until

__all__ = ["InfluxDB", "Mosquitto", "Subscriber", "free_port", "publish", "require", "wait_until"]

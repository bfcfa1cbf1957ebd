"""Mosquitto and InfluxDB as child processes that a test can stop, kill and start again."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

HOST = "127.0.0.1"
TOOLS = Path(__file__).parents[2] / ".tools" / "bin"
RABBITMQ = "/usr/lib/rabbitmq/bin/rabbitmq-server"  # the one on the path changes to the system's user and folders


def require(*names):
    """The path of the first of these programs that is installed. Without one, skip; or fail, where CI says so."""
    places = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin", str(TOOLS)])
    for name in names:
        if path := shutil.which(name, path=places):
            return path
    message = f"NOT TESTED: {names[0]} is not installed"
    if os.environ.get("REQUIRE_SERVERS"):
        pytest.fail(message)
    pytest.skip(message)


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=20):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = condition.__code__
            pytest.fail(f"still false after {seconds} s: the condition at {code.co_filename}:{code.co_firstlineno}")
        time.sleep(0.02)
    return value


class Server:
    host = HOST

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.config = folder / "server.conf"
        self.log = folder / "server.log"
        self.port = free_port()
        self.command = []
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=subprocess.STDOUT)
        try:
            wait_until(self._is_up, 60)
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    def restart(self):
        self.stop()
        self.start()

    def _is_up(self):
        assert self.process.poll() is None, f"{self.command[0]} ended:\n{self.log.read_text()}"
        try:
            self._probe()
        except OSError:
            return False
        return True

    def _probe(self):
        socket.create_connection((self.host, self.port), 1).close()


class Mosquitto(Server):
    """Has the default queue limits, and keeps its sessions over `restart`. Further lines configure the listener."""

    def __init__(self, folder, *lines):
        super().__init__(folder)
        self.command = [require("mosquitto"), "-c", str(self.config)]
        anonymous = not any(line.startswith(("password_file", "allow_anonymous")) for line in lines)
        settings = [
            f"user {getpass.getuser()}",  # as root it would change to a user who cannot read the test's folder
            "persistence true",
            f"persistence_location {folder}/",
            f"listener {self.port} {self.host}",
            *(["allow_anonymous true"] if anonymous else []),
            *lines,
        ]
        self.config.write_text("\n".join(settings) + "\n")


class InfluxDB(Server):
    """InfluxDB 1.x. Further lines go into its [http] table."""

    def __init__(self, folder, *lines):
        super().__init__(folder)
        self.command = [require("influxd"), "run", "-config", str(self.config)]
        self.url = f"http://{self.host}:{self.port}"
        settings = [
            "reporting-enabled = false",  # Debian's name for the switch
            "reporting-disabled = true",
            f'bind-address = "{self.host}:{free_port()}"',
            f'[meta]\ndir = "{folder}/meta"',
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false',
            "[monitor]\nstore-enabled = false",
            f'[http]\nbind-address = "{self.host}:{self.port}"\nlog-enabled = false',
            *lines,
        ]
        self.config.write_text("\n".join(settings) + "\n")

    def query(self, statement, database=""):
        """The rows of an InfluxQL statement as dictionaries, with times in epoch milliseconds."""
        form = urllib.parse.urlencode({"q": statement, "db": database, "epoch": "ms"}).encode()
        (result,) = json.loads(self._request("/query", form))["results"]
        if "database not found" in result.get("error", ""):
            return []
        assert "error" not in result, result
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def _request(self, path, form=None):
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with without_proxy.open(self.url + path, form, timeout=60) as response:
            return response.read()

    def _probe(self):
        self._request("/ping")


class RabbitMQ(Server):
    """With only its MQTT listener, and a port mapper of its own. Further lines go into rabbitmq.conf."""

    def __init__(self, folder, *lines):
        super().__init__(folder)
        listeners = ["listeners.tcp = none", f"mqtt.listeners.tcp.default = {self.host}:{self.port}"]
        self.config.write_text("\n".join([*listeners, "log.console = true", "log.file = false", *lines]) + "\n")
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (folder / "env.conf").touch()
        self.mapper_port, self.mapper = str(free_port()), None
        settings = {
            "HOME": folder,
            "ERL_EPMD_PORT": self.mapper_port,
            "RABBITMQ_CONF_ENV_FILE": folder / "env.conf",
            "RABBITMQ_CONFIG_FILE": self.config,
            "RABBITMQ_ENABLED_PLUGINS_FILE": folder / "plugins",
            "RABBITMQ_MNESIA_BASE": folder / "data",
            "RABBITMQ_LOG_BASE": folder,
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": free_port(),
            "RABBITMQ_ALLOW_INPUT": "true",  # the script then becomes the server, and can be stopped as one process
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-noinput +S 1 -start_epmd false "
            "-kernel inet_dist_use_interface {127,0,0,1}",
        }
        self.command = ["env", *(f"{name}={value}" for name, value in settings.items()), RABBITMQ]

    def start(self):
        self.mapper = subprocess.Popen(["epmd", "-address", self.host, "-port", self.mapper_port])
        return super().start()

    def kill(self):
        super().kill()
        self.mapper.kill()
        self.mapper.wait(30)

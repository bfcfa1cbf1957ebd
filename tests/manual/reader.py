"""Follows pages of the manual as a reader would: runs each `console` block, and saves each block that has a title."""

import contextlib
import functools
import io
import json
import os
import re
import shlex
import shutil
import sys
import textwrap
import tomllib
from datetime import datetime
from pathlib import Path

import httpx
import tomli_w

from api.cli import main
from tests.support import publish
from tests.support.servers import HOST, Server, free_port, wait_until

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'```(?:console|\w+ title="(.+?)")\n(.*?)```', re.DOTALL)
CURL = re.compile(r"curl -s '?http://127\.0\.0\.1:8000(\S+?)'?(?: --json '(.*)')? \| (jq .*)")


class Service(Server):
    def __init__(self, folder, arguments):
        super().__init__(folder)
        self.command = ["env", f"PYTHONPATH={ROOT}", f"BAFTWIN_HTTP__PORT={self.port}"]
        self.command += ["BAFTWIN_ADVICE__REFRESH_MINUTES=0"]  # no page shows scheduled advice, which is costly
        self.command += [sys.executable, "-m", "api.cli", *arguments]
        self.http = httpx.Client(base_url=f"http://{HOST}:{self.port}", trust_env=False, timeout=120)

    def _probe(self):
        try:
            self.http.get("/health/ready").raise_for_status()
        except httpx.HTTPError as error:
            raise OSError from error

    def reach(self, time):
        wait_until(lambda: datetime.fromisoformat(self.http.get("/health").json()["time"]) >= time, 120)


def jq(document, arguments):
    """As much of jq as the pages use: a path of keys and indices."""
    path = next(each for each in arguments if each.startswith("."))
    keys = [int(index) if index else key for key, index in re.findall(r"\.(\w+)|\[(-?\d+)\]", path)]
    part = functools.reduce(lambda inner, key: inner[key], keys, document)
    return part if "-r" in arguments else json.dumps(part, indent=2, ensure_ascii=False)


class Reader(contextlib.ExitStack):
    """Works in `folder`, on free ports in place of the pages'. httpx stands for curl, and paho for mosquitto_pub."""

    def __init__(self, folder, *, sample=True, broker_port=None, twin=None):
        super().__init__()
        self.folder = shutil.copytree(ROOT / "examples/sample", folder / "sample") if sample else folder
        self.printed = {}
        self._port = broker_port or free_port()
        self._changes = {"mqtt": {"port": self._port}, "twin": twin or {}}

    def __enter__(self):
        self.enter_context(contextlib.chdir(self.folder))
        self._configure("")
        return self

    def follow(self, page):
        """The text of the page, with what each command printed."""
        return BLOCK.sub(self._block, (ROOT / "docs" / page).read_text(encoding="utf-8"))

    def output_of(self, words):
        return next(text for command, text in self.printed.items() if words in command)

    def _block(self, block):
        title, text = block.groups()
        if title == "plant.toml":
            self._configure(text)
        elif title:
            Path(title).write_text(text, encoding="utf-8")
        if title:
            return block[0]
        lines = []
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            self.printed[command] = printed = self._run(command)
            assert ("Error:" in printed) == ("Error:" in shown), f"{command}\n{printed}"
            lines += [f"$ {command}", *(textwrap.fill(line, 120) for line in printed.splitlines())]
        return "\n".join(["```console", *lines, "```"])

    def _configure(self, text):
        file = Path("plant.toml")
        document = tomllib.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
        for name, table in (*tomllib.loads(text).items(), *self._changes.items()):
            document[name] = document.get(name, {}) | table if isinstance(table, dict) else table
        file.write_text(tomli_w.dumps(document), encoding="utf-8")

    def _run(self, command):
        program, *arguments = shlex.split(command)
        if program == "curl":
            return self._curl(command)
        if program == "jq":
            return jq(json.loads(Path(arguments[-1]).read_text(encoding="utf-8")), arguments)
        if program == "mosquitto_pub":
            topic, payload = (arguments[arguments.index(flag) + 1] for flag in ("-t", "-m"))
            publish(self._port, [(topic, payload)], retain="-r" in arguments)
            return ""
        assert program == "baftwin", f"the reader cannot run {program}"
        if arguments[0] == "serve":
            self.service = Service(self.folder, arguments).start()
            self.callback(self.service.stop)
            return ""
        return self._baftwin(arguments)

    def _baftwin(self, arguments):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
            try:
                main(arguments)
            except SystemExit:
                assert "Error:" in printed.getvalue()
        if arguments[0] == "publish":  # the sample's last row, in its summer time
            last = Path(arguments[1]).read_text(encoding="utf-8").splitlines()[-1]
            self.service.reach(datetime.fromisoformat(last.partition(";")[0] + "+02:00"))
        text = re.sub(r"^Compiling .*\n", "", printed.getvalue(), flags=re.MULTILINE)
        return text.replace(f"{HOST}:{self._port}", f"{HOST}:1883").replace(f"{self.folder}{os.sep}", "")

    def _curl(self, command):
        path, body, selection = CURL.fullmatch(command).groups()
        http = self.service.http
        answer = (http.post(path, json=json.loads(body)) if body else http.get(path)).raise_for_status().json()
        if body and path.endswith("/readings"):
            self.service.reach(datetime.fromisoformat(answer["time"]))
        return jq(answer, shlex.split(selection))

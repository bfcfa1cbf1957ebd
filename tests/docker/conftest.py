"""The shipped stack, read as Compose would read it. Docker itself is never run."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

DOCKER = Path(__file__).parents[2] / "docker"
RECORDER = '#!/bin/sh\necho "$SITE $COMPOSE_PROJECT_NAME [$COMPOSE_PROFILES] $*" >>calls\n'


class Stack:
    """A copy of docker/, with a `docker` that only notes how it is called."""

    def __init__(self, folder):
        self.folder = shutil.copytree(DOCKER, folder / "docker", ignore=shutil.ignore_patterns(".env"))
        self.program = folder / "bin" / "docker"
        self.program.parent.mkdir()
        self.program.write_text(RECORDER)
        self.program.chmod(0o755)

    def run(self, *arguments):
        path = f"{self.program.parent}{os.pathsep}{os.environ['PATH']}"
        return subprocess.run([self.folder / "stack", *arguments], env={"PATH": path}, capture_output=True, text=True)

    @property
    def calls(self):
        return (self.folder / "calls").read_text().splitlines()

    @property
    def variables(self):
        return dict(line.split("=", 1) for line in (self.folder / ".env").read_text().splitlines())

    def compose(self, **given):
        variables = self.variables | given

        def value(match):
            return variables[match[1]] if match[2] == "?" else variables.get(match[1], match[3])

        text = re.sub(r"\$\{(\w+):([?-])([^}]*)\}", value, (self.folder / "compose.yaml").read_text())
        assert "$" not in text
        return yaml.safe_load(text)


@pytest.fixture(scope="session")
def docker():
    return DOCKER


@pytest.fixture
def stack(tmp_path):
    stack = Stack(tmp_path)
    result = stack.run()
    assert result.returncode == 0, result.stderr
    return stack

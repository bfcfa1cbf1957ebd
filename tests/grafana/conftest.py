import json

import pytest

from grafana.files import COMMITTED


@pytest.fixture(scope="session")
def boards():
    """The committed dashboards, by the end of their uid."""
    files = (COMMITTED / "dashboards/baftwin").glob("*.json")
    return {path.stem.removeprefix("baftwin-"): json.loads(path.read_text("utf-8")) for path in files}


@pytest.fixture(scope="session")
def rules():
    groups = json.loads((COMMITTED / "alerting/baftwin.json").read_text("utf-8"))["groups"]
    return {rule["uid"].removeprefix("baftwin-"): rule for group in groups for rule in group["rules"]}

"""The provisioning folder: two files that are written by hand, and those that are generated."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana import alerts
from grafana.boards import filter_, health, inventory, plant
from grafana.site import Site

COMMITTED = Path(__file__).with_name("provisioning")
FIXED = ("datasources/baftwin.yaml", "dashboards/baftwin.yaml")


def generated(site: Site) -> dict[str, str]:
    """Each file's text, by its path in the folder."""
    boards = [module.build(site).build() for module in (plant, filter_, health, inventory)]
    documents: dict[str, object] = {f"dashboards/baftwin/{board.uid}.json": board for board in boards}
    documents["alerting/baftwin.json"] = alerts.build(site)
    return {
        path: json.dumps(document, cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"
        for path, document in documents.items()
    }


def write(site: Site, folder: Path) -> None:
    fixed = {path: (COMMITTED / path).read_text("utf-8") for path in FIXED}
    for path, text in (fixed | generated(site)).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")

"""`python -m grafana`: write the provisioning folder."""

import argparse
from pathlib import Path

from api.config import load_config
from grafana.files import COMMITTED, write
from grafana.site import Site
from twin.errors import BaftwinError

parser = argparse.ArgumentParser("python -m grafana", description="Write Grafana's dashboards and alert rules.")
parser.add_argument("--config", type=Path, metavar="FILE", help="take factors, time zone and step from this plant")
parser.add_argument("--out", type=Path, metavar="FOLDER", help="by default grafana/provisioning")
arguments = parser.parse_args()
if arguments.config and not arguments.out:
    parser.error("--config needs --out, since grafana/provisioning holds the defaults")
try:
    write(Site.of(load_config(arguments.config)) if arguments.config else Site(), arguments.out or COMMITTED)
except (BaftwinError, OSError) as error:
    parser.exit(1, f"Error: {error}\n")

"""`baftwin check`."""

from typing import Annotated

import typer

from api.cli._options import Config
from twin.errors import BaftwinError


def command(
    config: Config = None,
    seconds: Annotated[float, typer.Option(min=0, max=3600, help="How long to listen to the broker.")] = 5,
) -> None:
    """Test the configuration, the store, InfluxDB and the broker, and show which tags arrive. Changes nothing."""
    from api.config import load_config

    settings = load_config(config)

    from api.service.checks import check_all
    from api.service.logs import printable

    failed = []
    for finding in check_all(settings, seconds):
        typer.echo(f"{finding.outcome:7}{finding.part:10}{printable(finding.summary)}")
        for detail in finding.details:
            typer.echo(f"{'':17}{printable(detail)}")
        if finding.outcome == "FAILED":
            failed.append(finding.part)
    if failed:
        raise BaftwinError(f"the flow of data stops at: {', '.join(failed)}")

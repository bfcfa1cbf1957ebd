"""`baftwin resend`."""

import math
from typing import Annotated

import typer

from adapters.times import parse_time, time_zone
from api.cli._options import Config
from api.cli._terminal import progress, say
from twin.errors import BaftwinError, InputError


def command(
    config: Config = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Send points from this time on.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Send points before this time.")] = None,
) -> None:
    """Write what the store holds to InfluxDB again, with the points that were set aside. Safe beside the service."""
    from adapters.influxdb import Forwarder, InfluxClient
    from adapters.journal import FILE_NAME, Journal
    from api.config import load_config
    from twin.wording import counted

    settings = load_config(config)
    folder, zone = settings.storage.path, time_zone(settings.plant.timezone)
    first, last = parse_time(start, zone) if start else -math.inf, parse_time(end, zone) if end else math.inf
    if first >= last:
        raise InputError("--start must be before --end")
    if settings.influxdb is None:
        raise InputError("the configuration has no [influxdb] table")
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {folder}; check storage.path in the configuration")
    refused, reason = 0, ""
    with Journal(folder) as journal, InfluxClient(settings.influxdb) as client, progress("Sending", None) as done:
        forwarder = Forwarder(journal.outbox, client, settings.plant.id, settings.advice.limits)
        for rejects in forwarder.resend(first, last):
            refused, reason = refused + len(rejects), rejects[-1].reason if rejects else reason
            done(forwarder.points_written)
    say(f"Wrote {counted(forwarder.points_written, 'point')} to database {settings.influxdb.database!r}.")
    if refused:
        raise BaftwinError(f"InfluxDB still refuses {counted(refused, 'point')}: {reason}")

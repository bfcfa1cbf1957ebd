"""`baftwin publish`."""

import time
from typing import Annotated

import typer

from adapters.files.options import TableOptions
from api.cli._options import Config, TableFiles, with_table_options
from api.cli._terminal import progress, say
from twin.errors import InputError


@with_table_options
def command(
    files: TableFiles,
    table_options: TableOptions,
    config: Config = None,
    host: Annotated[str | None, typer.Option(help="The broker, if not the configuration's.")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The broker's port, likewise.")] = None,
    plant: Annotated[str | None, typer.Option(metavar="ID", help="The plant's id in the topics, likewise.")] = None,
    speed: Annotated[
        float | None, typer.Option(min=0, help="Multiple of real time. By default, or at 0, no pauses.")
    ] = None,
    live: Annotated[
        bool,
        typer.Option("--live", help="Stamp rows with the time of sending, for the wall clock; speed 1 by default."),
    ] = False,
) -> None:
    """Play tables of readings onto a broker, as a SCADA system would: one message a row, at QoS 1."""
    from adapters.files.tables import read_series
    from adapters.mqtt import Sender
    from api.cli._review import review
    from api.cli._setting import Setting
    from api.config import load_config

    settings = load_config(config)
    if live and speed == 0:
        raise InputError("--live needs a --speed above 0")
    speed = 1 if live and speed is None else speed
    plant_id = settings.plant.id if plant is None else plant
    _check_id(plant_id)
    series = read_series(files, table_options.in_zone(settings.plant.timezone))
    described = Setting.load(config, None, None, None).with_filters(series.source_names)
    owner = review(series, described)

    broker = settings.mqtt.model_copy(update={"host": host or settings.mqtt.host, "port": port or settings.mqtt.port})
    messages = 0
    with Sender(broker, plant_id) as sender, progress("Publishing", len(series.times)) as done:
        began, began_at = time.monotonic(), time.time()
        for row, (source, moment, readings) in enumerate(series.messages(owner), 1):
            due = (moment - float(series.times[0])) / speed if speed else 0
            sender.wait(began + due - time.monotonic())
            if readings:
                sender.send(source, began_at + due if live else moment, readings)
                messages += 1
            done(row)
    say(
        f"Published {series.reading_count} readings in {messages} messages "
        f"under {broker.prefix}/{plant_id}/ on {broker.host}:{broker.port}."
    )
    if config and settings.twin.clock == "wall" and not live:
        say('On the wall clock, past readings wait for a recomputation: use --live, or [twin] clock = "data".')


def _check_id(name: str) -> None:
    from pydantic import TypeAdapter, ValidationError

    from twin.plant import Id

    try:
        TypeAdapter(Id).validate_python(name)
    except ValidationError as error:
        raise InputError(f"{name!r} cannot stand in a topic: {error.errors()[0]['ctx']['error']}") from None

"""`baftwin demo`."""

import math
from typing import Annotated

import typer

from api.cli._signals import ending_at_once, stop_requests
from twin.errors import InputError


def command(
    filters: Annotated[int, typer.Option(min=1, max=99, help="Filters in the plant. One hood moves among them.")] = 3,
    speed: Annotated[float, typer.Option(min=0, help="Multiple of real time; 0 is as fast as the twin goes.")] = 600,
    hours: Annotated[
        float | None,
        typer.Option(
            min=0.1, max=90 * 24, help="Stop after this simulated time. By default, play 45 days and stay up."
        ),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For HTTP. By default 8000, or a free one.")
    ] = None,
    mqtt_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For the broker. By default 1883, or a free one.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, help="Each gives another plant. On the default one, air has a clear effect.")
    ] = 39,
) -> None:
    """Run a simulated plant, a broker and the twin together, with the console, and estimates beside the truth.

    The plant follows any trial that you start, and plays its week in about two minutes.
    """
    if math.isnan(speed) or math.isnan(hours or 0):
        raise InputError("--speed and --hours must be numbers")
    with ending_at_once():
        from api.cli import _demo
    with stop_requests() as stopping:
        _demo.run(filters, seed, hours, speed, stopping, http_port=port, mqtt_port=mqtt_port)

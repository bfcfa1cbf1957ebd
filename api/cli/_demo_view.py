"""What the demo shows: a table that updates in place on a terminal, and a line a simulated hour in a pipe."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich import box
from rich.console import Console, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Column, Table

from api.cli._demo_plant import DemoPlant
from api.config import Config
from twin.records import Step, is_measured, iso
from twin.signals import OUTPUTS

_IN_A_LINE = ("emission_factor", "n2o_emission")
_OTHER_LINES = 14  # of the terminal, that the rows of filters leave free


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if abs(value) >= 0.001 else "0"


class View:
    _plant: DemoPlant  # from `shown` on, before which there is no step

    def __init__(self) -> None:
        self._console = Console(markup=False, highlight=False)
        self._live = self._console.is_terminal and not self._console.is_dumb_terminal
        self._waiting = Spinner("dots", "Compiling the twin, and taking its first step")
        self._step: Step | None = None

    def say(self, line: str) -> None:
        if self._live:
            self._console.print(line, soft_wrap=True)
        else:
            print(line, flush=True)

    def introduce(self, url: str, config: Config) -> None:
        mqtt = config.mqtt
        self.say(
            "All data here are simulated. Ctrl-C stops the demo.\n"
            f"Console  {url}/  (plan a trial there, and the plant will follow it)\n"
            f"API      {url}/docs  (try {url}/v1/filters/{config.filters[0].id}/state)\n"
            f"MQTT     {mqtt.host}:{mqtt.port}, topics {mqtt.prefix}/{config.plant.id}/#\n"
        )

    def take(self, step: Step) -> None:
        previous, self._step = self._step, step
        if not self._live and (previous is None or previous.time // 3600 != step.time // 3600):
            first = next(iter(step.filters))
            figures = (
                "{} {} {unit} ({}; true {})".format(n, *self._cells(step, first, n), unit=OUTPUTS[n].unit)
                for n in _IN_A_LINE
            )
            with suppress(BrokenPipeError):  # the twin goes on when `head` has seen enough
                self.say("  ".join([iso(step.time), first, *figures]))

    @contextmanager
    def shown(self, plant: DemoPlant) -> Iterator[None]:
        self._plant = plant
        with Live(console=self._console, get_renderable=self._table):  # in a pipe it prints once, at the end
            yield

    def _cells(self, step: Step, filter_id: str, name: str) -> tuple[str, str, str]:
        estimate, true = step.filters[filter_id]["estimates"][name], self._plant.true(filter_id, name, step.time)
        band = "-" if estimate["value"] is None else f"{_number(estimate['low'])} to {_number(estimate['high'])}"
        return _number(estimate["value"]), band, _number(true)

    def _table(self) -> RenderableType:
        if (step := self._step) is None:
            return self._waiting
        heads = ("Factor, %", "90% band", "True", "NH4, mgN/L", "90% band", "True")
        columns = (Column(head, justify="right") for head in heads)
        table = Table(
            "Filter",
            *columns,
            "Off-gas",
            title=iso(step.time),
            box=box.SIMPLE_HEAD,
            show_edge=False,
            pad_edge=False,
            collapse_padding=True,
        )
        room = max(1, self._console.height - _OTHER_LINES) if self._live else len(step.filters)
        for name, state in list(step.filters.items())[:room]:
            cells = *self._cells(step, name, "emission_factor"), *self._cells(step, name, "nh4_out")
            table.add_row(name, *cells, "measured" * is_measured(state))
        table.caption = f"and {len(step.filters) - room} more" if len(step.filters) > room else None
        return table

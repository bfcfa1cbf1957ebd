"""What the demo shows: tables that update in place on a terminal, and a line a simulated hour in a pipe."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from api.config import Config
from twin.analysis.plants import SimulatedPlant
from twin.records import Estimate, Step, iso
from twin.signals import OUTPUTS

_SHOWN = (
    *("emission_factor", "n2o_emission", "n2o_gas", "nh4_out", "no2_out", "do_out"),
    *("share_nn", "share_nd", "share_hd", "share_sink"),
)
_LABELS = {"emission_factor": "Emission factor", "share_sink": "N2O reduced again, share"}
_TOTALS = ("n2o_emission", "emission_factor", "co2e_rate")


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if abs(value) >= 0.001 else "0"


def _band(estimate: Estimate) -> str:
    return "-" if estimate["value"] is None else f"{_number(estimate['low'])} to {_number(estimate['high'])}"


def _table(first: str, *numeric: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in numeric:
        table.add_column(header, justify="right", no_wrap=True)
    return table


class View:
    def __init__(self, simulated: SimulatedPlant) -> None:
        self._times, self._truth = list(simulated.times), simulated.truth
        self._first = simulated.plant.filters[0].id
        self._console = Console(markup=False, highlight=False)
        self._live = self._console.is_terminal and not self._console.is_dumb_terminal
        self._step: Step | None = None

    @property
    def time(self) -> float | None:
        return self._step.time if self._step else None

    def say(self, line: str) -> None:
        if self._live:
            self._console.print(line, soft_wrap=True)
        else:
            print(line, flush=True)

    def take(self, step: Step) -> None:
        previous, self._step = self._step, step
        if not self._live and (previous is None or previous.time // 3600 != step.time // 3600):
            with suppress(BrokenPipeError):  # the twin goes on when `head` has seen enough
                self.say(f"{iso(step.time)}  {self._first}  " + "  ".join(self._brief(step, n) for n in _SHOWN[:2]))

    @contextmanager
    def shown(self, url: str, config: Config) -> Iterator[None]:
        mqtt = config.mqtt
        banner = (
            "All data here are simulated. Ctrl-C stops the demo.\n"
            f"Console  {url}/\n"
            f"API      {url}/docs  (try {url}/v1/filters/{self._first}/state)\n"
            f"MQTT     {mqtt.host}:{mqtt.port}, topics {mqtt.prefix}/{config.plant.id}/#\n"
        )
        if self._live:
            with Live(console=self._console, get_renderable=lambda: Group(Text(banner), self._tables())):
                yield
        else:
            self.say(banner)
            yield
            self._console.print(Text(), self._tables(), sep="\n")

    def _true(self, step: Step, filter_id: str, name: str) -> str:
        return _number(float(self._truth[filter_id][name][bisect_right(self._times, step.time) - 1]))

    def _cells(self, step: Step, filter_id: str, name: str) -> tuple[str, str, str]:
        estimate = step.filters[filter_id]["estimates"][name]
        return _number(estimate["value"]), _band(estimate), self._true(step, filter_id, name)

    def _brief(self, step: Step, name: str) -> str:
        value, band, true = self._cells(step, self._first, name)
        return f"{name} {value} {OUTPUTS[name].unit} ({band}; true {true})"

    def _tables(self) -> RenderableType:
        if (step := self._step) is None:
            return Text("Waiting for the first estimate...")
        totals = step.plant["estimates"]
        summary = ", ".join(f"{n} {_number(totals[n]['value'])} {totals[n]['unit']}" for n in _TOTALS if n in totals)
        heading = Text(f"{iso(step.time)}, hour {(step.time - self._times[0]) / 3600:.1f} of the simulation", "bold")
        detail = _table(f"Filter {self._first}", "Estimate", "90% band", "True", "Unit")
        for name in _SHOWN:
            label = _LABELS.get(name) or OUTPUTS[name].description.replace(", of gross production", " share")
            detail.add_row(label, *self._cells(step, self._first, name), OUTPUTS[name].unit)
        parts: list[RenderableType] = [heading, Text(f"Plant: {summary}"), detail]
        if others := [name for name in step.filters if name != self._first]:
            room = max(1, self._console.height - len(_SHOWN) - 15) if self._live else len(others)
            rest = _table("No analyser", "Emission factor, %", "90% band", "True")
            for name in others[:room]:
                rest.add_row(name, *self._cells(step, name, "emission_factor"))
            rest.caption = f"and {len(others) - room} more" if len(others) > room else None
            parts += [Text(), rest]
        return Group(*parts)

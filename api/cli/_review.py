"""What a table shows when it is laid beside the plant, said before the long work: its velocities and its analyser."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from adapters.files.parameters import load_parameters
from adapters.files.series import ReadingTable
from api.cli._setting import Setting, default_source, unnamed_owner
from api.cli._terminal import say
from twin import multiplexer, velocities
from twin.model.parameters import LIVE_SET
from twin.plant import PLANT, Plant
from twin.signals import POSITION

_TIMES_AT_ONCE = 1000


def review(series: ReadingTable, setting: Setting) -> str:
    """Say what is to be known of a table, an impossible velocity first. Gives the owner of data that names none."""
    plant = setting.plant
    sources = [name or unnamed_owner(plant) for name in series.source_names]
    area = load_parameters(setting.params or LIVE_SET)["area"]
    say(*velocities.impossible_in_plant(_flows(series, sources), plant, area), *series.notes)
    # A table of a switched analyser is of several filters, though it may name none.
    default = default_source(plant, [*series.source_names, *[PLANT] * (POSITION.name in series.cells)])
    if "n2o_gas" in series.cells and len(series.times):
        say(*_analyser(series, plant, default))
    return default


def _flows(series: ReadingTable, sources: list[str]) -> dict[str, dict[str, float]]:
    """By source, its flows when in service. One that is on standby throughout has none."""
    flows: dict[str, dict[str, float]] = {}
    for code, source in enumerate(sources):
        rows = series.source_codes == code
        own = {name: series.values[name][rows] for name in (*velocities.WORKING, "running") if name in series.cells}
        running = own.pop("running", np.empty(0))
        if (running == 1).any() or not (running == 0).any():
            found = {name: velocities.in_service(values) for name, values in own.items()}
            flows.setdefault(source, {}).update({name: flow for name, flow in found.items() if flow})
    return flows


def _analyser(series: ReadingTable, plant: Plant, default: str) -> list[str]:
    analyser = multiplexer.Multiplexer(plant)
    cells = {name: cells for name, cells in series.cells.items() if name in multiplexer.SIGNALS}
    relevant, times = replace(series, cells=cells), np.unique(series.times)[::_TIMES_AT_ONCE].tolist()
    for start, end in pairwise([*times, None]):
        analyser.take(relevant.between(start, end).readings(default))
    return analyser.account(float(series.times[-1]))

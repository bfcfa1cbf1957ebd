"""A plant's history as one trace a sensor, from tables or from the store."""

from pathlib import Path

import numpy as np

from adapters.files.series import ReadingTable, impossible
from adapters.journal import FILE_NAME, Journal
from twin.analysis.recordings import Trace
from twin.errors import InputError
from twin.plant import Plant
from twin.screening.instruments import Key
from twin.signals import READABLE, SWITCHES


def from_series(series: ReadingTable, default_source: str) -> dict[Key, Trace]:
    owners = np.array([name or default_source for name in series.source_names])
    traces = {}
    for owner in map(str, np.unique(owners)):
        own = (owners == owner)[series.source_codes]
        for name, values in series.values.items():
            if (rows := own & ~np.isnan(values)).any():
                traces[owner, name] = Trace(series.times[rows], values[rows])
    return traces


def from_store(folder: Path, plant: Plant, chosen: str, start: float | None, end: float | None) -> dict[Key, Trace]:
    """Of the other filters, only what says how common meters are shared."""
    if not (folder / FILE_NAME).exists():
        raise InputError(f"there is no store in {folder}; give tables to calibrate on, or load them with `import`")
    others = {spec.id for spec in plant.filters} - {chosen}
    traces = {}
    with Journal(folder) as journal:
        for source in plant.sources:
            for name in ("flow", "airflow", *SWITCHES) if source in others else READABLE:
                readings = journal.readings.between(source, [name], start, end)
                if good := [(r.time, r.value) for r in readings if r.quality == "good" and r.value is not None]:
                    trace = Trace(*np.array(good).T)
                    if (possible := ~impossible(name, trace.values)).any():
                        traces[source, name] = trace.where(possible)
    return traces

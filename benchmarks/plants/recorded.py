"""Plants that are kept as tables beside the checkout: simulated ones, and recordings of real ones."""

import csv
import os
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.plants.case import STEP, Case, Columns, Response
from twin import Plant
from twin.arrays import Array
from twin.durations import DAY

_DATA = Path(os.environ.get("BAFTWIN_SHARED", Path(__file__).parents[3] / "shared")) / "data"
FOREIGN_FOLDER, REAL_FOLDER = _DATA / "foreign", _DATA / "real"
FOREIGN = {
    "cycle": "Flat in air; the yield rises between backwashes, which stop the feed",
    "light": "Cold and lightly loaded, with a low yield that wanders",
    "battery": "Six like filters from a capacity law, with a fixed hood, scour and pulsed air",
}


def foreign(name: str, folder: Path = FOREIGN_FOLDER) -> Case:
    """The battery's truth is hourly means, each repeated over its hour."""
    times, sensors = read_columns(folder / f"{name}-sensors.csv")
    true_times, truth = read_columns(folder / f"{name}-truth.csv")
    rows = np.searchsorted(true_times, times, side="right") - 1
    truth = {source: {signal: values[rows] for signal, values in each.items()} for source, each in truth.items()}
    if name == "battery":
        return Case(name, FOREIGN[name], _configured(folder / "battery.toml"), times, sensors, truth)
    records = _records(folder / f"{name}-response.csv")
    (start,) = {seconds(record.pop("time")) for record in records}
    means = {float(each.pop("airflow_factor")): {key: float(each[key]) for key in each} for each in records}
    return Case(name, FOREIGN[name], Plant(), times, sensors, truth, times[0] + 14 * DAY, Response(start, means))


def real(name: str) -> Case:
    """An activated-sludge plant's own record. Nothing is known to be true of it, so `truth` is empty."""
    times, sensors = read_columns(REAL_FOLDER / f"{name}.csv")
    return Case(name, "Recorded", _configured(REAL_FOLDER / f"{name}.toml"), times, sensors, {})


def _configured(path: Path) -> Plant:
    config = tomllib.loads(path.read_text(encoding="utf-8"))
    return Plant(**config.pop("plant"), **config)


def read_columns(path: Path) -> tuple[Array, Columns]:
    """A table on its full grid: rows that it leaves out are NaN. A header with no source is filter F01's."""
    records = _records(path)
    given = np.array([seconds(record["time"]) for record in records])
    interval = max(np.diff(given).min(), STEP)
    rows = np.rint((given - given[0]) / interval).astype(int)
    columns: Columns = {}
    for header in list(records[0])[1:]:
        source, _, signal = header.rpartition("/")
        values = columns.setdefault(source or "F01", {})[signal] = np.full(rows[-1] + 1, np.nan)
        values[rows] = [float(record[header] or "nan") for record in records]
    return given[0] + interval * np.arange(rows[-1] + 1), columns


def seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def _records(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))

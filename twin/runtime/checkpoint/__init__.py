"""The twin's state as bytes: a NumPy .npz archive of plain arrays, with a JSON header that labels their axes.

Entries are matched by label, so a release may add a filter, parameter, signal, learnt factor or ledger row: the new
entry starts from its default and all others keep what they have learnt. docs/formats.md states the format.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from twin.errors import CheckpointError
from twin.estimation.correction.rows import FILTER
from twin.estimation.dynamics import Dynamics
from twin.model.fiat2019 import DEFINITIONS
from twin.runtime.checkpoint import records
from twin.runtime.checkpoint.migrations import upgraded
from twin.runtime.checkpoint.schema import ARRAYS, FORMAT, labels
from twin.runtime.state import TwinState
from twin.stored import LIST

Places = Mapping[str, tuple[np.ndarray, np.ndarray]]  # by axis: where each common label was, and where it is
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError)


def write(state: TwinState, dynamics: Dynamics) -> bytes:
    header = {"format": FORMAT, "time": state.time, "labels": labels(dynamics), **records.written(state)}
    arrays: dict[str, Any] = {key: attrgetter(entry.field)(state) for key, entry in ARRAYS.items()}
    arrays |= {"parameters": dynamics.base, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def read(data: bytes, state: TwinState, dynamics: Dynamics) -> None:
    """Fill a blank `state` with whatever of the checkpoint still fits the plant."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            saved = dict(archive)
        header = json.loads(saved["header"].tobytes())
        if header["format"] > FORMAT:
            raise CheckpointError(
                f"the checkpoint has format {header['format']}, from a later release; upgrade baftwin"
            )
        _fill(state, dynamics, *upgraded(header, saved))
    except _DAMAGE as error:
        raise CheckpointError(f"the checkpoint is damaged: {error}") from error


def _fill(state: TwinState, dynamics: Dynamics, header: Mapping[str, Any], saved: Mapping[str, Any]) -> None:
    then, now = header["labels"], labels(dynamics)
    places = {axis: _common(then.get(axis, ()), names) for axis, names in now.items()}
    old, new = places["filter"]
    state.time = header["time"]
    records.restore(state, header, dict(zip(old.tolist(), new.tolist(), strict=True)))

    values = np.tile([float(DEFINITIONS[name].value) for name in now["parameter"]], (len(dynamics.base), 1))
    _copy(saved["parameters"], values, ("filter", "parameter"), places)
    same_grid = saved["concentrations"].shape[1:] == state.belief.ensemble.state.shape[1:]
    fits = same_grid & (values == dynamics.base).all(axis=1)[new]
    fitting = places | {"filter": (old[fits], new[fits])}
    for key, entry in ARRAYS.items():
        if key in saved and (fits.any() or not entry.of_model):
            owner, _, name = entry.field.rpartition(".")
            if entry.axes[:1] == (LIST,):
                setattr(attrgetter(owner)(state), name, np.zeros((len(saved[key]), len(now[entry.axes[1]]))))
            _copy(saved[key], attrgetter(entry.field)(state), entry.axes, fitting if entry.of_model else places)
    _renumber_rows(state, len(then["filter"]), *fitting["filter"])
    if state.time is not None:
        message = "The model's settings changed, so it has started afresh."
        state.notify(new[~fits].tolist(), state.time, "restarted", message)


def _renumber_rows(state: TwinState, stored_filters: int, old: np.ndarray, new: np.ndarray) -> None:
    """The correction's rows name their filter by its place. Those of a filter that is gone are dropped."""
    numbers, rows = np.full(stored_filters, -1), state.belief.learner.rows
    numbers[old] = new
    rows[:, FILTER] = numbers[rows[:, FILTER].astype(int)]
    state.belief.learner.rows = rows[rows[:, FILTER] >= 0]


def _copy(source: np.ndarray, target: np.ndarray, axes: Sequence[str], places: Places) -> None:
    """Copy the entries whose labels both arrays have. An axis with no labels is taken whole."""
    pairs = [
        places.get(axis) or (np.arange(old_size), np.arange(new_size))
        for axis, old_size, new_size in zip(axes, source.shape, target.shape, strict=True)
    ]
    target[np.ix_(*(new for _, new in pairs))] = source[np.ix_(*(old for old, _ in pairs))]


def _common(then: Sequence[str], now: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Where the labels that both lists have stand in each."""
    place = {label: index for index, label in enumerate(now)}
    old = [index for index, label in enumerate(then) if label in place]
    return np.array(old, dtype=int), np.array([place[then[index]] for index in old], dtype=int)

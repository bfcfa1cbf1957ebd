"""Checkpoints restore exactly, and survive the changes that a later release may make."""

import dataclasses
import io
import json
from itertools import groupby
from operator import attrgetter

import numpy as np
import pytest

from twin import Filter, Plant, Twin
from twin.analysis.plants import simulated_plant
from twin.errors import CheckpointError
from twin.runtime.checkpoint.schema import ARRAYS


def codes(document):
    return {notice["code"] for notice in document["warnings"]}


def without(data, axis, label):
    """The checkpoint as a release that did not know `label` would have written it."""
    arrays = dict(np.load(io.BytesIO(data)))
    header = json.loads(arrays["header"].tobytes())
    place = header["labels"][axis].index(label)
    header["labels"][axis].remove(label)
    for key, axes in (
        {key: entry.axes for key, entry in ARRAYS.items()} | {"parameters": ("filter", "parameter")}
    ).items():
        for number in np.flatnonzero(np.array(axes, dtype=str) == axis):
            arrays[key] = np.delete(arrays[key], place, axis=number)
    np.savez(older := io.BytesIO(), **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    return older.getvalue()


@pytest.fixture(scope="module")
def halfway():
    plant = simulated_plant(3, days=0.25, filters=2)
    rows = [(time, list(readings)) for time, readings in groupby(plant.readings, lambda reading: reading.time)]
    twin = Twin(plant.plant)
    for row in rows[:40]:
        twin.step(*row)
    return plant.plant, twin.checkpoint(), rows[40:], [twin.step(*row) for row in rows[40:]]


def test_a_restored_twin_goes_on_exactly(halfway):
    plant, data, rows, expected = halfway
    twin = Twin(plant)
    twin.restore(data)
    assert twin.snapshot("F02").time == twin.time
    assert [twin.step(*row) for row in rows] == expected


def test_only_new_and_changed_filters_start_afresh(halfway):
    _, data, rows, _ = halfway
    twin = Twin(Plant(filters=[Filter(id="new"), Filter(id="F02", parameters={"area": 150}), Filter(id="F01")]))
    twin.restore(data)
    states = twin.step(*rows[0]).filters
    assert ["restarted" in codes(state) for state in states.values()] == [False, True, False]
    assert all(state["estimates"]["n2o_emission"]["value"] > 0 for state in states.values())
    assert states["F01"]["estimates"]["n2o_gas"]["value"] == pytest.approx(
        halfway[3][0].filters["F01"]["estimates"]["n2o_gas"]["value"], rel=0.02
    )


def test_damage_is_refused(halfway):
    plant, data, _, _ = halfway
    for damaged in (b"", data[:5000], data[:5000] + bytes(100) + data[5100:]):
        with pytest.raises(CheckpointError, match="damaged"):
            Twin(plant).restore(damaged)


def test_a_later_format_is_refused():
    later = io.BytesIO()
    np.savez(later, header=np.frombuffer(b'{"format": 99}', np.uint8))
    with pytest.raises(CheckpointError, match="later release"):
        Twin().restore(later.getvalue())


@pytest.mark.parametrize(
    ("axis", "label"),
    [
        ("parameter", "beta"),
        ("ledger_row", "water"),
        ("factor", "K_O_AMO"),
        ("input", "do_in"),
        ("probe", "no2_out"),
        ("coefficient", "oxygen"),
    ],
)
def test_what_a_later_release_adds_costs_nothing_learnt(halfway, axis, label):
    plant, data, rows, expected = halfway
    twin = Twin(plant)
    twin.restore(without(data, axis, label))
    state, unchanged = twin.step(*rows[0]).filters["F01"], expected[0].filters["F01"]
    assert "restarted" not in codes(state)
    for name in ("kla_factor", "nitrifier_n2o"):
        assert state["parameters"][name]["value"] == pytest.approx(unchanged["parameters"][name]["value"], rel=0.02)


def test_every_field_has_a_stored_key():
    def arrays_in(record, path=""):
        for name in getattr(record, "_fields", None) or [field.name for field in dataclasses.fields(record)]:
            value = getattr(record, name)
            if isinstance(value, np.ndarray):
                yield path + name
            elif dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
                yield from arrays_in(value, f"{path}{name}.")

    state = Twin()._memory
    assert {*arrays_in(state), "screen.interrupted"} == {entry.field for entry in ARRAYS.values()}
    assert all(attrgetter(entry.field)(state).ndim == len(entry.axes) for entry in ARRAYS.values())

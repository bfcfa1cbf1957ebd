"""A value of every input at every time, from a table with gaps, for the model alone."""

import numpy as np

from adapters.files.cells import Floats, counted
from adapters.files.series import RANGE, Series
from api.cli._results import amount
from twin.errors import InputError
from twin.plant import PLANT, Filter
from twin.records import iso
from twin.signals import INPUTS, SWITCHES

_LONGEST_WITHOUT_BACKWASH = 3 * 86_400
_PER_FILTER = ("flow", "airflow")


def held_inputs(
    series: Series, default: str, spec: Filter, assumed: dict[str, float]
) -> tuple[Floats, dict[str, Floats], list[str]]:
    """The filter's times, its inputs at each, and what had to be assumed. Its own readings outrank shared ones."""
    owners = [name or default for name in series.source_names]
    rows = {
        owner: np.isin(series.source_codes, [code for code, name in enumerate(owners) if name == owner])
        for owner in (spec.id, spec.battery, PLANT)
    }
    times = np.unique(series.times[np.logical_or.reduce(list(rows.values()))])
    inputs, absent, held, notes = {}, [], [], []
    for name in INPUTS:
        usable = ~np.isnan(series.values[name]) if name in series.values else np.zeros(len(series.times), bool)
        owner = next((owner for owner, own in rows.items() if (own & usable).any()), None)
        if owner is None:
            if name in series.cells and (series.cells[name].states[rows[spec.id]] == RANGE).any():
                raise InputError(
                    f"every value of {name} is impossible; if it is not in {INPUTS[name].unit}, state its unit"
                )
            value = assumed[name]
            if name == "backwash" and not value:
                value = spec.backwash_minutes / 1440
                notes.append(f"assumed: a daily backwash of {spec.backwash_minutes:g} minutes, spread over the day")
            elif (name, value) != ("running", 1):
                absent.append(amount(name, value))
            inputs[name] = np.full(len(times), value)
            continue
        if owner != spec.id and name in _PER_FILTER:
            raise InputError(f"{name} is given for {owner!r}; `simulate` takes it for each filter, such as {spec.id}")
        read_at, values = series.times[rows[owner] & usable], series.values[name][rows[owner] & usable]
        latest = (
            np.searchsorted(read_at, times, side="right") - 1 if len(read_at) != len(times) else np.arange(len(times))
        )
        inputs[name] = values[np.maximum(latest, 0)]
        if early := int(np.count_nonzero(latest < 0)):
            if name in SWITCHES:
                inputs[name][:early] = assumed[name]
            notes.append(f"assumed before its first reading at {iso(read_at[0])}: {amount(name, inputs[name][0])}")
        if gaps := len(times) - early - len(read_at):
            held.append(f"{name} in {counted(gaps, 'row')}")
    if absent:
        notes.append(f"assumed, as the table gives no value: {', '.join(absent)}")
    if held:
        notes.append(f"held at the last value: {', '.join(held)}")
    if times[-1] - times[0] > _LONGEST_WITHOUT_BACKWASH and not inputs["backwash"].any():
        notes.append("no row has backwash = 1, so solids build up in the bed for the whole run")
    return times, inputs, notes

"""The values of a time-series database as a ReadingTable, by the same mapping as a table's columns.

A series is named by its field. If the field is `value`, it is named by a tag's value instead. Where both are needed,
they are joined by a point, as in `--column '3.NH4=F03/nh4_out'`.
"""

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from adapters.files.cells import listed
from adapters.files.headers import IGNORE, Meaning, Vocabulary
from adapters.files.numbers import missing_numbers
from adapters.files.options import TableOptions
from adapters.files.series import BAD, GOOD, RANGE, Block, Cells, ReadingTable, impossible, merge
from adapters.files.values import conversion_of
from adapters.flags import switch_value
from twin.errors import InputError
from twin.records import iso
from twin.signals import READABLE, SWITCHES
from twin.wording import counted

FieldValueTuple = tuple[Mapping[str, str], str, float, float | bool | str]  # tags, field, time, value


class _Trace(NamedTuple):
    name: str
    meaning: Meaning
    times: "array[float]"
    values: "array[float]"


def _names(tags: Mapping[str, str], field: str) -> list[str]:
    """What a mapping may call a series, the most telling first."""
    names = [f"{value}.{field}" for value in tags.values()]
    return [*names, *(tags.values() if field.lower() == "value" else ()), field]


def _number(value: float | bool | str, signal: str) -> float:
    try:
        return float(value)
    except ValueError:
        state = switch_value(str(value)) if signal in SWITCHES else None
        return math.nan if state is None else state


def _block(trace: _Trace, origin: str, missing: list[float], notes: list[str]) -> Block:
    signal, tag = trace.meaning.name, trace.meaning.tag
    convert, remarks = conversion_of(trace.meaning, trace.meaning.unit)
    times, values = np.asarray(trace.times), convert(np.asarray(trace.values))
    if tag and tag.equals:
        values = np.where(np.isnan(values), np.nan, np.isin(trace.values, tag.equals))
    values[~np.isfinite(values) | np.isin(trace.values, missing)] = np.nan
    states = np.where(np.isnan(values), BAD, np.where(impossible(signal, values), RANGE, GOOD)).astype(np.uint8)
    notes += [f"{origin}: {trace.name} {remark}" for remark in remarks]
    if convert.assumption:
        notes.append(f"{origin}: {convert.assumption}")
    for state, reason in ((BAD, "no number"), (RANGE, "impossible")):
        if len(when := times[states == state]):
            notes.append(
                f"{origin}: {counted(len(when), 'value')} of {trace.name} set aside, first at {iso(when[0])}: {reason}"
            )
    return Block(trace.meaning.source or "", times, {signal: Cells(values, states)})


def collect_series(
    samples: Iterable[FieldValueTuple], options: TableOptions, origin: str, filter_tag: str
) -> ReadingTable:
    """A series is named by its field; by a tag's value, if the field is `value`; or by both, as `FT101.value`."""
    vocabulary = Vocabulary(READABLE, options)
    traces: dict[tuple[str | None, str], _Trace] = {}
    unmapped: dict[str, None] = {}

    def trace_of(tags: Mapping[str, str], field: str) -> _Trace | None:
        meanings = [m for m in map(vocabulary.meaning, _names(tags, field)) if m and m.name in (IGNORE, *READABLE)]
        name = " ".join([*(f"{key}={value}" for key, value in tags.items()), field])
        if (meaning := max(meanings, key=lambda m: m.rank, default=None)) is None:
            unmapped[name] = None
        if meaning is None or meaning.name == IGNORE:
            return None
        if meaning.tag and not meaning.tag.for_tables and tags.get(filter_tag):
            meaning = meaning._replace(source=None)
        meaning = meaning._replace(source=meaning.source or tags.get(filter_tag) or options.filter)
        trace = traces.setdefault((meaning.source, meaning.name), _Trace(name, meaning, array("d"), array("d")))
        if trace.name != name:
            raise InputError(
                f"{origin}: the series {trace.name!r} and {name!r} both hold {meaning.name}; name the tag that tells "
                f"filters apart with --filter-tag, or map each to its filter or to ignore, "
                f"as with --column 'TAGVALUE.{field}=F02/{meaning.name}'"
            )
        return trace

    known: dict[tuple[object, ...], _Trace | None] = {}
    for tags, field, time, value in samples:
        if (key := (field, *tags.items())) not in known:
            known[key] = trace_of(tags, field)
        if trace := known[key]:
            trace.times.append(time)
            trace.values.append(_number(value, trace.meaning.name))
    if not traces:
        found = f"it has {listed(list(unmapped))}; say what they hold with --column" if unmapped else "it is empty then"
        raise InputError(f"{origin} has no signal in that period; {found}")
    notes = [f"{origin}: series left out, as no --column maps them: {listed(list(unmapped))}"] if unmapped else []
    return merge(
        [_block(trace, origin, missing_numbers(options), notes) for trace in traces.values()],
        notes + vocabulary.notes(),
    )

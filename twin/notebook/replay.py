"""The twin over recorded readings."""

from collections.abc import Iterable
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from twin.errors import InputError
from twin.notebook.tables import KEYS, SensorTable, is_frame, is_table
from twin.notebook.times import Time, seconds
from twin.notebook.twin import Twin, known_readings
from twin.records import iso
from twin.runtime import replay as runtime
from twin.runtime.clock import longest_step
from twin.runtime.table import notes_of, replay_to_tables


def replay(twin: Twin, readings: Any, times: Iterable[Time] = (), *, filter: str | None = None) -> Any:
    """Run a twin over recorded readings, in any order, with the steps that the service would take on its data clock.

    Parameters
    ----------
    twin : Twin
        It ends at the last time, ready for a forecast, a scenario, advice, a report or later readings.
    readings : DataFrame, dict of columns, or iterable of Reading
        A table has its times in its index or in a column `time`, and a column for each signal: the inputs of `steady`
        in its units; `nh4_out`, `no3_out`, `no2_out` and `n2o_out` in mgN/L; `do_out` in mg/L; `n2o_gas` in ppmv;
        `backwash`, `running` and `hood` as 0 or 1. NaN is no reading. With several filters, a column `filter` names
        each row's filter or battery, or "plant". Times with no offset are in the plant's time zone.
    times : datetimes or seconds since 1970
        Further steps to take among a list of readings.
    filter : str
        The owner of a table's rows that name none.

    Returns
    -------
    For a table, one of the same kind: each output with the `_low` and `_high` of its 90% band, and each sensor's
    `_status`. It has the rows and the index that were given, unless some filter has no row of its own or shares one;
    then each time has a row for every filter. A DataFrame's `attrs["notes"]` says what was assumed or faulty.

    For readings, an iterator of steps. A step has `.time` in seconds since 1970, `.plant`, and `.filters` by id.

    Examples
    --------
    >>> times = np.arange("2026-01-05T00:00", "2026-01-05T02:00", 10, dtype="datetime64[m]")
    >>> table = twin.replay(twin.Twin(), {"time": times, "airflow": 50_000, "n2o_gas": np.linspace(240, 260, 12)})
    >>> print(table["n2o_emission_low"][-1] < table["n2o_emission"][-1], table["n2o_gas_status"][-1])
    True ok
    """
    zone = ZoneInfo(twin.plant.timezone)
    further = [seconds(time, zone) for time in times]
    if not is_table(readings):
        if filter is not None:
            raise InputError("`filter` is for a table; each Reading names its own source")
        return runtime.replay(twin, known_readings(readings, twin.plant), further)
    if further:
        raise InputError("`times` is for a list of readings; give a table an empty row for each further step")
    return _replay_table(twin, readings, filter)


def _replay_table(twin: Twin, given: Any, source: str | None) -> Any:
    table, ids = SensorTable.of(given, twin.plant, source), [spec.id for spec in twin.plant.filters]
    times, first_rows, steps = np.unique(table.times, return_index=True, return_inverse=True)
    if twin.time is not None and times[0] <= twin.time:
        raise InputError(
            f"the twin is already at {iso(twin.time)}, and the table starts at {iso(times[0])}; "
            "use a new Twin, or give only later rows"
        )
    schedule = runtime.schedule(twin.time, table.readings(), times.tolist(), longest_step(twin.plant))
    results = replay_to_tables(twin, schedule, times)

    row_for_row = len(ids) == 1 or set(table.sources) == set(ids)
    if row_for_row:
        rows = np.arange(len(steps))
        filters = np.array([ids.index(name) if len(ids) > 1 else 0 for name in table.sources])
    else:
        rows, filters = np.repeat(first_rows, len(ids)), np.tile(np.arange(len(ids)), len(times))
    parts = [result.columns() for result in results.values()]
    columns = {name: np.stack([part[name] for part in parts])[filters, steps[rows]] for name in parts[0]}
    named = {} if row_for_row else {"filter": np.array(ids, dtype=object)[filters]}

    if not is_frame(given):
        keys = {name: np.broadcast_to(np.asarray(given[name]), len(steps))[rows] for name in KEYS if name in given}
        return keys | named | columns
    frame = given[[name for name in KEYS if name in given]].iloc[rows]
    if named and "filter" in frame.index.names:
        frame = frame.reset_index("filter")
    frame = frame.assign(**named, **columns) if named else frame.assign(**columns)
    frame.attrs = {"notes": notes_of(results)}
    return frame

"""Give a simulated plant a fault, and see what the twin and its report make of it."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from benchmarks.plants import simulated
from benchmarks.plants.case import STEP, Case, Columns, as_readings
from twin import Twin, TwinSettings, replay
from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.ledger import FAULTS
from twin.model.outputs import N2O_PER_N, gas_load

WARM_DAYS = 3.0
FAULT_HOURS, AFTER_HOURS = 12, 2  # the report is of both, and the fault begins with it
Change = Callable[[Array, np.random.Generator], Array]


class Fault(NamedTuple):
    signal: str | None  # None is every one
    change: Change
    from_the_start: bool = False  # it is also run on a twin that has never seen a sound reading


CASES = {
    "analyser: room air": Fault(
        "n2o_gas", lambda v, r: np.maximum(0.33 + 2 * r.standard_normal(len(v)), 0) + 0 * v, True
    ),
    "analyser: zero": Fault("n2o_gas", lambda v, _: 0 * v),
    "analyser: 20 mA": Fault("n2o_gas", lambda v, _: 0 * v + 2000, True),
    "air: zero": Fault("airflow", lambda v, _: 0 * v, True),
    "air: per hour": Fault("airflow", lambda v, _: v / 24, True),
    "air: at its top": Fault("airflow", lambda v, _: 0 * v + 2.4 * np.nanmean(v)),
    "air: silent": Fault("airflow", lambda v, _: np.nan * v),
    "flow: zero": Fault("flow", lambda v, _: 0 * v, True),
    "all: zero": Fault(None, lambda v, _: 0 * v),
}


class Outcome(NamedTuple):
    """Masses are in kg of N2O. `meters` is the simplest method: off-gas times air, as they read, where they do."""

    true: float
    total: dict[str, float]
    meters: float
    measured_hours: float  # of filters, within the fault
    named_after: float | None  # minutes
    dated_off: float | None  # minutes by which the report's start of the fault is off
    faults: set[str]


def with_fault(case: Case, fault: Fault, start: float, end: float) -> Columns:
    columns, rows, random = (
        case.columns(blind=False),
        (case.times >= start) & (case.times < end),
        np.random.default_rng(0),
    )
    for signals in columns.values():
        for name, values in signals.items():
            if name == fault.signal or (fault.signal is None and name != "hood"):
                values[rows] = fault.change(values[rows], random)
    return columns


def run(twin: Twin, case: Case, columns: Columns, start: float, end: float) -> Iterator[Any]:
    rows = (case.times >= start) & (case.times <= end)
    chosen = {source: {name: values[rows] for name, values in each.items()} for source, each in columns.items()}
    return replay(twin, as_readings(case.times[rows], chosen))


def outcome(twin: Twin, case: Case, columns: Columns, start: float, hours: float, signal: str | None = None) -> Outcome:
    """Of the `hours` from `start`, and AFTER_HOURS more."""
    end, named = start + (hours + AFTER_HOURS) * HOUR, None
    for step in run(twin, case, columns, start, end):
        told = [w for state in step.filters.values() for w in state["warnings"] if w["code"] == "instrument_fault"]
        if named is None and any(f"({signal or 'airflow'})" in each["message"] for each in told):
            named = (step.time - start) / 60
    report, rows = twin.report(start=start, end=end), (case.times >= start) & (case.times < end)
    coverage = twin.report(start=start, end=start + hours * HOUR)["coverage"]
    trust = twin.report(start=start - DAY / 4)["trust"]  # a fault may be dated too early
    stretches = [each for each in trust["stretches"] if each["cause"] in FAULTS.values()]
    starts = [
        datetime.fromisoformat(e["start"]).timestamp() for e in stretches if e["cause"] == FAULTS[signal or "airflow"]
    ]
    gas = np.nanmax([each["n2o_gas"] for each in columns.values() if "n2o_gas" in each], axis=0, initial=0)
    air = np.nansum([each["airflow"] for each in columns.values() if "airflow" in each], axis=0)
    return Outcome(
        true=N2O_PER_N * case.total("n2o_emission")[rows].sum() * STEP / HOUR,
        total=report["methods"]["twin"]["n2o_kg"],
        meters=N2O_PER_N * gas_load(gas, air)[rows].sum() * STEP / HOUR,
        measured_hours=coverage["measured_percent"] * coverage["filter_hours"] / 100,
        named_after=named,
        dated_off=(min(starts) - start) / 60 if starts else None,
        faults={each["cause"] for each in stretches},
    )


class Warm:
    """A plant, and its twin after some `days`."""

    def __init__(self, seed: int, settings: TwinSettings, days: float = WARM_DAYS, more_days: float = 4) -> None:
        self.seed, self.settings, self.case = seed, settings, simulated(seed, days + more_days)
        self.start, twin = self.case.times[0] + days * DAY, self.new()
        list(run(twin, self.case, self.case.columns(blind=False), 0, self.start - STEP))
        self._checkpoint = twin.checkpoint()

    def new(self) -> Twin:
        return Twin(self.case.plant, self.settings)

    def twin(self) -> Twin:
        twin = self.new()
        twin.restore(self._checkpoint)
        return twin

"""Apply every method to each filter and day, then add up. Any part of a report is a sum of the same cells."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import MIN_HOURS, Activity, MissingFigure
from twin.inventory.document import Coverage, Part
from twin.inventory.fiat import FITTED_AREA
from twin.inventory.methods import METHODS, Method
from twin.inventory.quantities import DENOMINATORS, QUANTITIES
from twin.inventory.uncertainty import relative_sides, widened
from twin.language import reason
from twin.model.outputs import MIN_REMOVAL
from twin.records import Estimate, iso

CO2E = "kg CO2e"


def _sum(cells: Array, filters: Sequence[int], starts: Sequence[int]) -> Array:
    """(..., filters, slices) to (..., periods). A sum of no figures is NaN."""
    chosen = cells[..., filters, :]
    known = np.logical_or.reduceat(np.isfinite(chosen).any(axis=-2), starts, axis=-1)
    return np.where(known, np.add.reduceat(np.nansum(chosen, axis=-2), starts, axis=-1), np.nan)


def estimates(rows: Array, unit: str) -> list[Estimate]:
    """From (3, periods), or (1, periods) where there is no band."""
    known = np.isfinite(rows)
    if not known.any():
        return [Estimate(value=None, low=None, high=None, unit=unit)] * rows.shape[1]
    columns = (rows if known.all() else np.where(known, rows, np.array(None))).tolist()
    if len(columns) == 1:
        return [{"value": value, "low": None, "high": None, "unit": unit} for value in columns[0]]
    return [{"value": value, "low": low, "high": high, "unit": unit} for value, low, high in zip(*columns, strict=True)]


class Accounts:
    def __init__(self, activity: Activity, lines: Mapping[str, Method]) -> None:
        self.activity, self.lines, self._entries = activity, lines, {**METHODS, **lines}
        self.missing: dict[str, str] = {}
        self._cells: dict[str, tuple[Array, Array]] = {}
        nothing = np.full((1, *activity.expected_hours.shape), np.nan)
        for name, method in self._entries.items():
            try:
                self._cells[name] = method.apply(activity)
            except MissingFigure as lack:
                self._cells[name], self.missing[name] = (nothing, nothing), reason(lack)
        self._quantities = dict.fromkeys(QUANTITIES, nothing)
        for name, quantity in QUANTITIES.items():
            with suppress(MissingFigure):
                self._quantities[name] = quantity.of(activity).reshape(-1, *nothing.shape[1:])
        ledger = activity.ledger
        self._hours = np.stack([activity.expected_hours, *(ledger[f"hours{of}"] for of in ("", "_measured", "_blind"))])

    def quantities(self) -> dict[str, Estimate]:
        everything = range(self._hours.shape[1])
        (sides,), found = relative_sides(self.activity, [everything], [0]), {}
        for name, cells in self._quantities.items():
            quantity, rows = QUANTITIES[name], _sum(cells, everything, [0])
            (found[name],) = estimates(widened(rows, sides) if quantity.reconciled else rows, quantity.unit)
        return found

    def parts(self, filters: Sequence[int], names: Sequence[str], starts: Sequence[int]) -> list[Part]:
        """The figures of `filters` together, for each period. `starts` are the periods' first slices."""
        return self.parts_of_groups([filters], names, starts)[0]

    def parts_of_groups(
        self, groups: Sequence[Sequence[int]], names: Sequence[str], starts: Sequence[int]
    ) -> list[list[Part]]:
        if not names or not groups:
            return [[] for _ in groups]
        sides = relative_sides(self.activity, groups, starts)
        return [self._parts(filters, names, starts, own) for filters, own in zip(groups, sides, strict=True)]

    def _parts(self, filters: Sequence[int], names: Sequence[str], starts: Sequence[int], sides: Array) -> list[Part]:
        sums = {name: [_sum(each, filters, starts) for each in cells] for name, cells in self._cells.items()}
        for name, entry in self._entries.items():
            if entry.quantity.reconciled and name not in self.missing:
                sums[name] = [widened(rows, sides) for rows in sums[name]]
        figures = {
            name: (estimates(amount, self._entries[name].unit), estimates(co2e, CO2E))
            for name, (amount, co2e) in sums.items()
        }
        hours = _sum(self._hours, filters, starts)
        # The loads are those of the booked hours, so the factors leave out the hours that were filled.
        cells = self._quantities["n2o_emitted" if self.activity.as_published else "n2o_revised"]
        emitted, factors = widened(_sum(cells, filters, starts), sides), {}
        emitted *= 1 - _sum(self.activity.reconciled.filled, filters, starts) / np.maximum(emitted[0], 1e-12)
        least = MIN_REMOVAL * self.activity.areas[list(filters)].mean() / FITTED_AREA  # a small filter removes little
        for name in DENOMINATORS:
            load = _sum(self._quantities[name], filters, starts)
            factors[name] = estimates(100 * emitted / np.where(load > least * hours[1], load, np.nan), "%")
        counted = (np.nan_to_num(sums[name][1]) for name, line in self.lines.items() if line.counted)
        totals = estimates(sum(counted, sums[self.activity.filed][1]), CO2E)  # without the off-gas there is no total
        edges = [iso(edge) for edge in self.activity.edges[[*starts, -1]].tolist()]
        methods, lines = ([(key, *figures[key]) for key in keys] for keys in (METHODS, self.lines))
        return [
            {
                "name": name,
                "start": edges[at],
                "end": edges[at + 1],
                "coverage": coverage,
                "methods": {key: {"n2o_kg": amount[at], "co2e_kg": co2e[at]} for key, amount, co2e in methods},
                "emission_factors": {key: each[at] for key, each in factors.items()},
                "lines": {key: {"amount": amount[at], "co2e_kg": co2e[at]} for key, amount, co2e in lines},
                "total_co2e_kg": totals[at],
            }
            for at, (name, coverage) in enumerate(zip(names, _coverages(hours), strict=True))
        ]


def _coverages(hours: Array) -> list[Coverage]:
    expected, accounted, measured, blind = hours
    filled = np.minimum(blind, accounted - measured)
    spent = np.stack([measured, accounted - measured - filled, filled, accounted])
    shares = np.round(100 * spent / np.maximum(expected, MIN_HOURS), 8) + 0.0  # adding zero turns -0.0 into 0.0
    return [
        {
            "filter_hours": total,
            "measured_percent": measured,
            "estimated_percent": estimated,
            "missing_percent": filled + (100 - accounted),
            "filled_percent": filled,
            "left_out_percent": 100 - accounted,
        }
        for total, measured, estimated, filled, accounted in zip(expected.tolist(), *shares.tolist(), strict=True)
    ]

"""What a report is asked for: its period, its filters, and how it is broken down."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from twin.errors import InputError
from twin.inventory.periods import Unit, named, unit_for_a_chart
from twin.plant import PLANT, Plant
from twin.records import iso

Grouping = Literal["plant", "battery", "filter"]
Span = tuple[float, float]
NO_BATTERY = "(no battery)"


@dataclass(frozen=True)
class ReportRequest:
    """`period` is a name such as 2026, in place of `start` and `end`. An end left open is that of the data."""

    start: float | None = None
    end: float | None = None
    period: str | None = None
    by: Unit | Literal["auto"] | None = None
    group: Grouping = "plant"
    scope: str = PLANT

    def stated_span(self, zone: tzinfo) -> tuple[float | None, float | None]:
        """Needs no data, so that a command can refuse a wrong period before a long replay."""
        if self.period is not None:
            if self.start is not None or self.end is not None:
                raise InputError("give period, or start and end, not both")
            return named(self.period, zone)
        for name, moment in (("start", self.start), ("end", self.end)):
            if moment is not None and 1970 <= moment < 3000:
                raise InputError(f"{name}: {moment:g} would be seconds since 1970; write {moment:.0f}-01-01")
        if self.start is not None and self.end is not None and self.end <= self.start:
            fault = "empty" if self.end == self.start else "reversed"
            raise InputError(f"the period is {fault}: end, {iso(self.end)}, must come after start, {iso(self.start)}")
        return self.start, self.end

    def whole_span(self, zone: tzinfo) -> Span:
        """For a use in which neither end may be left open."""
        start, end = self.stated_span(zone)
        if start is None or end is None:
            raise InputError("give period, or both start and end")
        return start, end

    def span(self, zone: tzinfo, data: Span | None) -> Span:
        """`data` is the time for which there are estimates."""
        start, end = self.stated_span(zone)
        if start is not None and end is not None:
            return start, end
        if not data:
            raise InputError("the twin has accounted for no time yet, so a period needs both its start and its end")
        first, last = data
        start, end = first if start is None else start, last if end is None else end
        if end <= start:
            raise InputError(f"the period is empty: the estimates run from {iso(first)} to {iso(last)}")
        return start, end

    def unit(self, start: float, end: float) -> Unit | None:
        """`auto` takes the unit that suits a chart, and leaves groups whole."""
        return self.by if self.by != "auto" else unit_for_a_chart(start, end)

    def filters(self, plant: Plant, retired: list[str]) -> list[str]:
        """`retired` filters have totals in the store, and are no longer in the plant."""
        if self.scope not in (known := [*plant.sources, *retired]):
            raise InputError(
                f"scope: {self.scope!r:.80} is not one of {', '.join(known[:20])}{'…' * (len(known) > 20)}"
            )
        chosen = [spec.id for spec in plant.filters if self.scope in (PLANT, spec.id, spec.battery)]
        chosen += [name for name in retired if self.scope in (PLANT, name)]
        if not chosen:
            raise InputError(f"scope: the battery {self.scope!r} has no filters")
        return chosen

    def groups(self, plant: Plant, filters: list[str]) -> dict[str, list[int]]:
        """The places in `filters` of each group's members."""
        batteries = {spec.id: spec.battery for spec in plant.filters}
        groups: dict[str, list[int]] = {}
        for place, name in enumerate(filters if self.group != "plant" else ()):
            groups.setdefault(name if self.group == "filter" else batteries.get(name) or NO_BATTERY, []).append(place)
        return groups

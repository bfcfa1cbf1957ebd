"""The record of recomputations, and what still waits for one."""

from collections.abc import Collection, Sequence
from datetime import tzinfo

from typing_extensions import TypedDict

from adapters.journal import origins, waiting
from adapters.journal.database import Database, first_hour, span, stamp
from adapters.journal.periods import Period, closed_periods, less
from adapters.journal.rejects import Rejects
from adapters.journal.waiting import Cause, Waiting
from twin.inventory.provenance import ModelVersion
from twin.model.outputs import N2O_PER_N


class StoredRevision(TypedDict):
    """`n2o_kg_change` is what it did to the plant's off-gas N2O from `start` to `end`."""

    number: int
    made: str
    start: str
    end: str
    reason: str
    parameter_set: str
    n2o_kg_change: float


class Revisions:
    def __init__(self, database: Database, rejects: Rejects, zone: tzinfo) -> None:
        self._database, self._rejects, self._zone = database, rejects, zone

    def newest(self, limit: int, start: float | None = None, end: float | None = None) -> list[StoredRevision]:
        """Of those that reach into the period."""
        query = """SELECT id, made, start, end, reason, parameter_set,
                   (SELECT total(n2o_emission) FROM revised WHERE revision = id)
                   FROM revisions WHERE end >= ? AND start < ? ORDER BY id DESC LIMIT ?"""
        return [
            StoredRevision(
                number=number, made=stamp(made), start=stamp(first), end=stamp(last), reason=reason,
                parameter_set=name, n2o_kg_change=change * N2O_PER_N,
            )
            for number, made, first, last, reason, name, change in self._database.rows(query, *span(start, end), limit)
        ]  # fmt: skip

    def waiting(
        self,
        start: float | None = None,
        *,
        only_open: bool = False,
        made_with: ModelVersion | None = None,
        without: Collection[Cause] = (),
        routine: bool | None = None,
    ) -> list[Waiting]:
        """By cause, of the readings dated from `start` on.

        `only_open` leaves out those in closed periods, and `made_with` those in hours that other parameters made.
        """
        with self._database.reading() as connection:
            holes = closed_periods(connection) if only_open else []
            holes += origins.of_other_parameters(connection, made_with, self._zone) if made_with else ()
            return waiting.within(connection, less([span(start, None)], holes), without=without, routine=routine)

    def unusable(self) -> int:
        """Count the readings that were given up."""
        with self._database.reading() as connection:
            return waiting.count_unusable(connection)

    def give_up(self, start: float | None = None, final: Sequence[Period] = ()) -> None:
        """End the wait of the readings from `start` on that can never be used. A reject says why.

        `final` names further stored hours that no recomputation can replace.
        """
        with self._database.writing(durable=False) as connection:
            rejects = waiting.give_up(connection, *span(start, None), waiting.reach(connection))
            rejects += [each for first, last in final for each in waiting.give_up(connection, first, last, last)]
            self._rejects.insert(connection, rejects)
        self._rejects.count(rejects)

    def first_hour(self) -> float | None:
        with self._database.reading() as connection:
            hour = first_hour(connection)
        return None if hour is None else hour / 1000

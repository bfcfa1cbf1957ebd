"""Keeps the reconciled N2O beside the hourly totals in InfluxDB. A new measurement changes it for past hours too."""

import math
import time
from collections.abc import Callable

import numpy as np

from adapters.influxdb import InfluxClient, InfluxError
from adapters.influxdb.lines import document_lines
from adapters.journal import Journal
from adapters.journal.documents import TOTALS, Document
from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.hours import hour_of
from twin.inventory.periods import year_around, years_around
from twin.inventory.reconciliation.totals import REACH
from twin.inventory.report import Site

DIGITS = 3  # significant ones, so that a slight change need not be written
_MAX_LAST_SECONDS = 2.0  # that reconciling may add to a stop
_MAX_SHARE = 0.02  # of the time, that reconciling may take


class Reconciled:
    """`turn` is for the thread that writes to InfluxDB, when it has nothing else to write or erase."""

    def __init__(
        self, journal: Journal, client: InfluxClient, site: Site, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._journal, self._client, self._site, self._monotonic = journal, client, site, monotonic
        self._due = self._first = -math.inf
        self._seconds, self._revision = 0.0, journal.revisions.newest(1)
        self._forget()

    def _forget(self) -> None:
        self._hour, self._since = -math.inf, self._monotonic()
        self._written: dict[int, dict[str, Array]] = {}  # by year and filter

    def finish(self) -> None:
        """Bring InfluxDB up to the last step, if that is quick."""
        if self._seconds < _MAX_LAST_SECONDS:
            self._due = self._hour = -math.inf
            self.turn()

    def turn(self) -> None:
        last, zone = self._journal.steps.last_step_time(), self._journal.zone
        if last is None or (began := self._monotonic()) < self._due:
            return
        # A recomputation erases what was written, and InfluxDB may lose it.
        if (revision := self._journal.revisions.newest(1)) != self._revision or began - self._since > DAY:
            self._revision = revision
            self._forget()
        if (hour := hour_of(round(1000 * last), zone) / 1000) == self._hour:
            return
        written = self._written
        moment = self._first = self._first if written else self._first_hour(hour)
        while moment < hour:
            year, end = year_around(moment, zone)[0], years_around(moment, moment + 1, 0, zone)[1]
            if year not in written or year + REACH >= year_around(hour, zone)[0]:
                self._write(moment, min(end, hour), written.setdefault(year, {}))
            moment = end
        self._hour, self._seconds = hour, self._monotonic() - began
        self._due = began + self._seconds / _MAX_SHARE

    def _first_hour(self, default: float) -> float:
        """Of the totals that InfluxDB has, or else of the journal's, if this account may not read."""
        query = 'SELECT first("hours") FROM totals WHERE "plant" = $plant'
        try:
            found = self._client.query(query, {"plant": self._site.plant.id})
            return min((row[0] / 1000 for series in found for row in series["values"]), default=default)
        except InfluxError as error:
            if error.status is None or error.status >= 500:
                raise
        with self._journal.totals.reader() as totals:
            return min((first - HOUR for first, _ in totals.spans().values()), default=default)

    def _write(self, start: float, end: float, written: dict[str, Array]) -> None:
        with self._journal.totals.reader() as totals:
            reconciliation = self._site.reconciliation(totals, (start, end))
        for name, hours, exact in reconciliation.by_hour(start, end):
            scale = 10.0 ** (DIGITS - 1 - np.floor(np.log10(np.maximum(exact, 1e-9))))
            amounts, before = np.round(exact * scale) / scale, np.full(exact.shape, np.nan)
            known = written.get(name, before)[:, : len(hours)]
            before[:, : known.shape[1]] = known
            changed = (amounts != before).any(axis=0)
            documents = (
                Document(TOTALS, name, hour, {"n2o_reconciled": emitted, "n2o_dissolved_reconciled": dissolved})
                for hour, emitted, dissolved in zip(hours[changed].tolist(), *amounts[:, changed].tolist(), strict=True)
            )
            self._client.write([line for each in documents for line in document_lines(each, self._site.plant.id)])
            written[name] = amounts

"""Whether InfluxDB's hourly totals are the journal's. After a backup is restored, they may not be."""

import logging
import math
import time
from collections.abc import Callable

from adapters.influxdb import InfluxClient, InfluxError
from adapters.influxdb.restoring import written_emissions
from adapters.journal import Journal
from adapters.journal.documents import TOTALS
from twin.durations import HOUR
from twin.plant import Plant
from twin.records import iso
from twin.wording import counted

log = logging.getLogger(__name__)

RECHECK_SECONDS = 5.0
_MAX_SHARE = 0.02  # of the time, that comparing again may take


class Agreement:
    """Compares the hours that both have: all of them at the start, and then those that differ until none does.

    `check` is for the thread that writes to InfluxDB, so that no write comes between its two questions.
    """

    def __init__(
        self, journal: Journal, client: InfluxClient, plant: Plant, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._journal, self._client, self._plant_id, self._monotonic = journal, client, plant.id, monotonic
        self._filters = [spec.id for spec in plant.filters]
        # Older hours are left out, since `baftwin resend` no longer has them.
        firsts = [each.time for name in self._filters for each in journal.documents.between(TOTALS, name, limit=1)]
        self._period = (min(firsts), (journal.steps.last_step_time() or 0.0) - HOUR + 0.001) if firsts else None
        self._due = -math.inf
        self.problem: str | None = None

    def check(self) -> None:
        if self._period is None or (began := self._monotonic()) < self._due:
            return
        own = self._journal.totals.hourly(self._filters, ["n2o_emission"], *self._period)
        if self._journal.outbox.has_results():
            return
        try:
            written = written_emissions(self._client, self._plant_id, *self._period)
        except InfluxError as error:
            if error.status is None or error.status >= 500:
                raise
            log.info("The totals are not compared with InfluxDB's: %s", error)
            written = {}
        hours = {
            hour
            for place, hour, amount in own
            if not math.isclose(written.get((self._filters[int(place)], hour), amount), amount, rel_tol=1e-6)
        }
        self._due = began + max(RECHECK_SECONDS, (self._monotonic() - began) / _MAX_SHARE)
        self._period = (min(hours), max(hours) + HOUR) if hours else None
        self.problem = self._period and (
            f"InfluxDB's totals differ from the journal's in {counted(len(hours), 'hour')} from {iso(self._period[0])} "
            f"to {iso(self._period[1])}, as after a backup is restored. Enter again the corrections and exclusions "
            "made since the backup and run `baftwin recompute`, or run `baftwin resend` to make InfluxDB follow the "
            "journal"
        )

"""A store that is older than InfluxDB, such as a restored backup, takes the newer readings back before it writes."""

import logging
import threading

from adapters.influxdb import InfluxClient, InfluxError
from adapters.influxdb.restoring import written_readings
from adapters.journal import Journal
from adapters.journal.backup import IS_COPY
from twin.durations import HOUR
from twin.errors import BaftwinError
from twin.records import iso
from twin.runtime.ports import OLDEST_SAMPLE_SECONDS
from twin.signals import SAMPLED

log = logging.getLogger(__name__)

_SINCE = "compare_since"  # kept in the store, since the twin steps on while InfluxDB is down


class Restoration:
    """Every start compares the two, since a copy of the folder or of the disk bears no mark."""

    def __init__(self, journal: Journal, client: InfluxClient, plant_id: str) -> None:
        self._journal, self._client, self._plant_id = journal, client, plant_id
        self._is_copy = bool(journal.fact(IS_COPY))
        self._since: float | None = journal.fact(_SINCE, journal.steps.last_step_time())
        self._compared, self._late = self._since is None, False
        self.tried = threading.Event()  # the twin waits for it, so as not to step without those readings
        if self._since is None:
            self.tried.set()
        else:
            journal.set_fact(_SINCE, self._since)

    def make_safe(self) -> None:
        """Raises for as long as writing might replace good points by worse ones."""
        if self._since is None:
            return
        if not self._compared:
            try:
                self._take_back(self._since - HOUR)
            finally:
                self.tried.set()
            self._compared = True
        if self._late and self._journal.revisions.waiting(
            self._since, only_open=True, without=["delayed"], routine=False
        ):
            raise BaftwinError(
                "nothing is written until the readings taken back from InfluxDB are recomputed; "
                "with twin.recompute_days too short for that, run `baftwin recompute`"
            )
        for name in (_SINCE, IS_COPY):
            self._journal.set_fact(name, None)
        self._since = None

    def _take_back(self, start: float) -> None:
        try:
            added = self._journal.add_many(written_readings(self._client, self._plant_id, start))
            if added.new or self._is_copy:
                samples = written_readings(self._client, self._plant_id, start - OLDEST_SAMPLE_SECONDS, start, SAMPLED)
                added = added.plus(self._journal.add_many(samples))
        except InfluxError as error:
            if error.status is None or error.status >= 500:
                raise
            if self._is_copy:
                raise BaftwinError(
                    f"this store is a backup, and the readings since {iso(start)} cannot be taken back ({error}); "
                    "let the account read, or set storage.restore_from_influxdb = false to write over what is there"
                ) from error
            log.info("The store is not compared with InfluxDB: %s", error)
            return
        self._late = bool(added.late)
        if added.new:
            log.warning("InfluxDB was ahead of the store: %d readings are taken back from it", added.new)

"""Empties the journal's outbox into InfluxDB."""

import logging
import math
import time
from collections.abc import Iterator, Mapping

from adapters.influxdb.client import InfluxClient
from adapters.influxdb.erasing import erase
from adapters.influxdb.lines import document_lines, reading_line
from adapters.journal.outbox import Outbox, Parcel
from twin.decisions.goals import Limited
from twin.records import iso
from twin.runtime.ports import Reject

log = logging.getLogger(__name__)


class Forwarder:
    def __init__(
        self, outbox: Outbox, client: InfluxClient, plant_id: str, limits: Mapping[Limited, float] | None = None
    ) -> None:
        self._outbox = outbox
        self._client = client
        self._plant_id = plant_id
        self._limits = limits
        self.points_written = 0

    def turn(self) -> bool:
        """Forward one parcel, and say whether more are waiting. After an exception it is still in the outbox."""
        parcel = self._outbox.peek()
        if parcel is None:
            return False
        if refused := self._send(parcel):
            log.warning("InfluxDB refuses %d points, which await `baftwin resend`: %s", len(refused), refused[0].reason)
        self._outbox.done(parcel, [*refused, *self._erase(parcel)])
        return parcel.full

    def resend(self, start: float = -math.inf, end: float = math.inf) -> Iterator[list[Reject]]:
        """Write again what the journal holds of a period, and give each parcel's refusals. The outbox is untouched.

        The points come from the journal, not from the rejects, so that none is cut short or out of date.
        """
        cursors = dict.fromkeys(self._outbox.cursors(), 0)
        while parcel := self._outbox.peek(cursors):
            readings = [reading for reading in parcel.readings if start <= reading.time < end]
            documents = [document for document in parcel.documents if start <= document.time < end]
            yield self._send(parcel._replace(readings=readings, documents=documents))
            cursors = {queue: max(last, parcel.last_ids[queue]) for queue, last in cursors.items()}

    def _send(self, parcel: Parcel) -> list[Reject]:
        lines = [reading_line(reading, self._plant_id) for reading in parcel.readings]
        lines += [line for each in parcel.documents for line in document_lines(each, self._plant_id, self._limits)]
        refused = self._client.write(lines)
        self.points_written += len(lines) - len(refused)
        return [Reject(time.time(), "influxdb", "influxdb", why, line) for line, why in refused]

    def _erase(self, parcel: Parcel) -> Iterator[Reject]:
        """Where the server cannot delete, the new points only overwrite the old, and a reject says from when."""
        for erasure in parcel.erasures:
            if why := erase(self._client, self._plant_id, erasure):
                points = f"{erasure.signal or 'estimates'} of {', '.join(erasure.sources)}"
                reason = f"superseded points are only overwritten, so stale ones may remain: {why}"
                yield Reject(time.time(), "influxdb", "stale", reason, f"{points} from {iso(erasure.start / 1000)}")

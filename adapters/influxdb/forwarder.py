"""Empties the journal's outbox into InfluxDB."""

import logging
import time

from adapters.influxdb.client import InfluxClient
from adapters.influxdb.lines import document_lines, reading_line
from adapters.journal.outbox import Outbox
from twin.runtime.ports import Reject

log = logging.getLogger(__name__)


class Forwarder:
    def __init__(self, outbox: Outbox, client: InfluxClient, plant_id: str) -> None:
        self._outbox = outbox
        self._client = client
        self._plant_id = plant_id
        self.points_written = 0

    def turn(self) -> bool:
        """Forward one parcel, and say whether more are waiting. After an exception it is still in the outbox."""
        parcel = self._outbox.peek()
        if parcel is None:
            return False
        lines = [reading_line(reading, self._plant_id) for reading in parcel.readings]
        lines += [line for document in parcel.documents for line in document_lines(document, self._plant_id)]
        refused = self._client.write(lines)
        if refused:
            log.warning("InfluxDB refuses %d points, which are set aside: %s", len(refused), refused[0][1])
        self._outbox.done(parcel, [Reject(time.time(), "influxdb", "influxdb", why, line) for line, why in refused])
        self.points_written += len(lines) - len(refused)
        return parcel.full

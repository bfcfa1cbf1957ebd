"""Deletes the points that a recomputation or a correction has superseded."""

import re

from adapters.influxdb.client import InfluxClient, identifier
from adapters.influxdb.refusals import InfluxError
from adapters.journal.database import LATEST
from adapters.journal.erasures import Erasure

RESULTS = ("estimates", "plant_estimates", "parameters", "inputs", "sensors", "profile")
_NEVER = re.compile(r"not implemented|unimplemented|unsupported|not supported|authoriz|permission", re.I)
_NEVER_STATUSES = (400, 403, 404, 405, 422, 501)


def erase(client: InfluxClient, plant_id: str, erasure: Erasure) -> str | None:
    """Give the reason if this server or account cannot delete, as InfluxDB 3 cannot. Other errors are raised."""
    sources = {f"source{number}": source for number, source in enumerate(erasure.sources)}
    values = {"plant": plant_id, **sources}
    conditions = ['"plant" = $plant', "(" + " OR ".join(f'"filter" = ${name}' for name in sources) + ")"]
    conditions += [f"time >= {max(erasure.start, 0)}ms", *[f"time < {erasure.end}ms"] * (erasure.end < LATEST)]
    if erasure.signal:
        values["signal"] = erasure.signal
        conditions.append('"signal" = $signal')
    try:
        for measurement in ("readings",) if erasure.signal else (*RESULTS, *["totals"] * erasure.with_totals):
            client.query(f"DELETE FROM {identifier(measurement)} WHERE {' AND '.join(conditions)}", values)
    except InfluxError as error:
        if "not found" in error.verdict:  # nothing has been written yet
            return None
        if error.status == 401 or not (error.status in _NEVER_STATUSES or _NEVER.search(error.verdict)):
            raise
        return str(error)
    return None

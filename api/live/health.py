"""How the service itself is doing. One table feeds /health, /metrics and InfluxDB."""

import json
import logging
from collections.abc import Callable
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from adapters.journal.documents import HEALTH, Document
from api.live.skew import SKEWS, skew_warning
from api.live.twin import LiveTwin
from twin.plant import PLANT
from twin.records import iso
from twin.runtime.ports import StoreError

log = logging.getLogger(__name__)


class Metric(NamedTuple):
    name: str
    kind: Literal["counter", "gauge"]  # counters start at 0 with the process
    description: str
    read: Callable[[LiveTwin], float | None]


METRICS = (
    Metric("ready", "gauge", "1 while subscribed and able to store", lambda s: s.why_not_ready() is None),
    Metric("problems", "gauge", "Parts that are failing now", lambda s: len(problems(s))),
    Metric("messages", "counter", "MQTT messages received", lambda s: s.intake.messages),
    Metric("unmapped", "counter", "Values received that no tag maps", lambda s: s.intake.unmapped),
    Metric("broker_connections", "counter", "Connections made to the broker", lambda s: s.intake.connections),
    Metric("readings", "counter", "Readings stored", lambda s: s.journal.readings.added.new),
    Metric("readings_repeated", "counter", "Readings already stored", lambda s: s.journal.readings.added.repeated),
    Metric("readings_late", "counter", "Readings that came after their step", lambda s: s.journal.readings.added.late),
    Metric("readings_waiting", "gauge", "Late or changed readings that are not yet used", lambda s: _waiting(s)),
    Metric(
        "readings_unusable",
        "gauge",
        "Late or changed readings that can never be used",
        lambda s: s.journal.revisions.unusable(),
    ),
    Metric(
        "clock_skew_seconds",
        "gauge",
        "The largest skew of a source",
        lambda s: max(_skews(s).values(), key=abs, default=None),
    ),
    Metric("rejects", "counter", "Values and points that were unusable", lambda s: s.journal.rejects.counts.total()),
    Metric("steps", "counter", "Steps of the twin", lambda s: s.steps),
    Metric("step_duration_seconds", "gauge", "Computing time of the last step", lambda s: s.loop.step_duration),
    Metric(
        "lag_seconds", "gauge", "Age of the last step", lambda s: None if s.time is None else s.clock.now() - s.time
    ),
    Metric(
        "outbox_depth",
        "gauge",
        "Rows waiting for InfluxDB",
        lambda s: s.journal.outbox.depth() if s.forwarder else None,
    ),
    Metric(
        "points", "counter", "Points written to InfluxDB", lambda s: s.forwarder.points_written if s.forwarder else None
    ),
    Metric("worker_failures", "counter", "Failed turns of workers", lambda s: sum(w.failures for w in s.workers)),
)


class Health(TypedDict):
    """`problems` says what is failing now, by part. `last_failures` keeps each worker's last, even once cured.

    `skew_seconds` is how slow each source's clock is. `recomputing` goes from 0 to 1 while a recomputation runs.
    """

    status: Literal["ok", "degraded"]
    clock: Literal["wall", "data"]
    time: str | None
    problems: dict[str, str]
    last_failures: dict[str, str]
    figures: dict[str, float | None]
    rejects: dict[str, int]
    skew_seconds: dict[str, float]
    recomputing: float | None


def _waiting(service: LiveTwin) -> int:
    return sum(each.readings for each in service.journal.revisions.waiting(without=["delayed"]))


def _skews(service: LiveTwin) -> dict[str, float]:
    return service.skews.seconds(service.clock.now())


def _clock_problem(service: LiveTwin) -> str | None:
    now = service.clock.now()
    if jump := service.clock.doubted_seconds:
        return f"this machine's clock has jumped {jump / 3600:,.1f} h ahead; the twin will follow it only if that lasts"
    if service.time is not None and service.time > now:
        return (
            f"this machine's clock is behind the last step, {iso(service.time)}; the twin waits for it. "
            "If the clock is right, run `baftwin recompute --rewind`"
        )
    return None


def problems(service: LiveTwin) -> dict[str, str]:
    found = {"mqtt": service.intake.problem, "journal": service.journal.write_error}
    found |= {worker.name: worker.problem if worker.alive else "has stopped" for worker in service.workers}
    found["totals"] = service.agreement.problem if service.agreement else None
    if service.config.twin.clock == "wall":
        found["clock"] = _clock_problem(service)
        found["skew"] = skew_warning(_skews(service), service.config.twin.grace_seconds)
    return {part: problem for part, problem in found.items() if problem}


def metric_values(service: LiveTwin) -> dict[str, float | None]:
    values = {}
    for metric in METRICS:
        try:
            value = metric.read(service)
        except StoreError:  # health is needed most when the journal fails
            value = None
        values[metric.name] = None if value is None else float(value)
    return values


class HealthRecorder:
    """Stores the metrics, and sums up in the log what was lost since its last turn: a line each would flood it."""

    def __init__(self, service: LiveTwin) -> None:
        self._service = service
        self._rejects = self._late = 0

    def turn(self) -> bool:
        journal = self._service.journal
        rejects, late = journal.rejects.counts.total(), journal.readings.added.late
        if rejects > self._rejects:
            for last in journal.rejects.newest(1):
                log.warning(
                    "New rejects: %d. The last is from %s: %s", rejects - self._rejects, last.origin, last.reason
                )
        if late > self._late:
            log.warning("Readings that came too late for their step: %d", late - self._late)
        self._rejects, self._late = rejects, late
        now = self._service.clock.now()
        journal.set_fact(SKEWS, json.dumps([now, _skews(self._service)]))
        journal.documents.add([Document(HEALTH, PLANT, now, metric_values(self._service))])
        return False


def health(service: LiveTwin) -> Health:
    failing = problems(service)
    return {
        "status": "degraded" if failing else "ok",
        "clock": service.config.twin.clock,
        "time": None if service.time is None else iso(service.time),
        "problems": failing,
        "last_failures": {worker.name: worker.last_failure for worker in service.workers if worker.last_failure},
        "figures": metric_values(service),
        "rejects": dict(service.journal.rejects.counts),
        "skew_seconds": _skews(service),
        "recomputing": service.recomputer.progress if service.recomputer else None,
    }

"""The service. This is the one place where the broker, the journal, the loop, InfluxDB and HTTP are wired."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self
from zoneinfo import ZoneInfo

from adapters.influxdb import Forwarder, InfluxClient
from adapters.journal import Journal, claim
from adapters.journal.documents import ESTIMATE
from adapters.mqtt import EmbeddedBroker, MqttIntake
from api import console
from api.config import Config
from api.http.app import create_app
from api.http.server import HttpServer
from api.live.agreement import Agreement
from api.live.alarms import Alarms
from api.live.explaining import Explaining
from api.live.health import HealthRecorder
from api.live.latest import Latest
from api.live.recomputer import Recomputer, profiles_of, recipe_of
from api.live.reconciled import Reconciled
from api.live.refresh import Refresh
from api.live.restoration import Restoration
from api.live.trials import LiveTrials
from api.live.twin import LiveTwin
from api.live.usual import UsualWatch
from api.live.worker import Worker
from api.parameters import live_parameters
from api.reports import Reports, site_of
from twin.errors import BaftwinError
from twin.model import Parameters
from twin.plant import PLANT
from twin.records import Reading, Step, iso
from twin.runtime.clock import Clock, DataClock, WallClock
from twin.runtime.loop import Loop
from twin.runtime.ports import Reject

log = logging.getLogger(__name__)

HEALTH_SECONDS = 30.0
PRUNE_SECONDS = 600.0
TRIAL_SECONDS = 3600.0  # for which the date found at the start is not trusted with deleting anything
PACK_SECONDS = 1.0
STALL_SECONDS = 10.0
ANALYSIS_SECONDS = 5.0


class Service(LiveTwin):
    """Runs in threads of its own from entry to exit, and installs no signal handlers.

    `on_step` is called on the loop's thread, after the step is stored.
    """

    url: str  # from entry on

    def __init__(
        self, config: Config, parameters: Parameters | None = None, on_step: Callable[[Step], None] | None = None
    ) -> None:
        if parameters is None:
            parameters, notes = live_parameters(config)
            for note in notes:
                log.warning("%s", note)
        super().__init__(config, parameters)
        self._recipe = recipe_of(config, parameters)
        self._restoration: Restoration | None = None
        self._reconciled: Reconciled | None = None
        self._on_step = on_step
        self._running = ExitStack()

    def __enter__(self) -> Self:
        config, folder = self.config, self.config.storage.path
        with ExitStack() as parts:  # whatever can refuse to start comes before the broker sees this client
            parts.enter_context(claim(folder))
            http = HttpServer(config.http)
            parts.callback(http.close)
            self.url = http.url
            self.journal = parts.enter_context(Journal(folder, ZoneInfo(self.plant.timezone)))
            self._started, self._pruned_before = time.monotonic(), self.journal.last_pruned()
            site = site_of(config, self.plant, self.parameters)
            self.reports = Reports(self.journal, site, config.locale)
            self._tell_of_lost_steps()
            self.intake = MqttIntake(config.mqtt, self.plant, config.tags, self._store, folder)
            self.latest = Latest(self.intake.publish_document)
            now = self.clock.now if config.twin.clock == "wall" else None
            self.usual = UsualWatch(self.journal, self.plant, lambda: self.loop.twin if self.loop.recovered else None)
            self.alarms = Alarms(self.journal, config, self.latest, now)
            stepping = Worker("loop", self._step, 0.05)
            twins, steps = self._recipe.new_twin, self.journal.steps
            self.loop = Loop(twins, steps, self._clock(), self._stepped, stepping.stopping.is_set, self._resumed)
            self._resumed()

            if config.influxdb:
                client = parts.enter_context(InfluxClient(config.influxdb))
                self.forwarder = Forwarder(self.journal.outbox, client, self.plant.id, config.advice.limits)
                self.agreement = Agreement(self.journal, client, self.plant)
                self._reconciled = Reconciled(self.journal, client, site)
                if config.storage.restore_from_influxdb:
                    self._restoration = Restoration(self.journal, client, self.plant.id)
                self._employ(parts, Worker("influxdb", self._forward, 0.25), finish=self._forward_last)
            if config.mqtt.embedded:
                parts.enter_context(EmbeddedBroker(config.mqtt.host, config.mqtt.port))
            parts.enter_context(self.intake)
            self._employ(parts, stepping, finish=self.loop.checkpoint)
            if days := config.twin.recompute_days:
                self.recomputer = Recomputer(self.journal, self._recipe, days, now)
                self._employ(parts, self.recomputer.worker)
            self._employ(parts, Worker("closures", self.reports.store_closed, PRUNE_SECONDS))
            self._employ(parts, Worker("packing", self._pack, PACK_SECONDS))
            self._employ(parts, Worker("retention", self._prune, PRUNE_SECONDS))
            self._employ(parts, Worker("health", HealthRecorder(self).turn, HEALTH_SECONDS))
            self._employ(parts, Worker("alarms", self.alarms.turn, STALL_SECONDS))
            self._employ(parts, Worker("trials", lambda: LiveTrials(self).analyse(), ANALYSIS_SECONDS))
            self._employ(parts, self.jobs.worker)
            if config.advice.refresh_minutes:
                self._employ(parts, Refresh(self).worker)
                self._employ(parts, Explaining(self).worker)
            parts.enter_context(http.serving(create_app(self, public=console.PUBLIC, guarded=console.GUARDED)))
            self._running = parts.pop_all()
        log.info("Serving plant %s at %s, on the %s clock", self.plant.id, self.url, config.twin.clock)
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()
        log.info("Stopped")

    def wait_until_ready(self, seconds: float = 30) -> None:
        deadline = time.monotonic() + seconds
        while problem := self.why_not_ready():
            if time.monotonic() > deadline:
                raise BaftwinError(f"the service is not ready after {seconds:g} s: {problem}")
            time.sleep(0.02)

    def _clock(self) -> Clock:
        settings = self.config.twin
        if settings.clock == "data":
            ahead = self.config.mqtt.max_ahead_seconds
            return DataClock(self.journal.readings, self.intake, ahead, longest=self._recipe.longest_step)
        live_since = min(self.journal.fact("live_since", math.inf), self.clock.now())
        self.journal.set_fact("live_since", live_since)
        pace = (settings.step_seconds, settings.grace_seconds)
        return WallClock(self.journal.readings, self.intake, *pace, self.clock.now, live_since=live_since)

    def _employ(self, parts: ExitStack, worker: Worker, finish: Callable[[], object] | None = None) -> None:
        """Start a worker. At the end `finish` runs once it has stopped, unless it was failing."""

        def finish_if_sound() -> None:
            try:
                if finish and not worker.alive and not worker.problem:
                    finish()
            except BaftwinError as error:
                log.warning("%s leaves work for the next start: %s", worker.name, error)

        parts.callback(finish_if_sound)
        self.workers.append(parts.enter_context(worker))

    def _store(self, readings: list[Reading], rejects: list[Reject]) -> None:
        if self.config.twin.clock == "wall" and self.intake.caught_up and self.intake.storing:
            self.skews.hear(readings, self.clock.now())
        self.journal.add(readings, rejects)

    def _step(self) -> bool:
        return (self._restoration is None or self._restoration.tried.is_set()) and self.loop.turn()

    def _forward(self) -> bool:
        if self._restoration:
            self._restoration.make_safe()
        more = self.forwarder is not None and self.forwarder.turn()
        if self.agreement and not more:
            self.agreement.check()
        if self._reconciled and not more and not self.journal.outbox.has_results():
            self._reconciled.turn()
        return more

    def _forward_last(self) -> None:
        if not self._forward() and self._reconciled:
            self._reconciled.finish()

    def _tell_of_lost_steps(self) -> None:
        """Before format 3, retention could delete recomputed estimates whose readings are still there."""
        first, kept = (
            self.journal.steps.first_step_after(None),
            self.journal.documents.between(ESTIMATE, PLANT, limit=1),
        )
        for document in kept if self.journal.fact("pruned_until") is None else ():
            if first is not None and first < document.time:
                log.warning(
                    "The estimates before %s are missing, though their readings and totals are kept. "
                    "`baftwin recompute --start %s` makes them again",
                    *map(iso, (document.time, first)),
                )

    def _resumed(self) -> None:
        """At the start, and whenever a recomputation has replaced the last step."""
        self.journal.totals.declare(self._recipe.origin)
        stored = (self.journal.documents.latest(ESTIMATE, source) for source in self.plant.sources)
        self.latest.announce(each for each in stored if each and each != self.latest.document(ESTIMATE, each.source))
        self.plant_forecasts.clear()
        self.usual.forget()
        if self.time is not None:
            self.usual.take(self.time)

    def _stepped(self, step: Step) -> None:
        try:  # first, so that whoever sees the step finds its alarms too
            usual, skews = self.usual.take(step.time), self.skews.seconds(self.clock.now())
            self.alarms.take(step, usual, self.loop.twin.instruments, skews)
        finally:
            self.latest.announce(self.journal.steps.last_estimates)
            self.steps += 1
        LiveTrials(self).announce()
        if profiles := profiles_of(self.loop.twin, step):
            self.journal.steps.save_documents(profiles)
        if self._on_step:
            self._on_step(step)

    def _prune(self) -> bool:
        now, keep_seconds = self.clock.now(), self.config.storage.retention_days * 86_400
        if self._pruned_before is not None and time.monotonic() - self._started < TRIAL_SECONDS:
            keep_seconds += max(now - self._pruned_before - 86_400, 0)
        more = self.journal.prune(now, keep_seconds, forwarding=self.forwarder is not None)
        time.sleep(0.05 * more)  # lets intake have the journal between two deletions
        return more

    def _pack(self) -> bool:
        more = self.journal.documents.pack()
        time.sleep(0.01 * more)
        return more

"""What routes and workers may ask of the running twin."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from adapters.influxdb import Forwarder
from adapters.journal import Document, Journal
from adapters.journal.documents import ESTIMATE, PROFILE, rounded
from adapters.mqtt import MqttIntake
from api.config import Config
from api.live.agreement import Agreement
from api.live.alarms import Alarms
from api.live.cache import Cache
from api.live.jobs import Jobs
from api.live.latest import Latest
from api.live.recomputer import Recomputer
from api.live.skew import Skews
from api.live.usual import UsualWatch
from api.live.worker import Worker
from api.reports import Reports
from twin.decisions.plant_forecast import PlantForecast
from twin.errors import InputError
from twin.model import Parameters
from twin.plant import PLANT
from twin.prediction.snapshot import Snapshot
from twin.records import FilterState, PlantState, Profile, iso
from twin.runtime.host_clock import HostClock
from twin.runtime.loop import Loop
from twin.runtime.twin import Twin

MAX_LAG_SECONDS = 900.0


class LiveTwin:
    """Any thread may use it. Whoever starts it provides the parts below."""

    journal: Journal
    intake: MqttIntake
    latest: Latest
    loop: Loop[Twin]
    usual: UsualWatch
    alarms: Alarms
    reports: Reports

    def __init__(self, config: Config, parameters: Parameters) -> None:
        self.config = config
        self.plant = config.description
        self.parameters = parameters
        self.steps: int = 0
        self.workers: list[Worker] = []
        self.forwarder: Forwarder | None = None
        self.agreement: Agreement | None = None
        self.recomputer: Recomputer | None = None
        self.clock = HostClock()
        self.skews = Skews()
        self.job_slots = threading.BoundedSemaphore(config.http.max_jobs)
        self.jobs = Jobs()
        self.announcing = threading.Lock()  # of trials, so that an older order never replaces a newer one
        self.plant_forecasts: Cache[PlantForecast] = Cache(len(self.plant.filters))

    @property
    def time(self) -> float | None:
        """The time of the last step."""
        document = self.latest.document(ESTIMATE, PLANT)
        return document.time if document else None

    def state(self, filter_id: str) -> FilterState | None:
        document = self.latest.document(ESTIMATE, filter_id)
        return document.body if document else None

    def plant_state(self) -> PlantState | None:
        document = self.latest.document(ESTIMATE, PLANT)
        return document.body if document else None

    def snapshot(self, filter_id: str) -> Snapshot | None:
        """A copy of the filter's ensemble, or None while the twin has none as of its last step."""
        if self.loop.recovered and self.state(filter_id):
            with suppress(InputError):
                return self.loop.twin.snapshot(filter_id)
        return None

    def why_behind(self) -> str | None:
        """On the wall clock, advice from a twin that is still catching up would be advice for the past."""
        settings, last = self.config.twin, self.time
        allowed = MAX_LAG_SECONDS + settings.step_seconds + settings.grace_seconds
        if settings.clock == "wall" and last is not None and self.clock.now() - last > allowed:
            return f"No advice from stale data: the twin's last step was at {iso(last)}."
        return None

    def profile(self, filter_id: str) -> Profile | None:
        """The live profile or, while the twin is getting back to its last step, the last one stored."""
        if self.loop.recovered and self.state(filter_id):
            with suppress(InputError):
                return self.loop.twin.profile(filter_id)
        document = self.journal.documents.latest(PROFILE, filter_id)
        return document.body if document else None

    def emit(self, documents: Sequence[Document]) -> None:
        """Store documents of any kind, queue them for InfluxDB, keep them in `latest` and retain them on MQTT."""
        documents = [document._replace(body=rounded(document.body)) for document in documents]
        self.journal.documents.add(documents)
        self.latest.announce(documents)

    def why_not_ready(self) -> str | None:
        if self.intake.subscribed and self.intake.storing:
            return self.journal.write_error
        return self.journal.write_error or self.intake.problem or "not yet subscribed"

"""The service's alarms: judged once at each new step, logged, and published. A recomputation never comes here."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from datetime import datetime

from adapters.journal import Document, Journal
from adapters.journal.documents import ALARMS, FORECAST, rounded
from api.config import Config
from api.live.latest import Latest
from twin.alarms.annunciator import Annunciator
from twin.alarms.data import of_data
from twin.alarms.floods import gathered
from twin.alarms.process import of_process
from twin.alarms.records import Alarm, Condition, Key
from twin.durations import HOUR
from twin.language import Time, say
from twin.plant import PLANT
from twin.records import Step, iso
from twin.runtime.clock import MAX_DATA_STEP
from twin.screening.instruments import Instruments
from twin.usual.standing import Usual

log = logging.getLogger(__name__)

REPEAT_SECONDS = 300.0  # active alarms are written again this often, so that InfluxDB shows them as still active
Change = Callable[[Annunciator, Alarm, float], list[Alarm]]


class Alarms:
    """Any thread may use it. `wall` is the wall clock, if the twin steps by it."""

    def __init__(
        self,
        journal: Journal,
        config: Config,
        latest: Latest,
        wall: Callable[[], float] | None = None,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self._log, self._config, self._latest = journal.alarms, config, latest
        self._wall, self._monotonic = wall, monotonic
        self._lock = threading.Lock()
        self._annunciator = self._log.annunciator(config.alarms)
        self._stepped = journal.steps.last_step_time(), monotonic()
        if stored := journal.documents.latest(ALARMS, PLANT):
            latest.announce([stored._replace(body=stored.body | {"active": self.active()})])

    def active(self) -> list[Alarm]:
        """Newest first, the shelved among them."""
        return sorted(self._annunciator.active.values(), key=lambda alarm: -alarm["id"])

    def take(self, step: Step, usual: Mapping[str, Usual], sensors: Instruments, skews: Mapping[str, float]) -> None:
        config, limits = self._config, {str(name): limit for name, limit in self._config.advice.limits.items()}
        conditions = of_data(step, sensors, skews, config.alarms)
        for name, state in step.filters.items():
            ammonium = self._ammonium_ahead(name, step.time) if "nh4_out" in limits else []
            conditions |= of_process(state, usual[name], ammonium, limits, config.alarms)
        conditions = gathered(conditions, config.description, step)
        with self._lock:
            self._stepped = step.time, self._monotonic()
            self._apply(step.time, lambda annunciator: annunciator.take(step.time, conditions))

    def turn(self) -> bool:
        """Between steps. A twin that takes none can tell of nothing else, so that is an alarm itself."""
        with self._lock:
            last, waited = self._stepped[0], self._stalled_seconds()
            if last is not None and waited:
                filters = self._config.filters
                key = Key("no_data", filters[0].id if len(filters) == 1 else PLANT)
                stall, now = Condition("on", say("alarm.no_step", since=Time(last))), last + waited
                self._apply(now, lambda each: each.end_shelves(now) + each.raise_now(key, stall, now))
        return False

    def change(self, number: int, how: Change) -> Alarm | None:
        """Do something to an alarm, and give it as it then is. None if there is no such alarm."""
        with self._lock:
            if (alarm := self._log.get(number)) is None:
                return None
            now = self._wall() if self._wall else (self._stepped[0] or 0) + self._stalled_seconds()
            self._apply(now, lambda annunciator: how(annunciator, alarm, now))
            return self._log.get(number)

    def _stalled_seconds(self) -> float:
        waited = self._monotonic() - self._stepped[1]
        return waited if waited > MAX_DATA_STEP + self._config.alarms.delay("no_data") else 0.0

    def _ammonium_ahead(self, filter_id: str, now: float) -> list[float]:
        forecast, reach = self._latest.document(FORECAST, filter_id), HOUR * self._config.advice.horizon_hours
        if forecast is None or abs(now - forecast.time) > reach:
            return []
        return [
            point["estimates"]["nh4_out"]["value"] or 0.0
            for point in forecast.body["points"]
            if now < datetime.fromisoformat(point["time"]).timestamp() <= now + reach
        ]

    def _worded(self, alarm: Alarm) -> Alarm:
        for_people = {"description": alarm["message"], "response": say(f"response.{alarm['kind']}")}
        worded: Alarm = self._config.page_locale.translate(for_people) | rounded(self._config.locale.translate(alarm))
        return worded

    def _apply(self, now: float, act: Callable[[Annunciator], list[Alarm]]) -> None:
        """On a copy, so that what cannot be stored has not happened."""
        new, last = self._annunciator.copy(), self._latest.document(ALARMS, PLANT)
        latest = {alarm["id"]: alarm for alarm in act(new)}
        changed, documents = [self._worded(alarm) for alarm in latest.values()], []
        new.active |= {Key.of(alarm): alarm for alarm in changed if alarm["state"] == "active"}
        if changed or last is None or (new.active and abs(now - last.time) >= REPEAT_SECONDS):
            earlier = last.body["changed"] if last and last.time == now else []  # the new document replaces that one
            body = {
                "time": iso(now),
                "active": sorted(new.active.values(), key=lambda alarm: -alarm["id"]),
                "changed": list({alarm["id"]: alarm for alarm in [*earlier, *changed]}.values()),
            }
            documents.append(Document(ALARMS, PLANT, now, body))
        if documents or new != self._annunciator:
            self._log.save(new, changed, documents)
        self._annunciator = new
        self._latest.announce(documents)
        for alarm in changed:
            event = alarm["log"][-1]["event"]
            level = logging.WARNING if event == "raised" else logging.INFO
            log.log(level, "Alarm %d %s: %s", alarm["id"], event, alarm["message"])

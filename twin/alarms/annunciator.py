"""The life of alarms: the delay before one is raised or cleared, acknowledgement, and shelving."""

from dataclasses import dataclass, field
from datetime import datetime

from twin.alarms.records import Alarm, Condition, Conditions, Event, Key
from twin.alarms.settings import AlarmSettings
from twin.records import iso

MAX_LOG_ENTRIES = 20  # the raising, and the latest of the rest


@dataclass
class Annunciator:
    """An alarm is never changed in place: each change gives a new document, which the caller stores."""

    settings: AlarmSettings
    next_id: int = 1
    active: dict[Key, Alarm] = field(default_factory=dict)
    timers: dict[Key, float] = field(default_factory=dict)  # since when a cause has disagreed with its alarm
    shelves: dict[Key, float] = field(default_factory=dict)  # until when; they outlast an alarm that comes and goes

    def copy(self) -> "Annunciator":
        return Annunciator(self.settings, self.next_id, dict(self.active), dict(self.timers), dict(self.shelves))

    def take(self, time: float, conditions: Conditions) -> list[Alarm]:
        """Follow all the causes that there are at `time`, and give the alarms that changed."""
        changed = self.end_shelves(time)
        conditions = {key: each for key, each in conditions.items() if key.kind not in self.settings.disabled}
        for key in [*(conditions | self.active | self.timers)]:
            state = conditions[key].state if key in conditions else "off"
            if key in self.active:
                if state != "off":
                    self.timers.pop(key, None)
                elif self._has_lasted(key, time, 60 * self.settings.clear_minutes):
                    changed += self._cleared(key, time)
            elif state in ("off", "masked"):
                self.timers.pop(key, None)
            elif state == "on" and self._has_lasted(key, time, self.settings.delay(key.kind)):
                changed += self.raise_now(key, conditions[key], time)
        return changed

    def raise_now(self, key: Key, condition: Condition, time: float) -> list[Alarm]:
        if key in self.active or key.kind in self.settings.disabled:
            return []
        self.timers.pop(key, None)
        self.active[key] = {
            "id": self.next_id,
            "kind": key.kind,
            "source": key.source,
            "signal": key.signal,
            "state": "active",
            "raised": iso(time),
            "cleared": None,
            "message": condition.message,
            "value": condition.value,
            "limit": condition.limit,
            "unit": condition.unit,
            "status": condition.status,
            "filters": list(condition.filters),
            "acknowledged": None,
            "shelved_until": iso(self.shelves[key]) if key in self.shelves else None,
            "log": [{"time": iso(time), "event": "raised", "note": None}],
        }
        self.next_id += 1
        return [self.active[key]]

    def acknowledge(self, alarm: Alarm, time: float, note: str | None) -> list[Alarm]:
        """A cleared alarm can be acknowledged too. A second acknowledgement only adds its note."""
        if alarm["acknowledged"] and not note:
            return []
        alarm = {**alarm, "acknowledged": alarm["acknowledged"] or iso(time)}
        return [self._logged(alarm, time, "acknowledged", note)]

    def shelve(self, alarm: Alarm, time: float, until: float, reason: str) -> list[Alarm]:
        """Shelve its cause, so that an alarm which has it now, or comes to have it, is shelved as well."""
        self.shelves[Key.of(alarm)] = until
        return [
            self._logged({**each, "shelved_until": iso(until)}, time, "shelved", reason)
            for each in self._with_active(alarm)
        ]

    def unshelve(self, alarm: Alarm, time: float) -> list[Alarm]:
        self.shelves.pop(Key.of(alarm), None)
        shelved = [each for each in self._with_active(alarm) if each["shelved_until"]]
        return [self._logged({**each, "shelved_until": None}, time, "unshelved") for each in shelved]

    def end_shelves(self, time: float) -> list[Alarm]:
        ended = [key for key, until in self.shelves.items() if until <= time]
        self.shelves = {key: until for key, until in self.shelves.items() if until > time}
        return [each for key in ended if key in self.active for each in self.unshelve(self.active[key], time)]

    def _with_active(self, alarm: Alarm) -> list[Alarm]:
        active = self.active.get(Key.of(alarm))
        return [alarm, active] if active and active["id"] != alarm["id"] else [alarm]

    def _has_lasted(self, key: Key, time: float, seconds: float) -> bool:
        self.timers[key] = min(self.timers.get(key, time), time)  # the twin's time goes back after a rewind
        return time - self.timers[key] >= seconds

    def _cleared(self, key: Key, time: float) -> list[Alarm]:
        alarm = self.active.pop(key)
        del self.timers[key]
        time = max(time, datetime.fromisoformat(alarm["raised"]).timestamp())
        return [self._logged({**alarm, "state": "cleared", "cleared": iso(time)}, time, "cleared")]

    def _logged(self, alarm: Alarm, time: float, event: Event, note: str | None = None) -> Alarm:
        raised, *log = alarm["log"]
        log.append({"time": iso(time), "event": event, "note": note})
        alarm = {**alarm, "log": [raised, *log[1 - MAX_LOG_ENTRIES :]]}
        if (surplus := len(log) + 1 - MAX_LOG_ENTRIES) > 0:
            alarm["log_left_out"] = alarm.get("log_left_out", 0) + surplus
        if alarm["state"] == "active":
            self.active[Key.of(alarm)] = alarm
        return alarm

"""Run the cross-checks over a plant's instruments, once their monitors have screened a step's readings."""

from collections.abc import Collection, Mapping
from itertools import islice
from statistics import median
from typing import NamedTuple

from twin.records import Reading
from twin.screening.constants import MIN_STUCK_READINGS, MIN_TIMEOUT
from twin.screening.cross_checks import analyser, meters
from twin.screening.cross_checks.calibration import Calibration
from twin.screening.cross_checks.constants import MAX_STEP_GAP, RECOVERY_TIME
from twin.screening.cross_checks.scene import Scene
from twin.screening.cross_checks.watch import Standing, Watch
from twin.screening.defaults import FLOWS
from twin.screening.monitor import BELIEVED, SensorMonitor
from twin.screening.topology import Topology
from twin.signals import MEASURED

ANALYSER = "n2o_gas"
CHECKED = (*FLOWS, ANALYSER)
_PROBES = ("do_out", "nh4_out", ANALYSER)
_READ = ("ok", "spike", "stuck")  # verdicts on a reading that has a plausible number
_SILENT = ("stale", "missing")
_OTHER = {"flow": "airflow", "airflow": "flow"}


class Onset(NamedTuple):
    """An instrument that has come into question in this step, or further so, and when that began."""

    source: str
    signal: str
    since: float
    standing: Standing


class CrossChecks:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.watches: dict[tuple[str, str], Watch] = {}
        self.zero_runs: dict[str, list[float]] = {}
        self.calibration = Calibration()
        self.onsets: list[Onset] = []  # of the last step
        self.untaught: set[int] = set()  # the filters whose meters are too doubtful to learn N2O by, at the last step
        covered = {source: set(each) for source, each in topology.covered.items() if each}
        self._within = {source: [each for each in covered if covered[each] <= covered[source]] for source in covered}
        self._above = {source: [each for each in covered if covered[each] > covered[source]] for source in covered}
        self._monitors: Mapping[tuple[str, str], SensorMonitor] = {}
        self._resting: set[int] = set()
        self._scenes: dict[str, Scene] = {}  # by source, until an instrument that is in question is judged
        self._gas_floor = topology.sensors[ANALYSER].noise_floor

    def chain(self, source: str) -> list[str]:
        """A source, then the others that serve all of its filters, from the nearest."""
        filters = self._topology.covered[source]
        chain = self._topology.chains[filters[0]] if filters else [source]
        return [
            source,
            *(each for each in chain if each != source and len(self._topology.covered[each]) >= len(filters)),
        ]

    def apply(
        self,
        time: float,
        monitors: Mapping[tuple[str, str], SensorMonitor],
        resting: set[int],
        trusted: dict[tuple[str, str], list[Reading]],
    ) -> None:
        """Judge each instrument, and take from `trusted` what may not be learnt from.

        The `resting` filters are on standby or in backwash.
        """
        self._monitors, self._resting, self.onsets, self.untaught = monitors, resting, [], set()
        unsettled: set[int] = set()
        self._scenes.clear()
        for key in [key for key in self.watches if key not in monitors]:
            del self.watches[key]  # the hood has moved
        for key, monitor in monitors.items():
            source, signal = key
            if signal not in CHECKED or source not in self._within:
                continue
            watch = self.watches.get(key) or self.watches.setdefault(key, Watch(first_heard=monitor.heard or time))
            was_sound = watch.standing == "sound"
            self._follow(key, watch, monitor, time)
            if not was_sound or watch.standing != "sound":
                self._scenes.clear()
            if signal == ANALYSER:
                if watch.is_set_aside(is_analyser=True):
                    trusted.pop(key, None)
                elif key in trusted:
                    self.calibration.analysed = time
            elif watch.standing != "sound" or time < watch.settled_at:
                self.untaught.update(self._topology.covered[source])
                if watch.standing == "suspect" or time < watch.settled_at:
                    unsettled.update(self._topology.covered[source])
        # The model is running on a reading that may be wrong, so its misses say nothing of its parameters.
        for key in list(trusted) if unsettled else ():
            if key[1] in MEASURED and key[1] != ANALYSER and unsettled.intersection(self._topology.covered[key[0]]):
                del trusted[key]

    def _follow(self, key: tuple[str, str], watch: Watch, monitor: SensorMonitor, time: float) -> None:
        (source, signal), value, was = key, monitor.raw, watch.standing
        is_new = monitor.heard != watch.heard
        # A meter that is sent on change says nothing more while it reads zero, so it is judged on every step.
        waiting = watch.reason and signal != ANALYSER and monitor.status not in _SILENT
        if value is None or not (is_new or waiting):
            return
        if is_new and monitor.verdict not in _READ:  # its monitor has a verdict of its own
            watch.heard = monitor.heard
            watch.clear()
            if (zeros := self.zero_runs.get(source)) and zeros[1] == round(monitor.heard or 0.0):
                self._date_back(key, monitor, zeros[0], time)
            return
        sensor, scene = self._topology.sensors[signal], self._scene(key, time)
        if signal == ANALYSER:
            watch.hear(monitor, value, sensor)
            ambient = 1e6 * self._topology.parameters[self._topology.covered[source][0]]["air_N2O"]
            analyser.judge(watch, value, monitor, sensor, scene, ambient, lambda: self._air_varies(source))
            watch.remember(monitor, {})
        elif scene.resting:  # scour air and wash water obey no balance
            watch.heard = monitor.heard
            if was == "sound" or (was != "faulty" and time - watch.since > MAX_STEP_GAP):
                watch.standing, watch.since = "sound", time
        else:
            if is_new:
                watch.hear(monitor, value, sensor)
            meters.judge(watch, signal, value, scene, lambda: self._departure(source, _OTHER[signal]))
            watch.remember(monitor, scene.probes)
        if watch.is_set_aside(signal == ANALYSER):
            watch.set_aside(monitor, signal == ANALYSER)
        elif monitor.status == "stuck":
            self._date_back(key, monitor, monitor.run_start, time)
        if watch.standing != was and watch.standing != "sound":
            self.onsets.append(Onset(source, signal, watch.since, watch.standing))
            if watch.standing == "faulty" and signal != ANALYSER:
                watch.settled_at = time + RECOVERY_TIME

    def _date_back(self, key: tuple[str, str], monitor: SensorMonitor, since: float, time: float) -> None:
        """A fault that the monitor has named by itself, if it did so in this step."""
        if monitor.since == time:
            monitor.since = since
            self.onsets.append(Onset(*key, since, "faulty"))

    def _scene(self, key: tuple[str, str], time: float) -> Scene:
        """The source's, with a meter's own reading whatever is thought of it."""
        source, signal = key
        scene = self._scenes.get(source) or self._scenes.setdefault(source, self._around(source, time))
        if signal == ANALYSER:
            return scene
        size = self._size(source)
        own = (self._monitors[key].raw or 0.0) / size if size else None
        flow, airflow = (own, scene.airflow) if signal == "flow" else (scene.flow, own)
        # Water that a meter of these very filters shows keeps their probes live, however steady they read.
        is_live = scene.oxygen_is_live or (signal == "airflow" and (source, "flow") in self._monitors)
        return Scene(time, scene.resting, flow, airflow, scene.probes, scene.removal, is_live, scene.gas_floor)

    def _around(self, source: str, time: float) -> Scene:
        within, probes, oxygen_is_live = self._within[source], {}, False
        for name in _PROBES:
            if found := self._read(within, name, online_at=time):
                probes[name] = _middle(found.values())
        for each in within:
            if (oxygen := self._monitors.get((each, "do_out"))) and oxygen.run_length < 3:
                oxygen_is_live = True
        influent = self._nearest(source, "nh4_in").values()
        effluent = [probes["nh4_out"]] if "nh4_out" in probes else self._nearest(source, "nh4_out").values()
        removal = _middle(influent) - _middle(effluent) if influent and effluent else None
        resting, floor = self._resting.issuperset(self._topology.covered[source]), self._gas_floor
        flow, airflow = self._scaled(source, "flow"), self._scaled(source, "airflow")
        return Scene(time, resting, flow, airflow, probes, removal, oxygen_is_live, floor)

    def _read(self, sources: list[str], signal: str, online_at: float | None = None) -> dict[str, float]:
        """By source, the last readings of those sensors that can be a witness, and if need be are online."""
        found = {}
        for source in sources:
            monitor = self._monitors.get(key := (source, signal))
            if not monitor or monitor.status not in BELIEVED or (online_at and not _is_online(monitor, online_at)):
                continue
            # The influent's ammonium is no witness of a change, and its probe is often lifted out.
            value, watch = monitor.value if signal == "nh4_in" else monitor.raw, self.watches.get(key)
            if value is not None and not (watch and watch.is_set_aside(signal == ANALYSER)):
                found[source] = value
        return found

    def _nearest(self, source: str, signal: str) -> dict[str, float]:
        found = self._read(self._within[source], signal)
        return found or dict(islice(self._read(self._above[source], signal).items(), 1))

    def _scaled(self, source: str, signal: str) -> float | None:
        """A flow for a filter of Seine Aval's size, by any meter that serves the source's filters."""
        scaled = [value / size for each, value in self._nearest(source, signal).items() if (size := self._size(each))]
        return _middle(scaled) if scaled else None

    def _size(self, source: str) -> float:
        """Of the filters among which a source's meter is shared."""
        topology, working = self._topology, 0.0
        for index in topology.covered[source]:
            if index not in self._resting:
                working += topology.sizes[index]
        return working / topology.meter_shares.get(source, 1.0)

    def _departure(self, source: str, signal: str) -> float:
        return _middle(
            [
                meters.departure(self.watches.get((each, signal)) or Watch(), signal, value, value / size)
                for each, value in self._nearest(source, signal).items()
                if (size := self._size(each))
            ]
        )

    def _air_varies(self, source: str) -> bool:
        meters_ = (self._monitors[each, "airflow"] for each in self._nearest(source, "airflow"))
        return any(
            meter.readings > 1 and 2 * (meter.repeats + meter.run_length) < meter.readings - 1 for meter in meters_
        )


def _is_online(monitor: SensorMonitor, time: float) -> bool:
    """A sample says nothing of a change, even if it is sent again every minute."""
    held = (
        monitor.run_length > 0 and monitor.longest_run >= MIN_STUCK_READINGS and 2 * monitor.repeats > monitor.readings
    )
    return time - (monitor.heard or 0.0) <= MIN_TIMEOUT and not held


def _middle(values: Collection[float]) -> float:
    return next(iter(values)) if len(values) == 1 else median(values)

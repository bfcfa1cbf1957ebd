"""Whether the off-gas analyser tells the truth: a nitrifying bed's off-gas is never room air, and never still."""

from collections.abc import Callable

from twin.screening.constants import MIN_FLOW, MIN_STUCK_READINGS
from twin.screening.cross_checks.constants import (
    AMBIENT_NAMING_TIME,
    COLLAPSE,
    KNOWN_RAIL_EVIDENCE,
    MAX_STEP_GAP,
    MIN_GAS_SHARE,
    MIN_REMOVAL,
    NAMING_EVIDENCE,
    NAMING_TIME,
    PLAIN_GAS,
    PLATEAU,
    RAIL,
    RAIL_JUMP,
    RECOVERY_TIME,
)
from twin.screening.cross_checks.scene import Scene
from twin.screening.cross_checks.watch import Watch
from twin.screening.defaults import TYPICAL_INPUTS
from twin.screening.monitor import SensorMonitor
from twin.signals import Sensor

_MIN_FLOW, _MIN_AIR = (MIN_FLOW * TYPICAL_INPUTS[name] for name in ("flow", "airflow"))


def judge(
    watch: Watch,
    value: float,
    monitor: SensorMonitor,
    sensor: Sensor,
    scene: Scene,
    ambient: float,
    air_varies: Callable[[], bool],
) -> None:
    """`air_varies`: the air meter's readings change from one to the next."""
    time = scene.time
    still = (
        scene.resting
        or (scene.flow is not None and scene.flow < _MIN_FLOW)
        or (scene.airflow is not None and scene.airflow < _MIN_AIR)
    )
    if still or (scene.removal is not None and scene.removal < MIN_REMOVAL):
        watch.settled_at = time + RECOVERY_TIME / 2
    was_doubted = watch.standing == "doubted"
    if _has_collapsed(watch, value, sensor, ambient):
        watch.find("ambient", time)
        if watch.standing == "faulty":
            return
        if time >= watch.settled_at:
            lasted = time - max(watch.since, watch.settled_at - RECOVERY_TIME / 2)
            watch.standing = "faulty" if lasted >= AMBIENT_NAMING_TIME else "suspect"
        elif watch.standing == "sound" or time - watch.since > MAX_STEP_GAP:  # a bed at rest gives off nothing
            watch.standing, watch.since = "sound", max(watch.since, time - MAX_STEP_GAP)
    elif watch.reason == "rail" and watch.standing == "faulty" and watch.flat_evidence:
        return
    elif not still and (found := _at_a_rail(watch, value, monitor, sensor, time, air_varies)):
        since, named = found
        watch.find("rail", since)
        watch.standing = "faulty" if named else "suspect"
        watch.ceiling = value if named else watch.ceiling
    else:
        watch.clear()
        if time >= watch.settled_at:
            watch.level = watch.recent
            # A slow fall to the room's air may be the bed's own.
            if (watch.recent or 0.0) <= ambient + sensor.noise_floor * (1.0 if was_doubted else 0.5):
                watch.standing, watch.since = "doubted", watch.since if was_doubted else time


def _has_collapsed(watch: Watch, value: float, sensor: Sensor, ambient: float) -> bool:
    """Whether it reads the room's air, and did so from the start or all at once."""
    floor = sensor.noise_floor
    limit = max(ambient + floor, MIN_GAS_SHARE * watch.before.get("average", 0.0))
    if value > limit + 3 * floor:
        return False
    if watch.reason == "ambient":
        return (watch.recent or 0.0) <= limit + floor
    if watch.level is None:
        collapsed = value <= limit + floor
    else:
        collapsed = watch.level > limit + 3 * floor and value < COLLAPSE * watch.level
    if collapsed:
        watch.recent = min(value, limit)  # the readings before it say nothing of these
    return collapsed


def _at_a_rail(
    watch: Watch, value: float, monitor: SensorMonitor, sensor: Sensor, time: float, air_varies: Callable[[], bool]
) -> tuple[float, bool] | None:
    """Since when, and whether that is certain."""
    past, evidence = watch.before, watch.flat_evidence
    if value >= RAIL * sensor.high:
        return time, watch.reason == "rail"
    if monitor.verdict == "stuck":
        return monitor.run_start, True
    if not watch.has_past:
        # One that has never moved, while the air that dilutes its gas does.
        frozen = monitor.run_length >= 2 and monitor.run_start <= watch.first_heard
        lasting = time - monitor.run_start >= NAMING_TIME and monitor.run_length >= MIN_STUCK_READINGS
        return (
            (monitor.run_start, lasting) if frozen and value > PLAIN_GAS * sensor.noise_floor and air_varies() else None
        )
    if not evidence or value < 0.8 * past["average"]:  # a range ends at the top
        return None
    if value > max(RAIL_JUMP * past["value"] + PLAIN_GAS * sensor.noise_floor, past["average"]):
        return (watch.flat_since, evidence >= KNOWN_RAIL_EVIDENCE) if evidence >= 1 or watch.reason else None
    known = abs(value - watch.ceiling) <= PLATEAU / 2 * watch.ceiling
    return (watch.flat_since, True) if evidence >= (KNOWN_RAIL_EVIDENCE if known else NAMING_EVIDENCE) else None

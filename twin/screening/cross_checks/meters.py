"""Whether a flow or air meter tells the truth. An odd reading is a true one if the probes feel it."""

import math
from collections.abc import Callable
from typing import Literal

from twin.screening.constants import MIN_FLOW, NEAR_LIMIT
from twin.screening.cross_checks.constants import (
    AERATED,
    BEYOND_RANGE,
    COLLAPSE,
    FELT_AMMONIUM,
    FELT_GAS,
    FELT_OXYGEN,
    FELT_TIME,
    KNOWN_RAIL_EVIDENCE,
    MAX_AIR_PER_WATER,
    MAX_FED_OXYGEN,
    MAX_INFLUENT_OXYGEN,
    MAX_STEP_GAP,
    MAX_STEP_TIME,
    MAX_TRANSFER,
    MIN_AIR_PER_WATER,
    MIN_AMMONIUM_LEFT,
    MIN_OXYGEN_PER_AMMONIUM,
    MIN_RANGE_TIME,
    MIN_REMOVAL,
    NAMING_EVIDENCE,
    NAMING_TIME,
    OXYGEN_IN_AIR,
    PLAIN_GAS,
    PULSING_TIME,
    RAIL_JUMP,
    SOME_GAS,
    STEPS,
    STOP_OVER_STEP,
    STOPPED,
)
from twin.screening.cross_checks.scene import Scene
from twin.screening.cross_checks.watch import Reason, Watch
from twin.screening.defaults import TYPICAL_INPUTS

# "felt": the probes have moved as they should, but not yet as far as only a true stop takes them.
Evidence = Literal["agrees", "felt", "contradicts", "silent"]
_MIN_FLOW, _MIN_AIR = (MIN_FLOW * TYPICAL_INPUTS[name] for name in ("flow", "airflow"))


def judge(watch: Watch, signal: str, value: float, scene: Scene, other_departure: Callable[[], float]) -> None:
    """`value` is the meter's reading. `other_departure` gives the `departure` of the other kind of meter."""
    time = scene.time
    reason = _imbalance(watch, signal, value, scene, other_departure) or _jump(watch, signal, value, scene)
    if not reason:
        if watch.reason == "low" and watch.standing != "faulty":
            watch.pulsing_until = time + PULSING_TIME
        watch.clear()
        # A blower at its limit and a meter at the end of its range look alike.
        if (
            watch.flat_evidence >= NAMING_EVIDENCE
            and value * BEYOND_RANGE > watch.before["peak"] > value / BEYOND_RANGE
        ):
            watch.standing, watch.since = "doubted", watch.flat_since
        return
    if not watch.reason:
        watch.before = scene.probes | watch.before
    watch.find(reason, watch.flat_since if reason == "rail" else time)
    if reason == "rail":
        named = watch.standing == "faulty" or watch.flat_evidence >= KNOWN_RAIL_EVIDENCE
        watch.standing = "faulty" if named else "suspect"
        return
    no_air = (signal, reason) in (("airflow", "low"), ("flow", "high"))
    if watch.standing == "faulty" and not (signal == "airflow" and no_air and _has_stopped_nitrifying(watch, scene)):
        return
    evidence = (_of_step if reason == "step" else _of_no_air if no_air else _of_no_water)(watch, scene)
    if evidence == "agrees":
        watch.standing, watch.since = "sound", time
    elif evidence == "felt":
        watch.standing = "sound"
    elif time - watch.since >= NAMING_TIME:
        watch.standing = "faulty" if evidence == "contradicts" else "doubted"
    elif evidence == "contradicts" and (reason != "low" or time > watch.pulsing_until):
        watch.standing = "suspect"
    # A step that was felt is over, unless the reading then stands still at its rail.
    if reason == "step" and evidence != "contradicts":
        watch.clear()


def departure(watch: Watch, signal: str, value: float, scaled: float) -> float:
    """How far a reading is from the meter's own past, or else from what is typical of the filter's area."""
    usual = watch.before["average"] if watch.has_past else 0.0
    return abs(math.log((value / usual if usual > 0 else scaled / TYPICAL_INPUTS[signal]) + 1e-6))


def _imbalance(watch: Watch, signal: str, value: float, scene: Scene, other_departure: Callable[[], float]) -> Reason:
    """Too little air for the water, or the reverse. The meter that is further from its usual value is blamed."""
    flow, air = scene.flow, scene.airflow
    stopped = watch.has_past and value < STOPPED * watch.before["average"]
    if flow is None or air is None:
        own = air if signal == "airflow" else flow
        return "low" if stopped or (own or 0.0) < STOPPED * MIN_FLOW * TYPICAL_INPUTS[signal] else ""
    demand = MIN_OXYGEN_PER_AMMONIUM * (scene.removal or 0.0) - MAX_INFLUENT_OXYGEN + scene.probes.get("do_out", 0.0)
    if flow >= _MIN_FLOW and air < flow * max(MIN_AIR_PER_WATER, demand / (MAX_TRANSFER * OXYGEN_IN_AIR)):
        low = "airflow"
    elif air >= _MIN_AIR and air > MAX_AIR_PER_WATER * flow:
        low = "flow"
    else:  # they may have failed together
        return "low" if stopped and (signal == "flow" or flow >= STOPPED * _MIN_FLOW) else ""
    if departure(watch, signal, value, air if signal == "airflow" else flow) < other_departure():
        return ""
    return "low" if signal == low else "high"


def _jump(watch: Watch, signal: str, value: float, scene: Scene) -> Reason:
    """A step to a level that the meter has not shown lately."""
    past, time = watch.before, scene.time
    if not watch.has_past or past["trough"] is None:
        return ""
    if watch.flat_evidence and _is_at_a_rail(watch, value, scene):
        return "rail"
    if watch.reason == "rail" or past["trough"] / BEYOND_RANGE <= value <= past["peak"] * BEYOND_RANGE:
        return ""
    if watch.reason == "step" or (watch.reason and watch.standing == "faulty"):
        return watch.reason if time - watch.since < MAX_STEP_TIME else ""
    stepped = not past["value"] / STEPS[signal] <= value <= past["value"] * STEPS[signal]
    # A start after a stop is no step, and nor is a stop, which the balance judges.
    running = min(value, past["value"]) > STOPPED * past["average"]
    known = time - past["trusted"] <= MAX_STEP_GAP and time - watch.first_heard >= MIN_RANGE_TIME
    return "step" if stepped and running and known and not watch.reason else ""


def _is_at_a_rail(watch: Watch, value: float, scene: Scene) -> bool:
    """It jumped up and then stood still. Where its pump or blower has been seen to end, the probes must deny it too."""
    past = watch.before
    if watch.reason == "rail":
        return True
    jumped = (
        value > RAIL_JUMP * max(past["value"], past["average"]) and watch.flat_since <= past["trusted"] + MAX_STEP_GAP
    )
    at_once = watch.flat_evidence >= 2 and (not watch.reason or watch.flat_since <= watch.since)
    if not (jumped and at_once):
        return False
    return abs(value - past["peak"]) > NEAR_LIMIT * past["peak"] or _of_step(watch, scene) == "contradicts"


def _of_step(watch: Watch, scene: Scene) -> Evidence:
    """Whether any probe has moved as it would after a step. Oxygen alone can deny one."""
    before, now = watch.before, scene.probes
    floor = PLAIN_GAS * scene.gas_floor
    limits = {"do_out": FELT_OXYGEN, "nh4_out": FELT_AMMONIUM + 0.15 * before.get("nh4_out", 0.0)}
    if any(name in now and name in before and abs(now[name] - before[name]) > limit for name, limit in limits.items()):
        return "agrees"
    if "n2o_gas" in now and "n2o_gas" in before:
        low, high = sorted((now["n2o_gas"], before["n2o_gas"]))
        if high > floor and high > FELT_GAS * low:
            return "agrees"
    feeling = "do_out" in now and before.get("do_out", MAX_FED_OXYGEN) < MAX_FED_OXYGEN and scene.oxygen_is_live
    return "contradicts" if feeling else "silent"


def _has_stopped_nitrifying(watch: Watch, scene: Scene) -> bool:
    starved = scene.probes.get("do_out", AERATED) < AERATED / 2 and watch.before.get("do_out", 0.0) >= AERATED
    return starved or ("nh4_out" in scene.probes and scene.removal is not None and scene.removal < MIN_REMOVAL)


def _of_no_air(watch: Watch, scene: Scene) -> Evidence:
    """A bed with no air runs out of oxygen within minutes, and stops removing ammonium."""
    before, now, removal, lasted = watch.before, scene.probes, scene.removal, scene.time - watch.since
    oxygen, earlier = now.get("do_out"), before.get("do_out", 0.0)
    if removal is not None and removal < MIN_REMOVAL:
        return "agrees"
    if oxygen is not None and earlier - oxygen > min(2 * FELT_OXYGEN, max(earlier / 2, FELT_OXYGEN)):
        if oxygen < AERATED:
            return "agrees"
        if lasted < NAMING_TIME:
            return "felt"
    if "nh4_out" in now and removal is not None:
        has_risen = now["nh4_out"] - before.get("nh4_out", now["nh4_out"]) > FELT_AMMONIUM + 0.15 * removal
        aerated = oxygen is not None and oxygen >= AERATED
        if has_risen and (lasted < NAMING_TIME if aerated else lasted < FELT_TIME or removal < now["nh4_out"]):
            return "felt"
        if scene.flow is not None:
            return "contradicts"
    if oxygen is None or scene.flow is None:  # with no water either, the probes would stand as they were
        return "silent"
    return "agrees" if oxygen < AERATED else "contradicts" if scene.oxygen_is_live else "silent"


def _of_no_water(watch: Watch, scene: Scene) -> Evidence:
    """An aerated bed with no feed uses up its ammonium: its oxygen rises and its N2O dies away."""
    before, now, lasted = watch.before, scene.probes, scene.time - watch.since
    if (scene.airflow or 0.0) < STOPPED * _MIN_AIR:  # with no air either, the probes may stand as they were
        moved = abs(now.get("do_out", 0.0) - before.get("do_out", now.get("do_out", 0.0))) > 2 * FELT_OXYGEN
        return (
            "agrees"
            if moved and now.get("do_out", AERATED) < AERATED
            else "felt"
            if moved and lasted < FELT_TIME
            else "silent"
        )
    trickling = (scene.flow or 0.0) > STOPPED * _MIN_FLOW
    if trickling and not watch.has_past and now.get("nh4_out", 0.0) < MIN_AMMONIUM_LEFT:
        return "agrees" if "nh4_out" in now else "silent"  # it may truly have that much air
    if (gas := now.get("n2o_gas")) is not None:
        highest = before["n2o_gas"] = max(before.get("n2o_gas", gas), gas)
        if gas < max(SOME_GAS * scene.gas_floor, COLLAPSE * highest):
            return "agrees"
        return "felt" if gas < highest / FELT_GAS**STOP_OVER_STEP and lasted < FELT_TIME else "contradicts"
    if (oxygen := now.get("do_out")) is None or not scene.oxygen_is_live:
        return "silent"
    if abs(oxygen - before.get("do_out", oxygen)) > 2 * FELT_OXYGEN:
        if not AERATED < oxygen < MAX_FED_OXYGEN:  # it is saturated, or the probe is in standing water
            return "agrees"
        if lasted < FELT_TIME:
            return "felt"
    return "contradicts" if AERATED < oxygen < MAX_FED_OXYGEN else "silent"

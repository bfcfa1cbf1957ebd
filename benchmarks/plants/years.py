"""A reporting year of a filter or a battery, from design curves that share no equation with the twin's model.

Every signal is a closed form of the inputs, so a year takes a fraction of a second. Arrays are (rows, filters), flows
are in m³/d and Nm³/d, and concentrations in g/m³. All effects have assumed sizes, but for the wander of the yield.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.plants.blemishes import blemished
from benchmarks.plants.case import Case, Columns
from benchmarks.plants.empirical import saturation, volatility
from benchmarks.plants.instruments import BATTERY, LABORATORY, NOISE
from benchmarks.plants.paths import lagged, measured_variation, rough_wander, wander
from benchmarks.plants.process import AMBIENT_PPM, GRAMS_PER_PPM, rates
from twin import Battery, Filter, Plant
from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR

NEW_YEAR = 1_767_225_600.0  # 2026
ROWS_A_DAY = 48
DAYS = np.arange(365 * ROWS_A_DAY) / ROWS_A_DAY
_DAYS = DAYS[:, None]


class Analyser(NamedTuple):
    campaigns: int  # 0: it is there all year
    days: int = 14  # of each campaign
    filters: int = 1  # with more than one, the hood goes from one to the next


ANALYSERS = {
    "one campaign": Analyser(1),
    "two campaigns": Analyser(2),
    "a week each quarter": Analyser(4, 7),
    "permanent": Analyser(0),
    "moved among filters": Analyser(0, filters=3),
    "two campaigns on a battery": Analyser(2, filters=3),
}


def year(seed: int, analyser: Analyser) -> Case:
    """The same seed gives the same plant and weather, however it is measured."""
    random, ids = np.random.default_rng([seed, 1]), [f"F{index + 1:02d}" for index in range(analyser.filters)]
    size = {"area": round(random.uniform(40, 175)), "bed_height": round(random.uniform(2.9, 3.5), 1)}
    true = _inputs(random, len(ids), size["area"] * size["bed_height"])
    true |= _effluent(random, true)
    true |= _n2o(random, true, measured_variation(seed))
    true |= rates(true, true)
    battery = BATTERY if len(ids) > 1 else None
    plant = Plant(
        id=f"year-{seed}",
        filters=[Filter(id=id_, battery=battery, parameters=size) for id_ in ids],
        batteries=[Battery(id=BATTERY)] if battery else [],
    )
    sensors = _sensors(random, true, ids, _hooded(np.random.default_rng([seed, 2]), analyser, true["running"] > 0))
    truth = {id_: {name: each[:, index] for name, each in true.items()} for index, id_ in enumerate(ids)}
    case = Case(str(seed), "A year", plant, NEW_YEAR + np.rint(DAYS * DAY), sensors, truth, like_filters=False)
    return blemished(case, random, longest_gap=4.0)


def _spell(random: np.random.Generator, shortest: float, longest: float, ramp: float = 1e-6) -> Array:
    """From 0 to 1 and back, once, after the first month."""
    start = random.uniform(30, 365 - longest)
    return np.clip(np.minimum(_DAYS - start, start + random.uniform(shortest, longest) - _DAYS) / ramp, 0, 1)


def _inputs(random: np.random.Generator, filters: int, bed: float) -> dict[str, Array]:
    """Seasons, the daily and weekly course, rain, summer holidays, daily backwashes, a standby and a new setpoint."""
    draw, winter = random.uniform, np.cos(2 * np.pi * (_DAYS - 35) / 365)
    showers = random.exponential(1, _DAYS.shape) * (random.random(_DAYS.shape) < (0.2 + 0.1 * winter) / ROWS_A_DAY)
    rain = np.minimum(8 * lagged(lagged(showers, DAYS, 5 * HOUR), DAYS, HOUR), 1.2)
    phase = 2 * np.pi * (_DAYS - draw(0, 0.08))
    daily = (0.85 * np.sin(phase - 2.7) + 0.45 * np.sin(2 * phase - 4.2)) * np.where(_DAYS % 7 >= 5, 0.75, 1)
    holidays = np.exp(-(((_DAYS - 222) / 18) ** 2))
    nh4_in, load = draw(22, 38), draw(0.6, 1.1) * bed * 1000  # gN/d
    dry = load / nh4_in * (1 + draw(0.15, 0.28) * daily) * np.exp(0.05 * wander(random, DAYS, 1) - 0.15 * holidays)
    dilution = 1 + rain + 0.08 * (1 + winter)
    ammonium = nh4_in * (1 + 0.1 * daily) * np.exp(0.07 * wander(random, DAYS, 2)) / dilution

    running = np.ones((len(DAYS), filters))
    running[:, [random.integers(filters)]] -= _spell(random, 7, 30).round()
    since_wash = (np.arange(len(DAYS))[:, None] - random.integers(ROWS_A_DAY) - 13 * np.arange(filters)) % ROWS_A_DAY
    backwash = (since_wash == 0) * running
    shares = np.exp(0.06 * random.standard_normal(filters)) * (running - backwash)
    flow = filters * dry * dilution * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)

    seen = lagged(dry * dilution * ammonium / load, DAYS, HOUR) * filters / np.maximum(running.sum(1, keepdims=True), 1)
    setpoint = np.where(draw(90, 270) < _DAYS, random.choice([0.85, 1.18]), 1)
    habit = np.exp(0.06 * wander(random, DAYS, 0.3, filters) + 0.05 * random.standard_normal(filters))
    inputs = {
        "flow": flow,
        "airflow": draw(0.08, 0.105) * load * seen ** draw(0.6, 1) * setpoint * habit * running,
        "temperature": draw(14.5, 18.5) - draw(3.5, 5.5) * winter + 0.6 * wander(random, DAYS, 5) - 1.5 * rain,
        "nh4_in": ammonium,
        "backwash": backwash,
        "running": running,
        "bed_age": since_wash / ROWS_A_DAY,
    }
    for name, mean in {"no3_in": draw(1.5, 8), "no2_in": 0.4, "cod_in": 75, "tss_in": 30, "po4_in": 0.8}.items():
        inputs[name] = mean * np.exp(0.15 * wander(random, DAYS, 3))
    return {name: values * np.ones(flow.shape) for name, values in inputs.items()}


def _relative(values: Array, true: dict[str, Array]) -> Array:
    """Over the mean while filtering."""
    return values / values[true["flow"] > 0].mean()


def _effluent(random: np.random.Generator, true: dict[str, Array]) -> dict[str, Array]:
    """Removal approaches a capacity that is a power of the air. Half of the years have a season of nitrite."""
    draw, filters = random.uniform, true["flow"].shape[1]
    applied, air = (_relative(each, true) for each in (true["flow"] * true["nh4_in"], true["airflow"]))
    warmth = draw(0.015, 0.035) * (true["temperature"] - true["temperature"].mean())
    capacity = draw(1.8, 2.8) * air ** draw(0.35, 0.6) * np.exp(warmth + 0.05 * wander(random, DAYS, 10, filters))
    nh4_out = lagged(true["nh4_in"] * np.exp(-capacity / np.maximum(applied, 0.3)), DAYS, HOUR / 3)
    removed = np.maximum(true["nh4_in"] - nh4_out, 0)
    demand = _relative(true["flow"] * removed, true) / (air + 0.01) ** 0.7
    no2_out = draw(0.2, 0.6) * (0.2 + demand) ** 0.5 * (1 + (random.random() < 0.5) * 6 * _spell(random, 25, 45, 7))
    return {
        "nh4_out": nh4_out,
        "no2_out": no2_out,
        "no3_out": np.maximum(true["no3_in"] + draw(0.9, 1.02) * removed - no2_out, 0),
        "do_out": saturation(true["temperature"]) * np.exp(-draw(0.3, 0.65) * (0.2 + 0.8 * demand)) * (air > 0),
    }


def _n2o(random: np.random.Generator, true: dict[str, Array], variation: float) -> dict[str, Array]:
    """The yield is a power law of load, air and nitrite, with a slope on temperature, and it wanders."""
    draw, filters = random.uniform, true["flow"].shape[1]
    removal = lagged(true["flow"] * np.maximum(true["nh4_in"] - true["nh4_out"], 0), DAYS, HOUR / 2)
    load, air = (np.log(_relative(each, true) + 0.05) for each in (removal, true["airflow"]))
    log_yield = (
        np.log(0.01) + draw(0, 1.5)
        + draw(-0.07, 0.02) * (true["temperature"] - true["temperature"].mean())
        + draw(-0.1, 0.6) * load
        + draw(-0.6, 0.6) * (air - load).clip(-1, 1)
        + draw(0.3, 0.6) * np.log(true["no2_out"] / np.median(true["no2_out"]))
        + draw(0, 0.4) * (true["bed_age"] - 0.5)
        + rough_wander(random, DAYS, variation)
        + (filters > 1) * (random.normal(0, 0.25, filters) + rough_wander(random, DAYS, 0.4 * variation, filters))
    )  # fmt: skip
    stripping = draw(0.6, 1.0) * volatility(true["temperature"]) * true["airflow"]  # m³/d
    n2o_out = removal * np.exp(log_yield) / (true["flow"] + stripping + 1)
    return {"n2o_out": n2o_out, "n2o_gas": AMBIENT_PPM + n2o_out * stripping / (true["airflow"] + 1e-9) / GRAMS_PER_PPM}


def _hooded(random: np.random.Generator, analyser: Analyser, running: Mask) -> Mask:
    """Campaigns are evenly spaced, and put off while a filter is on standby. A hood moves twice a week."""
    present = np.full(len(DAYS), analyser.campaigns == 0)
    spacing = 365 / max(analyser.campaigns, 1)
    for start in random.uniform(5, spacing - analyser.days) + spacing * np.arange(analyser.campaigns):
        in_service = np.flatnonzero((min(start, 330) <= DAYS) & running.all(axis=1))
        present[in_service[: analyser.days * ROWS_A_DAY]] = True
    visit = ((DAYS - 0.42) // 3.5).astype(int) % analyser.filters
    return present[:, None] & (visit[:, None] == np.arange(analyser.filters))


def _sensors(random: np.random.Generator, true: dict[str, Array], ids: list[str], hooded: Mask) -> Columns:
    """A battery has one flow meter and one set of ammonium and nitrate probes."""

    def noisy(name: str, values: Array) -> Array:
        return values + np.hypot(NOISE[name][0] * values, NOISE[name][1]) * random.standard_normal(len(DAYS))

    sensors: Columns = {id_: {} for id_ in ids}
    common = sensors.setdefault(ids[0] if len(ids) == 1 else BATTERY, {})
    common["flow"] = noisy("flow", true["flow"].sum(axis=1))
    common |= {name: noisy(name, true[name][:, 0]) for name in ("temperature", "nh4_in", "no3_in")}
    common |= {name: np.where(DAYS % 1 == 0, noisy(name, true[name][:, 0]), np.nan) for name in LABORATORY}
    for name in ("nh4_out", "no3_out"):
        common[name] = noisy(name, np.average(true[name], axis=1, weights=true["flow"] + 1e-6))
    for index, id_ in enumerate(ids):
        sensors[id_] |= {name: noisy(name, true[name][:, index]) for name in ("airflow", "do_out", "n2o_gas")}
        sensors[id_] |= {name: true[name][:, index] for name in ("backwash", "running")}
        sensors[id_]["n2o_gas"][~hooded[:, index]] = np.nan
    return sensors

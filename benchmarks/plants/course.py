"""All that happens to a plant whatever its air: the influent, the backwashes, the moods of its bacteria, and events.

Each is drawn for LONGEST_DAYS, so that a shorter run is the start of a longer one. Arrays are (rows, filters).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.plants.case import ROWS_A_DAY, STEP
from benchmarks.plants.designs import Design
from benchmarks.plants.events import BlowerTrip, Event, N2OFall, Standby, Storm
from benchmarks.plants.paths import lagged, measured_variation, rough_wander, wander
from twin.arrays import Array
from twin.durations import HOUR
from twin.signals import INPUTS

LONGEST_DAYS = 60
LEAD_ROWS = 2 * ROWS_A_DAY  # run before the first reading, so that the plant is not at a steady state
DAYS = np.arange(-LEAD_ROWS, LONGEST_DAYS * ROWS_A_DAY) / ROWS_A_DAY  # of each row, since the first reading
SCOUR = (0, 1, 1, 1, 0, 0)  # the rows of a backwash in which the scour blower runs


class Course(NamedTuple):
    inputs: Array  # (rows, filters, INPUTS), with no air
    load: Array  # the ammonium load that the air's control sees, over the design's, smoothed
    imposed_air: Array  # over the usual mean, where a backwash or an event takes the air out of the control's hands
    pulse: Array  # on the air that the control asks for: 1, or 0 and 2 in turn
    log_yield: Array  # departure of the N2O made
    log_tilt: Array  # departure of NN, against ND and HD
    nitrite_oxidation: Array  # 1 when healthy
    transfer: Array  # of oxygen; 1 as designed
    channelling: Array  # share of the usual air that passes by the bed


def course(design: Design, events: Sequence[Event], *, rough: bool) -> Course:
    random, filters = design.random("course"), design.filters
    apart = 1.0 if design.differing else 0.12  # how far filters stray from each other

    def befallen(kind: type[Event], effect: str = "during") -> Array:
        total = np.zeros((len(DAYS), filters))
        for event in events:
            if isinstance(event, kind):
                if event.filter not in (None, *design.ids):
                    raise ValueError(f"{event} names no filter of this plant, which has {', '.join(design.ids)}")
                total += np.outer(getattr(event, effect)(DAYS), [event.filter in (None, id_) for id_ in design.ids])
        return total

    inputs = _influent(design, [event for event in events if isinstance(event, Storm)])
    washing, age, scouring = _backwashes(design)
    running = befallen(Standby) == 0
    washing &= running
    fed = running & (~washing | (design.kind.backwash == "in service"))
    weights = np.exp(0.07 * apart * random.standard_normal(filters)) * (1 - 0.05 * age * (filters > 1))
    even_load = inputs["flow"] * inputs["nh4_in"] / (design.mean["flow"] * design.mean["nh4_in"])
    load = lagged(even_load * filters / np.maximum(running.sum(axis=1, keepdims=True), 1), DAYS, HOUR) * np.ones(
        filters
    )
    share = weights * fed / np.maximum((weights * fed).sum(axis=1, keepdims=True), 1e-9)
    inputs |= {"flow": inputs["flow"] * filters * share, "backwash": washing, "running": running, "airflow": 0.0}

    imposed_air = np.full(load.shape, np.nan)
    if design.kind.backwash == "scour":
        imposed_air[washing] = random.uniform(2, 3.5) * scouring[washing]
    imposed_air[~running | (befallen(BlowerTrip) > 0)] = 0
    # Below its blower's least flow, a filter is aerated in turns of a quarter of an hour.
    pulsing = design.kind.pulsed & (load < 0.8) & (np.arange(filters) >= filters - 2)
    pulse = np.where(pulsing, 2.0 * (np.arange(len(DAYS)) // 3 % 2)[:, None], 1.0)

    mood = (
        0.85 * wander(random, DAYS, random.uniform(1.5, 4))
        + 0.45 * wander(random, DAYS, 20)
        + 0.27 * wander(random, DAYS, 0.15)
    )
    levels = random.permutation(np.linspace(-1, 1, filters)) * random.uniform(0.35, 0.6) * (filters > 1)
    log_yield = (
        design.wander * (mood + (filters > 1) * apart * wander(random, DAYS, 3, filters))
        + apart * levels
        + design.cycle_rise * (age ** random.uniform(0.6, 1.5) - 0.5)
        + design.load_slope * np.log(lagged(even_load, DAYS, random.uniform(0.5, 3) * HOUR))
        + random.uniform(-0.05, 0.03) * (inputs["temperature"] - design.mean["temperature"])
        + befallen(N2OFall, "log_factor")
    )
    if rough:  # in place of the calm plant's mood
        variation, own = measured_variation(design.seed), design.random("roughness")
        log_yield += rough_wander(own, DAYS, variation) - design.wander * mood
        log_yield += (filters > 1) * apart * rough_wander(own, DAYS, 0.4 * variation, filters)
    episode_end, episode_days = random.uniform(12, 16), random.uniform(3, 5)
    episode = np.clip(np.minimum(DAYS - episode_end + episode_days, episode_end - DAYS), 0, 1)[:, None]
    nitrite_oxidation = np.exp(0.02 * wander(random, DAYS, 3) - design.kind.nitrite_episode * 0.32 * episode)
    transfer = (
        0.04 * wander(random, DAYS, 3, filters) + 0.1 * apart * random.standard_normal(filters) - 0.04 * (age - 0.5)
    )
    channelling = design.channelling * np.exp(0.15 * wander(random, DAYS, 2, filters) + 0.3 * (age - 0.5))
    ones = np.ones(load.shape)
    return Course(
        np.stack([inputs[name] * ones for name in INPUTS], axis=-1), load, imposed_air, pulse, log_yield,
        0.1 * wander(random, DAYS, 5) * ones, nitrite_oxidation * ones, np.exp(transfer), channelling,
    )  # fmt: skip


def _influent(design: Design, storms: list[Storm]) -> dict[str, Array]:
    """Flow has a trough before dawn and two peaks, lower at weekends. Small plants swing more."""
    random, days = design.random("influent"), DAYS[:, None]

    def varied(name: str, sd: float, memory_days: float) -> Array:
        return design.mean[name] * np.exp(sd * wander(random, DAYS, memory_days))

    def daily(delay_days: float) -> Array:
        phase = 2 * np.pi * (days - delay_days)
        return (0.85 * np.sin(phase - 2.7) + second * np.sin(2 * phase - 4.2)) * np.where(days % 7 >= 5, 0.75, 1)

    delay, second, swing = random.uniform(-0.05, 0.08), random.uniform(0.3, 0.6), random.uniform(0.18, 0.28)
    showers = [
        Storm(random.uniform(0, LONGEST_DAYS), random.uniform(3, 10), random.uniform(0.25, 0.6))
        for _ in range(LONGEST_DAYS // 10)
    ]
    rain = sum(storm.rain(days) for storm in [*showers, *storms])
    dilution = 1 + lagged(rain, DAYS, HOUR)
    warmth = (
        0.7 * wander(random, DAYS, 5) + random.uniform(-0.06, 0.06) * days + 0.15 * daily(delay) - 1.5 * (dilution - 1)
    )
    return {
        "flow": varied("flow", 0.05, 0.7) * (1 + (swing + 0.06 * (design.area < 50)) * daily(delay) + rain),
        "nh4_in": varied("nh4_in", 0.07, 2) * (1 + 0.1 * daily(delay + random.uniform(0, 0.1))) / dilution,
        "temperature": design.mean["temperature"] + warmth,
        "no3_in": varied("no3_in", 0.22, 1),
        "no2_in": varied("no2_in", 0.2, 2),
        "cod_in": varied("cod_in", 0.1, 2) / np.sqrt(dilution),
        "tss_in": varied("tss_in", 0.08, 2),
        "po4_in": varied("po4_in", 0.1, 2),
        "do_in": varied("do_in", 0.06, 1),
    }


def _backwashes(design: Design) -> tuple[Array, Array, Array]:
    """Whether each filter is being washed, how far it is through its cycle (0 to 1), and whether it is scoured."""
    random = design.random("backwashes")
    period = int(random.choice([24, 24, 20, 30, 36]) * HOUR / STEP)
    starts = random.integers(period) + np.arange(design.filters) * (period // design.filters)
    since = (np.arange(len(DAYS))[:, None] - starts) % period
    wash = len(SCOUR)
    age = np.where(since < wash, 1 - since / wash, (since - wash) / (period - wash))
    return since < wash, age, np.take(SCOUR, since, mode="clip")

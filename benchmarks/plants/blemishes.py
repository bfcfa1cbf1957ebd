"""What sound sensors and their historian do to a record, beyond normal noise.

The rates follow the recorded activated-sludge plants: a tenth of the readings repeat exactly, readings near zero go
negative, and most gaps are shared between signals. The sizes are assumed.
"""

import numpy as np

from benchmarks.plants.case import Case
from benchmarks.plants.instruments import LABORATORY, NOISE
from benchmarks.plants.paths import wander
from twin.arrays import Array, Mask
from twin.durations import DAY

REPEATS = 0.1  # share of the readings that a poll gives again
BLIPS_A_DAY = 0.3  # on each probe and the analyser
DEADBANDS = 0.25  # share of the sensors that the historian stores only when they move
SHARED_GAPS_A_DAY, OWN_GAPS_A_DAY = 0.12, 0.02
SHORTEST_GAP = 1 / 96  # d
ONLINE = [name for name in NOISE if name not in LABORATORY and "preference" not in name]
METERS = ("flow", "airflow")


def blemished(case: Case, random: np.random.Generator, *, longest_gap: float = 1.0) -> Case:
    """`longest_gap` is in days, and 0 leaves the gaps out. The blips are faults, and `Case.blips` marks them."""
    days = (case.times - case.times[0]) / DAY
    lost = _gaps(random, days, SHARED_GAPS_A_DAY, longest_gap)
    offsets = {name: NOISE[name][1] * random.uniform(-1, 1) for name in ONLINE}  # one analyser serves every hood
    sensors, blips = {source: {} for source in case.sensors}, {}
    for source, signals in case.sensors.items():
        for name, values in signals.items():
            absent = lost
            if name in ONLINE:
                values, blips[source, name] = _read(random, days, name, values + offsets[name])
                absent = lost | _gaps(random, days, OWN_GAPS_A_DAY, longest_gap)
            sensors[source][name] = np.where(absent, np.nan, values)
    return case._replace(sensors=sensors, blips=blips)


def _read(random: np.random.Generator, days: Array, name: str, values: Array) -> tuple[Array, Mask]:
    sd, rows = np.hypot(NOISE[name][0] * values, NOISE[name][1]), np.arange(len(days))
    bursts = np.exp(0.7 * wander(random, days, 0.1)[:, 0] - 1) * random.standard_t(4, len(days))
    read = values + sd * bursts
    if name == "temperature":
        read = read.round(1)
    if random.random() < DEADBANDS:
        read = _compressed(read, random.uniform(1, 3) * np.nanmedian(sd), interpolated=random.random() < 0.5)
    fresh = (random.random(len(days)) > REPEATS) | np.isnan(np.roll(read, 1))
    read = np.where(np.isnan(values), np.nan, read[np.maximum.accumulate(rows * fresh)])
    blips = random.random(len(days)) < BLIPS_A_DAY * days[1] * (name not in (*METERS, "temperature"))
    return np.where(blips, read * random.choice([0, 0.3, 2, 4], len(days)), read), blips


def _compressed(values: Array, deadband: float, *, interpolated: bool) -> Array:
    """A historian keeps a reading once it is a deadband from the last one kept, and an export fills the rest."""
    kept, last = np.zeros(len(values), bool), np.nan
    for row, value in enumerate(values.tolist()):
        if not abs(value - last) < deadband:
            kept[row], last = True, value
    rows = np.arange(len(values))
    # Where it draws lines between points, it also keeps the reading before each, or a step would become a ramp.
    if interpolated and (known := (kept | np.roll(kept, -1)) & np.isfinite(values)).any():
        return np.interp(rows, rows[known], values[known])
    return values[np.maximum.accumulate(rows * kept)]


def _gaps(random: np.random.Generator, days: Array, a_day: float, longest: float) -> Mask:
    """Their lengths are even in the logarithm. None falls in the first day."""
    count = random.poisson(a_day * days[-1]) if longest and days[-1] > 1 else 0
    starts = random.uniform(1, max(days[-1], 1), (count, 1))
    lengths = SHORTEST_GAP * (longest / SHORTEST_GAP) ** random.random((count, 1))
    return ((days >= starts) & (days < starts + lengths)).any(axis=0)

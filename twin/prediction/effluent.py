"""What the record of a filter's own ammonium probe says that the model gets wrong about the coming day.

The model is fitted to the last reading, and may answer load and air twice as strongly as the plant, or half. So the
last two weeks are regressed on those and on the hour, and each member is drawn towards the regression as far as that is
the better fit. Both work on the square root of the ammonium, on which peaks and troughs are about equally noisy.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.prediction.pattern import SLOTS_A_DAY, Outlook
from twin.screening.inputs import CONTINUOUS
from twin.signals import INPUT_COLUMN

DRIVERS = ("airflow", "flow", "nh4_in")
DRIVER_COLUMNS = [INPUT_COLUMN[name] for name in DRIVERS]
HOURS = (np.arange(SLOTS_A_DAY) + 0.5) * 24 / SLOTS_A_DAY  # from now, at which the coming day is tabulated
MAX_LOG_CHANGE = 0.7  # assumed. Of a driver, beyond which the record has no more to say
MIN_DAYS = 2  # assumed. Of readings
MODEL_SD = 0.18  # assumed. Of the model's own forecast of the root, as a share of that, at the least
MAX_WEIGHT = 0.9  # assumed. Of the regression, since the probe may be biased
SLOPE_SD = 0.5  # assumed. Of the model's slopes, as a share of each
SLOTS_ALIKE = 6  # assumed. That tell as much as one independent reading
HARMONICS = 4  # assumed. Of the day
PASSING_HOURS = 2.0  # assumed. Over which a miss of the regression fades
PASSAGE_HOURS = 0.5  # assumed. Within which the effluent answers a change that is made now
UPSET_SDS = 1.5  # assumed. Of those misses, beyond which a rise of some hours is taken to last
MIN_AIR_RESPONSE = 0.15  # assumed. Of the model's. With less, the air is taken to have been set by the effluent


def has_record(outlook: Outlook) -> bool:
    read = np.isfinite(outlook.past_ammonium)
    return bool(outlook.has_pattern and read.sum() >= MIN_DAYS * SLOTS_A_DAY and read[-1, -SLOTS_A_DAY // 4 :].any())


def interpolation(hours: Array) -> Array:
    """(HOURS, hours) weights."""
    return np.array([np.interp(hours, HOURS, each) for each in np.eye(len(HOURS))])


class Effluent(NamedTuple):
    """Terms to add to the root of the model's ammonium."""

    drivers: Array  # (HOURS, DRIVERS): their logarithms as usual
    slopes: Array  # (HOURS, DRIVERS)
    passing: float  # how far the last hour lay from the regression, which fades
    levels: Array  # (members, HOURS)
    errors: Array  # (members,): what neither explains, which grows as `passing` fades

    @classmethod
    def of(
        cls, outlook: Outlook, usual: Array, inputs: Array, modelled: Array, slopes: Array, deviates: Array
    ) -> Self | None:
        """`usual` is (HOURS, INPUTS), and `inputs` is that with each member's error. `modelled` are the roots under it,
        and `slopes` are theirs on the logarithms of the DRIVERS.

        None if the record shows no answer to air, as where the air is set by the effluent.
        """
        past = outlook.past_inputs.reshape(-1, len(CONTINUOUS))
        logs = np.log(past[:, [CONTINUOUS.index(name) for name in DRIVERS]] + 1e-9)
        felt = (logs[1:] + logs[:-1]) / 2  # the water takes about a slot to pass
        roots = np.sqrt(np.maximum(outlook.past_ammonium.ravel()[1:], 0))
        design = np.hstack([felt, _harmonics(np.arange(1.5, len(logs), dtype=float))])
        known = np.isfinite(roots + felt.sum(axis=1))
        if known.sum() < SLOTS_A_DAY:
            return None
        design, roots = design[known], roots[known]
        found = _coefficients(_less_daily_level(design), _less_daily_level(roots), slopes.mean(axis=0))
        if found[0] >= MIN_AIR_RESPONSE * min(slopes[:, 0].mean(), 0):
            return None
        residuals, half_day = roots - design @ found, SLOTS_A_DAY // 2
        misses = residuals[half_day:] - np.convolve(residuals, np.ones(half_day) / half_day, "valid")[:-1]
        missed = np.mean(misses**2) * (1 + SLOTS_A_DAY / len(roots))
        lately = float(residuals[-2:].mean())
        upset = min(lately, np.median(residuals[-SLOTS_ALIKE:])) - UPSET_SDS * math.sqrt(missed)
        level = max(residuals[-SLOTS_A_DAY:].mean(), upset)
        drivers, slots = _logs(usual), outlook.phase + HOURS * SLOTS_A_DAY / 24
        coming = np.hstack([(drivers + np.vstack([drivers[:1], drivers[:-1]])) / 2, _harmonics(slots)]) @ found + level
        # A model whose daily course is far from the regression's is taken to be that much less sure.
        doubt = max((MODEL_SD * roots.mean()) ** 2, (coming - modelled.mean(axis=0)).var())
        weight = min(doubt / (doubt + missed + 1e-9), MAX_WEIGHT)
        slopes = MAX_WEIGHT * (found[: len(DRIVERS)] - slopes)  # those found have the model's as their prior already
        return cls(
            drivers,
            slopes,
            weight * (lately - level),
            weight * (coming - modelled) - ((_logs(inputs) - drivers) * slopes).sum(axis=-1),
            math.sqrt(weight * missed) * deviates,
        )

    def take(self, members: np.ndarray) -> Self:
        return self._replace(levels=self.levels[members], errors=self.errors[members])

    def corrected(self, ammonium: Array, inputs: Array, hours: Array) -> Array:
        """The model's (members, rows), under (members, rows, INPUTS), at `hours` from now."""
        tabulated = interpolation(hours % 24)
        changes = (_logs(inputs) - tabulated.T @ self.drivers).clip(-MAX_LOG_CHANGE, MAX_LOG_CHANGE)
        kept = np.exp(-hours / PASSING_HOURS)
        changes *= -np.expm1(-hours / PASSAGE_HOURS)[:, None]
        shift = self.levels @ tabulated + (changes * (tabulated.T @ self.slopes)).sum(axis=-1)
        shift += self.passing * kept + self.errors[:, None] * np.sqrt(1 - kept**2)
        # A filter that has stopped nitrifying lets through what comes in, whatever the record says.
        shift *= (2 - 2 * ammonium / (inputs[..., INPUT_COLUMN["nh4_in"]] + 1e-9)).clip(0, 1)
        root = np.sqrt(np.maximum(ammonium, 0))
        return np.maximum(root + shift, root / 4) ** 2


def _logs(inputs: Array) -> Array:
    return np.log(inputs[..., DRIVER_COLUMNS] + 1e-9)


def _harmonics(slots: Array) -> Array:
    angles = np.outer(2 * np.pi * slots / SLOTS_A_DAY, np.arange(1, HARMONICS + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


def _less_daily_level(values: Array) -> Array:
    """Along the slots. The biofilm and the probe drift over days, which must not pass for an effect."""
    return np.concatenate([day - day.mean(axis=0) for day in np.array_split(values, len(values) // SLOTS_A_DAY)])


def _coefficients(design: Array, roots: Array, slopes: Array) -> Array:
    """The model's slopes are the prior, and stand where the air has only followed the load."""
    noise = SLOTS_ALIKE * np.mean((roots - design @ np.linalg.lstsq(design, roots)[0]) ** 2) + 1e-6
    sds = np.append(SLOPE_SD * np.maximum(np.abs(slopes), np.abs(slopes).mean()), [roots.std()] * 2 * HARMONICS)
    precisions, means = noise / (sds**2 + 1e-6), np.append(slopes, np.zeros(2 * HARMONICS))
    return np.linalg.solve(design.T @ design + np.diag(precisions), design.T @ roots + precisions * means)

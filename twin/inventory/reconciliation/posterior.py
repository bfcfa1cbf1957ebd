"""Smooth the regression over a record, and give the emission of its unmeasured hours with the variance of any sum."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array
from twin.bands import BAND_SDS
from twin.durations import HOUR
from twin.inventory.reconciliation.conditions import TINY
from twin.inventory.reconciliation.model import Model, Scales
from twin.inventory.reconciliation.record import HourlyRecord
from twin.statespace import Path

# These bound the time and the memory, and decide the length of a block.
SHORT_BLOCKS, MAX_SHORT_BLOCKS = (1, 2, 3, 4, 6, 8, 12), 400  # h; and how many, before blocks become whole days
MAX_COVARIANCES = 15e6  # numbers
MAX_WEIGHED = 4  # filters, the most measured, by whose readings the hypotheses are weighed

# Both are assumed.
LEAST_EXPOSURE = 0.2  # of its filter's mean, under which an hour says nothing of the yield
LEAST_YIELD = 0.05  # of the mean. A logarithm would make much of a block that reads about zero


class MeasuredYields(NamedTuple):
    """A row for each block and filter that was measured, in order of time."""

    blocks: NDArray[np.intp]
    filters: NDArray[np.intp]
    log_yields: Array
    predictors: Array
    seconds: Array
    probed: Array  # 1 where it is by a dissolved-N2O probe

    def by_block(self, model: Model, blocks: NDArray[np.intp]) -> list[tuple[Array, Array, Array]]:
        design, error = model.design(self.filters, self.predictors, self.probed), model.error(self.seconds)
        rows = map(slice, *(np.searchsorted(self.blocks, blocks, side).tolist() for side in ("left", "right")))
        return [(design[each], self.log_yields[each], error[..., each]) for each in rows]


def block_hours(hours: int, filters: int) -> int:
    def most(block: int) -> float:
        return MAX_COVARIANCES / Model.size(filters, block * HOUR) ** 2

    short = (each for each in SHORT_BLOCKS if hours / each <= min(MAX_SHORT_BLOCKS, most(each)))
    return next(short, 24 * int(np.ceil(hours / 24 / most(24))))


def in_blocks(weights: Array, predictors: Array, block: int) -> tuple[Array, Array]:
    """The (filters, blocks) sums of the hours' `weights`, and the weighted means of their predictors."""
    starts = np.arange(0, weights.shape[1], block)
    sums = np.add.reduceat(weights, starts, axis=1)
    moments = [np.add.reduceat(weights * each, starts, axis=1) for each in np.moveaxis(predictors, -1, 0)]
    return sums, np.stack(moments, axis=-1) / np.maximum(sums, TINY)[..., None]


def observations(record: HourlyRecord, block: int) -> MeasuredYields:
    exposure, starts = record.exposure, np.arange(0, record.exposure.shape[1], block)
    usual = exposure.sum(axis=1, keepdims=True) / (record.booked + record.filled).sum(axis=1, keepdims=True)
    working, found = exposure > LEAST_EXPOSURE * usual * record.booked + TINY, []
    for probed, (hours, n2o) in enumerate(((record.analysed, record.analysed_n2o), (record.probed, record.probed_n2o))):
        seen, predictors = in_blocks(working * exposure * record.during(hours), record.predictors, block)
        at = filters, blocks = np.nonzero(seen > TINY)
        emitted, spent = (np.add.reduceat(working * each, starts, axis=1)[at] for each in (n2o, hours))
        least = LEAST_YIELD * max(emitted.sum() / max(seen[at].sum(), TINY), 1e-6)
        log_yields = np.log(np.maximum(emitted / seen[at], least))
        found.append((blocks, filters, log_yields, predictors[at], HOUR * spent, np.full(len(blocks), probed)))
    columns = [np.concatenate(each) for each in zip(*found, strict=True)]
    return MeasuredYields(*(each[np.argsort(columns[0], kind="stable")] for each in columns))


def learnt_scales(seen: MeasuredYields, batteries: Sequence[str | None], block: float) -> Scales:
    counts = np.bincount(seen.filters, minlength=len(batteries))
    chosen = np.sort(np.argsort(-counts, kind="stable")[:MAX_WEIGHED])
    kept = MeasuredYields._make(each[np.isin(seen.filters, chosen)] for each in seen)
    kept, blocks = kept._replace(filters=np.searchsorted(chosen, kept.filters)), np.unique(kept.blocks)
    grid, prior = Scales.hypotheses(several=len(batteries) > 1)
    if not len(blocks):
        return grid.weighted(prior)
    model = Model([batteries[index] for index in chosen], block, grid)
    likelihood = model.regression.log_likelihood(block * blocks.astype(float), kept.by_block(model, blocks))
    return grid.weighted(prior + likelihood)


def lognormal_sides(value: Array, mean: Array, variance: Array) -> Array:
    """How far the 90% band of a lognormal reaches below and above `value`. `variance` is to first order."""
    sd = np.sqrt(np.maximum(variance, 0)) / np.maximum(mean, TINY)
    low, high = (mean * np.exp(side * BAND_SDS * sd - sd**2 / 2) for side in (-1, 1))
    return np.maximum([value - low, high - value], 0)


class Posterior:
    def __init__(self, record: HourlyRecord, batteries: Sequence[str | None]) -> None:
        self.record, self._batteries = record, batteries
        self._block = block_hours(record.exposure.shape[1], len(batteries))
        self.edges = np.append(record.edges[: -1 : self._block], record.edges[-1])  # of the blocks
        self.observations = observations(record, self._block)
        self.unmeasured = record.exposure * (1 - record.during(record.analysed))

    @cached_property
    def model(self) -> Model:
        block = self._block * HOUR
        return Model(self._batteries, block, learnt_scales(self.observations, self._batteries, block))

    @cached_property
    def _path(self) -> Path:
        blocks = np.arange(len(self.edges) - 1)
        return self.model.regression.path(self.edges[:-1], self.observations.by_block(self.model, blocks))

    @cached_property
    def _predictors(self) -> Array:
        return in_blocks(self.unmeasured, self.record.predictors, self._block)[1]

    def _design(self, block: int) -> Array:
        return self.model.design(slice(None), self._predictors[:, block])

    @cached_property
    def _mean_yields(self) -> Array:
        """(filters, blocks): the posterior mean of the emission over the exposure, in the unmeasured hours."""
        moments = [state.predict(self._design(block)) for block, state in enumerate(self._path.states)]
        mean, variance = np.transpose(moments, (1, 2, 0))
        return np.exp(mean + self._skew() * (variance + self.model.own_noise(np.array(self.model.block))) / 2)

    @cached_property
    def median_to_mean(self) -> float:
        """Of the record's unmeasured total. Every hour is scaled by it, so that parts add up to that median."""
        total = (self.record.summed(self.unmeasured, self.edges) * self._mean_yields).sum()
        variance = self.variances(np.ones((1, len(self._batteries))), self.edges[[0, -1]]).item()
        return float(np.exp(-variance / max(total, TINY) ** 2 / 2))

    def _skew(self) -> float:
        """The share of a lognormal's ln(mean / median) that the measured yields bear out: their tail may be low."""
        if not len(values := self.observations.log_yields):
            return 0.0
        spread = values - values.mean()
        return float(np.clip((np.log(np.exp(spread).mean()) + 0.01) / (spread.var() / 2 + 0.01), 0, 1))

    def emission(self, hourly: Array) -> Array:
        """(filters, hours) kgN, for the `hourly` exposure."""
        if not hourly.any():
            return hourly
        return hourly * np.repeat(self.median_to_mean * self._mean_yields, self._block, axis=1)[:, : hourly.shape[1]]

    def sides(self, members: Array, edges: Array) -> Array:
        """(2, groups, periods): how many kgN the 90% band reaches below and above each sum."""
        if not (variances := self.variances(members, edges)).any():
            return np.zeros((2, *variances.shape))
        value = members @ self.record.summed(self.estimated, edges)
        return lognormal_sides(value, value / self.median_to_mean, variances)

    @cached_property
    def estimated(self) -> Array:
        return self.emission(self.unmeasured)

    def nearest_edges(self, times: Array) -> Array:
        """Of blocks."""
        return self.edges[np.interp(times, self.edges, np.arange(len(self.edges))).round().astype(int)]

    def amounts(self, edges: Array) -> Array:
        """(filters, blocks, periods): the posterior mean of the unmeasured kgN."""
        overlap = np.diff(edges.clip(self.edges[:-1, None], self.edges[1:, None])) / np.diff(self.edges)[:, None]
        return (self.record.summed(self.unmeasured, self.edges) * self._mean_yields)[..., None] * overlap

    def covariances(self, weights: Array) -> Array:
        """(filters, blocks): the covariance of each logarithm of the yield with the sum of all, by these `weights`."""
        blocks = range(weights.shape[1])
        found = self._path.covariance_with_sum(np.array([weights[:, at] @ self._design(at) for at in blocks]))
        shared = np.array([self._design(at) @ found[at] for at in blocks]).T
        return shared + weights * self.model.own_noise(np.array(self.model.block))

    def variances(self, members: Array, edges: Array) -> Array:
        """(groups, periods): the variance of the unmeasured kgN, to first order. `members` is (groups, filters)."""
        cuts = np.union1d(edges, self.edges.clip(edges[0], edges[-1]))
        amounts = self.record.summed(self.unmeasured, cuts)
        parts = np.flatnonzero((members @ amounts).any(axis=0))
        if not len(parts):
            return np.zeros((len(members), len(edges) - 1))
        periods, blocks = (np.searchsorted(each, cuts[parts], "right") - 1 for each in (edges, self.edges))
        amounts, seconds = amounts[:, parts] * self._mean_yields[:, blocks], np.diff(cuts)[parts]

        def weights() -> Iterator[tuple[int, int, Array]]:
            for period, block, own in zip(periods.tolist(), blocks.tolist(), amounts.T, strict=True):
                yield period, block, (members * own) @ self._design(block)

        found = self._path.variance_of_sums(weights(), len(edges) - 1, len(members))
        noise = (members @ amounts) ** 2 * self.model.within_block(seconds)
        np.add.at(found.T, periods, (noise + members @ amounts**2 * self.model.own_noise(seconds)).T)
        return found

"""The scale of the probes' noise, and the fixed normal deviates from which members draw their errors."""

from collections.abc import Collection, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.enkf import whitened
from twin.model.compiled import inlined
from twin.signals import Sensor

Values = Any  # an array or a single number, and the result is of the same kind


class NoiseScale(NamedTuple):
    """The scale on which each probe's noise is 1 at every level: linear near zero, logarithmic far from it."""

    knees: Array
    relative: Array

    @classmethod
    def of(cls, sensors: Mapping[str, Sensor], names: Collection[str]) -> Self:
        relative = np.array([max(sensors[name].noise, 1e-6) for name in names])
        return cls(np.array([sensors[name].noise_floor for name in names]) / relative, relative)


@inlined
def to_scale(value: Values, knee: Values, relative: Values) -> Values:
    """Of arrays, whose last axis is the sensors, or of single numbers."""
    return np.arcsinh(value / knee) / relative


@inlined
def from_scale(scaled: Values, knee: Values, relative: Values) -> Values:
    return np.sinh(np.minimum(scaled * relative, 30.0)) * knee


@inlined
def with_residual(value: Values, residual: Values, knee: Values, relative: Values) -> Values:
    """What a sensor reads, if it is off `value` by `residual` on its scale."""
    return np.maximum(from_scale(to_scale(value, knee, relative) + residual, knee, relative), 0.0)


def normal_quantiles(shares: Array) -> Array:
    """Without SciPy, which takes longer to import than a day takes to replay."""
    return np.vectorize(NormalDist().inv_cdf)(shares).astype(float)


class Deviates(NamedTuple):
    """They never change, so that a band does not flicker from step to step."""

    shared: Array  # (members, terms), uncorrelated as far as the members allow
    own: Array  # (filters, members)
    coming: Array  # (members,): for the change of level ahead

    @classmethod
    def drawn(cls, seed: int, filters: int, members: int, terms: int) -> Self:
        random = np.random.default_rng([seed, 2])
        shared = whitened(random.standard_normal((members, terms + 1)))
        even = normal_quantiles((np.arange(members) + 0.5) / members)
        return cls(shared[:, :-1].copy(), random.permuted(np.tile(even, (filters, 1)), axis=1), shared[:, -1])

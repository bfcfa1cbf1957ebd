"""The deterministic ensemble Kalman filter (Sakov and Oke 2008), and noise that does not disturb it.

Nothing here knows of biofilters. Ensembles are (members, variables).
"""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.model.compiled import compiled, inlined


def anomalies(ensemble: Array) -> Array:
    """Also of a stack of ensembles."""
    deviations: Array = ensemble - ensemble.mean(axis=-2, keepdims=True)
    return deviations


@inlined
def mean_of(ensemble: Array, variable: int) -> float:
    total = 0.0
    for member in range(len(ensemble)):
        total += ensemble[member, variable]
    return total / len(ensemble)


@inlined
def squares_of(ensemble: Array, variable: int, mean: float) -> float:
    """The sum of one variable's squared anomalies."""
    total = 0.0
    for member in range(len(ensemble)):
        total += (ensemble[member, variable] - mean) ** 2
    return total


class Analysis(NamedTuple):
    """The update that one set of observations makes to any variables X of the ensemble: targets · weights · X.

    S is the anomalies of the predictions over the noise. The weights sum to zero, so X may keep its mean.
    """

    weights: Array  # (observations, members): (SᵀS + (n − 1) I)⁻¹ Sᵀ
    targets: Array  # (members, observations): the innovations over the noise, less S / 2


@compiled
def analysed(predicted: Array, observed: Array, noise: Array) -> Analysis:
    """`predicted` is (members, observations). An infinite `noise`, a standard deviation, leaves one out."""
    members, count = predicted.shape
    weights, targets, covariance = np.empty((count, members)), np.empty((members, count)), np.empty((count, count))
    for at in range(count):
        mean = mean_of(predicted, at)
        for member in range(members):
            weights[at, member] = (predicted[member, at] - mean) / noise[at]
            targets[member, at] = (observed[at] - mean) / noise[at] - weights[at, member] / 2
    for at in range(count):
        for other in range(count):
            covariance[at, other] = _dot(weights, at, other) + (members - 1) * (at == other)
    # Gauss-Jordan elimination, which a positive definite matrix needs no pivots for.
    for at in range(count):
        for other in range(count):
            if other != at:
                share = covariance[other, at] / covariance[at, at]
                add_row(weights, other, -share, weights, at)
                add_row(covariance, other, -share, covariance, at)
    for at in range(count):
        for member in range(members):
            weights[at, member] /= covariance[at, at]
    return Analysis(weights, targets)


@compiled
def update(ensemble: Array, analysis: Analysis, free: np.ndarray) -> None:
    """Apply an analysis, in place, to the variables that are `free`."""
    weights, targets = analysis
    gains = np.zeros((len(weights), ensemble.shape[1]))
    for at in range(len(weights)):
        for member in range(len(ensemble)):
            add_row(gains, at, weights[at, member], ensemble, member)
        for variable in range(len(free)):
            gains[at, variable] *= free[variable]
    for member in range(len(ensemble)):
        for at in range(len(weights)):
            add_row(ensemble, member, targets[member, at], gains, at)


@compiled
def independent_of(noise: Array, ensemble: Array) -> Array:
    """`noise` with mean 0, variance 1, and no sample correlation with any variable of `ensemble`.

    In a small ensemble chance correlations would be read as information at every update, and the spread of whatever
    the sensors cannot see would collapse within a day. This is Gram-Schmidt: first a constant, then each variable, is
    taken out of all the columns after it.
    """
    (members, count), known = noise.shape, 1 + ensemble.shape[1]
    rest, columns = np.empty((members, count)), np.empty((members, known + count))
    shares = np.zeros((known, known + count))
    for member in range(members):
        columns[member, 0] = 1
        for at in range(1, known):
            columns[member, at] = ensemble[member, at - 1]
        for at in range(count):
            columns[member, known + at] = noise[member, at]
    for at in range(known):
        for member in range(members):
            add_row(shares, at, columns[member, at], columns, member)
        if shares[at, at] > 1e-24:  # else it has no spread of its own
            for member in range(members):
                add_row(columns, member, -columns[member, at] / shares[at, at], shares, at)
    for at in range(count):
        scale = 1 / math.sqrt(squares_of(columns, known + at, 0.0) / (members - 1))
        for member in range(members):
            rest[member, at] = scale * columns[member, known + at]
    return rest


def whitened(draws: Array) -> Array:
    """The nearest ensemble, or stack of them, with mean 0 and, as far as its size allows, a covariance of I."""
    left, _, right = np.linalg.svd(anomalies(draws), full_matrices=False)
    rank = min(draws.shape[-2] - 1, draws.shape[-1])
    white = left[..., :rank] @ right[..., :rank, :]
    return white / white.std(axis=-2, ddof=1, keepdims=True)


@inlined
def add_row(target: Array, row: int, times: float, source: Array, other: int) -> None:
    """target[row] += times * source[other]"""
    for at in range(target.shape[1]):
        target[row, at] += times * source[other, at]


@inlined
def _dot(rows: Array, row: int, other: int) -> float:
    total = 0.0
    for at in range(rows.shape[1]):
        total += rows[row, at] * rows[other, at]
    return total

"""The deterministic ensemble Kalman filter (Sakov and Oke 2008), and noise that does not disturb it.

Nothing here knows of biofilters. Ensembles are (members, variables), and leading axes are a stack of them.
"""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array


def means_of(ensemble: Array) -> Array:
    """(..., variables). On arrays this small, `mean` takes several times as long as a product."""
    return _weights(ensemble.shape[-2]) @ ensemble


def anomalies(ensemble: Array) -> Array:
    return ensemble - means_of(ensemble)[..., None, :]


def variances(anomalies: Array) -> Array:
    """(..., variables)"""
    members = anomalies.shape[-2]
    return means_of(anomalies**2) * (members / (members - 1))


_identity = cache(np.eye)


@cache
def _weights(members: int) -> Array:
    return np.full(members, 1 / members)


class Analysis(NamedTuple):
    """Equation (1) of docs/methods/estimation.md, for any variables X: they change by targets · weights · X.

    S is the anomalies of the predictions over the noise. The weights sum to zero, so X may keep its mean.
    """

    weights: Array  # (observations, members): (SᵀS + (n − 1) I)⁻¹ Sᵀ
    targets: Array  # (members, observations): the innovations over the noise, less S / 2

    @classmethod
    def of(cls, deviations: Array, innovations: Array, noise: Array) -> Self:
        """From the predictions' anomalies. An infinite `noise`, a standard deviation, leaves an observation out."""
        members, count = deviations.shape[-2:]
        s = deviations / noise[..., None, :]
        weights = np.linalg.solve(s.mT @ s + (members - 1) * _identity(count), s.mT)
        return cls(np.ascontiguousarray(weights), (innovations / noise)[..., None, :] - s / 2)

    def change(self, ensemble: Array) -> Array:
        return self.targets @ (self.weights @ ensemble)


def independent_of(noise: Array, ensemble: Array) -> Array:
    """`noise` with mean 0, variance 1, and no sample correlation with any variable of `ensemble`.

    In a small ensemble chance correlations would be read as information at every update, and the spread of whatever
    the sensors cannot see would collapse within a day. So the noise is replaced by its residual from a regression.
    """
    x, rest = anomalies(ensemble), anomalies(noise)
    # The tiny ridge is for a variable with no spread.
    rest -= x @ np.linalg.solve(x.mT @ x + 1e-20 * _identity(x.shape[-1]), x.mT @ rest)
    return rest / np.sqrt(variances(rest))[..., None, :]


def whitened(draws: Array) -> Array:
    """The nearest ensemble with mean 0 and, as far as its size allows, a covariance of I."""
    left, _, right = np.linalg.svd(anomalies(draws), full_matrices=False)
    rank = min(draws.shape[-2] - 1, draws.shape[-1])
    white = left[..., :rank] @ right[..., :rank, :]
    return white / white.std(axis=-2, ddof=1, keepdims=True)

"""The lasting effect of air, by two-stage least squares on a trial's blocks.

The plan, which is random, is the instrument for the air that was measured. So whatever else moves both air and N2O,
such as the load or an operator, cannot bias the effect, and a plan that was followed in part still gives it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from twin.arrays import Array
from twin.bands import TAIL

MAX_CORRELATION = 0.95  # between the errors of one block and the next


class Slope(NamedTuple):
    value: float
    margin: float  # to each edge of the 90% interval
    noise: float  # the standard deviation of what is new in a block's error


def slope(outcome: Array, air: Array, arms: Array, controls: Array, carry_over_sd: float = np.inf) -> Slope:
    """The sum of the coefficients of `air`. With this block's and the last one's, it includes the carry-over.

    `air` and `arms` are (blocks, lags), and `controls` is (blocks, any). Errors follow a first-order autoregression.
    The coefficients of earlier blocks have a normal prior about zero, which counts where the blocks are noisy.
    """
    centred = controls - controls.mean(axis=0)
    axes, sizes, _ = np.linalg.svd(centred / np.maximum(centred.std(axis=0), 1e-6), full_matrices=False)
    controls = np.column_stack([np.ones(len(outcome)), axes[:, sizes > 1e-3]])  # less those that say nothing new
    regressors, instruments = np.hstack([air, controls]), np.hstack([arms, controls])
    freedom, correlation = len(outcome) - regressors.shape[1], 0.0
    earlier, noise = np.eye(regressors.shape[1])[1 : air.shape[1]], 0.0
    for _ in range(3):
        y, x, z = (_whitened(each, correlation) for each in (outcome[:, None], regressors, instruments))
        weights = np.linalg.pinv(np.vstack([z @ np.linalg.lstsq(z, x)[0], earlier * noise / carry_over_sd]))
        coefficients = weights[:, : len(y)] @ y[:, 0]
        noise = float(np.sqrt(((y[:, 0] - x @ coefficients) ** 2).sum() / freedom))
        errors = outcome - regressors @ coefficients
        found = errors[1:] @ errors[:-1] / (errors @ errors + 1e-300)
        # A short series understates its own correlation (Kendall 1954).
        correlation = float(np.clip(found + (1 + 3 * found) / freedom, 0, MAX_CORRELATION))
    margin = noise * np.linalg.norm(weights[: air.shape[1]].sum(axis=0)) * stdtrit(freedom, 1 - TAIL)
    return Slope(float(coefficients[: air.shape[1]].sum()), float(margin), noise)


def _whitened(values: Array, correlation: float) -> Array:
    """The Prais-Winsten transformation."""
    return np.vstack([np.sqrt(1 - correlation**2) * values[:1], values[1:] - correlation * values[:-1]])

"""Common meters and probes: how a flow is divided among filters, and how their water or air mixes again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.arrays import Array, Mask
from twin.signals import MEASURED

_TRICKLE = 1e-9  # so that filters which all stand still mix evenly


def divide(total: Any, metered: Any, sizes: Array, running: Array, unfed: Mask) -> Array:
    """Each filter's part of what a common meter reads, less what is `metered` by others: by area, among those running.

    Filters that are `unfed` during a backwash take no part, unless the water has nowhere else to go. The last axis of
    the arrays is the filters. Any other axis, such as time, is that of `total`.
    """
    weights = sizes * running
    weights = np.where(unfed & (weights * ~unfed).any(axis=-1, keepdims=True), 0.0, weights)
    weight = weights.sum(axis=-1, keepdims=True)
    return np.asarray(np.maximum(total - metered, 0.0))[..., None] * weights / np.where(weight > 0, weight, 1)


def carrier(signal: str) -> str:
    """The input that carries a measured output out of the filter."""
    return "airflow" if signal == "n2o_gas" else "flow"


def mixing_weight(signal: str, flows: Mapping[str, Array], filters: int = 1) -> Array | float:
    """For a running sum of an output over filters: concentrations count by their carrier, and rates just add up.

    `flows` are those of one filter, or the totals of so many `filters`.
    """
    return flows[carrier(signal)] + _TRICKLE * filters if signal in MEASURED else 1.0


def mixed(concentrations: Array, flows: Array) -> Array:
    """The mixture of (filters, ...) concentrations, by each filter's flow of their carrier."""
    weights = flows + _TRICKLE
    return np.asarray(weights @ concentrations / weights.sum())

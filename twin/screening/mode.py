"""A filter's operating mode. Whatever asks whether a filter is working asks this."""

from collections.abc import Sequence
from enum import IntEnum
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Array
from twin.durations import MINUTE
from twin.model.compiled import inlined
from twin.records import ModeCode
from twin.signals import INPUT_COLUMN, INPUTS

STILL = 0.03  # assumed: share of Seine Aval's water or air velocity, below which a meter shows only its zero offset
RECOVERY_TIME = 30 * MINUTE  # assumed: about the time that water stays in a bed

_FLOW, _AIR, _WASHING, _RUNNING = (INPUT_COLUMN[name] for name in ("flow", "airflow", "backwash", "running"))
_LEAST_FLOW, _LEAST_AIR = (STILL * INPUTS[name].typical for name in ("flow", "airflow"))


class Mode(IntEnum):
    """From the most working to the least. Where several apply, the last does."""

    FILTERING = 0
    RECOVERING = 1  # within RECOVERY_TIME of any of the modes below
    NO_AIR = 2
    NO_FEED = 3
    BACKWASH = 4
    STANDBY = 5

    @property
    def code(self) -> ModeCode:
        """As a state publishes it."""
        return cast(ModeCode, self.name.lower())

    @property
    def is_working(self) -> bool:
        return self <= Mode.RECOVERING

    @property
    def is_idle(self) -> bool:
        """No water is being treated, so a sound sensor may stand still or fall silent."""
        return self >= Mode.NO_FEED


_MODES = list(Mode)
_FILTERING, _, _NO_AIR, _NO_FEED, _BACKWASH, _STANDBY = map(int, Mode)  # for compiled code


@inlined
def mode_of(inputs: Array | Sequence[float], size: float) -> int:
    """The Mode that a filter's (INPUTS,) show by themselves, which is never RECOVERING.

    `backwash` is a switch or, where no one says when backwashes are, the small share of the time that they take.
    """
    if inputs[_RUNNING] < 0.5:
        return _STANDBY
    if inputs[_WASHING] >= 0.5:
        return _BACKWASH
    if inputs[_FLOW] < size * _LEAST_FLOW:
        return _NO_FEED
    return _NO_AIR if inputs[_AIR] < size * _LEAST_AIR else _FILTERING


def modes_of(inputs: Array, sizes: ArrayLike) -> NDArray[np.int64]:
    """Of each row of (rows, INPUTS). `sizes` is one size, or one for each row."""
    each_size = np.broadcast_to(sizes, len(inputs)).tolist()
    return np.array(list(map(mode_of, inputs.tolist(), each_size)), np.int64)


def is_flowing(name: str, flow: float, size: float) -> bool:
    """Whether there is enough `flow` or `airflow` for a probe in it to say something of the filter."""
    return flow >= STILL * size * INPUTS[name].typical


def with_recovery(mode: int, since_interruption: float) -> Mode:
    """A `mode_of` some inputs, given the seconds since it was last anything but FILTERING."""
    return _MODES[mode or int(since_interruption <= RECOVERY_TIME)]

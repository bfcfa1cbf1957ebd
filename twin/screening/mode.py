"""A filter's operating mode. Whatever asks whether a filter is working asks this."""

from enum import IntEnum
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Array
from twin.durations import MINUTE
from twin.records import ModeCode
from twin.signals import INPUT_COLUMN, INPUTS

STILL = 0.03  # assumed: share of Seine Aval's water or air velocity, below which a meter shows only its zero offset
RECOVERY_TIME = 30 * MINUTE  # assumed: about the time that water stays in a bed

_FLOWS = [INPUT_COLUMN[name] for name in ("airflow", "flow")]
_LEAST_FLOWS = STILL * np.array([INPUTS[name].typical for name in ("airflow", "flow")])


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


def modes_of(inputs: Array, sizes: ArrayLike) -> NDArray[np.int64]:
    """The Mode that (..., INPUTS) show by themselves, which is never RECOVERING. `sizes` broadcast against `...`.

    `backwash` is a switch or, where no one says when backwashes are, the small share of the time that they take.
    """
    still = inputs[..., _FLOWS] < np.asarray(sizes)[..., None] * _LEAST_FLOWS
    washing, stopped = inputs[..., INPUT_COLUMN["backwash"]] >= 0.5, inputs[..., INPUT_COLUMN["running"]] < 0.5
    without_flow = np.maximum(int(Mode.NO_AIR) * still[..., 0], int(Mode.NO_FEED) * still[..., 1])
    return np.maximum(without_flow, np.maximum(int(Mode.BACKWASH) * washing, int(Mode.STANDBY) * stopped))


def is_flowing(name: str, flow: float, size: float) -> bool:
    """Whether there is enough `flow` or `airflow` for a probe in it to say something of the filter."""
    return flow >= STILL * size * INPUTS[name].typical


def with_recovery(modes: NDArray[np.int64], times: Array | float, interrupted: Array) -> NDArray[np.int64]:
    """Add RECOVERING to the `modes` at `times`, given when each was last anything but FILTERING."""
    return np.maximum(modes, times - interrupted <= RECOVERY_TIME)


def course_of(inputs: Array, times: Array, size: float) -> NDArray[np.int64]:
    """The Mode at each row of one filter's (rows, INPUTS)."""
    modes = modes_of(inputs, size)
    return with_recovery(modes, times, np.maximum.accumulate(np.where(modes > 0, times, -np.inf)))

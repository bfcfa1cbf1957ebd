"""Screening of a recorded sensor, by the live twin's monitor, with what only hindsight can add."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from twin.arrays import Array, Mask
from twin.records import Reading
from twin.screening.monitor import Expectation, SensorMonitor
from twin.signals import MEASURED, Sensor

MEDIAN_WINDOW = 5  # readings: a running median keeps steps, and ignores two wild readings in a row


def verdicts(name: str, times: Array, values: Array, sensor: Sensor, upset: Mask) -> NDArray[np.str_]:
    """Each reading's status. A running median stands in for the model, and a stuck probe is dated back.

    `upset` marks the readings whose jumps the plant's operation explains.
    """
    runs = np.cumsum(np.diff(values, prepend=values[0]) != 0)  # numbers the runs of equal readings
    usual = median_filter(values, MEDIAN_WINDOW, mode="mirror").tolist() if name in MEASURED else None
    rows = [*range(len(times))]
    clock = times.tolist()
    if 1 < (opening := int(np.count_nonzero(runs == 0))) < len(times):
        # The opening run is judged last, when it is known how often this sensor repeats itself.
        rows = rows[opening:] + rows[:opening]
        clock[:opening] = (times[:opening] + 2 * (times[-1] - times[0])).tolist()
    monitor, found, numbers = SensorMonitor(), [""] * len(times), values.tolist()
    explained = upset.tolist()
    for row in rows:
        expected = None if usual is None else Expectation(usual[row], 0.0)
        monitor.take(Reading("", name, clock[row], numbers[row]), sensor, expected, explained[row])
        found[row] = monitor.verdict
    statuses = np.array(found, dtype="U5")
    statuses[np.isin(runs, runs[statuses == "stuck"])] = "stuck"
    return statuses

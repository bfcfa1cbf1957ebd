"""An abrupt, lasting step in the analyser or a meter that no other signal shows.

The step is estimated by regression discontinuity: log reading = a + b·t + step·(t ≥ t₀), over a window on either side
of t₀. A ramp gives no step, and a rough signal gives a large standard error. An instrument's gain may have changed, or
the process may have, and nothing here can tell which. So the finding stands until it is confirmed, or the reading
comes back.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR, MINUTE
from twin.screening.channel import MIN_WINDOW_SAMPLES, Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.screening.zero_and_span import CAMPAIGN_GAP
from twin.signals import MEASURED, Sensor

LEAST_STEP = math.log(1.5)  # assumed: a smaller one is within a day's moves
# Assumed: the same across a backwash or a gap, over which the load moves on, and the yield itself changes.
LEAST_AFTER_A_PAUSE = {"n2o_gas": math.log(2.5), "airflow": math.log(1.75), "flow": math.log(1.75)}
LONGEST_PAUSE = 6 * HOUR  # assumed
# A step must be 5 + SPARSENESS / n standard errors, and SPARSENESS / n times the 95% quantile of its own steps,
# with n samples in a window. Tuned: half-hourly readings of rough plants then give a false step once in seven years.
STANDARD_ERRORS, SPARSENESS = 5.0, 18.0
COINCIDENCE = 20 * MINUTE  # assumed: within which a confirmation or a switch belongs to a step

# Assumed, for each other signal: the least step in its logarithm, for each unit of this one, that explains it; and the
# time that it takes to answer.
ECHOES = {
    "flow": (0.25, 0.0),
    "airflow": (0.25, 0.0),
    "nh4_in": (0.25, 0.0),
    "n2o_gas": (0.2, 15 * MINUTE),
    "nh4_out": (0.3, 30 * MINUTE),
    "do_out": (0.05, 15 * MINUTE),
}
# More air, or less water, leaves more oxygen and less ammonium. A step the other way is no echo.
ECHO_SIGNS = {("airflow", "do_out"): 1, ("airflow", "nh4_out"): -1, ("flow", "do_out"): -1, ("flow", "nh4_out"): 1}
# The echo of a twofold step must also be so many times the 95% quantile of that signal's own steps, that of a
# smaller one fewer, and that of a larger one up to twice as many.
# Tuned: chance then explains about one twofold step in twenty on rough plants.
ECHO_STEPS = {"n2o_gas": 2.0, "airflow": 1.4, "flow": 1.4}

# Assumed: air that is set by hand steps every day. A meter may repeat a step that was real, to within this factor.
HABIT, HABIT_TIME = 1.1, 7 * DAY

# A reading has come back if a day's mean is 100 times likelier with the old gain than with the new. All are assumed.
RETURN_ODDS, RETURN_DAYS = 100.0, 3  # after these days, the old level says too little
DAILY_SDS = {"n2o_gas": 0.35, "airflow": 0.12, "flow": 0.12}  # of the logarithm of a day's mean, about the week's


@dataclass(slots=True)
class Discontinuity:
    size: float = 0.0  # of the logarithm: the sum of the steps that are open
    since: float = 0.0
    last: float = 0.0  # time of the last step found
    looked: float = 0.0  # the last t₀ that was tried
    habit: float = 0.0  # the largest recent step of a meter that was explained, or stepped back
    habit_time: float = 0.0
    before: float = 0.0  # the sensor's mean before the open steps
    after: float = 0.0  # its mean since the last of them, over at most a day

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        samples, split = channel.recent, len(channel.recent) - channel.window
        if split >= MIN_WINDOW_SAMPLES and samples[split].time > self.looked:
            time, elapsed = samples[split].time, samples[split].time - self.looked
            self.looked = time
            if self.size and self._has_come_back(signal, samples[split], elapsed):
                self.size = 0.0
            if samples[0].time >= self.last and (size := _size(signal, samples, split, channel, sensor)):
                self._take(signal, size, samples[: split + 1], channel, context)
        if self.size:
            is_confirmed = self.last <= context.instruments.confirmed(context.source, signal) + COINCIDENCE
            if is_confirmed or (signal == "n2o_gas" and context.time - channel.heard > CAMPAIGN_GAP):
                self.size = 0.0
        return Finding("step", self.since, factor=math.exp(self.size)) if self.size else None

    def _take(self, signal: str, size: float, samples: list[Sample], channel: Channel, context: Surroundings) -> None:
        """A step that is plain. The `samples` end with the first after it."""
        time = samples[-1].time
        habit = self.habit * (signal != "n2o_gas" and time - self.habit_time < HABIT_TIME)
        is_return = abs(self.size + size) < LEAST_STEP <= abs(self.size)
        if is_return or _is_explained(signal, size, samples, context):
            self.habit, self.habit_time = max(habit, abs(size)), time
            self.size, self.last = (0.0, time) if is_return else (self.size, self.last)
        elif abs(size) > HABIT * habit:
            if not self.size:
                self.since, self.before = time, channel.level or 0.0
            self.size, self.last = self.size + size, time

    def _has_come_back(self, signal: str, sample: Sample, elapsed: float) -> bool:
        """Gradually, as a flow does after rain."""
        age = sample.time - self.last
        self.after += min(elapsed / min(age, DAY), 1.0) * (sample.value - self.after)
        if not (DAY <= age <= RETURN_DAYS * DAY and self.before > 0 and self.after > 0):
            return False
        departure = math.log(self.after / self.before)
        return ((departure - self.size) ** 2 - departure**2) / (2 * DAILY_SDS[signal] ** 2) > math.log(RETURN_ODDS)


def _size(signal: str, samples: list[Sample], split: int, channel: Channel, sensor: Sensor) -> float:
    """Of the step in the logarithm at `split`, or 0 if it is not plain."""
    before, after = samples[split - 1], samples[split]
    sparseness = SPARSENESS / channel.window
    own = sparseness * channel.step_size
    # A gain changes between two readings, where the process takes several. This also saves nearly every regression.
    jump = abs(math.log(max(after.value, sensor.noise_floor) / max(before.value, sensor.noise_floor)))
    if jump < LEAST_STEP or sensor.steps(before.value, after.value) < max(own / 2, channel.step_size):
        return 0.0
    pause = _pause(samples[: split + 1])
    least = math.inf if pause > LONGEST_PAUSE else LEAST_AFTER_A_PAUSE[signal] if pause else LEAST_STEP
    size, error = _discontinuity(samples, np.where(np.arange(len(samples)) < split, 0.0, 1.0), sensor)
    is_large = least < abs(size) < 2 * jump and sensor.steps(before.value, before.value * math.exp(size)) > own
    return size if is_large and abs(size) > (STANDARD_ERRORS + sparseness) * error else 0.0


def _pause(samples: list[Sample]) -> float:
    """The time before the last sample, if that is far longer than between the others, and else 0."""
    *spacings, last = np.diff([time for time, _ in samples]).tolist()
    return float(last) if last > 3.5 * np.median(spacings) else 0.0


def _discontinuity(samples: list[Sample], shape: Array, sensor: Sensor) -> tuple[float, float]:
    """The step and its standard error, by least squares. Its `shape` goes from 0 to 1."""
    logs, rows = np.log(np.maximum([value for _, value in samples], sensor.noise_floor)), np.arange(len(samples))
    design = np.column_stack([np.ones(len(rows)), rows, shape])
    inverse = np.linalg.inv(design.T @ design)
    coefficients = inverse @ design.T @ logs
    variance = np.sum((logs - design @ coefficients) ** 2) / (len(rows) - 3)
    return float(coefficients[2]), math.sqrt(variance * inverse[2, 2])


def _is_explained(signal: str, size: float, samples: list[Sample], context: Surroundings) -> bool:
    """By a filter that was started or stopped, or by a step in another signal. A lone meter has to be believed.

    The `samples` end with the first after the step. It may have come at any time since the last that was no repeat.
    """
    earliest, latest = next(time for time, value in samples[-4:] if value == samples[-2].value), samples[-1].time
    switches = context.instruments.switches.items()
    if any(abs(switch.changed - latest) <= COINCIDENCE for (_, name), switch in switches if name == "running"):
        return True
    witnesses = {name: found for name in ECHOES if name != signal and (found := context.witness(name))}
    if signal == "n2o_gas" and _pause(samples):  # the effluent is not after a backwash what it was before
        witnesses = {name: found for name, found in witnesses.items() if name not in MEASURED}
    least_steps = ECHO_STEPS[signal] * min((size / math.log(2)) ** 2, 2.0)
    for name, witness in witnesses.items():
        (share, lag), sensor = ECHOES[name], context.instruments.sensors[name]
        shape = np.interp([time for time, _ in witness.recent], [earliest, latest + lag], [0.0, 1.0])
        if min(np.sum(shape == 0), np.sum(shape == 1)) < 2:
            continue
        echo, _ = _discontinuity(witness.recent, shape, sensor)
        level = max(float(np.median([value for _, value in witness.recent])), sensor.noise_floor)
        steps = sensor.steps(level * math.exp(-echo / 2), level * math.exp(echo / 2)) / witness.step_size
        is_contrary = ECHO_SIGNS.get((signal, name), 0) * size * echo < 0
        if not is_contrary and abs(echo) > share * abs(size) and steps > least_steps:
            return True
    return signal != "n2o_gas" and witnesses.keys().isdisjoint(("n2o_gas", "nh4_out", "do_out"))

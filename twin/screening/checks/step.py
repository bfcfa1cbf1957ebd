"""An abrupt, lasting step in the analyser or a meter that no other signal shows.

The step is estimated by regression discontinuity: log reading = a + b·t + step·(t ≥ t₀), over a window on either side
of t₀. A ramp gives no step, and a rough signal gives a large standard error. An instrument's gain may have changed, or
the process may have, and nothing here can tell which. So the finding stands until it is confirmed, or steps back.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from twin.durations import HOUR, MINUTE
from twin.screening.channel import MIN_WINDOW_SAMPLES, Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

LEAST_STEP = math.log(1.5)  # assumed: a smaller one is within a day's moves
LEAST_AFTER_A_PAUSE = math.log(2.5)  # assumed: the yield itself changes over a backwash
LONGEST_PAUSE = 6 * HOUR  # assumed
# A step must be 5 + SPARSENESS / n standard errors, and SPARSENESS / n times the 95% quantile of its own steps,
# with n samples in a window. Tuned: half-hourly readings of rough plants then give a false step once in seven years.
STANDARD_ERRORS, SPARSENESS = 5.0, 18.0
# Assumed: the least step in the logarithm of each other signal, for each unit of this one, that explains it.
ECHOES = {"flow": 0.25, "airflow": 0.25, "nh4_in": 0.25, "n2o_gas": 0.2, "nh4_out": 0.3, "do_out": 0.05}
# More air, or less water, leaves more oxygen and less ammonium. A step the other way is no echo.
ECHO_SIGNS = {("airflow", "do_out"): 1, ("airflow", "nh4_out"): -1, ("flow", "do_out"): -1, ("flow", "nh4_out"): 1}
ECHO_ERRORS, ECHO_DELAYS = 3.0, (0.0, 10 * MINUTE, 25 * MINUTE)
COINCIDENCE = 20 * MINUTE  # assumed: within which a confirmation or a switch belongs to a step


@dataclass(slots=True)
class Discontinuity:
    size: float = 0.0  # of the logarithm: the sum of the steps that are open
    since: float = 0.0
    last: float = 0.0  # time of the last step found
    looked: float = 0.0  # the last t₀ that was tried

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        samples, split = channel.recent, len(channel.recent) - channel.window
        if split >= MIN_WINDOW_SAMPLES and samples[split].time > self.looked:
            time = self.looked = samples[split].time
            if samples[0].time >= self.last and (size := _size(samples, split, channel, sensor)):
                is_return = abs(self.size + size) < LEAST_STEP <= abs(self.size)
                if is_return or not _is_explained(signal, size, time, context):
                    self.since, self.last = self.since if self.size else time, time
                    self.size = 0.0 if is_return else self.size + size
        if self.size and self.last <= context.instruments.confirmed(context.source, signal) + COINCIDENCE:
            self.size = 0.0
        return Finding("step", self.since, factor=math.exp(self.size)) if self.size else None


def _size(samples: list[Sample], split: int, channel: Channel, sensor: Sensor) -> float:
    """Of the step in the logarithm at `split`, or 0 if it is not plain."""
    before, after = samples[split - 1], samples[split]
    sparseness = SPARSENESS / channel.window
    own = sparseness * channel.step_size
    if sensor.steps(before.value, after.value) < max(own / 2, channel.step_size):
        return 0.0  # as it nearly always is, which saves the regression
    pause, spacing = after.time - before.time, float(np.median(np.diff([time for time, _ in samples])))
    least = LEAST_STEP if pause <= 3.5 * spacing else LEAST_AFTER_A_PAUSE if pause <= LONGEST_PAUSE else math.inf
    size, error = _discontinuity(samples, split, sensor)
    is_large = abs(size) > least and sensor.steps(before.value, before.value * math.exp(size)) > own
    return size if is_large and abs(size) > (STANDARD_ERRORS + sparseness) * error else 0.0


def _discontinuity(samples: list[Sample], split: int, sensor: Sensor) -> tuple[float, float]:
    """The step and its standard error, by least squares."""
    logs, rows = np.log(np.maximum([value for _, value in samples], sensor.noise_floor)), np.arange(len(samples))
    design = np.column_stack([np.ones(len(rows)), rows, rows >= split])
    inverse = np.linalg.inv(design.T @ design)
    coefficients = inverse @ design.T @ logs
    variance = np.sum((logs - design @ coefficients) ** 2) / (len(rows) - 3)
    return float(coefficients[2]), math.sqrt(variance * inverse[2, 2])


def _is_explained(signal: str, size: float, time: float, context: Surroundings) -> bool:
    """By a filter that was started or stopped, or by a step in another signal. A lone meter has to be believed."""
    switches = context.instruments.switches.items()
    if any(abs(switch.changed - time) <= COINCIDENCE for (_, name), switch in switches if name == "running"):
        return True
    witnesses = {name: found for name in ECHOES if name != signal and (found := context.witness(name))}
    for name, witness in witnesses.items():
        for delay in ECHO_DELAYS:
            split = bisect_left(witness.recent, time + delay - MINUTE, key=lambda sample: sample.time)
            if 2 <= split <= len(witness.recent) - 2 and len(witness.recent) > 4:
                echo, error = _discontinuity(witness.recent, split, context.instruments.sensors[name])
                least, is_contrary = ECHOES[name] * abs(size), ECHO_SIGNS.get((signal, name), 0) * size * echo < 0
                if not is_contrary and abs(echo) > min(max(least, ECHO_ERRORS * error), 2 * least):
                    return True
    return signal != "n2o_gas" and witnesses.keys().isdisjoint(("n2o_gas", "nh4_out", "do_out"))

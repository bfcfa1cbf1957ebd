"""A simulated analyser behind a valve: a dead time, a first-order lag, a zero offset and noise."""

import math

import numpy as np

from twin.records import Reading

START = 1_768_435_200.0


def switched_analyser(gases, dwell, seconds, *, start=START, every=10, delay=10, lag=15, zero=0.0, noise=0.0, seed=0):
    """Readings under `plant`. `gases` has a function of time for each position, from 1 on, in ppmv."""
    random, line, readings = np.random.default_rng(seed), gases[0](start), []

    def position(elapsed):
        return int(max(elapsed, 0) // dwell) % len(gases)

    for elapsed in range(0, int(seconds), 5):
        time = start + elapsed
        if elapsed % every == 0:
            value = line + zero + noise * random.normal() * math.hypot(0.03 * line, 2)
            readings += [
                Reading("plant", "n2o_gas", time, value),
                Reading("plant", "analyser_position", time, position(elapsed) + 1),
            ]
        line += (gases[position(elapsed - delay)](time) - line) * (1 - math.exp(-5 / lag))
    return readings

"""The screening alone, which needs no model: a site to send readings to, and one that runs by itself."""

from datetime import UTC, datetime

import numpy as np

from twin import Plant, Reading, parameter_set
from twin.screening.screen import Screen
from twin.screening.topology import Topology

START = datetime(2026, 7, 1, tzinfo=UTC).timestamp()
USUAL = {"flow": 23_000, "airflow": 55_000, "temperature": 15, "nh4_in": 32, "nh4_out": 6, "do_out": 6, "n2o_gas": 300}
NOISE = {"flow": 0.01, "airflow": 0.015, "temperature": 0.002, "do_out": 0.015}
PAST = 48  # rows


class Site:
    def __init__(self, plant=None):
        self.screen = Screen(Topology(plant or Plant(), parameter_set()))
        self.instruments, self.model_errors = self.screen.instruments, {}

    def at(self, minutes, quality="good", **sources):
        """The filters' inputs after a step with these readings."""
        self.time = time = START + 60 * minutes
        readings = [
            Reading(source, name, time, value, quality)
            for source, each in sources.items()
            for name, value in each.items()
        ]
        self.trusted, _, inputs, self.onsets = self.screen.step(time, readings, self.model_errors)
        return inputs

    def channel(self, signal, source="F01"):
        return self.instruments.channels[source, signal]

    def reason(self, signal, source="F01"):
        finding = self.channel(signal, source).finding
        return finding and finding.reason

    @property
    def is_measured(self):
        return self.instruments.is_measured(0, self.time)


class Run(Site):
    """One filter that sends USUAL with noise, every few `minutes`."""

    def __init__(self, plant=None, without=(), past=PAST, minutes=5):
        super().__init__(plant)
        self.random, self.row, self.without, self.minutes = np.random.default_rng(1), 0, without, minutes
        self.go(past)
        self.began = START + 60 * minutes * self.row

    def noisy(self, values):
        return {n: v * (1 + NOISE.get(n, 0.025) * self.random.standard_normal()) for n, v in values.items()}

    def go(self, rows, exactly=None, **changes):
        """The reasons for which the analyser or a meter was flagged meanwhile."""
        seen = set()
        for _ in range(rows):
            values = self.noisy({n: v for n, v in (USUAL | changes).items() if n not in self.without and v is not None})
            self.inputs = self.at(self.minutes * self.row, F01=values | (exactly or {}))[0]
            self.row += 1
            seen |= {finding.reason for finding in self.instruments.flagged(0).values()}
        return seen

    def faulty(self):
        flagged = self.instruments.flagged(0).items()
        return {name: finding.since for name, finding in flagged if finding.treatment.flag == "fault"}

"""One filter's ensemble at one moment. Forecasts, scenarios and advice work on it, and never touch the live twin."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.projection import Projection
from twin.model.parameters import Parameters
from twin.prediction.pattern import Outlook
from twin.prediction.response import Response
from twin.prediction.score import Score
from twin.records import FilterState
from twin.screening.mode import Mode
from twin.signals import INPUT_COLUMN, INPUTS

_HIGHEST = np.array([signal.high for signal in INPUTS.values()])


class Snapshot(NamedTuple):
    time: float
    document: FilterState  # as published: estimates, the origin of each input, warnings
    state: Array  # (members, cells + 1, variables), for twin.model.batch.run
    parameters: Array  # (members, P)
    base: Parameters  # this filter's, before any learning
    mode: Mode
    inputs: Array  # (INPUTS,)
    member_inputs: Array  # (members, INPUTS): with each member's error; `running` is 1, as standby is in the flows
    outputs: Mapping[str, Array]  # (members,) as published, with the correction
    correction: Projection  # by member
    air_scatter: float  # of the logarithm of air about the load, while N2O was measured
    outlook: Outlook
    score: Score
    warming_potential: float
    seed: int
    response: Response | None = None  # scenarios and advice add it

    def take(self, members: np.ndarray) -> Self:
        return self._replace(
            state=self.state[members],
            parameters=self.parameters[members],
            member_inputs=self.member_inputs[members],
            outputs={name: values[members] for name, values in self.outputs.items()},
            correction=self.correction.take(members),
            response=self.response and self.response.take(members),
        )

    @property
    def input_errors(self) -> Array:
        """(members, INPUTS): each member's inputs over those that are used."""
        return np.divide(self.member_inputs, self.inputs, out=np.ones_like(self.member_inputs), where=self.inputs > 0)

    def coming_inputs(self, ahead: Array) -> Array:
        """(members, rows, INPUTS) at `ahead` seconds from now, which must increase. Equal calls give equal answers."""
        random = np.random.default_rng([self.seed, 1])
        inputs = self.outlook.expected(ahead) * self.outlook.variations(ahead, len(self.state), random)
        inputs *= self.input_errors[:, None]
        inputs[..., INPUT_COLUMN["running"]] = 1
        return np.minimum(inputs, _HIGHEST)

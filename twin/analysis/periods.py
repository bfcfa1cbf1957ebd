"""The model's means over the periods of a campaign, beside the measured ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.analysis.campaigns import QUANTITIES, Campaigns, Measurement, Ratio
from twin.arrays import Array
from twin.model.batch import Accuracy, run
from twin.model.equilibrium import steady_state
from twin.model.outputs import MIN_PRODUCTION, RECORDED, REFERENCE_VOLUME, bed_volume, with_ratios
from twin.model.parameters import COLUMN
from twin.screening.defaults import TYPICAL_INPUTS

PIECES = 4  # of a row, after each of which the outputs are read
MAX_PIECE = 0.25  # d
MIN_RATIO = 1e-6  # of a modelled to a measured value, under a logarithm


class Target(NamedTuple):
    period: str
    quantity: str
    measured: Measurement
    held_out: bool

    @property
    def fitted(self) -> bool:
        return self.measured.fit and not self.held_out

    @property
    def role(self) -> str:
        return "held out" if self.held_out else "fitted" if self.fitted else "derived"

    @property
    def over(self) -> str | None:
        """The other period, if this is a ratio."""
        return self.measured.over if isinstance(self.measured, Ratio) else None

    @property
    def label(self) -> str:
        return f"{self.quantity} over {self.over}" if self.over else self.quantity

    @property
    def unit(self) -> str:
        return "" if self.over else QUANTITIES[self.quantity].unit

    def value(self, means: Mapping[str, Mapping[str, Array]]) -> Array:
        """From the summary of each period."""
        level = means[self.period][self.quantity]
        return level / means[self.over][self.quantity] if self.over else level


class PeriodRun(NamedTuple):
    rows: Array  # (members, rows, RECORDED): the mean over each row
    volume: Array  # (members,): m³ of bed

    def by_row(self) -> dict[str, Array]:
        return quantities(self.rows, self.volume[:, None])

    def summary(self) -> dict[str, Array]:
        """Every quantity of the period. A ratio is one of means."""
        deviations = {f"{name}_sd": values.std(axis=1) for name, values in self.by_row().items()}
        return quantities(self.rows.mean(axis=1), self.volume) | deviations


@dataclass(frozen=True)
class PeriodModel:
    """Its methods take (members, P) parameter vectors."""

    campaigns: Campaigns
    assumed: Mapping[str, float] = field(default_factory=lambda: TYPICAL_INPUTS)
    cells: int = 7
    layers: int = 2

    @property
    def targets(self) -> list[Target]:
        return [
            Target(name, quantity, measured, period.held_out or measured.held_out)
            for name, period in self.campaigns.periods.items()
            for quantity, measured in (*period.measured.items(), *period.ratios.items())
        ]

    @property
    def independent(self) -> float:
        return sum(target.fitted for target in self.targets)

    def runs(self, vectors: Array, *, quick: bool = False) -> Iterator[tuple[str, PeriodRun]]:
        """Each period's name and result. `quick` takes fixed steps, for smooth slopes."""
        ends: dict[str, Array] = {}
        for name, period in self.campaigns.periods.items():
            own = np.array(vectors)
            for key, value in self.campaigns.own_parameters(name).items():
                own[:, COLUMN[key]] = value
            if period.follows:
                state = ends[period.follows]
            else:
                means = list(self.campaigns.means(name, self.assumed).values())
                state = steady_state(own, means, self.cells, self.layers, threads=1).state
            row_days = period.hours / period.rows / 24
            piece = row_days / PIECES
            # Outputs are recorded at a row's start, so a last piece of no length records its end with its own flows.
            days = np.tile([*[piece] * PIECES, 0.0], period.rows)
            inputs = np.repeat(self.campaigns.series(name, self.assumed), PIECES + 1, axis=0)
            step = min(piece, MAX_PIECE)
            accuracy = Accuracy(step, step, np.inf) if quick else Accuracy(min(step, 1 / 48), step)
            ends[name], recorded, _ = run(state, own, inputs, days, accuracy, threads=1)
            samples = recorded.reshape(len(vectors), period.rows, PIECES + 1, len(RECORDED))
            skipped = min(round(period.skip_hours / 24 / row_days), period.rows - 1)
            yield name, PeriodRun(samples[:, skipped:, 1:].mean(axis=2), bed_volume(own))

    def predictions(self, vectors: Array, *, quick: bool = False) -> Array:
        """(members, targets)"""
        means = {name: result.summary() for name, result in self.runs(vectors, quick=quick)}
        return np.column_stack([target.value(means) for target in self.targets])

    def misfits(self, vectors: Array) -> Array:
        """(members, fitted targets), in standard errors, and freed of the correlation that shared errors give."""
        fitted = [target.fitted for target in self.targets]
        measured = [target.measured for target in self.targets if target.fitted]
        mean, own = np.array([(each.mean, each.tolerance) for each in measured]).T
        covariance = np.diag(own**2)
        for name, share in self.campaigns.shared_errors.items():
            shift = share * mean * [each.shared_error == name for each in measured]
            covariance += np.outer(shift, shift)
        gaps = self.predictions(vectors, quick=True)[:, fitted] - mean
        # A shared error is a factor, so it is met in logarithms. Otherwise a fit gains by shrinking all that share it.
        scaled = [each.shared_error is not None for each in measured]
        gaps[:, scaled] = mean[scaled] * np.log(np.maximum(1 + gaps[:, scaled] / mean[scaled], MIN_RATIO))
        return gaps @ np.linalg.inv(np.linalg.cholesky(covariance)).T


def quantities(recorded: Array, volume: Array) -> dict[str, Array]:
    """The outputs and the emitted share, from values whose last axis is RECORDED, for beds of `volume` m³."""
    outputs = with_ratios(dict(zip(RECORDED, np.moveaxis(recorded, -1, 0), strict=True)), volume=volume)
    production = outputs["n2o_production"]
    produced = np.where(production > MIN_PRODUCTION * volume / REFERENCE_VOLUME, production, np.nan)
    return outputs | {"emitted_share": 100 * outputs["n2o_emission"] / produced}

"""A linear-Gaussian state-space regression with named terms: its Kalman filter, its smoother, and its static case.

    y = z·β + e,                    e ~ N(0, R)
    β(t + Δ) = m + a·(β(t) − m) + w,  w ~ N(0, σ²·(1 − a²)),  a = exp(−Δ/τ)

So each coefficient is an AR(1) process with the prior N(m, σ²), and one whose τ is infinite is a constant. Nothing
here knows of biofilters. Leading axes are a batch of independent regressions. See Durbin and Koopman (2012), chapter 4.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array
from twin.stored import Stored

FREEDOM = 5.0  # assumed: the degrees of freedom of heavy-tailed errors; from 1.5 to 10 the scores are alike


class Term(NamedTuple):
    sd: float  # σ
    mean: float = 0.0  # m
    correlation_time: float = math.inf  # τ, in s


class Gaussian(NamedTuple):
    mean: Annotated[Array, Stored("coefficients", "coefficient")]
    covariance: Annotated[Array, Stored("covariance", "coefficient", "coefficient")]

    def predict(self, design: Array) -> tuple[Array, Array]:
        """The mean and the variance of z·β, for each row z of the (rows, terms) `design`."""
        return self.mean @ design.T, ((design @ self.covariance) * design).sum(axis=-1)

    def update(self, design: Array, observed: Array, variance: Array) -> Self:
        """The Kalman update by (rows,) observations whose errors are independent, with the `variance` R."""
        cross = design @ self.covariance  # Z P
        gain: NDArray[np.floating]
        if len(design) == 1:  # the same, without the cost of a solver
            gain = cross / (cross @ design.T + variance[..., None])
        else:
            gain = np.asarray(np.linalg.solve(cross @ design.T + variance[..., None] * np.eye(len(design)), cross))
        innovation = observed - self.mean @ design.T
        covariance = self.covariance - gain.mT @ cross
        return type(self)(self.mean + (innovation[..., None] * gain).sum(axis=-2), (covariance + covariance.mT) / 2)


class Path(NamedTuple):
    """The smoothed coefficients at each time. With the gains G, Cov(βₛ, βₜ) = Gₛ ⋯ Gₜ₋₁ Pₜ for s < t."""

    states: list[Gaussian]
    gains: list[Array]

    def variance_of_sums(self, parts: Iterable[tuple[int, int, Array]], sums: int, batch: int) -> Array:
        """(batch, sums): the variance of each sum Σ w·β(t), whose `parts` follow one another in time.

        A part is the number of its sum, the number of its time, and its (batch, terms) weights w.
        """
        variances, last, now = np.zeros((batch, sums)), -1, 0
        for number, time, weights in parts:
            if number != last:
                carried: Array = np.zeros_like(weights)  # Σ wₛ Gₛ ⋯ Gₜ₋₁
                last, now = number, time
            for gain in self.gains[now:time]:
                carried = carried @ gain
            variances[:, number] += ((weights + 2 * carried) @ self.states[time].covariance * weights).sum(axis=-1)
            carried, now = carried + weights, time
        return variances

    def covariance_with_sum(self, weights: Array) -> Array:
        """(times, terms): Cov(β(t), Σ wₛ·β(s)), for (times, terms) `weights`."""
        found, earlier, later = np.zeros_like(weights), np.zeros_like(weights[0]), np.zeros_like(weights[0])
        for time, (state, gain) in enumerate(zip(self.states, self.gains, strict=True)):
            found[time], earlier = earlier @ state.covariance, (earlier + weights[time]) @ gain
        for time in reversed(range(len(weights))):
            later = self.states[time].covariance @ weights[time] + self.gains[time] @ later
            found[time] += later
        return found


@dataclass(frozen=True)
class Regression:
    """Arrays have an entry for each term. `sds` may have leading axes, for a batch."""

    names: tuple[str, ...]
    sds: Array
    means: Array
    correlation_times: Array

    @classmethod
    def of(cls, terms: Mapping[str, Term]) -> Self:
        sds, means, times = np.array(list(terms.values()), float).T
        return cls(tuple(terms), sds, means, times)

    def prior(self) -> Gaussian:
        return Gaussian(self.means + 0 * self.sds, self.sds[..., None] ** 2 * np.eye(len(self.names)))

    def kept(self, seconds: Array | float) -> Array:
        """(..., terms): a, the share of each coefficient's departure from its mean that is left after `seconds`."""
        return np.exp(-np.asarray(seconds)[..., None] / self.correlation_times)

    def advance(self, state: Gaussian, seconds: float) -> Gaussian:
        """The time update."""
        kept, at = self.kept(seconds), np.arange(len(self.names))
        covariance = state.covariance * (kept[:, None] * kept)
        covariance[..., at, at] += self.sds**2 * (1 - kept**2)
        return Gaussian(self.means + kept * (state.mean - self.means), covariance)

    def forecast(self, state: Gaussian, design: Array, seconds: Array) -> tuple[Array, Array]:
        """The mean and the variance of z·β, for rows z that each lie so many `seconds` after the `state`."""
        kept = self.kept(seconds)
        mean, variance = state.predict(design * kept)
        return mean + (design * (1 - kept)) @ self.means, variance + (design**2 * (1 - kept**2)) @ self.sds**2

    def smooth(self, times: Array, observations: Sequence[tuple[Array, Array, Array]]) -> list[Gaussian]:
        """The coefficients at each of `times`, given all observations before and after (Rauch, Tung and Striebel 1965).

        Each time has its design, observed values and variances, which may have no rows.
        """
        return self.path(times, observations).states

    def path(self, times: Array, observations: Sequence[tuple[Array, Array, Array]]) -> Path:
        """The same, with the smoother's gains, from which the covariance between times follows."""
        steps, state, states = np.diff(times, prepend=times[0]).tolist(), self.prior(), []
        for seconds, (design, observed, variance) in zip(steps, observations, strict=True):
            state = self.advance(state, seconds)
            states.append(state := state.update(design, observed, variance) if len(observed) else state)
        gains: list[Any] = [np.zeros_like(state.covariance)]  # from the last time, which has none
        for now in reversed(range(len(states) - 1)):
            filtered, expected, later = states[now], self.advance(states[now], steps[now + 1]), states[now + 1]
            gain = np.linalg.solve(expected.covariance, self.kept(steps[now + 1])[:, None] * filtered.covariance).mT
            gains.append(gain)
            states[now] = Gaussian(
                filtered.mean + (gain @ (later.mean - expected.mean)[..., None])[..., 0],
                filtered.covariance + gain @ (later.covariance - expected.covariance) @ gain.mT,
            )
        return Path(states, gains[::-1])

    def log_likelihood(self, times: Array, observations: Sequence[tuple[Array, Array, Array]]) -> Array:
        """Of all the observations, up to a constant, from the filter's innovations."""
        state, total = self.prior(), np.zeros(self.sds.shape[:-1])
        for seconds, (design, observed, variance) in zip(np.diff(times, prepend=times[0]), observations, strict=True):
            state = self.advance(state, seconds)
            spread = design @ state.covariance @ design.T + variance[..., None] * np.eye(len(design))
            innovation = (observed - state.mean @ design.T)[..., None]
            total -= (
                np.linalg.slogdet(spread)[1] + (innovation.mT @ np.linalg.solve(spread, innovation))[..., 0, 0]
            ) / 2
            state = state.update(design, observed, variance)
        return total

    def fit(self, design: Array, observed: Array, variance: float = 1.0) -> Gaussian:
        """The posterior if no coefficient changes. With prior means of 0, its mean is that of a ridge regression."""
        return self.fit_moments(design.T @ design / variance, design.T @ observed / variance)

    def fit_moments(self, gram: Array, moment: Array) -> Gaussian:
        """The same, from the sums ZᵀZ/R and Zᵀy/R."""
        covariance = np.linalg.inv(gram + np.diag(self.sds**-2.0)).astype(float)
        return Gaussian(covariance @ (moment + self.means / self.sds**2), covariance)


def student_excess(innovation: Array | float, variance: Array | float) -> Array:
    """What Student's t, as a scale mixture of normals, expects to add to the `variance` of this innovation."""
    return np.maximum(np.square(innovation) - variance, 0.0) / (FREEDOM + 1)


def student_log_likelihood(innovation: Array, variance: Array) -> Array:
    """Up to a constant, of an innovation whose distribution is Student's t with this `variance`."""
    return -(np.log(variance) + (FREEDOM + 1) * np.log1p(innovation**2 / (variance * (FREEDOM - 2)))) / 2

"""Measuring campaigns that are known only by their means and standard deviations.

The mean of a dynamic run is not the steady state at the mean inputs. So each period is run on made-up, log-normal
inputs that have exactly its means and standard deviations, and nearly its correlations.
"""

import hashlib
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, ValidationError, field_validator, model_validator
from scipy.optimize import brentq
from scipy.signal import lfilter

from twin.analysis.priors import Prior
from twin.arrays import Array
from twin.durations import HOUR
from twin.errors import InputError
from twin.model.equilibrium import DAILY_BACKWASH
from twin.model.parameters import Parameters
from twin.plant import Section
from twin.screening.sensors import DEFAULTS
from twin.signals import INPUT_COLUMN, INPUTS, OUTPUTS, SWITCHES, Signal

FORMAT = 1
SEINE_AVAL = "seine-aval"
_LEVELS = OUTPUTS | {"emitted_share": Signal("emitted_share", "%", "N2O emitted, of that produced")}
QUANTITIES = _LEVELS | {
    f"{name}_sd": Signal(f"{name}_sd", unit, f"{description}: sd in time")
    for name, unit, description, *_ in _LEVELS.values()
}
MAX_VARIATION = 2.0  # sd over mean
MIN_VARYING_ROWS, MAX_ROWS = 20, 20_000


class Spread(Section):
    mean: float = Field(description="The mean over the period. A bare number stands for this alone")
    sd: float = Field(0, ge=0, description="The standard deviation in time")

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"mean": given}


class Measurement(Spread):
    error: float | None = Field(
        None,
        gt=0,
        description="Standard error of the mean, the model's own error included. By default a third of `sd`, and at "
        "least 5% of the mean",
    )
    shared_error: str | None = Field(None, description="One of `shared_errors`, which comes on top of `error`")
    fit: bool = Field(True, description="False for a value that follows from fitted ones")
    held_out: bool = Field(False, description="Score it, and do not fit it")
    published: float | None = Field(None, description="A published model's value, for comparison")

    @model_validator(mode="after")
    def _can_be_scaled(self) -> Self:
        if self.shared_error is not None and self.mean <= 0:
            raise ValueError("a shared error is relative, so the mean must be positive")
        return self

    @property
    def tolerance(self) -> float:
        return self.error or max(self.sd / 3, 0.05 * abs(self.mean), 1e-3)


class Ratio(Measurement):
    over: str = Field(description="The period whose value of the same quantity is the denominator")


class Period(Section):
    hours: float = Field(gt=0, description="The period's length")
    row_hours: float = Field(
        2, gt=0, description="How long each made-up set of inputs holds. Use 24 if `sd` is that of daily means"
    )
    follows: str | None = Field(None, description="Start where this period ends, with its means for absent inputs")
    skip_hours: float = Field(0, ge=0, description="Left out of the means, at the start")
    held_out: bool = Field(False, description="Score it, and do not fit it")
    parameters: dict[str, float] = Field({}, description="The filter's own in this period, such as its bed_height")
    inputs: dict[str, Spread] = Field({}, description="Each input's mean and spread")
    correlations: dict[str, dict[str, float]] = Field(
        {}, description="Between inputs, as in `correlations.flow = { airflow = 0.7 }`"
    )
    measured: dict[str, Measurement] = Field(
        {}, description="Any output, or `emitted_share` (%). NAME_sd is an output's standard deviation in time"
    )
    ratios: dict[str, Ratio] = Field({}, description="Ratios to another period, for a trend whose level is in doubt")

    @property
    def rows(self) -> int:
        return max(round(self.hours / self.row_hours), 1)

    @property
    def varying(self) -> list[str]:
        return [name for name in INPUTS if name in self.inputs and self.inputs[name].sd]

    def correlation_matrix(self) -> Array:
        matrix = np.eye(len(self.varying))
        for first, others in self.correlations.items():
            for second, correlation in others.items():
                if first == second or not {first, second} <= set(self.varying):
                    raise ValueError(f"correlations.{first}.{second} must name two inputs that have an sd")
                one, other = self.varying.index(first), self.varying.index(second)
                matrix[one, other] = matrix[other, one] = correlation
        return matrix

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for name, spread in self.inputs.items():
            if name not in INPUTS:
                raise ValueError(f"{name!r} is not an input; the inputs are {', '.join(INPUTS)}")
            if not (signal := INPUTS[name]).low <= spread.mean <= signal.high:
                raise ValueError(f"{name} must be from {signal.low:g} to {signal.high:g} {signal.unit}")
            if spread.sd > (most := 0 if name in SWITCHES else MAX_VARIATION * spread.mean):
                raise ValueError(f"the sd of {name} must be at most {most:g}")
        for name in {*self.measured, *self.ratios} - QUANTITIES.keys():
            raise ValueError(f"{name!r} cannot be measured; use one of {', '.join(_LEVELS)}, alone or with _sd")
        Parameters(self.parameters)
        if self.skip_hours >= self.hours:
            raise ValueError("skip_hours must be less than hours")
        if not (least := MIN_VARYING_ROWS if self.varying else 1) <= self.rows <= MAX_ROWS:
            raise ValueError(f"hours over row_hours is {self.rows}; it must be from {least} to {MAX_ROWS}")
        if (np.linalg.eigvalsh(self.correlation_matrix()) <= 1e-6).any():
            raise ValueError("the correlations contradict each other, or one is not between -1 and 1")
        return self


class Campaigns(Section):
    format: int = Field(FORMAT, description="The version of this format")
    source: str = Field("", description="A citation, for the provenance")
    seed: int = Field(0, ge=0, description="The seed of the made-up inputs")
    start: dict[str, Any] = Field({}, description="A parameter document: where a fit starts unless told otherwise")
    fit: dict[str, Prior] = Field({}, description="The parameters to fit, with their priors")
    shared_errors: dict[str, PositiveFloat] = Field({}, description="Relative errors that move measurements together")
    periods: dict[str, Period] = Field(min_length=1, description="The campaigns, by name")

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        for place, (name, period) in enumerate(self.periods.items()):
            if period.follows is not None and period.follows not in list(self.periods)[:place]:
                raise ValueError(f"period {name!r} follows {period.follows!r}, which is not a period above it")
            for quantity, measured in (*period.measured.items(), *period.ratios.items()):
                if isinstance(measured, Ratio) and measured.over not in self.periods.keys() - {name}:
                    raise ValueError(
                        f"{quantity} of period {name!r} is over {measured.over!r}, which is no other period"
                    )
                if measured.shared_error not in (None, *self.shared_errors):
                    raise ValueError(f"{quantity} of period {name!r}: shared_errors has no {measured.shared_error!r}")
        return self

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        if document.get("format", FORMAT) != FORMAT:
            raise InputError(f"format is {document['format']!r}, and this release reads format {FORMAT}")
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            problem = error.errors()[0]
            place, reason = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{place}: {reason}" if place else reason) from None

    @field_validator("start")
    @classmethod
    def _is_a_parameter_document(cls, start: dict[str, Any]) -> dict[str, Any]:
        Parameters.from_document(start)
        return start

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()

    def means(self, name: str, assumed: Mapping[str, float]) -> dict[str, float]:
        """Of every input. The daily backwash is spread evenly."""
        period = self.periods[name]
        inherited = self.means(period.follows, assumed) if period.follows else {**assumed, "backwash": DAILY_BACKWASH}
        return {key: period.inputs[key].mean if key in period.inputs else inherited[key] for key in INPUTS}

    def given_inputs(self, name: str) -> set[str]:
        period = self.periods[name]
        return {*period.inputs, *(self.given_inputs(period.follows) if period.follows else ())}

    def own_parameters(self, name: str) -> dict[str, float]:
        period = self.periods[name]
        return (self.own_parameters(period.follows) if period.follows else {}) | period.parameters

    def series(self, name: str, assumed: Mapping[str, float]) -> Array:
        """Made-up (rows, INPUTS) with the period's means and deviations, and nearly its correlations."""
        period = self.periods[name]
        table = np.tile(list(self.means(name, assumed).values()), (period.rows, 1))
        for key, score in zip(period.varying, _normal_scores(period, self.seed), strict=True):
            table[:, INPUT_COLUMN[key]] = np.minimum(_log_normal(score, period.inputs[key]), INPUTS[key].high)
        return table


def seine_aval() -> Campaigns:
    """The published measurements of the Seine Aval plant, and of the laboratory column."""
    return _shipped(SEINE_AVAL)


def other_plants() -> Campaigns:
    """Published measurements to which no set is fitted."""
    return _shipped("other-plants")


def _shipped(name: str) -> Campaigns:
    text = (files("twin.analysis") / "data" / f"{name}-campaigns.toml").read_text(encoding="utf-8")
    return Campaigns.from_document(tomllib.loads(text))


def _normal_scores(period: Period, seed: int) -> Array:
    """A row for each varying input: as persistent as such an input is, with exactly the period's correlations."""
    if not period.varying:
        return np.empty((0, period.rows))
    noise = np.random.default_rng(seed).standard_normal((len(period.varying), period.rows))
    memories = [min(DEFAULTS[name].correlation_time / HOUR, period.hours / 10) for name in period.varying]
    kept = np.exp(-period.row_hours / np.array(memories))
    wandering = np.array([lfilter([1], [1, -share], row) for share, row in zip(kept, noise, strict=True)])
    wandering = (wandering - wandering.mean(axis=1, keepdims=True)) / wandering.std(axis=1, keepdims=True)
    by_chance = wandering @ wandering.T / period.rows
    return _power(period.correlation_matrix(), 0.5) @ _power(by_chance, -0.5) @ wandering


def _log_normal(scores: Array, spread: Spread) -> Array:
    """Positive values with exactly this mean and sd, however few they are."""

    def values(width: float) -> Array:
        skewed = np.exp(width * (scores - scores.max()))
        return spread.mean * skewed / skewed.mean()

    return values(brentq(lambda width: values(width).std() - spread.sd, 0, 1e3))


def _power(symmetric: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * values**exponent @ vectors.T

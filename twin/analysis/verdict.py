"""What to make of a calibration: whether to use it, what it misses, and where to look for the cause."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.analysis.periods import quantities
from twin.arrays import Array
from twin.model.batch import run
from twin.model.equilibrium import steady_state
from twin.model.outputs import bed_volume
from twin.model.parameters import COLUMN, Parameters
from twin.signals import INPUT_COLUMN, INPUTS
from twin.wording import amount

# All assumed.
CLEAR_CHANGE = 0.1  # of the larger error, or of the allowed one: a smaller change is a draw
LIKELY_ERROR, LIKELY_DEGREES = 0.3, 3.0  # of an assumed value: as a share, and in °C for the temperature
MIN_EFFECT = 0.2  # of a miss, which such an error must be able to cause
MAX_SUSPECTS = 3
SIZES = {"area": "m²", "bed_height": "m"}


class Situation(NamedTuple):
    """In which some readings were made."""

    inputs: tuple[float, ...]  # the mean of each of INPUTS
    assumed: tuple[str, ...]  # inputs that nobody measured
    parameters: tuple[tuple[str, float], ...]  # the filter's own


class Check(NamedTuple):
    """The errors of the starting and the fitted set on one signal, or on one mean of a period."""

    label: str
    quantity: str
    unit: str
    held_out: bool
    before: float
    after: float
    bias: float  # of the fitted set
    allowed: float
    situation: Situation | None  # None where no steady state says what moves the value


def verdict(checks: Sequence[Check], start: str, fitted: Parameters, cells: int, layers: int) -> list[str]:
    missed = [check for check in checks if not check.after <= check.allowed]
    situations = {check.situation for check in missed if check.situation}
    effects = {situation: _effects(situation, fitted, cells, layers) for situation in situations}
    lines = [f"Verdict: {_against_the_start([check for check in checks if check.held_out], start)}"]
    for check in missed:
        met = [other for other in checks if other.situation == check.situation and other not in missed]
        lines.append(_miss(check) + (_suspects(check, met, effects[check.situation]) if check.situation else ""))
    return lines if missed else [*lines, "It follows every signal within the allowed error."]


def _against_the_start(held_out: Sequence[Check], start: str) -> str:
    if not held_out:
        return f"nothing was held out, so the errors above flatter the fit, and it may not beat {start}."
    clear = [c for c in held_out if abs(c.after - c.before) > CLEAR_CHANGE * max(c.before, c.after, c.allowed)]
    better = ", ".join(check.label for check in clear if check.after < check.before)
    worse = ", ".join(check.label for check in clear if check.after > check.before)
    if better and worse:
        return (
            f"on held-out data the fit beats {start} for {better}, and is worse for {worse}. "
            "Use it only if the first matter more to you."
        )
    if better:
        return f"on held-out data the fit beats {start} for {better}, and is worse for none. Use it."
    detail = f"it is worse for {worse}" if worse else "the errors are about the same"
    return f"on held-out data the fit does not beat {start}: {detail}. Keep {start}."


def _miss(check: Check) -> str:
    size, bias = (f"{each:.3g} {check.unit}".rstrip() for each in (check.after, abs(check.bias)))
    side = " too high" if check.bias > 0 else " too low"
    if not _is_one_sided(check):
        miss = f"{size} off"
    else:
        miss = size + side if size == bias else f"{size} off and {bias}{side} on average"
    role = "held out" if check.held_out else "fitted"
    return f"It misses {check.label} ({role}): {miss}, where {check.allowed:.2g} is allowed."


def _is_one_sided(check: Check) -> bool:
    return abs(check.bias) > check.after / 2


def _suspects(check: Check, met: Sequence[Check], effects: Mapping[str, Mapping[str, float]]) -> str:
    """The likeliest is the one that moves the missed quantity most, and those that are `met` least."""
    moved = {name: effect[check.quantity] for name, effect in effects.items()}

    def likelihood(name: str) -> float:
        return abs(moved[name]) / (1 + sum(abs(effects[name][other.quantity]) / other.allowed for other in met))

    strong = sorted((name for name in moved if abs(moved[name]) > MIN_EFFECT * check.after), key=likelihood)[::-1]
    if not strong:
        return " No assumed value explains that: check the measurement, or else the model lacks something."
    hints = [
        f"{name} (a {'lower' if moved[name] * check.bias > 0 else 'higher'} value would help)"
        if _is_one_sided(check)
        else name
        for name in strong[:MAX_SUSPECTS]
    ]
    return f" Measure or set what was assumed: {'; '.join(hints)}."


def _effects(situation: Situation, fitted: Parameters, cells: int, layers: int) -> dict[str, dict[str, float]]:
    """For each assumed value, in words, how far a likely error in it moves each quantity at steady state."""
    own = dict(situation.parameters)
    parameters = fitted.replace(**own)
    sizes = [name for name in SIZES if name not in own and parameters[name] == Parameters()[name]]
    count = 1 + len(situation.assumed) + len(sizes)
    vectors, inputs = np.tile(parameters.vector(), (count, 1)), np.tile(situation.inputs, (count, 1))
    labels = []
    for row, name in enumerate((*situation.assumed, *sizes), start=1):
        if name in INPUTS:
            value = inputs[0, INPUT_COLUMN[name]]
            inputs[row, INPUT_COLUMN[name]] += LIKELY_DEGREES if name == "temperature" else LIKELY_ERROR * value
            labels.append(amount(name, value))
        else:
            vectors[row, COLUMN[name]] *= 1 + LIKELY_ERROR
            labels.append(f"{name} = {parameters[name]:g} {SIZES[name]}")
    state = steady_state(vectors, inputs, cells, layers).state
    values: dict[str, Array] = quantities(run(state, vectors, inputs[:, None], [0]).recorded[:, 0], bed_volume(vectors))
    return {
        label: {quantity: float(levels[row] - levels[0]) for quantity, levels in values.items()}
        for row, label in enumerate(labels, start=1)
    }

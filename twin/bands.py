"""From an ensemble to a value with its 90% band."""

import math
from collections.abc import Mapping

import numpy as np

from twin.arrays import Array
from twin.model.compiled import compiled, inlined
from twin.model.outputs import N2O_PER_N, RATIOS, RECORDED, REFERENCE_VOLUME
from twin.records import Estimate
from twin.signals import OUTPUTS

TAIL = 0.05  # of the truth lies beyond each edge
BAND_SDS = 1.645  # standard deviations from the centre of a normal distribution to that edge
RATES = tuple(name for name in RECORDED if name in OUTPUTS)  # the first of RECORDED. Other outputs follow from them.
OUTPUT_COLUMN = {name: index for index, name in enumerate(OUTPUTS)}

_RATE_COLUMNS = np.array([OUTPUT_COLUMN[name] for name in RATES])
_EMISSION, _CO2E, _OUTPUT_COUNT = RATES.index("n2o_emission"), OUTPUT_COLUMN["co2e_rate"], len(OUTPUTS)
_IS_TERM = np.array([np.isin(RATES, each.terms) for each in RATIOS])
_LEAST = np.array([each.least for each in RATIOS])
# Of each ratio: its column, its part among RATES, and its whole among RATIOS.
_PARTS = np.array(
    [
        (OUTPUT_COLUMN[name], RATES.index(part), at)
        for at, each in enumerate(RATIOS)
        for name, part in each.parts.items()
    ]
)


def quantile(ordered: Array, share: float) -> Array:
    """Of values sorted along the last axis."""
    below, beyond = _place(ordered.shape[-1], share)
    return ordered[..., below] + beyond * (ordered[..., below + 1] - ordered[..., below])


def band(members: Array, value: Array | None = None) -> Array:
    """(..., members) to (..., 3): the mean, or `value`, then the band's edges. All are NaN if any member is."""
    rows = np.array(members, float, order="C").reshape(-1, members.shape[-1])
    values = np.add.reduce(rows, axis=1) / rows.shape[1]
    if value is not None:
        values = np.where(np.isnan(values), np.nan, value.reshape(-1))
    return _bands(rows, values).reshape(*members.shape[:-1], 3)


def output_bands(rates: Mapping[str, Array], warming_potential: float, volume: Array | float) -> dict[str, Array]:
    """The band of each output, from (..., members) arrays of those RATES that are known."""
    *shape, count = np.shape(rates["n2o_emission"])
    rows = np.array([rates.get(name, rates["n2o_emission"]) for name in RATES], float, order="C")
    volumes = np.broadcast_to(volume, shape).astype(float).flatten()
    edges = bands_of_rates(rows.reshape(len(RATES), -1, count), float(warming_potential), volumes)
    known = (name for name in OUTPUTS if name in rates or name not in RATES)
    return {name: edges[:, OUTPUT_COLUMN[name]].reshape(*shape, 3) for name in known}


@compiled
def bands_of_rates(rates: Array, warming_potential: float, volumes: Array) -> Array:
    """(filters, OUTPUTS, 3) from (RATES or more, filters, members). A ratio's value is that of the means."""
    _, filters, count = rates.shape
    edges = np.empty((filters, _OUTPUT_COUNT, 3))
    # The mean goes through the ratios as one more member.
    outputs, wholes = np.empty((_OUTPUT_COUNT, count + 1)), np.empty((len(_LEAST), count + 1))
    for index in range(filters):
        wholes[:] = 0
        for rate, at in enumerate(_RATE_COLUMNS):
            total = 0.0
            for member in range(count):
                outputs[at, member] = rates[rate, index, member]
                total += rates[rate, index, member]
            outputs[at, count] = total / count
            for whole in range(len(wholes)):
                for member in range(count + 1 if _IS_TERM[whole, rate] else 0):
                    wholes[whole, member] += outputs[at, member]
        for ratio in range(len(_PARTS)):
            at, part, whole = _PARTS[ratio, 0], _RATE_COLUMNS[_PARTS[ratio, 1]], _PARTS[ratio, 2]
            least = _LEAST[whole] * volumes[index] / REFERENCE_VOLUME
            for member in range(count + 1):
                is_meaningful = wholes[whole, member] > least
                outputs[at, member] = 100 * outputs[part, member] / wholes[whole, member] if is_meaningful else math.nan
        for member in range(count + 1):
            outputs[_CO2E, member] = outputs[_RATE_COLUMNS[_EMISSION], member] * N2O_PER_N * warming_potential
        for at in range(_OUTPUT_COUNT):
            _fill(edges[index, at], outputs[at, :count], outputs[at, count])
    return edges


@compiled
def _bands(rows: Array, values: Array) -> Array:
    edges = np.empty((len(values), 3))
    for row in range(len(values)):
        _fill(edges[row], rows[row], values[row])
    return edges


@inlined
def _place(count: int, share: float) -> tuple[int, float]:
    """The member below a quantile, and the way to the next. The n members cut the truth into n + 1 equal parts."""
    position = min(max(share * (count + 1) - 1, 0.0), count - 1.0)
    below = min(int(position), count - 2)
    return below, position - below


@inlined
def _fill(edges: Array, members: Array, value: float) -> None:
    """One band. `members` are changed."""
    highest = -math.inf
    for member in members:
        highest = member if member > highest else highest
    # A member whose denominator has vanished ranks with the highest, and does not void the others' ratio.
    for at in range(len(members)):
        members[at] = highest if math.isnan(members[at]) else members[at]
    low, high = _edge(members, 1.0), _edge(members, -1.0)
    if not (math.isfinite(value) and math.isfinite(low) and math.isfinite(high)):
        value = low = high = math.nan
    edges[0], edges[1], edges[2] = value, min(low, value), max(high, value)


@inlined
def _edge(members: Array, sign: float) -> float:
    """The lower edge, or with a negative `sign` the upper. Only the members as far as that are sorted, to the front."""
    below, beyond = _place(len(members), TAIL)
    for other in range(1, len(members)):
        at, member = min(other, below + 1), members[other]
        if other == at or sign * member < sign * members[at]:
            members[other] = members[at]
            while at and sign * member < sign * members[at - 1]:
                members[at] = members[at - 1]
                at -= 1
            members[at] = member
    return float(members[below] + beyond * (members[below + 1] - members[below]))


def estimate(edges: list[float], unit: str) -> Estimate:
    value, low, high = edges
    if value != value:
        return {"value": None, "low": None, "high": None, "unit": unit}
    return {"value": value, "low": low, "high": high, "unit": unit}


def estimates(bands: Mapping[str, Array]) -> list[dict[str, Estimate]]:
    """One document for each row of the (rows, 3) bands of outputs."""
    units = [OUTPUTS[name].unit for name in bands]
    rows = np.array(list(bands.values())).swapaxes(0, 1).tolist()
    return [{name: estimate(edges, unit) for name, edges, unit in zip(bands, row, units, strict=True)} for row in rows]

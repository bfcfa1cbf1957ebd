"""What the correction is a function of. The live twin and every forecast work it out by this one rule.

The leading axis of every array is the filters, or the members of one filter. Signals are 0 at Seine Aval's means, so
that the correction is the less certain the further a filter is from where the model was tested.
"""

import math
from dataclasses import dataclass, fields
from typing import Annotated, NamedTuple, Self

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR, MINUTE
from twin.estimation.correction.terms import (
    BACKWASH_KNOTS,
    CURVATURES,
    FAST,
    LAGGED,
    LEVELS,
    TERM_COLUMN,
    TERMS,
    Lagged,
)
from twin.model.compiled import any_of, clipped, compiled, inlined
from twin.model.outputs import KG_PER_HOUR
from twin.screening.defaults import TYPICAL_INPUTS
from twin.screening.mode import RECOVERY_TIME, STILL, Mode, mode_of
from twin.signals import INPUT_COLUMN, INPUTS
from twin.stored import Stored

# All are assumed.
USUAL_TIME = DAY  # over which a filter's usual inputs are averaged
MAX_CALM_DISTURBANCE = 0.1  # the share of a stop or a backwash that is left once a filter has got over it
BACKWASH_RESET_TIME = 15 * MINUTE  # of backwashing, which takes the bed's age back by a factor of e
MAX_BED_AGE = 2 * DAY  # beyond which a bed is taken to clog no further
MAX_CURVED = 1.5  # logarithm of air, load or ammonium beyond which the curvature is not followed


class Signals(NamedTuple):
    """What a predictor may follow, besides the yield."""

    flow: float
    air: float
    nh4_in: float
    nh4_out: float
    nh4_left: float
    temperature: float
    cod_in: float
    oxygen: float
    bed_age: float
    production: float
    removal: float
    gas: float
    disturbance: float
    oxygen_misfit: float
    missing_nitrate: float
    nitrite_misfit: float


# The last two follow the logarithm of the model's yield, which is its production over its removal.
FOLLOWED = LAGGED | {
    "production": Lagged("production", FAST),
    "removal": Lagged("removal", RECOVERY_TIME),
    "gas": Lagged("gas", FAST),
    "gas_hour": Lagged("gas", HOUR),
    "disturbance": Lagged("disturbance", RECOVERY_TIME),
    "recent_yield": Lagged("yield", FAST),
    "slow_yield": Lagged("yield", 9 * HOUR),  # tuned: slower changes of the yield are mostly those of the fit
}
WATER_SIGNS = ("oxygen_misfit", "missing_nitrate", "nitrite_misfit")  # what the probes show and the model does not
_AT = {name: index for index, name in enumerate(FOLLOWED)}
_PRODUCTION, REMOVAL, _GAS, _GAS_HOUR, _RECENT, _SLOW = (
    _AT[name] for name in ("production", "removal", "gas", "gas_hour", "recent_yield", "slow_yield")
)
DISTURBANCE = _AT["disturbance"]
_SIGNALS = np.array([Signals._fields.index(each.signal) for each in list(FOLLOWED.values())[:_RECENT]])
MODELLED = ("nh4_out", "do_out", "n2o_gas", "n2o_production", "nh4_removed")  # the outputs that are followed
_LAGS = np.array([each.lag for each in FOLLOWED.values()])
# Only these move during a stop or a backwash.
_ALWAYS = np.isin(list(FOLLOWED), ("bed_age", "gas", "gas_hour", "disturbance"))
_READ = ("flow", "airflow", "temperature", "nh4_in", "cod_in")
_FLOW, _AIR, _TEMPERATURE, _NH4, _COD, _BACKWASH = (INPUT_COLUMN[name] for name in (*_READ, "backwash"))
_TYPICAL_FLOW, _TYPICAL_AIR, _TYPICAL_TEMPERATURE, _TYPICAL_NH4, _TYPICAL_COD = (TYPICAL_INPUTS[name] for name in _READ)
_TYPICAL_NH4_OUT, _TYPICAL_DO_OUT = 4.2, 6.4  # published: the two years at Seine Aval (Fiat 2019)
_FILTERING, _WASHING = int(Mode.FILTERING), int(Mode.BACKWASH)
_KNOTS = MINUTE * np.array(BACKWASH_KNOTS)
_LAGGED_COUNT, _TERM_COUNT = len(LAGGED), len(TERMS)
_LEVELS = np.arange(len(TERMS))[LEVELS]
_CURVED = ("air", "load", "nh4_out")
_CURVATURES = np.array([[TERM_COLUMN["_by_".join(pair)], *map(_CURVED.index, pair)] for pair in CURVATURES])
_AIR_LAG, _FLOW_LAG, _NH4_LAG, _NH4_OUT_LAG = (_AT[name] for name in ("air", "flow", "nh4_in", "nh4_out"))
_SWINGS = np.array([index for name, index in TERM_COLUMN.items() if name.startswith("model_")])


@dataclass(slots=True)
class Predictors:
    """It is replaced at each step, and never changed."""

    lagged: Annotated[Array, Stored("lagged", "filter", "lagged_signal")]
    log_gas: Annotated[Array, Stored("log_gas", "filter")]  # of the model, now
    usual: Annotated[Array, Stored("usual_inputs", "filter", "input")]  # the mean of about a day of filtering
    seconds: Annotated[Array, Stored("seconds", "filter")]  # of filtering so far
    bed_age: Annotated[Array, Stored("bed_age", "filter")]  # s since a backwash, or that expected of a rate of them
    since_backwash: Annotated[Array, Stored("since_backwash", "filter")]  # s since one began
    washing: Annotated[Mask, Stored("washing", "filter")]

    @classmethod
    def blank(cls, filters: int) -> Self:
        def full(value: float) -> Array:
            return np.full(filters, value)

        usual, lagged = np.zeros((filters, len(INPUTS))), np.zeros((filters, len(FOLLOWED)))
        washing = np.zeros(filters, dtype=bool)
        return cls(lagged, full(0.0), usual, full(0.0), full(DAY / 2), full(DAY), washing)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __getitem__(self, name: str) -> Array:
        return self.lagged[:, _AT[name]]

    def after(self, seconds: float, inputs: Array, outputs: Array, sizes: Array, *, ahead: bool = False) -> Self:
        """`outputs` are (filters, MODELLED and WATER_SIGNS). `ahead` no water is fitted, so the slow yield holds."""
        past = self.lagged, self.usual, self.seconds, self.bed_age, self.since_backwash, self.washing
        return type(self)(*_after(float(seconds), np.ascontiguousarray(inputs), outputs, sizes, ahead, *past))

    def design(self, reference_yield: Array) -> Array:
        """(filters, TERMS): what each coefficient multiplies, for the off-gas."""
        return _design(self.lagged, self.log_gas, self.since_backwash, reference_yield)


@compiled
def _after(
    seconds: float, inputs: Array, outputs: Array, sizes: Array, ahead: bool,
    lagged: Array, usual: Array, filtered: Array, bed_age: Array, since_backwash: Array, washing: Mask,
) -> tuple[Array, Array, Array, Array, Array, Array, Mask]:  # fmt: skip
    """The fields of Predictors."""
    lagged, log_gas, usual, filtered = lagged.copy(), np.empty(len(sizes)), usual.copy(), filtered.copy()
    bed_age, since_backwash, washing = bed_age.copy(), since_backwash.copy(), washing.copy()
    paces = np.empty(len(_LAGS))
    for at, lag in enumerate(_LAGS):
        paces[at] = -math.expm1(-seconds / lag)
    for index, size in enumerate(sizes):
        now, mean, lags, out = inputs[index], usual[index], lagged[index], outputs[index]
        nh4_out, do_out, gas, production, removed, oxygen_misfit = out[0], out[1], out[2], out[3], out[4], out[5]
        flow, air = now[_FLOW] / (size * _TYPICAL_FLOW), now[_AIR] / (size * _TYPICAL_AIR)
        mode = mode_of(now, size)
        began, washing[index], filtering = mode == _WASHING and not washing[index], mode == _WASHING, mode == _FILTERING
        bed_age[index] = 0.0 if began else _aged(bed_age[index], seconds, 0.0 if washing[index] else now[_BACKWASH])
        since_backwash[index] = 0.0 if began else since_backwash[index] + seconds

        # Until there is a past, each lag is the plain mean so far.
        first, fresh = (seconds + 1e-9) / (filtered[index] + seconds + 1e-9), filtered[index] == 0
        # A filter that starts in a stop or a backwash has no past until it has got over that.
        disturbance = lags[DISTURBANCE] if any_of(mean) else 1.0 - filtering
        filtered[index] += seconds * (filtering and not (fresh and disturbance > MAX_CALM_DISTURBANCE))
        pace = max(first, -math.expm1(-seconds / USUAL_TIME)) * (filtering or fresh)
        for at in range(len(mean)):
            mean[at] += pace * (now[at] - mean[at])
        load = max(mean[_FLOW] * mean[_NH4] * KG_PER_HOUR, 1e-3 * size)
        log_gas[index] = math.log(gas + 0.2)
        signals = Signals(  # the divisors make them vary alike, and the small addends keep the logarithms finite
            flow=math.log(flow + STILL),
            air=math.log(air + STILL),
            nh4_in=math.log((now[_NH4] + 1) / (_TYPICAL_NH4 + 1)),
            nh4_out=math.log((nh4_out + 1) / (_TYPICAL_NH4_OUT + 1)),
            nh4_left=(nh4_out / (now[_NH4] + 1) - 0.14) / 0.2,  # about 14% is left at Seine Aval
            temperature=(now[_TEMPERATURE] - _TYPICAL_TEMPERATURE) / 10,
            cod_in=math.log((now[_COD] + 10) / (_TYPICAL_COD + 10)),
            oxygen=(do_out + oxygen_misfit - _TYPICAL_DO_OUT) / 3,
            bed_age=bed_age[index] / DAY - 0.5,
            production=max(production, 1e-5 * load),
            removal=max(removed, 0.0) + 0.02 * load,
            gas=log_gas[index],
            disturbance=1.0 - filtering,
            oxygen_misfit=oxygen_misfit,
            missing_nitrate=out[6],
            nitrite_misfit=out[7],
        )
        for at in range(len(lags)):
            if (filtering or fresh or _ALWAYS[at]) and not (ahead and at == _SLOW):
                signal = signals[_SIGNALS[at]] if at < _RECENT else _log_yield(lags)
                lags[at] += max(first, paces[at]) * (signal - lags[at])
        lags[DISTURBANCE] = disturbance + paces[DISTURBANCE] * (signals.disturbance - disturbance)
    return lagged, log_gas, usual, filtered, bed_age, since_backwash, washing


@compiled
def _design(lagged: Array, log_gas: Array, since_backwash: Array, reference_yield: Array) -> Array:
    design = np.zeros((len(lagged), _TERM_COUNT))
    for index, lags in enumerate(lagged):
        for at in range(_LAGGED_COUNT):
            design[index, at] = lags[at]
        # Each knot's term rises from the knot before and falls to the next. The last knot has none.
        for knot in range(len(_KNOTS) - 1):
            way = (since_backwash[index] - _KNOTS[knot]) / (_KNOTS[knot + 1] - _KNOTS[knot])
            if 0 <= way < 1:
                design[index, _LAGGED_COUNT + knot] = 1 - way
                if knot + 2 < len(_KNOTS):
                    design[index, _LAGGED_COUNT + knot + 1] = way
        curved = lags[_AIR_LAG], lags[_FLOW_LAG] + lags[_NH4_LAG], lags[_NH4_OUT_LAG]
        for at, one, other in _CURVATURES:
            design[index, at] = _tamed(curved[one]) * _tamed(curved[other])
        gas, recent, slow = log_gas[index], lags[_RECENT], lags[_SLOW]
        swings = (
            gas - lags[_GAS],
            gas - lags[_GAS_HOUR],
            _log_yield(lags) - recent,
            recent - slow,
            slow - reference_yield[index],
        )
        for swing, at in enumerate(_SWINGS):
            design[index, at] = clipped(swings[swing], -3.0, 3.0)
        for at in _LEVELS:
            design[index, at] = 1
    return design


@inlined
def _aged(age: float, seconds: float, backwash_rate: float) -> float:
    """The bed's age after `seconds`, of which a share is spent in backwashes whose times are not known."""
    rate = backwash_rate / BACKWASH_RESET_TIME
    if seconds <= BACKWASH_RESET_TIME:
        return min((age + seconds) * math.exp(-rate * seconds), MAX_BED_AGE)
    rate = max(rate, 1e-9 / BACKWASH_RESET_TIME)  # the same law, solved over a long row
    return min(age * math.exp(-rate * seconds) - math.expm1(-rate * seconds) / rate, MAX_BED_AGE)


@inlined
def _tamed(signal: float) -> float:
    return clipped(signal, -MAX_CURVED, MAX_CURVED)


@inlined
def _log_yield(lags: Array) -> float:
    return math.log(lags[_PRODUCTION] / lags[REMOVAL])

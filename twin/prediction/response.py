"""What a decision knows of a filter's response beyond the twin's ensemble, and what it doubts."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.model.outputs import KG_PER_HOUR
from twin.prediction.effluent import HOURS, MAX_LOG_CHANGE, Effluent, interpolation
from twin.signals import INPUT_COLUMN

ADAPTING_HOURS = 48.0  # assumed: about the time in which nitrifiers double

_FLOW, _AIRFLOW, _NH4_IN = (INPUT_COLUMN[name] for name in ("flow", "airflow", "nh4_in"))
_N2O = ("n2o_out", "n2o_emission", "n2o_production", "pathway_nn", "pathway_nd", "pathway_hd", "pathway_sink")


def own_air(inputs: Array, air_on_load: float) -> Array:
    """Of (..., INPUTS): the logarithm of the air, less the part that follows the load."""
    return np.log(inputs[..., _AIRFLOW] + 1e-9) - air_on_load * np.log(inputs[..., _FLOW] * inputs[..., _NH4_IN] + 1e-9)


class Response(NamedTuple):
    """The logarithm of N2O gains a slope and a bend in the change of air, so it stays as it was under the usual air."""

    usual: Array  # (HOURS,) of own_air
    air_on_load: float
    known_at: float  # the change in the logarithm of the air, around which the slope was learnt
    slopes: Array  # (members, HOURS). Later days have the mean of the second half
    bend: float
    doubts: Array  # (members, 2): the slope and the bend that a biofilm may add as it adapts
    effluent: Effluent | None
    adapting_hours: float = ADAPTING_HOURS

    def take(self, members: np.ndarray) -> Self:
        effluent = self.effluent and self.effluent.take(members)
        return self._replace(slopes=self.slopes[members], doubts=self.doubts[members], effluent=effluent)

    def corrected(self, rates: Mapping[str, Array], inputs: Array, hours: Array, ambient: Array) -> dict[str, Array]:
        """Equation (A4) of docs/methods/optimiser.md, on (members, rows) `rates` `hours` ahead. `ambient` is in ppmv.

        It adds `adaptation`: the share by which N2O has yet to change, if the air stays.
        """
        change = own_air(inputs, self.air_on_load) - np.interp(hours % 24, HOURS, self.usual)
        change = change.clip(-MAX_LOG_CHANGE, MAX_LOG_CHANGE)
        bent = np.minimum((change - self.known_at) ** 2, MAX_LOG_CHANGE**2) - min(self.known_at**2, MAX_LOG_CHANGE**2)
        later = self.slopes[:, len(HOURS) // 2 :].mean(axis=1, keepdims=True)
        slopes = np.where(hours < 24, self.slopes @ interpolation(hours), later)
        doubt = self.doubts[:, :1] * change + self.doubts[:, 1:] * bent
        variance = self.doubts[:, 0].var() * change**2 + self.doubts[:, 1].var() * bent**2
        adapted = -np.expm1(-hours / self.adapting_hours)
        so_far = adapted * doubt - adapted**2 * variance / 2  # doubt alone must not raise the mean
        factor = np.exp(slopes * change + self.bend * bent + so_far)
        corrected = {**rates, **{name: rates[name] * factor for name in _N2O}}
        corrected["n2o_gas"] = ambient + (rates["n2o_gas"] - ambient) * factor
        corrected["adaptation"] = np.expm1(doubt - variance / 2 - so_far)
        if self.effluent:
            corrected["nh4_out"] = self.effluent.corrected(rates["nh4_out"], inputs, hours)
            nitrified = rates["nh4_out"] - corrected["nh4_out"]
            corrected["no3_out"] = np.maximum(rates["no3_out"] + nitrified, 0)
            corrected["nh4_removed"] = rates["nh4_removed"] + nitrified * inputs[..., _FLOW] * KG_PER_HOUR
        return corrected

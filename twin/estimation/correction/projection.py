"""The correction carried into the hours ahead, for forecasts, scenarios and advice."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.predictors import MODELLED, WATER_SIGNS, Predictors
from twin.estimation.correction.terms import TERM_COLUMN, TERMS
from twin.estimation.pathways import attributed
from twin.estimation.residuals import RESIDUAL_TIME
from twin.statespace import Regression

PUBLISHED_BIASES = ("no3_out", "do_out")  # the outputs to which the probe's bias is added
_DISSOLVED, _MODEL = TERM_COLUMN["level_dissolved"], Regression.of(TERMS)


@dataclass(frozen=True)
class Projection:
    """The leading axis is members, each with its own draw of the coefficients, and the same draw in every scenario."""

    predictors: Predictors
    coefficients: Array  # (members, TERMS)
    sds: Array  # (members, TERMS): σ of equation (6)
    log_level: Array  # the rest of the logarithm of the factor: the filter's offset, and the reference's yield
    log_residual: Array  # of the analyser, which fades
    reference_yield: Array
    alignment: Array  # puts the member's N2O where the ensemble's is, since its level is the correction's to say
    deviates: Array  # scale the change of level that is still to come
    water_signs: Array  # (members, WATER_SIGNS), which hold
    water_biases: Array  # (members, PUBLISHED_BIASES), which hold
    log_odds: Array  # (members, 3), for pathways.attributed
    sizes: Array
    ambient: Array  # ppmv of N2O in the air

    def take(self, members: np.ndarray) -> Self:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return replace(self, predictors=self.predictors.take(members), **{k: v[members] for k, v in arrays.items()})

    def corrected(self, rates: Mapping[str, Array], inputs: Array, ahead: Array) -> dict[str, Array]:
        """`rates` are the model's (members, rows), under (members, rows, INPUTS), at `ahead` seconds from now."""
        aligned = {name: rates[name] * self.alignment[:, None] for name in ("n2o_gas", "n2o_production")}
        followed = np.empty((len(ahead), len(inputs), len(MODELLED) + len(WATER_SIGNS)))
        followed[..., : len(MODELLED)] = np.array([aligned.get(name, rates[name]) for name in MODELLED]).T
        followed[..., len(MODELLED) :] = self.water_signs
        kept = _MODEL.kept(ahead)
        variance = self.sds**2 @ (1 - kept**2).T  # that the levels gain
        logs, predictors = np.empty(inputs.shape[:2]), self.predictors
        for row, seconds in enumerate(np.diff(ahead, prepend=0).tolist()):
            predictors = predictors.after(seconds, inputs[:, row], followed[row], self.sizes, ahead=True)
            logs[:, row] = (predictors.design(self.reference_yield) * self.coefficients) @ kept[row]
        spread = self.deviates[:, None] * np.sqrt(variance) - np.mean(self.deviates**2) * variance / 2
        logs += self.log_residual[:, None] * np.exp(-ahead / RESIDUAL_TIME)
        factor = self.alignment[:, None] * np.exp(logs + self.log_level[:, None] + spread)
        dissolved = factor * np.exp(self.coefficients[:, [_DISSOLVED]])
        emission, ambient = rates["n2o_emission"] * factor, self.ambient[:, None]
        production = emission + (rates["n2o_production"] - rates["n2o_emission"]) * dissolved
        corrected = {
            **rates,
            "n2o_gas": ambient + (rates["n2o_gas"] - ambient) * factor,
            "n2o_out": rates["n2o_out"] * dissolved,
            "n2o_emission": emission,
            "n2o_production": production,
            **attributed(rates, production, self.log_odds.T[:, :, None]),
        }
        for name, biases in zip(PUBLISHED_BIASES, self.water_biases.T, strict=True):
            corrected[name] = np.maximum(rates[name] + biases[:, None], 0)
        return corrected

"""Inputs that answer the load or the effluent: laws for the air, and recirculation."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from twin.arrays import Array
from twin.decisions.controls import DIALS, LAWS
from twin.decisions.ranges import Airflow, Within, check_blower
from twin.estimation.correction.projection import PUBLISHED_BIASES
from twin.model.outputs import RECORDED
from twin.plant import Section
from twin.prediction.rollout import AIRFLOW, FLOW, Members, ammonium_load
from twin.signals import INPUT_COLUMN

GAINS = {"nh4_out": 0.04, "do_out": 0.15}  # assumed. Share of the air for each mg/L of error
MAX_FEEDBACK_ERROR = 10.0  # assumed. mgN/L that the feedback answers
STEADY_GAIN = 0.3  # assumed. On the logarithm of ammonium, which answers that of the air about twofold

_RETURNED = {"nh4_in": "nh4_out", "no3_in": "no3_out", "no2_in": "no2_out", "do_in": "do_out"}
# What comes back is no longer degradable, or has been filtered out.
_DILUTED = [INPUT_COLUMN["cod_in"], INPUT_COLUMN["tss_in"]]


class Control(Section):
    """A feedback trims the usual air or, with `air_to_load`, that ratio."""

    air_to_load: Annotated[float, DIALS["air_to_load"].within] | None = Field(None, description="Nm³ per kgN applied")
    nh4_setpoint: Annotated[float, DIALS["nh4_setpoint"].within] | None = Field(None, description="Of the effluent")
    do_setpoint: Annotated[float, DIALS["do_setpoint"].within] | None = Field(None, description="Of the effluent")
    gain: Annotated[float, Within(0.001, 1, "per mg/L")] | None = Field(
        None, description="Share of the air per mg/L of error. Default: 0.04 for ammonium and 0.15 for oxygen"
    )
    integral_hours: Annotated[float, Within(0.25, 1000, "h")] = 1
    airflow_min: Airflow | None = Field(None, description="Nm³/d. Default: that of the site's law, or the validated")
    airflow_max: Airflow | None = Field(None, description="Nm³/d. Likewise")

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        if self.air_to_load is None and self.nh4_setpoint is None and self.do_setpoint is None:
            raise ValueError("give air_to_load, nh4_setpoint or do_setpoint, or the first with one of the others")
        if self.nh4_setpoint is not None and self.do_setpoint is not None:
            raise ValueError("give either nh4_setpoint or do_setpoint")
        check_blower(self.airflow_min, self.airflow_max)
        return self


class Law(NamedTuple):
    """A `Control` as it is run, within the blower's range. Each setpoint is one for all members, or one for each."""

    blower: tuple[float, float]
    air_to_load: Array | float | None = None
    nh4_setpoint: Array | float | None = None
    do_setpoint: Array | float | None = None
    gain: float | None = None
    integral_hours: float = 1.0

    def trimmed(self, factor: float, most: float) -> "Law":
        """With a factor on its setpoint, the feedback's if it has one, and no more air than `most`."""
        name = next(name for name in reversed(LAWS) if getattr(self, name) is not None)
        blower = (min(self.blower[0], most), min(self.blower[1], most))
        return self._replace(blower=blower, **{name: factor * getattr(self, name)})


class Controller:
    """A rollout.ControlLaw with a state for each member. `steady` seeks the feedback's end, and ignores its tuning."""

    def __init__(self, law: Law | None, members: Members, recirculation: float = 0.0, steady: bool = False) -> None:
        self._law, self._recirculation, self._steady = law, recirculation, steady
        learnt = members.correction
        self._oxygen_offset = learnt.water_biases[:, PUBLISHED_BIASES.index("do_out")] if learnt else 0.0
        self._integral: Array | float = 0.0
        self._effluent = members.response.effluent if members.response else None
        self._applied: Array | None = None
        self._hours = 24.0 * steady

    def __call__(self, inputs: Array, recorded: Array, hours: float) -> Array:
        inputs, effluent = inputs.copy(), dict(zip(RECORDED, recorded.T, strict=True))
        if self._effluent:  # a feedback answers the ammonium that the rollout reports
            last = (inputs if self._applied is None else self._applied)[:, None]
            seen = self._effluent.corrected(effluent["nh4_out"][:, None], last, np.array([self._hours]))
            effluent["nh4_out"], self._applied, self._hours = seen[:, 0], inputs, self._hours + hours
        if self._law:
            inputs[:, AIRFLOW] = self._air(self._law, inputs, effluent, hours) * (inputs[:, FLOW] > 0)
        if ratio := self._recirculation:
            for entering, leaving in _RETURNED.items():
                inputs[:, INPUT_COLUMN[entering]] = (inputs[:, INPUT_COLUMN[entering]] + ratio * effluent[leaving]) / (
                    1 + ratio
                )
            inputs[:, _DILUTED] /= 1 + ratio
            inputs[:, FLOW] *= 1 + ratio
        return inputs

    def _air(self, law: Law, inputs: Array, effluent: dict[str, Array], hours: float) -> Array:
        wanted = inputs[:, AIRFLOW] if law.air_to_load is None else law.air_to_load * ammonium_load(inputs)
        # The air rises while `high` is above `low`.
        if law.nh4_setpoint is not None:
            high, low, gain = effluent["nh4_out"], np.asarray(law.nh4_setpoint), GAINS["nh4_out"]
        elif law.do_setpoint is not None:
            oxygen = np.maximum(effluent["do_out"] + self._oxygen_offset, 0)
            high, low, gain = np.asarray(law.do_setpoint), oxygen, GAINS["do_out"]
        else:
            return wanted.clip(*law.blower)
        if self._steady:
            trim, step = 0.0, STEADY_GAIN * np.log((high + 1) / (low + 1))
        else:
            trim = (law.gain or gain) * (high - low).clip(-MAX_FEEDBACK_ERROR, MAX_FEEDBACK_ERROR)
            step = trim * hours / law.integral_hours
        wanted = np.maximum(wanted, 1.0)
        # The integral stops at the blower's bounds, so that it does not wind up.
        self._integral = np.clip(self._integral + step, *(np.log(max(bound, 1.0) / wanted) for bound in law.blower))
        return (wanted * np.exp(self._integral + trim)).clip(*law.blower)

"""What a site sets to control its air. The configuration holds this, so no model is imported."""

import math
from typing import Literal, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from twin.decisions.ranges import Airflow, Within, check_blower
from twin.errors import InputError
from twin.plant import Section

Controlled = Literal["airflow", "air_factor", "air_to_load", "do_setpoint", "nh4_setpoint"]


class Dial(NamedTuple):
    """The range of a setpoint, and the decimals to which it can be set."""

    within: Within
    decimals: int

    def rounded(self, value: float) -> float:
        """To at most three significant digits."""
        return float(round(value, min(self.decimals, 2 - math.floor(math.log10(value)))))


DIALS = {
    "airflow": Dial(Within(1, 1e10, "Nm³/d"), 0),
    "air_factor": Dial(Within(0.05, 10, "-"), 2),
    "air_to_load": Dial(Within(1, 1000, "Nm³/kgN"), 0),
    "do_setpoint": Dial(Within(0.1, 15, "mg/L"), 1),
    "nh4_setpoint": Dial(Within(0.1, 100, "mgN/L"), 1),
}
FEEDBACKS = ("do_setpoint", "nh4_setpoint")
LAWS = ("air_to_load", *FEEDBACKS)


class Operation(Section):
    """How the plant sets its air as usual. Scenarios, advice and trials are all compared with this."""

    controls: Controlled = Field("airflow", description="What the site sets. Advice is given in these terms")
    setpoint: float | None = Field(
        None,
        description="The setpoint in force. `do_setpoint` and `nh4_setpoint` need it. For `air_to_load`, it is the "
        "present air over the present load by default",
    )
    airflow_min: Airflow | None = Field(
        None, description="The least air for a filter, in Nm³/d. By default, the lowest validated air velocity"
    )
    airflow_max: Airflow | None = Field(
        None, description="The most air for a filter, in Nm³/d. By default, the highest validated air velocity"
    )

    @model_validator(mode="after")
    def _blower_has_a_range(self) -> Self:
        check_blower(self.airflow_min, self.airflow_max)
        return self

    def require_setpoint(self) -> None:
        """Checked once a request has what it takes from the site."""
        if self.setpoint is None:
            if self.controls in FEEDBACKS:
                raise InputError(f"setpoint: controls is {self.controls}, so give the setpoint that is in force")
        elif self.controls not in LAWS:
            raise InputError(f"setpoint: it goes with controls = {', '.join(LAWS)}, and controls is {self.controls}")
        else:
            try:
                DIALS[self.controls].within.check(self.setpoint, "setpoint:")
            except ValueError as error:
                raise InputError(str(error)) from None

    def over(self, site: "Operation") -> Self:
        """This request, with the site's values wherever it is silent on a key that it has from the same class."""
        shared = {
            name for kind in type(self).__mro__ if issubclass(kind, Operation) and isinstance(site, kind)
            for name in kind.model_fields
        }  # fmt: skip
        unset = (shared & site.model_fields_set) - self.model_fields_set
        if "controls" in self.model_fields_set and self.controls != site.controls:
            unset -= {"setpoint", "block_hours"}
        values = {name: getattr(site if name in unset else self, name) for name in unset | self.model_fields_set}
        try:
            return self.model_validate(values)
        except ValidationError as error:
            raise InputError(
                f"with the site's [advice]: {error.errors()[0]['msg'].removeprefix('Value error, ')}"
            ) from None

"""The ways of counting the filters' N2O, side by side. A new one is a row of METHODS."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.inventory.activity import Activity
from twin.inventory.fiat import REGRESSION
from twin.inventory.quantities import QUANTITIES, Quantity
from twin.language import Series, say, term
from twin.model.outputs import N2O_PER_N

N2O_WEIGHT, CH4_WEIGHT = "n2o_warming_potential", "ch4_warming_potential"
AS_N2O, AS_KG, AS_IT_IS = (N2O_PER_N, " × 44/28"), (1e-3, " / 1000"), (1.0, "")


class Method(NamedTuple):
    """The amount is quantity × factors × conversion, and its CO2e is the amount × weight. Factors go by name."""

    title: str
    quantity: Quantity
    factors: tuple[str, ...] = ()
    note: str = ""
    conversion: tuple[float, str] = AS_N2O
    unit: str = "kg N2O"
    weight: str | None = N2O_WEIGHT
    counted: bool = False  # in the total
    scope: int = 1  # of the GHG Protocol

    @property
    def formula(self) -> str:
        product = Series([term(self.quantity.description), *self.factors], " × ")
        return say("report.formula", product=product, conversion=self.conversion[1])

    @property
    def cites(self) -> list[str]:
        return [*self.quantity.cites, *self.factors, *([self.weight] if self.weight else [])]

    def apply(self, activity: Activity) -> tuple[Array, Array]:
        """The amount and its CO2e. Each is (3, filters, slices) with a band, else (1, filters, slices)."""
        amount = self.quantity.of(activity).reshape(-1, *activity.expected_hours.shape) * self.conversion[0]
        for name in self.factors:
            amount = _times(amount, activity, name)
        return amount, _times(amount, activity, self.weight) if self.weight else np.full_like(amount, np.nan)


def _times(amount: Array, activity: Activity, name: str) -> Array:
    factor = activity.factors[name]
    if len(amount) == 1 and factor["low"] is None:
        return amount * factor["value"]
    ends = [factor["value"]] if factor["low"] is None else [factor["low"], factor["high"]]
    corners = np.multiply.outer(np.array(ends), amount)  # either may be negative
    return np.stack([amount[0] * factor["value"], corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


_WHOLE_PLANT = "A factor for a whole plant: on this one stage it is only a comparison."
_TKN_REMOVED = QUANTITIES["tkn_removed"]
METHODS = {
    "twin_revised": Method(
        "Twin, reconciled",
        QUANTITIES["n2o_revised"],
        note="The figure to file: every measurement, before or after, informs the hours that were not measured.",
    ),
    "twin": Method("Twin, as published live", QUANTITIES["n2o_emitted"]),
    "campaign_factor": Method("The campaigns’ factor", QUANTITIES["n2o_by_campaigns"]),
    "analyser": Method(
        "Analyser alone", QUANTITIES["n2o_analysed"], note="Only the filters and hours with a trusted off-gas reading."
    ),
    "astee2022": Method("Astee 2022, biofilters", _TKN_REMOVED, ("astee2022_biofilter",)),
    "astee2022_activated_sludge": Method(
        "Astee 2022, activated sludge", _TKN_REMOVED, ("astee2022_activated_sludge",), "Another process, for scale."
    ),
    "astee2018": Method("Astee 2018", _TKN_REMOVED, ("astee2018",)),
    "ipcc2019": Method("IPCC 2019", QUANTITIES["n_entering"], ("ipcc2019",), _WHOLE_PLANT),
    "ipcc2006": Method(
        "IPCC 2006, by population",
        QUANTITIES["person_years"],
        ("ipcc2006", "ipcc2006_codischarge"),
        _WHOLE_PLANT,
        AS_KG,
    ),
    "ipcc2006_by_load": Method("IPCC 2006, by load", QUANTITIES["tkn_entering"], ("ipcc2006_by_load",), _WHOLE_PLANT),
    "fiat2019": Method(
        "Fiat 2019 regression", REGRESSION, note="Fitted to a model of Seine Aval, for that plant only."
    ),
}

"""What the twin's idea of the effect of air rests on: a trial, the plant's own data, or the model alone."""

import math
from collections.abc import Sequence
from typing import Literal

from typing_extensions import TypedDict

from twin.estimation.correction.terms import LAGGED, TERM_COLUMN, TERMS
from twin.prediction.rollout import (
    TrialEffect,
)
from twin.prediction.snapshot import Snapshot
from twin.records import is_measured

LEARNT_SHARE = 0.6  # assumed. Of the first doubt about the effect of air: with less left, the plant's data have spoken

_AIR_TERMS = {TERM_COLUMN[name]: TERMS[name].sd for name, each in LAGGED.items() if each.signal == "air"}


class Evidence(TypedDict):
    """`days_measured` are those of N2O readings on the whole plant. `trial` is the id of the last that measured air."""

    basis: Literal["trial", "plant_data", "model"]
    days_measured: float
    trial: int | None


class TrialOffer(TypedDict):
    """The filter to try, which has an off-gas analyser. `hooded` is false while its readings cannot be used."""

    filter: str
    hooded: bool


def evidence(snapshot: Snapshot, finding: TrialEffect | None) -> Evidence:
    """The correction is the plant's, so any filter tells."""
    correction = snapshot.document.get("correction")
    days = correction["days_measured_on_plant"] if correction else 0.0
    if finding:
        return {"basis": "trial", "days_measured": days, "trial": finding.trial}
    doubt = snapshot.correction.coefficients[:, list(_AIR_TERMS)].sum(axis=1).std()
    learnt = days > 0 and doubt <= LEARNT_SHARE * math.hypot(*_AIR_TERMS.values())
    return {"basis": "plant_data" if learnt else "model", "days_measured": days, "trial": None}


def trial_offer(snapshots: Sequence[Snapshot]) -> TrialOffer | None:
    """None where no filter has an analyser."""
    analysed = [each.document for each in snapshots if each.document["sensors"]["n2o_gas"]["status"] != "missing"]
    chosen = max(analysed, key=is_measured, default=None)
    return {"filter": chosen["filter"], "hooded": is_measured(chosen)} if chosen else None

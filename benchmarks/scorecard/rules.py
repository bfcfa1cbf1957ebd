"""Rules of the twin that the scorecard can switch off, to show what each is worth. The product has no such switches."""

import math
from collections.abc import Callable
from functools import partial

from twin.decisions import air_effect
from twin.estimation import members, pooling
from twin.estimation.correction import regression
from twin.estimation.correction.terms import TERMS
from twin.statespace import Term


def _without_terms(*parts_of_names: str) -> None:
    TERMS.update({name: Term(1e-6) for name in TERMS if any(part in name for part in parts_of_names)})


def _without_effluent_regression() -> None:
    air_effect.has_record = lambda outlook: False


RULES: dict[str, Callable[[], None]] = {
    "backwash-terms": partial(_without_terms, "backwash_", "bed_age"),
    "curvature-terms": partial(_without_terms, "_by_"),
    "model-swing-terms": partial(_without_terms, "model_"),
    "effluent-regression": _without_effluent_regression,
    "episodes": partial(setattr, regression, "EPISODE_GAIN", 0.0),
    "adaptive-noise": partial(setattr, members, "_WHITE_SD", math.inf),
    "pooling": partial(setattr, pooling, "POOLING_TIME", math.inf),
}


def switch_off(names: list[str]) -> None:
    """For the rest of this process."""
    for name in names:
        RULES[name]()

"""Rules of the twin that the scorecard can switch off, to show what each is worth. The product has no such switches."""

import math
from collections.abc import Callable
from functools import partial

from twin.decisions import air_effect
from twin.estimation import assimilation, estimator, pooling, recovery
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
    "noise-margin": partial(setattr, assimilation, "NOISE_MARGIN", 1.0),
    "small-steps": partial(setattr, assimilation, "MIN_VARIANCE_RATIO", 0.0),
    "outliers": partial(setattr, assimilation, "OUTLIER", math.inf),
    "misfit-variance": partial(setattr, assimilation, "MISFIT_INFLATION", 0.0),
    "adaptive-noise": partial(setattr, assimilation, "MAX_NOISE_GAIN", 1.0),
    "oxygen-pace": partial(setattr, estimator, "PACE_PER_MISFIT", 0.0),
    "lost-track": partial(setattr, recovery, "LOST_INNOVATION", math.inf),
    "pooling": partial(setattr, pooling, "POOLING_TIME", math.inf),
}


def switch_off(names: list[str]) -> None:
    """For the rest of this process."""
    for name in names:
        RULES[name]()

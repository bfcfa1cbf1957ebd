"""Whether a score is worse than the committed one by more than its noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from benchmarks.scorecard.accuracy import Scores
from benchmarks.scorecard.headlines import HEADLINES, Headline
from twin.arrays import Array

Results = dict[str, dict[str, Scores]]  # by part and sample
CONFIDENCE = 0.99  # one-sided; there are some seventy headlines, and a change of random numbers should fail none
RESAMPLES = 2000


class Verdict(NamedTuple):
    part: str
    headline: Headline
    before: float
    after: float
    noise: float

    @property
    def loss(self) -> float:
        """How much further from its ideal the score now is."""
        return abs(self.after - self.headline.ideal) - abs(self.before - self.headline.ideal)

    @property
    def is_worse(self) -> bool:
        return not self.loss <= self.noise  # a score that has become NaN is worse too


def values(samples: dict[str, Scores], score: str) -> Array:
    return np.array([own[score] for own in samples.values() if score in own])


def standard_error(headline: Headline, after: Array, before: Array | None = None) -> float:
    """By the bootstrap over samples: of a summary, or of its change on the same samples."""
    if len(after) < 2:
        return 0.0
    drawn = np.random.default_rng(0).integers(len(after), size=(RESAMPLES, len(after)))
    summaries = headline.summary(after[drawn], axis=1)
    if before is not None:
        summaries -= headline.summary(before[drawn], axis=1)
    return float(summaries.std() * np.sqrt(len(after) / (len(after) - 1)))


def compared(committed: Results, found: Results) -> Iterator[Verdict]:
    """On the samples that both have.

    The noise is that of the paired change. A collapse on one plant would hide in it, so it is at most twice the
    standard error that the committed figure has from the draw of plants.
    """
    for part, samples in found.items():
        for headline in HEADLINES[part]:
            score, known = headline.score, committed.get(part, {})
            both = [name for name, own in samples.items() if score in own and score in known.get(name, ())]
            if both:
                before, after = (np.array([each[name][score] for name in both]) for each in (known, samples))
                paired = student.ppf(CONFIDENCE, max(len(both) - 1, 1)) * standard_error(headline, after, before)
                noise = max(
                    headline.resolution, min(2 * standard_error(headline, before), paired, headline.largest_noise)
                )
                yield Verdict(part, headline, headline.summary(before), headline.summary(after), noise)

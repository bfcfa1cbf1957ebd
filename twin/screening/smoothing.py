"""Take the noise out of an input without delaying it."""

from dataclasses import dataclass, field

from twin.screening.constants import MIN_SMOOTHED_READINGS, SMOOTHER_GAINS, SMOOTHER_WINDOW


@dataclass(slots=True)
class Smoother:
    """Runs several level-and-trend smoothers, and follows whichever has lately predicted the next reading best."""

    levels: list[float] = field(default_factory=list)
    trends: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=lambda: [0.0] * len(SMOOTHER_GAINS))
    count: int = 0
    _best: int = field(init=False)

    def __post_init__(self) -> None:
        self._choose()

    @property
    def noise_kept(self) -> float:
        """About what fraction of the readings' standard deviation is left."""
        return SMOOTHER_GAINS[self._best][0] ** 0.5

    def restart(self, value: float) -> float:
        """Take a step change, or the end of a gap, at once."""
        self.levels, self.trends = [value] * len(SMOOTHER_GAINS), [0.0] * len(SMOOTHER_GAINS)
        return value

    def add(self, value: float) -> float:
        self.count += 1
        levels, trends, errors = self.levels, self.trends, self.errors
        for index, (level_gain, trend_gain) in enumerate(SMOOTHER_GAINS):
            expected = levels[index] + trends[index]
            miss = value - expected
            levels[index] = expected + level_gain * miss
            trends[index] += trend_gain * miss
            errors[index] += miss * miss - errors[index] / SMOOTHER_WINDOW
        self._choose()
        return levels[self._best] if self._best else value

    def _choose(self) -> None:
        self._best = self.errors.index(min(self.errors)) if self.count >= MIN_SMOOTHED_READINGS else 0

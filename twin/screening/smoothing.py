"""Take the noise out of an input without delaying it."""

from dataclasses import dataclass, field

# Assumed: the gains on the level and on the trend (Holt's method), from no smoothing to much.
SMOOTHER_GAINS = ((1.0, 0.0), (0.6, 0.0), (0.3, 0.0), (0.55, 0.2), (0.35, 0.06))
SMOOTHER_WINDOW, MIN_SMOOTHED_READINGS = 200, 12  # assumed: readings over which they are compared, at most and at least


@dataclass(slots=True)
class Smoother:
    """Runs several level-and-trend smoothers, and follows whichever has lately predicted the next reading best."""

    levels: list[float] = field(default_factory=list)
    trends: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=lambda: [0.0] * len(SMOOTHER_GAINS))
    count: int = 0
    best: int = 0

    @property
    def noise_kept(self) -> float:
        """About what fraction of the readings' standard deviation is left."""
        return SMOOTHER_GAINS[self.best][0] ** 0.5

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
        return levels[self.best] if self.best else value

    def _choose(self) -> None:
        self.best = self.errors.index(min(self.errors)) if self.count >= MIN_SMOOTHED_READINGS else 0

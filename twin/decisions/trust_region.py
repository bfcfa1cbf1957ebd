"""The advice's trust region: near the plant's own law, or air that a trial has tried. So moves cannot add up."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from twin.decisions.air_effect import air_to_load
from twin.decisions.caveats import in_service
from twin.decisions.controls import FEEDBACKS, LAWS
from twin.decisions.goals import Goals
from twin.prediction.rollout import TrialEffect
from twin.prediction.snapshot import Snapshot

BEYOND_USUAL = 1.15  # assumed. On the air of the plant's own law, each way, that a move for a saving may reach
BEYOND_TRIAL = 1.4  # tuned on simulated plants. Likewise, on the air of a trial's arms
BEYOND_ARMS = 0.25  # assumed. Likewise for a feedback's setpoint, as a share of the span of its logarithm in the trial
CHANCE_SDS = (3.0, 5.0)  # tuned on simulated plants. Times its hourly scatter, that air moves by chance: often, at most
MIN_DEPARTURE = 0.05  # assumed. Of the air, from the plant's own law, that is taken back


class TrustRegion(NamedTuple):
    """Air is given as its logarithm, over the air of carrying on as usual."""

    air: tuple[float, float]  # that a move for a saving may reach
    setpoints: tuple[float, float]  # likewise
    own_air: float | None  # of the plant's own law, if the air is known to be away from that
    own_setpoint: float | None  # of that law, where a trial has recorded it and another is in force
    may_be_chance: bool = False  # the air might be this far from the law by itself

    @classmethod
    def of(cls, snapshots: Sequence[Snapshot], goals: Goals, finding: TrialEffect | None, moves: int = 1) -> Self:
        """The law is the declared one, or that from which the last trial set out, or that of the last two weeks."""
        running = [each for each in snapshots if in_service(each)]
        habits = [each.outlook.own_air for each in running if each.outlook.own_air]
        rows = [(each.raised, each.raised_today, each.scatter) for each in habits] or [(0, 0, 0)]
        raised, today, scatter = np.mean(rows, axis=0).tolist()
        tried = [each for each in running if finding and each.document["filter"] == finding.filter]
        known = None
        if goals.baseline_air_to_load and running and (ratio := air_to_load(running)) > 1:
            known = math.log(ratio / goals.baseline_air_to_load)
        elif finding and (ratio := air_to_load(tried) if tried else 0) > 1:
            known = math.log(ratio / finding.air_to_load) + finding.raised
        if known is not None:
            raised, today = known, today + known - raised
        departure = _departure(raised, today, scatter)
        # If the law is only guessed, only added air is taken back.
        # Under a feedback, more air is no sign of another setpoint.
        away = (departure > 0 or (departure < 0 and known is not None)) and goals.controls not in FEEDBACKS
        region = cls(_reach(running, goals, finding, raised, moves), (0, math.inf), -departure if away else None, None)
        region = region._replace(may_be_chance=abs(departure) < CHANCE_SDS[1] * scatter)
        if not (finding and goals.setpoint and goals.controls == finding.controls and goals.controls in LAWS):
            return region
        if goals.controls in FEEDBACKS:  # its air says little, as the blower's bounds may hold that for hours
            low, high = sorted(finding.arms)
            beyond = (high / low) ** BEYOND_ARMS
            region = region._replace(setpoints=(min(low / beyond, finding.usual), max(high * beyond, finding.usual)))
        return cls(region.air, region.setpoints, None, None if goals.setpoint == finding.usual else finding.usual)


def _departure(now: float, today: float, scatter: float) -> float:
    """The part of `now` that is a setpoint's doing. Air moves by chance for hours, but seldom far, or for a day."""
    sign, (often, most) = math.copysign(1, now), (each * scatter for each in CHANCE_SDS)
    sure = max(min(abs(now), sign * today), abs(now) - most)
    return sign * sure if sure > max(often, MIN_DEPARTURE) else 0.0


def _reach(
    running: Sequence[Snapshot], goals: Goals, finding: TrialEffect | None, raised: float, moves: int
) -> tuple[float, float]:
    spans = [(-raised - math.log(BEYOND_USUAL), -raised + math.log(BEYOND_USUAL))]
    if finding and air_to_load(running) > 1:
        centre = math.log(finding.air_to_load / air_to_load(running))
        half = finding.contrast / 2 + math.log(BEYOND_TRIAL)
        spans.append((centre - half, centre + half))
    if goals.largest_move is not None:
        low, high = (moves * math.log(factor + 1e-9) - raised for factor in goals.move_factors)
        spans.append((low, high))
    return min(low for low, _ in spans), max(high for _, high in spans)

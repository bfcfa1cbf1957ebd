"""The checks, one a file. Each owns its state and its thresholds, returns a finding or None, and changes nothing else.

A check of readings sees each plausible reading before its channel follows it. A check of steps runs once a step, after
all of the step's readings, and holds its sensor against the others. Their field names are keys of the checkpoint.
"""

from dataclasses import dataclass, fields
from typing import Self

from twin.screening.checks.ambient import Ambient
from twin.screening.checks.drift import BalanceDrift, OxygenDrift
from twin.screening.checks.lifted import Lifted
from twin.screening.checks.placement import Placement
from twin.screening.checks.silence import Silence
from twin.screening.checks.span import Span
from twin.screening.checks.spike import Spike
from twin.screening.checks.step import Discontinuity
from twin.screening.checks.stop import Stop
from twin.screening.checks.stuck import Stuck
from twin.screening.checks.velocity import Velocity
from twin.signals import Sensor


@dataclass
class Checks:
    """Those of one sensor."""

    spike: Spike | None = None
    stuck: Stuck | None = None
    lifted: Lifted | None = None
    ambient: Ambient | None = None
    silence: Silence | None = None
    stop: Stop | None = None
    velocity: Velocity | None = None
    step: Discontinuity | None = None
    span: Span | None = None
    placement: Placement | None = None
    balance_drift: BalanceDrift | None = None
    oxygen_drift: OxygenDrift | None = None

    def __post_init__(self) -> None:
        own = [check for each in fields(self) if (check := getattr(self, each.name))]
        self.of_readings = [check.of_reading for check in own if hasattr(check, "of_reading")]
        self.of_steps = [check.of_step for check in own if hasattr(check, "of_step")]

    @classmethod
    def of(cls, signal: str, sensor: Sensor) -> Self:
        if sensor.laboratory:
            return cls(silence=Silence())
        if sensor.controlled:  # pumps and blowers do jump
            return cls(stuck=Stuck(), silence=Silence(), stop=Stop(), velocity=Velocity(), step=Discontinuity())
        is_analyser = signal == "n2o_gas"
        return cls(
            spike=Spike(),
            stuck=Stuck(),
            lifted=Lifted() if signal == "nh4_in" else None,
            ambient=Ambient() if is_analyser else None,
            silence=Silence(),
            step=Discontinuity() if is_analyser else None,
            span=Span() if is_analyser else None,
            placement=Placement() if is_analyser else None,
            balance_drift=BalanceDrift() if signal in ("nh4_out", "no3_out") else None,
            oxygen_drift=OxygenDrift() if signal == "do_out" else None,
        )

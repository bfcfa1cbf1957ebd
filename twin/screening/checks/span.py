"""A span check whose result is far from both 100% and the one before it. It may have been mistyped."""

import math
from dataclasses import dataclass

from twin.screening.channel import Channel
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

LARGEST_CHANGE = math.log(1.2)  # assumed: an analyser in working order drifts by less between two checks


@dataclass(slots=True)
class Span:
    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        instruments = context.instruments
        result = instruments.zero_and_span.span(instruments.topology.above[context.source])
        if result is None or instruments.confirmed(context.source) >= result.made:
            return None
        if min(abs(math.log(result.value / each)) for each in (100, result.previous or 100)) <= LARGEST_CHANGE:
            return None
        return Finding("span", result.made, factor=(result.previous or 100) / result.value)

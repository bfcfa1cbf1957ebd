"""An analyser that is sent under several filters, when nothing says which of them its hood is on."""

from dataclasses import dataclass

from twin.screening.channel import Channel
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor


@dataclass(slots=True)
class Placement:
    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        """A reading whose hood is known has gone to that filter's own channel before it is checked."""
        is_placed = len(context.filters) == 1 or context.source in context.instruments.topology.common_ducts
        return None if is_placed else Finding("unplaced", channel.resumed)

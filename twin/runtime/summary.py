"""What a step has found, as far as a table shows it."""

from twin.bands import bands_of_rates
from twin.estimation.assessment import Assessment
from twin.records import Status
from twin.runtime import notices
from twin.runtime.state import TwinState
from twin.screening.inputs import Input
from twin.screening.liveness import has_live_sensor


class Summary:
    """Lists have an entry for each filter."""

    def __init__(self, now: Assessment, memory: TwinState, inputs: list[dict[str, Input]]) -> None:
        self.now, self.inputs, self._memory, instruments = now, inputs, memory, memory.instruments
        self._rows = now.members()
        self.edges = bands_of_rates(self._rows, now.dynamics.settings.warming_potential, now.dynamics.volumes)
        self.statuses: list[dict[str, Status]] = []  # of the sensors that have ever been heard
        self._measured: list[bool] = []
        self._blind: list[bool] = []
        for index in range(len(inputs)):
            shown = instruments.shown(index)
            gas = shown.get("n2o_gas")
            self.statuses.append({name: monitor.status for name, monitor in shown.items()})
            self._measured.append(gas is not None and gas.status in ("ok", "spike") and gas.raw is not None)
            self._blind.append(not has_live_sensor(instruments, index, now.time))
        self._unmeasured = [] if all(self._measured) else notices.without_analyser(now)
        self.warnings = [self._warnings(index) for index in range(len(inputs))]

    def _warnings(self, index: int) -> dict[str, notices.Wording]:
        """Messages by code."""
        inputs, instruments = self.inputs[index], self._memory.instruments
        found: dict[str, notices.Wording] = {}
        found |= notices.of_instruments(inputs, instruments.shown(index), blind=self._blind[index])
        found |= notices.of_cross_checks(instruments, index, self.now.time)
        if not self._measured[index]:
            found |= self._unmeasured[index]
        for code, (_, message) in self._memory.notices[index].items():
            found[code] = message
        topology, settings = instruments.topology, self.now.dynamics.settings
        found |= notices.of_range(inputs, topology.parameters[index])
        found |= notices.of_grid(topology, index, settings.cells, settings.layers)
        return found

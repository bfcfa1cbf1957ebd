"""What a step has found, as far as a table shows it."""

from twin.bands import bands_of_rates
from twin.estimation.assessment import Assessment
from twin.records import Status
from twin.runtime import notices
from twin.runtime.state import TwinState
from twin.screening.findings import is_faulty
from twin.screening.inputs import Input
from twin.screening.instruments import ANALYSER
from twin.validity import JUDGED_INPUTS, conditions_outside


class Summary:
    """Lists have an entry for each filter."""

    def __init__(self, now: Assessment, memory: TwinState, inputs: list[dict[str, Input]]) -> None:
        instruments, filters = memory.screen.instruments, range(len(inputs))
        self.now, self.inputs, self.modes, self._memory = now, inputs, instruments.modes, memory
        self._rows = now.members()
        self.edges = bands_of_rates(self._rows, now.dynamics.settings.warming_potential, now.dynamics.volumes)
        self.statuses: list[dict[str, Status]] = [  # of the sensors that have ever been heard
            {name: channel.status for name, channel in instruments.shown(index).items()} for index in filters
        ]
        self.outside = [  # the conditions that are beyond the validated range
            conditions_outside({name: used[name].value for name in JUDGED_INPUTS}, parameters)
            for used, parameters in zip(inputs, instruments.topology.parameters, strict=True)
        ]
        self._blind = [not instruments.has_live_sensor(index, now.time) for index in filters]
        self._analysed = [instruments.is_read(index, ANALYSER, now.time) for index in filters]
        self._unanalysed = [] if all(self._analysed) else notices.without_analyser(now)
        self.warnings = [self._warnings(index) for index in filters]

    def signals_of(self, code: str, index: int) -> list[str]:
        """Those that a filter's warning is about, where the same code can be about others."""
        instruments = self._memory.screen.instruments
        if code == "sensor_fault":
            shown = instruments.shown(index).items()
            return [name for name, each in shown if each.finding and is_faulty(each.status, each.finding.reason)]
        if code in notices.FLAG_CODES.values():
            flagged = instruments.flagged(index).items()
            return [name for name, each in flagged if notices.FLAG_CODES[each.treatment.flag or ""] == code]
        return [name for name, used in self.inputs[index].items() if code == f"{used.origin}_inputs"]

    def _warnings(self, index: int) -> dict[str, notices.Wording]:
        """Messages by code."""
        inputs, instruments = self.inputs[index], self._memory.screen.instruments
        found: dict[str, notices.Wording] = {}
        found |= notices.of_instruments(inputs, instruments.shown(index), blind=self._blind[index])
        found |= notices.of_flags(instruments.flagged(index))
        for notice in self._memory.screen.multiplexer.warnings(instruments.topology.ids[index], self.now.time):
            found[notice["code"]] = notice["message"]
        if not self._analysed[index]:
            found |= self._unanalysed[index]
        for code, (_, message) in self._memory.notices[index].items():
            found[code] = message
        settings = self.now.dynamics.settings
        found |= notices.of_range(self.outside[index], self.modes[index])
        found |= notices.of_emission(self.edges[index])
        found |= notices.of_grid(instruments.topology, index, settings.cells, settings.layers)
        return found

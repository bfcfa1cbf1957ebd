"""The band that the ledger books for a doubtful hour. The ensemble's own is too narrow, as it believes its inputs."""

import math
from collections.abc import Collection, Mapping, Sequence

from twin.bands import BAND_SDS
from twin.durations import HOUR
from twin.model.outputs import gas_load
from twin.runtime.state import TwinState
from twin.screening.cross_checks.checks import ANALYSER
from twin.screening.defaults import typical
from twin.screening.inputs import Input
from twin.screening.instruments import Instruments

_SPREAD = 1.4  # assumed: factor by which a filter's emission may be from what was usual
_MAX_SD = 0.7  # assumed: of the logarithm of an input


def for_lapsed_inputs(
    instruments: Instruments,
    index: int,
    inputs: Mapping[str, Input],
    emission: float,
    band: Sequence[float],
    *,
    analysed: bool,
) -> Sequence[float]:
    """Add how far each input that is no longer read has been seen to vary. With an analyser, only the air counts."""
    variance = 0.0
    for name in ("airflow",) if analysed else ("airflow", "flow", "nh4_in"):
        if inputs[name].origin in ("held", "fallback") and (speaker := instruments.speaking_for(index, name)):
            seen = math.sqrt(speaker[1].variance) / max(speaker[1].average, 1e-9)
            variance += min(inputs[name].sd * max(seen / instruments.sensors[name].variability, 1.0), _MAX_SD) ** 2
    if not variance or not 0 < band[0] <= emission <= band[1]:
        return band
    below, above = (math.exp(math.hypot(math.log(edge / emission), BAND_SDS * math.sqrt(variance))) for edge in band)
    return emission / below, emission * above


def for_open_questions(
    memory: TwinState,
    index: int,
    inputs: Mapping[str, Input],
    unconfirmed: Collection[str],
    faulty: Collection[str],
    band: Sequence[float],
) -> Sequence[float]:
    """Make the band hold the emission both if an unconfirmed reading is true and if it is not."""
    instruments, (low, high) = memory.instruments, band
    analyser = instruments.nearest(index, ANALYSER)
    others = []
    if any(signal != ANALYSER for signal in unconfirmed):
        gas = (analyser.value or 0.0) if analyser and analyser.healthy else 0.0
        if usual := float(memory.usual_emission[index]):
            others.append(usual)
        if gas and ("airflow" in unconfirmed or not usual):
            topology = instruments.topology
            watch = instruments.checks.watches.get((topology.ids[index], "airflow"))
            air = watch.before["average"] if watch and watch.has_past else typical("airflow", topology.sizes[index])
            others.append(float(gas_load(gas, air)))
    if analyser and ANALYSER in unconfirmed and analyser.healthy:
        others.append(float(gas_load(analyser.average, inputs["airflow"].value)))
    never_read = instruments.checks.calibration.analysed < instruments.first_time + HOUR / 2
    if never_read and (ANALYSER in faulty or ANALYSER in unconfirmed):
        others.append(0.0)  # nothing has shown that this plant makes any
    return min([low, *(each / _SPREAD for each in others)]), max([high, *(each * _SPREAD for each in others)])

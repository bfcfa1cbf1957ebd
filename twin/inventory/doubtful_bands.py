"""The band that the ledger books for a flagged hour. The ensemble's own is too narrow, as it believes its inputs."""

import math
from collections.abc import Mapping, Sequence

from twin.bands import BAND_SDS
from twin.durations import HOUR
from twin.model.outputs import gas_load
from twin.screening.defaults import typical
from twin.screening.findings import Finding
from twin.screening.inputs import Input
from twin.screening.instruments import ANALYSER, Instruments

UNQUESTIONED_SPREAD = 1.4  # assumed: factor by which the emission may be from what it was before a flag
MAX_SD = 0.7  # assumed: of the logarithm of an input


def for_lapsed_inputs(
    instruments: Instruments,
    index: int,
    inputs: Mapping[str, Input],
    emission: float,
    band: Sequence[float],
    time: float,
) -> Sequence[float]:
    """Add how far each input that is no longer read has been seen to vary. With an analyser, only the air counts."""
    variance = 0.0
    for name in ("airflow",) if instruments.is_read(index, ANALYSER, time) else ("airflow", "flow", "nh4_in"):
        if inputs[name].origin in ("held", "fallback") and (speaker := instruments.speaking_for(index, name)):
            seen = math.sqrt(speaker[1].variance) / max(speaker[1].mean, 1e-9)
            variance += min(inputs[name].sd * max(seen / instruments.sensors[name].variability, 1.0), MAX_SD) ** 2
    if not variance or not 0 < band[0] <= emission <= band[1]:
        return band
    below, above = (math.exp(math.hypot(math.log(edge / emission), BAND_SDS * math.sqrt(variance))) for edge in band)
    return emission / below, emission * above


def for_unconfirmed(
    instruments: Instruments,
    index: int,
    inputs: Mapping[str, Input],
    flagged: Mapping[str, Finding],
    emission: float,
    unquestioned: float,
    band: Sequence[float],
) -> Sequence[float]:
    """Make the band hold the emission both if each unconfirmed reading is true and if it is not."""
    others, analyser = [], instruments.shown(index).get(ANALYSER)
    for signal, finding in flagged.items():
        if finding.treatment.flag != "unconfirmed":
            continue
        if finding.factor != 1:
            others.append(emission / finding.factor)
        elif finding.reason == "near_ambient" and analyser:
            others.append(float(gas_load(analyser.level or 0.0, inputs["airflow"].value)))
        elif unquestioned or finding.reason != "stop":
            others.append(unquestioned or emission)
        elif signal == "airflow" and analyser and analyser.is_believed:  # it has read nothing from the start
            others.append(float(gas_load(analyser.value or 0.0, typical(signal, instruments.topology.sizes[index]))))
    if ANALYSER in flagged and instruments.zero_and_span.analysed < instruments.first_time + HOUR / 2:
        others.append(0.0)  # nothing has shown that this plant makes any
    lows, highs = ([each * factor for each in others] for factor in (1 / UNQUESTIONED_SPREAD, UNQUESTIONED_SPREAD))
    return min([band[0], *lows]), max([band[1], *highs])

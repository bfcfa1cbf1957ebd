"""What the ledger takes straight from the readings, without the model: its PROBES."""

from collections.abc import Mapping, Sequence

from twin.model.outputs import KG_PER_HOUR
from twin.screening.inputs import Input
from twin.screening.instruments import Instruments

_BALANCE = {"nh4_in": 1, "no3_in": 1, "nh4_out": -1, "no3_out": -1}


def probe_rates(
    instruments: Instruments, inputs: Sequence[Mapping[str, Input]], index: int, time: float
) -> dict[str, float]:
    """Per hour, for the filter at `index`. A column that its sensors cannot give is left out."""

    def reading(signal: str, *, is_sample: bool = False) -> float | None:
        found = instruments.speaking_for(index, signal)
        is_fresh = found and (is_sample or instruments.is_read(index, signal, time))
        return found[1].value if found and is_fresh and found[1].status in ("ok", "spike") else None

    flow, rates = inputs[index]["flow"].value, dict[str, float]()
    if (dissolved := reading("n2o_out")) is not None:
        rates |= {"hours_probed": 1.0, "n2o_probe": dissolved * flow * KG_PER_HOUR}
    terms = [sign * value for signal, sign in _BALANCE.items() if (value := reading(signal)) is not None]
    # A plant that has the four probes never switches to its samples of nitrite, whose baseline is another.
    if _BALANCE.keys() <= instruments.shown(index).keys():
        gap = sum(terms) if len(terms) == len(_BALANCE) else None
    else:
        gap = reading("no2_out", is_sample=True)
    if gap is not None:
        rates |= {"water_balanced": flow / 24, "n_unaccounted": gap * flow * KG_PER_HOUR}
    if (power := reading("blower_power")) is not None and (found := instruments.speaking_for(index, "blower_power")):
        air = [max(inputs[each]["airflow"].value, 0.0) for each in instruments.topology.covered[found[0]]]
        own = max(inputs[index]["airflow"].value, 0.0)
        rates |= {"air_metered": own / 24, "blower_kwh": power * (own / sum(air) if sum(air) else 1 / len(air))}
    return rates

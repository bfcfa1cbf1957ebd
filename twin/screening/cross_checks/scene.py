"""What the other sensors say, around one instrument."""

from dataclasses import dataclass


@dataclass(slots=True)
class Scene:
    """Flows are in m³/d and Nm³/d for a filter of Seine Aval's size. None is not known, or not to be trusted."""

    time: float
    resting: bool  # all its filters are on standby or in backwash
    flow: float | None
    airflow: float | None
    probes: dict[str, float]  # do_out, nh4_out and n2o_gas, of its own filters alone
    removal: float | None  # mgN/L of ammonium, from probes that may serve other filters too
    oxygen_is_live: bool  # the probe is not just holding its last value
    gas_floor: float  # ppmv: the analyser's noise at zero

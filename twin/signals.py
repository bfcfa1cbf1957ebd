"""Every signal, declared once with its defaults. Topics, tables, the API schema, screening and dashboards follow.

Typical values are published: the two-year means of one filter at Seine Aval (Fiat 2019). Variability follows its table
III.2-9. The rest is assumed, for a well-kept probe or laboratory; a plant overrides it under [sensors.<signal>].
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from twin.durations import DAY, HOUR


@dataclass(frozen=True, slots=True)
class Sensor:
    noise: float  # standard deviation, as a fraction of the reading
    noise_floor: float  # standard deviation at zero
    high: float  # highest plausible reading
    hold: float = 6 * HOUR  # s for which a last good value is still used
    variability: float = 0.0  # standard deviation of the real value, as a fraction, once nothing is known of it
    correlation_time: float = DAY  # s that it takes to get there
    low: float = -math.inf  # lowest plausible reading
    controlled: bool = False  # set by a pump or a blower, so it can stop, jump, or rest at a limit
    laboratory: bool = False  # sampled, so its last value says nothing of whether the plant is still heard
    on_change: bool | None = None  # None: find out from the readings

    def sd(self, value: float) -> float:
        return math.hypot(self.noise * value, self.noise_floor)

    def steps(self, value: float, other: float) -> float:
        """The distance between two readings, in standard deviations of the noise at the levels between them."""
        if not self.noise:
            return abs(value - other) / self.noise_floor
        knee = self.noise_floor / self.noise
        return abs(math.asinh(value / knee) - math.asinh(other / knee)) / self.noise

    def is_plausible(self, value: float | None) -> bool:
        return value is not None and self.low <= value <= self.high


class Signal(NamedTuple):
    name: str
    unit: str
    description: str
    low: float = -math.inf  # values outside low..high are impossible, whatever the sensor
    high: float = math.inf
    typical: float = math.nan  # assumed for an input that nobody gives
    undershoot: float = 0.5  # a probe near `low` may read this far below it, which the model takes as `low`
    sensor: Sensor | None = None  # a readable signal with none is a switch


def _by_name(*signals: Signal) -> dict[str, Signal]:
    return {signal.name: signal for signal in signals}


# fmt: off
INPUTS = _by_name(
    Signal("flow", "m³/d", "Water flow", 0, 1e7, typical=23653.0, undershoot=200.0,
           sensor=Sensor(0.01, 20, math.inf, variability=0.25, correlation_time=4 * HOUR, controlled=True)),
    Signal("airflow", "Nm³/d", "Process air flow", 0, 1e8, typical=60502.0, undershoot=500.0,
           sensor=Sensor(0.015, 50, math.inf, variability=0.25, correlation_time=4 * HOUR, controlled=True)),
    Signal("temperature", "°C", "Water temperature", 0, 45, typical=19.2,
           sensor=Sensor(0.0, 0.1, 40, hold=7 * DAY, variability=0.15, correlation_time=20 * DAY, low=0.5)),
    Signal("nh4_in", "mgN/L", "Influent ammonium", 0, 500, typical=30.1,
           sensor=Sensor(0.025, 0.2, 200, variability=0.2)),
    Signal("no3_in", "mgN/L", "Influent nitrate", 0, 500, typical=5.6,
           sensor=Sensor(0.025, 0.15, 100, variability=0.35)),
    Signal("no2_in", "mgN/L", "Influent nitrite", 0, 100, typical=0.75, undershoot=0.2,
           sensor=Sensor(0.05, 0.02, 30, hold=8 * DAY, variability=0.5, correlation_time=5 * DAY, laboratory=True)),
    Signal("cod_in", "mg/L", "Influent total COD", 0, 5000, typical=75.0,
           sensor=Sensor(0.05, 2, 1500, hold=8 * DAY, variability=0.2, correlation_time=10 * DAY, laboratory=True)),
    Signal("tss_in", "mg/L", "Influent suspended solids", 0, 3000, typical=39.0,
           sensor=Sensor(0.05, 1, 1000, hold=8 * DAY, variability=0.35, correlation_time=20 * DAY, laboratory=True)),
    Signal("po4_in", "mg/L", "Influent phosphate, as P", 0, 100, typical=0.68,
           sensor=Sensor(0.05, 0.02, 30, hold=8 * DAY, variability=0.4, correlation_time=5 * DAY, laboratory=True)),
    Signal("do_in", "mg/L", "Influent dissolved oxygen", 0, 25, typical=8.0,
           sensor=Sensor(0.0, 0.12, 20, hold=DAY, variability=0.15)),
    Signal("backwash", "", "1 during a backwash", 0, 1, typical=0.0),
    Signal("running", "", "1 in service, 0 on standby", 0, 1, typical=1.0),
)
INPUT_COLUMN = {name: index for index, name in enumerate(INPUTS)}  # in the last axis of an array of inputs

MEASURED = _by_name(
    Signal("nh4_out", "mgN/L", "Effluent ammonium", 0, 500, sensor=Sensor(0.04, 0.2, 200)),
    Signal("no3_out", "mgN/L", "Effluent nitrate", 0, 500, sensor=Sensor(0.03, 0.2, 200)),
    Signal("no2_out", "mgN/L", "Effluent nitrite", 0, 100, undershoot=0.2,
           sensor=Sensor(0.05, 0.05, 50, hold=8 * DAY, laboratory=True)),
    Signal("do_out", "mg/L", "Effluent dissolved oxygen", 0, 25, sensor=Sensor(0.0, 0.12, 20)),
    Signal("n2o_out", "mgN/L", "Effluent dissolved N2O", 0, 50, undershoot=0.1, sensor=Sensor(0.05, 0.01, 20)),
    Signal("n2o_gas", "ppmv", "Off-gas N2O", 0, 50_000, undershoot=10.0, sensor=Sensor(0.03, 2, 10_000)),
)
# fmt: on

DERIVED = _by_name(
    Signal("nh4_removed", "kgN/h", "Ammonium removed"),
    Signal("n2o_emission", "kgN/h", "N2O leaving in the off-gas"),
    Signal("n2o_production", "kgN/h", "N2O leaving in the off-gas and the effluent"),
    Signal("emission_factor", "%", "N2O emitted, of NH4-N removed"),
    Signal("production_factor", "%", "N2O produced, of NH4-N removed"),
    Signal("pathway_nn", "kgN/h", "N2O from nitrifier nitrification"),
    Signal("pathway_nd", "kgN/h", "N2O from nitrifier denitrification"),
    Signal("pathway_hd", "kgN/h", "N2O from heterotrophic denitrification"),
    Signal("pathway_sink", "kgN/h", "N2O reduced to N2 by heterotrophs"),
    Signal("share_nn", "%", "Nitrifier nitrification, of gross production"),
    Signal("share_nd", "%", "Nitrifier denitrification, of gross production"),
    Signal("share_hd", "%", "Heterotrophic denitrification, of gross production"),
    Signal("share_sink", "%", "N2O reduced, of gross production"),
    Signal("biofilm_thickness", "µm", "Mean biofilm thickness"),
    Signal("co2e_rate", "kg/h", "N2O emitted, as CO2 equivalent"),
)
WARMING_POTENTIAL = 273.0  # kg CO2e per kg N2O over 100 years (Astee 2022): the default behind `co2e_rate`

HOOD = Signal("hood", "", "1 while the shared off-gas hood is on this filter", 0, 1)
POSITION = Signal("analyser_position", "", "Where a switched off-gas analyser draws from, by number", 0, 100_000)
STEP_CONFIRMED = Signal("step_confirmed", "", "1 when someone confirms that a step in an instrument was real", 0, 1)

# Sampled to tell N2O's pathways apart. The model predicts none of them.
ISOTOPES = _by_name(
    Signal(
        "n2o_site_preference", "‰", "Site preference of ¹⁵N in N2O", -60, 90, undershoot=0.0,
        sensor=Sensor(0.0, 1.5, 60, hold=15 * DAY, low=-20, laboratory=True),
    )
)  # fmt: skip

# The off-gas analyser's own checks, by which its readings are corrected until the next.
ANALYSER_CHECKS = _by_name(
    Signal("n2o_zero", "ppmv", "Analyser's reading on gas with no N2O", -1000, 1000, undershoot=0.0,
           sensor=Sensor(0.0, 2, 100, hold=400 * DAY, low=-100, laboratory=True, on_change=True)),
    Signal("n2o_span", "%", "Analyser's reading on the span gas, less its zero, of the certified value", 0, 1000,
           undershoot=0.0, sensor=Sensor(0.0, 1, 150, hold=400 * DAY, low=50, laboratory=True, on_change=True)),
)  # fmt: skip

# Only the report uses them. A state lists them once they have been sent.
METERED = _by_name(
    Signal("blower_power", "kW", "Electric power of the blowers that serve this source", 0, 1e6, undershoot=5.0,
           sensor=Sensor(0.02, 0.2, 1e5)),
)  # fmt: skip

OUTPUTS = MEASURED | DERIVED
# What can be sent.
READABLE = INPUTS | MEASURED | ISOTOPES | ANALYSER_CHECKS | METERED | _by_name(HOOD, POSITION, STEP_CONFIRMED)
SWITCHES = frozenset(name for name, signal in READABLE.items() if signal.sensor is None)
SAMPLED = tuple(name for name, signal in READABLE.items() if signal.sensor and signal.sensor.laboratory)


def why_impossible(name: str, value: float) -> str | None:
    """Say why no working sensor can give `value` for the readable signal `name`, or None if one can."""
    signal = READABLE[name]
    if not math.isfinite(value):
        return f"{name} is {value}, not a finite number"
    if name in SWITCHES and signal is not POSITION:
        return None if value in (0, 1) else f"{name} is {value:g}; it must be 0 or 1"
    if not signal.low - signal.undershoot <= value <= signal.high:
        return f"{name} is {value:g}, outside the possible {signal.low:g} to {signal.high:g} {signal.unit}"
    return None

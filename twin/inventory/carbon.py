"""The CO2e of running a filter: N2O in the off-gas, N2O that leaves dissolved, and the blower's electricity."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from twin.inventory.factors import Factors
from twin.model.outputs import N2O_PER_N

CARBON_UNITS = {"blower_power": "kW", "co2e_dissolved": "kg/h", "co2e_energy": "kg/h", "co2e_total": "kg/h"}


def co2e_per_dissolved(factors: Factors, warming_potential: float) -> float:
    """kg CO2e per kgN of N2O in the effluent."""
    return factors.dissolved_n2o_emitted.value * N2O_PER_N * warming_potential


def carbon_rates(
    rates: Mapping[str, NDArray[np.float64]], factors: Factors, warming_potential: float
) -> dict[str, NDArray[np.float64]]:
    """Each of CARBON_UNITS, from `n2o_emission`, `n2o_production` and `airflow`."""
    power = rates["airflow"] / 24 * factors.blower_energy.value
    dissolved = (rates["n2o_production"] - rates["n2o_emission"]) * co2e_per_dissolved(factors, warming_potential)
    energy = power * factors.electricity.value
    total = rates["n2o_emission"] * N2O_PER_N * warming_potential + dissolved + energy
    return {"blower_power": power, "co2e_dissolved": dissolved, "co2e_energy": energy, "co2e_total": total}

"""Simulated plants that do what the twin's model cannot. Nothing here is a measurement.

    case = simulated(1000)                      # a plant under its usual control, with its sensors and true values
    run = Simulation(1000, days=17)             # the same plant, to step with air chosen from outside
    case = year(1000, ANALYSERS["permanent"])   # a reporting year
    case = blemished(case, random)              # the same plant, with sensors like real ones
    case = foreign("cycle")                     # a plant of ../shared/data/foreign

Any 12 consecutive seeds cover every kind. benchmarks/scorecard/parts.py fixes those for tuning and for reporting.
"""

from benchmarks.plants.blemishes import blemished
from benchmarks.plants.case import ROWS_A_DAY, STEP, Case, Response
from benchmarks.plants.control import Law
from benchmarks.plants.designs import KINDS, design
from benchmarks.plants.events import BlowerTrip, N2OFall, Standby, Storm
from benchmarks.plants.recorded import FOREIGN, FOREIGN_FOLDER, REAL_FOLDER, foreign, real
from benchmarks.plants.simulation import Simulation, simulated
from benchmarks.plants.years import ANALYSERS, year

__all__ = [
    "ANALYSERS", "FOREIGN", "FOREIGN_FOLDER", "KINDS", "REAL_FOLDER", "ROWS_A_DAY", "STEP", "BlowerTrip", "Case", "Law",
    "N2OFall", "Response", "Simulation", "Standby", "Storm", "blemished", "design", "foreign", "real", "simulated",
    "year",
]  # fmt: skip

"""The biofilter model and its solver."""

from twin.model.parameters import LIVE_SET, PARAMETER_SETS, Parameters, parameter_set
from twin.model.runs import TYPICAL_INPUTS, simulate, steady

__all__ = ["LIVE_SET", "PARAMETER_SETS", "TYPICAL_INPUTS", "Parameters", "parameter_set", "simulate", "steady"]

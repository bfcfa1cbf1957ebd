"""The arrays of a checkpoint, whose keys the state declares, and the labels of their axes. Both are the format."""

from twin.estimation.correction.predictors import FOLLOWED
from twin.estimation.correction.rows import PENDING, ROW, SENSORS
from twin.estimation.correction.self_check import REGRESSORS, SUMS
from twin.estimation.correction.terms import TERMS, WANDERING_LEVELS
from twin.estimation.correction.variances import BLOCK, GUESSES
from twin.estimation.dynamics import Dynamics
from twin.estimation.observations import PROBES
from twin.estimation.pathways import SAMPLE
from twin.estimation.residuals import RESIDUAL_STEPS
from twin.estimation.unknowns import ASSIMILATED
from twin.inventory.ledger import LEDGER
from twin.inventory.recent import AMOUNTS
from twin.model.components import variables
from twin.model.parameters import NAMES
from twin.prediction.pattern import HISTORY_COLUMNS
from twin.runtime.state import TwinState
from twin.screening.inputs import CONTINUOUS
from twin.signals import INPUTS
from twin.stored import entries

FORMAT = 3
ARRAYS = entries(TwinState)


def labels(dynamics: Dynamics) -> dict[str, list[str]]:
    """What each place on an axis stands for. Members, cells and slots are only counted."""
    return {
        "filter": list(dynamics.topology.ids),
        "parameter": list(NAMES),
        "variable": [f"{phase}.{name}" for phase, name in variables(dynamics.settings.layers)],
        "factor": [factor.name for factor in dynamics.factors],
        "probe": list(PROBES),
        "water_probe": list(ASSIMILATED),
        "n2o_sensor": list(SENSORS),
        "residual_step": list(map(str, RESIDUAL_STEPS)),
        "lagged_signal": list(FOLLOWED),
        "coefficient": [*TERMS, *(f"filter.{name}" for name in dynamics.topology.ids)],
        "wandering_level": list(WANDERING_LEVELS),
        "guess": GUESSES,
        "block_column": list(BLOCK),
        "regressor": list(REGRESSORS),
        "score": list(SUMS),
        "pending_sum": list(PENDING),
        "row_column": list(ROW),
        "sample_column": list(SAMPLE),
        "recent_amount": list(AMOUNTS),
        "input": list(INPUTS),
        "continuous_input": list(CONTINUOUS),
        "history_column": list(HISTORY_COLUMNS),
        "ledger_row": list(LEDGER),
    }

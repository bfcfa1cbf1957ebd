"""The arrays of a checkpoint. The keys and the labels are the format; the fields that hold them may be renamed."""

from typing import NamedTuple

from twin.estimation.constants import RESIDUAL_STEPS
from twin.estimation.correction.predictors import FOLLOWED
from twin.estimation.correction.rows import PENDING, ROW, SENSORS
from twin.estimation.correction.self_check import REGRESSORS, SUMS
from twin.estimation.dynamics import Dynamics
from twin.estimation.observations import PROBES
from twin.estimation.pathways import SAMPLE
from twin.estimation.unknowns import ASSIMILATED, TERMS
from twin.forecast.pattern import HISTORY_COLUMNS
from twin.inventory.ledger import LEDGER
from twin.inventory.recent import AMOUNTS
from twin.model.components import variables
from twin.model.parameters import NAMES
from twin.screening.inputs import CONTINUOUS
from twin.signals import INPUTS

FORMAT = 3
LIST = "list"  # an axis of any length


class Entry(NamedTuple):
    field: str  # of TwinState
    axes: tuple[str, ...]
    of_model: bool = True  # it means nothing with other parameters or another grid


def _by_filter(field: str, *axes: str) -> Entry:
    return Entry(f"belief.{field}", ("filter", *axes))


def _knowledge(name: str) -> dict[str, Entry]:
    field = f"belief.learner.{name}"
    return {
        f"{name}.time": Entry(f"{field}.time", ()),
        f"{name}.coefficients": Entry(f"{field}.regression.mean", ("coefficient",)),
        f"{name}.covariance": Entry(f"{field}.regression.covariance", ("coefficient", "coefficient")),
        f"{name}.last_excursion": Entry(f"{field}.regression.last_excursion", ()),
        f"{name}.ridge_gram": Entry(f"{field}.simple.gram", ("regressor", "regressor")),
        f"{name}.ridge_moment": Entry(f"{field}.simple.moment", ("regressor",)),
        f"{name}.emitted_and_removed": Entry(f"{field}.simple.totals", ("pair",)),
        f"{name}.scores": Entry(f"{field}.scores.sums", ("score",)),
        f"{name}.measured_seconds": Entry(f"{field}.seconds", ("filter", "n2o_sensor")),
    }


ARRAYS = {
    "concentrations": _by_filter("ensemble.state", "member", "cell", "variable"),
    "log_factors": _by_filter("ensemble.factors", "member", "factor"),
    "probe_biases": _by_filter("ensemble.biases", "member", "water_probe"),
    "input_errors": _by_filter("ensemble.errors", "member", "continuous_input"),
    "own_evidence": _by_filter("ensemble.own_evidence"),
    "mean_innovations": _by_filter("ensemble.mean_innovations", "water_probe"),
    "misfits": _by_filter("ensemble.misfits", "water_probe"),
    "log_noise_gain": _by_filter("ensemble.log_noise_gain"),
    "mean_absolute_innovation": _by_filter("ensemble.mean_absolute_innovation"),
    "inputs": _by_filter("ensemble.inputs", "input"),
    "input_sds": _by_filter("ensemble.input_sds", "continuous_input"),
    "input_correlation_times": _by_filter("ensemble.input_correlation_times", "continuous_input"),
    "residual.values": _by_filter("residuals.values", "probe"),
    "residual.variances": _by_filter("residuals.variances", "probe"),
    "residual.frequencies": _by_filter("residuals.frequencies", "probe", "residual_step"),
    "residual.ages": _by_filter("residuals.ages", "probe"),
    "residual.last": _by_filter("residuals.last", "probe", "pair"),
    "residual.noise": _by_filter("residuals.noise", "probe"),
    "predictor.lagged": _by_filter("predictors.lagged", "lagged_signal"),
    "predictor.log_gas": _by_filter("predictors.log_gas"),
    "predictor.usual_inputs": _by_filter("predictors.usual", "input"),
    "predictor.seconds": _by_filter("predictors.seconds"),
    "predictor.bed_age": _by_filter("predictors.bed_age"),
    "predictor.since_backwash": _by_filter("predictors.since_backwash"),
    "predictor.washing": _by_filter("predictors.washing"),
    "reference.concentrations": _by_filter("reference.state", "cell", "variable"),
    "reference.log_yield": _by_filter("reference.log_yield"),
    "reference.offset": _by_filter("reference.offset"),
    "innovations": _by_filter("innovations", "probe"),
    "pending_row": _by_filter("learner.pending", "n2o_sensor", "pending_sum"),
    **_knowledge("current"),
    **_knowledge("recent"),
    **_knowledge("settled"),
    "rows": Entry("belief.learner.rows", (LIST, "row_column")),
    "isotope_samples": Entry("belief.isotopes", (LIST, "sample_column"), of_model=False),
    "started": Entry("started", ("filter",)),
    "informed": Entry("informed", ("filter",)),
    "input_history": Entry("history", ("filter", "slot", "history_column")),
    "recent_amounts": Entry("books.recent", ("filter", "slot", "recent_amount"), of_model=False),
    "usual_emission": Entry("books.unquestioned", ("filter",), of_model=False),
    "span_checked": Entry("books.span_checked", ("filter",), of_model=False),
    "n2o_since_span": Entry("books.since_span", ("filter",), of_model=False),
    "interrupted": Entry("screen.interrupted", ("filter",), of_model=False),
    "ledger_rates": Entry("books.rates", ("filter", "ledger_row"), of_model=False),
}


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

"""A backtest on a table of readings."""

from collections.abc import Mapping
from typing import Any

from twin.analysis import backtest as analysis
from twin.analysis.backtest import Backtest as Backtest
from twin.inventory.factors import Factors
from twin.model.parameters import LIVE_SET, Parameters, parameter_set
from twin.notebook.requests import checked
from twin.notebook.tables import SensorTable, is_frame
from twin.plant import Plant, TwinSettings


def backtest(
    readings: Any,
    parameters: Parameters | None = None,
    *,
    blind_days: float | None = None,
    folds: int = 1,
    plant: Plant | None = None,
    settings: TwinSettings | None = None,
    factors: Mapping[str, Any] | None = None,
    filter: str | None = None,
) -> Backtest:
    """Hide the analyser over the end of a history, and score the twin beside simple methods, as the command does.

    Parameters
    ----------
    readings : DataFrame or dict of columns
        As for `replay`, in its units. It needs `n2o_gas` and `airflow` in at least 30 hours.
    parameters, plant, settings, factors
        As for `Twin`.
    blind_days : float
        Length of each fold, in days of off-gas readings. By default the folds share the last third of them.
    folds : int
        Stretches in a row over which the analyser is hidden. Each learns from all that came before it.
    filter : str
        The owner of rows that name none.

    Returns
    -------
    Backtest, with the tables `.scores` (errors in % of the measured mean) and `.hours` (kgN/h), the sentences of
    `.verdict`, and `.notes`. For a dict, `.scores` is a list of rows and `.hours` a dict of columns, whose times
    are seconds since 1970.

    Examples
    --------
    >>> times = np.arange(0, 36 * 3600, 1800)
    >>> inputs = {"airflow": 50_000 + 10_000 * np.sin(times / 14_000)}
    >>> simulated = {"time": times, **inputs, "n2o_gas": twin.simulate(times, inputs)["n2o_gas"]}
    >>> [(row["method"], row["hours"]) for row in twin.backtest(simulated).scores]
    [('twin', 12), ('ridge', 12), ('mean_emission', 12), ('recent_mean', 12)]
    """
    plant = plant or Plant()
    result = analysis.backtest(
        SensorTable.of(readings, plant, filter).readings(),
        plant,
        settings or TwinSettings(),
        parameters or parameter_set(LIVE_SET),
        checked(Factors, factors, "factors"),
        blind_days=blind_days,
        folds=folds,
    )
    if not is_frame(readings):
        return result
    from pandas import DataFrame, to_datetime

    hours = DataFrame(result.hours | {"time": to_datetime(result.hours["time"], unit="s", utc=True)})
    return result._replace(scores=DataFrame(result.scores).set_index(["fold", "method"]), hours=hours.set_index("time"))

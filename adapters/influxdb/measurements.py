"""What InfluxDB holds.

Every point has the tags `plant` and `filter`, which is a filter's id, a battery's, or `plant`. Every number is a float
in the signal's unit, and a null is an absent field. A *banded* quantity has the three fields `<name>`, `<name>_low` and
`<name>_high`. A *renewal* is that of the scheduled advice.
"""

from typing import NamedTuple


class Measurement(NamedTuple):
    written: str
    fields: str
    tags: tuple[str, ...] = ()  # beside `plant` and `filter`


_STEP, _RENEWAL = "Each step", "Each renewal"
_RECENT = "`emission_factor_hour` and `emission_factor_day`, banded"
MEASUREMENTS = {
    "readings": Measurement("Each reading", "`quality`; `value` if it is good, else any `rejected_value`", ("signal",)),
    "estimates": Measurement(
        _STEP,
        f"Each output and `correction`, banded; {_RECENT}; `warnings`, as codes joined by commas, and "
        "`warning_titles` in words; `<output>_limit`; `days_measured`, `days_measured_on_plant`; "
        "`split_learnt_percent`, `split_assumed_percent`, `split_isotope_samples`",
    ),
    "plant_estimates": Measurement(
        _STEP,
        f"The plant's totals, banded; {_RECENT}; `filters_running`, `filters_measured`, `warnings`, "
        "`warning_titles`, `<output>_limit`; "
        "`self_check_days`, `self_check_coverage_percent`, `self_check_rmse_<method>`",
    ),
    "inputs": Measurement(_STEP, "`<input>` as the model used it, and `<input>_origin`"),
    "sensors": Measurement(_STEP, "`status`, `ok` (1 or 0), `value`, `innovation`, `bias`", ("signal",)),
    "parameters": Measurement(_STEP, "Each learnt parameter, banded"),
    "profile": Measurement(
        "Every 5 minutes of the twin's time", "`height` in m; each quantity, banded", ("cell", "zone")
    ),
    "advice": Measurement(
        _RENEWAL,
        "`action`, `summary`, `instruction` (the order and its first reasons), "
        "`binding`, `warnings`; `available`, `change`, `feasible` (1 or 0); `airflow`, "
        "`present_airflow`; `saving` (kg CO2e/h), `saving_percent` and the advised `nh4_out`, banded; `<output>_limit`",
    ),
    "plant_advice": Measurement(_RENEWAL, "The same, and `filters_running`"),
    "forecast": Measurement(
        "Each renewal, at the half hours to come, over the forecast before",
        "The main outputs, banded; `lead_hours`; for each limit, `<output>_limit` and `<output>_excess`",
    ),
    "usual": Measurement(
        _RENEWAL,
        "`status`, `days`, `day_kind`; `<output>` over the last hour, `<output>_usual` (banded), "
        "`<output>_standing` and `<output>_narrow`; `departure`, `cause_<name>` and `unexplained` in kgN/h",
    ),
    "plant_usual": Measurement(_RENEWAL, "The same"),
    "alarms": Measurement(
        "Each change, and every 5 minutes while it is active",
        "`id`, `message`, `description`, `response`, "
        "`raised`, `value`, `limit`; `active`, `acknowledged`, `shelved` and `annunciated` (active "
        "and not shelved), each 1 or 0; `event` and `note`, which are empty if nothing changed",
        ("kind", "signal"),
    ),
    "trial": Measurement(
        "Each change, and every 5 minutes until it is over",
        "`id`, `status`, `verdict`, `summary`, `instruction` (its order, or else the next step); "
        "the present block's `setpoint` and `more_air`; each effect, banded",
    ),
    "totals": Measurement(
        "Once an hour is complete, at the time it began",
        "Each amount of the ledger; `n2o_reconciled` and `n2o_dissolved_reconciled`, which later measurements revise",
    ),
    "twin_health": Measurement("Every 30 s of real time", "Each metric of the service"),
}

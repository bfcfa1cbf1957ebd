"""The model beside the published measurements, from the committed output of `baftwin validate`."""

import csv
from collections.abc import Collection

from docs.generator import markdown
from docs.generator.plots import Panel
from twin.analysis.campaigns import QUANTITIES
from twin.model.parameters import PARAMETER_SETS

COMMITTED = markdown.ROOT / "docs/evidence/validation.csv"
PERIODS = {
    "summer": "Summer",
    "winter": "Winter",
    "two_years": "Two years",
    "days_45": "45 days",
    **{f"aeration_{step}": f"Air step {step}" for step in range(1, 5)},
    "seine_centre": "Seine Centre",
    "astee_light": "Astee, light load",
    "astee_heavy": "Astee, heavy load",
}
_PLOTTED = ("nh4_out", "no2_out", "n2o_production", "emission_factor")
_NAMES = {"n2o_production": "N2O production", "emission_factor": "Emission factor"}


def _measured(periods: Collection[str]) -> list[dict[str, str]]:
    with COMMITTED.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["check"] in ("means", "second plant", "other filters")]
    return [row for row in rows if row["period"] in periods and row["measured"] and row["quantity"][-3:] != "_sd"]


def _quantity(row: dict[str, str]) -> str:
    return _NAMES.get(row["quantity"], QUANTITIES[row["quantity"]].description)


def table(periods: Collection[str]) -> str:
    def cells(row: dict[str, str]) -> list[str]:
        measured = " ± ".join(f"{float(row[key]):g}" for key in ("measured", "sd") if row[key])
        sets = ("*" * (row[f"{name}_role"] == "held out") for name in PARAMETER_SETS)
        values = (f"{mark}{float(row[name]):.3g}{mark}" for name, mark in zip(PARAMETER_SETS, sets, strict=True))
        return [PERIODS[row["period"]], f"{_quantity(row)}, {row['unit']}", measured, *values]

    head = ("Case", "Quantity", "Measured", *map(markdown.code, PARAMETER_SETS))
    return markdown.table(head, map(cells, _measured(periods)))


def panels() -> list[Panel]:
    rows = sorted(
        (r for r in _measured(PERIODS) if r["quantity"] in _PLOTTED), key=lambda r: _PLOTTED.index(r["quantity"])
    )
    ratios = {
        f"{_quantity(row)}: {PERIODS[row['period']]}": [
            float(row[name]) / float(row["measured"]) for name in PARAMETER_SETS
        ]
        for row in rows
    }
    return [Panel("Modelled ÷ measured", ratios, PARAMETER_SETS)]

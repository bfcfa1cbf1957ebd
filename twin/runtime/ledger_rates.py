"""The rates that the ledger sums, from what the twin knows now."""

from collections.abc import Mapping, Sequence
from operator import itemgetter

import numpy as np

from twin.arrays import Array
from twin.estimation.assessment import Assessment
from twin.estimation.correction.projection import PUBLISHED_BIASES
from twin.inventory.ledger import ASSESSMENT, LEDGER, OUTSIDE_HOURS, SHARES
from twin.model.kinetics import PATHWAYS
from twin.model.outputs import BALANCE_TERMS, KG_PER_HOUR, RECORDED, gas_load
from twin.screening.inputs import Input
from twin.screening.instruments import Instruments

_LOADS = {term: f"{term}_load" for term in BALANCE_TERMS}
_SHARE_EDGES = {name: (f"{name}_low", f"{name}_high") for name in SHARES}
_BOOKED_LATER = dict.fromkeys((*ASSESSMENT, "n2o_revision", *OUTSIDE_HOURS.values()), 0.0)  # by the Books
_NITRATE = PUBLISHED_BIASES.index("no3_out")
_in_order = itemgetter(*LEDGER)


def ledger_rates(
    now: Assessment,
    bands: Sequence[Mapping[str, Sequence[float]]],
    used: Sequence[Mapping[str, Input]],
    instruments: Instruments,
    measured: Sequence[bool],
    blind: Sequence[bool],
) -> Array:
    """(filters, LEDGER), per hour. Each filter has `bands` of the outputs and of `n2o_dissolved`."""
    means, offsets = now.means.tolist(), now.water_biases().tolist()
    rows = []
    for index, (inputs, band) in enumerate(zip(used, bands, strict=True)):
        model = dict(zip(RECORDED, means[index], strict=True))
        analysed = 0.0  # ppmv above the air's
        if measured[index]:
            speaker = instruments.speaking_for(index, "n2o_gas")
            reading = (speaker and speaker[1].value) or 0.0
            analysed = reading * now.dynamics.offgas_factors.item(index) - now.dynamics.ambient.item(index)
        gross = band["pathway_nn"][0] + band["pathway_nd"][0] + band["pathway_hd"][0]
        rates = {
            **_BOOKED_LATER,
            "hours": 1.0,
            "hours_measured": float(measured[index]),
            "hours_blind": float(blind[index]),
            "hours_running": inputs["running"].value,
            "water": inputs["flow"].value / 24,
            "air": inputs["airflow"].value / 24,
            "degree_hours": inputs["temperature"].value,
            "n2o_analyser": gas_load(analysed, inputs["airflow"].value),
            "gross_banded": gross,
            **{name: band[name][0] for name in PATHWAYS},
            **{term: model[load] for term, load in _LOADS.items()},
            **_nitrate(model, band, inputs, offsets[index][_NITRATE]),
        }
        rates["n2o_emission"], rates["n2o_emission_low"], rates["n2o_emission_high"] = band["n2o_emission"]
        rates["n2o_dissolved"], rates["n2o_dissolved_low"], rates["n2o_dissolved_high"] = band["n2o_dissolved"]
        for name, (low, high) in _SHARE_EDGES.items():
            _, least, most = band[name] if band[name][0] >= 0 else (0.0, 0.0, 0.0)  # NaN where nothing is made
            rates[low], rates[high] = least * gross / 100, most * gross / 100
        rows.append(_in_order(rates))
    return np.array(rows, dtype=float)


def _nitrate(
    model: Mapping[str, float], band: Mapping[str, Sequence[float]], inputs: Mapping[str, Input], misfit: float
) -> dict[str, float]:
    """Keep the nitrogen balance closed around what the twin adds to the model.

    Nitrogen that the correction sends to the air is taken from the nitrate. What the nitrate probe shows beyond the
    model is put on the influent that no one measures: its nitrate where that is assumed, else its organic nitrogen.
    """
    gases = sum(band[name][0] - model[name] for name in ("n2o_production", "pathway_sink"))
    nitrate = model["no3_out_load"] - gases
    unmeasured = "no3_in" if inputs["no3_in"].origin == "fallback" else "organic_n_in"
    load = model[_LOADS[unmeasured]]
    offset = max(misfit * inputs["flow"].value * KG_PER_HOUR, -min(load, max(nitrate, 0.0)))
    return {"no3_out": nitrate + offset, unmeasured: load + offset}

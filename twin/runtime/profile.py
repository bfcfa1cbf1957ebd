"""What the model holds over the height of a filter. No probe sees this: it is all modelled."""

import numpy as np

from twin.bands import band, estimate
from twin.estimation.observations import as_probes_read
from twin.model import batch
from twin.model.kinetics import PATHWAYS
from twin.model.outputs import BED_SUMS
from twin.model.parameters import Parameters
from twin.records import Estimate, Profile, ProfileCell, iso
from twin.runtime.reporting import Publication
from twin.signals import MEASURED, OUTPUTS

_NAMES = (*MEASURED, *PATHWAYS, "biofilm_thickness")  # the overflow has only the first
_KEYS = [(name.removesuffix("_out"), OUTPUTS[name].unit) for name in _NAMES]
_OF_BED = [BED_SUMS.index(name) for name in _NAMES[len(MEASURED) :]]
_IS_PATHWAY = np.isin(_NAMES, list(PATHWAYS))[:, None]
_CORRECTED = [at for at, name in enumerate(_NAMES) if name not in ("nh4_out", "biofilm_thickness")]


def profile(published: Publication, filter_id: str, place: int, base: Parameters) -> Profile:
    """Concentrations are named as the effluent's, without `_out`. Pathways are each cell's part of the filter's.

    `place` is the filter's index, and `base` its own parameters.
    """
    assessed = published.now
    state = assessed.belief.ensemble.state[place]
    beds = state.shape[1] - 1
    members = np.zeros((len(_NAMES), beds + 1, len(state)))
    members[: len(MEASURED)] = as_probes_read(state).T
    sums = batch.read_cells(state, assessed.parameters[place], assessed.inputs[place])
    members[len(MEASURED) :, :beds] = sums.T[_OF_BED]
    members[_NAMES.index("biofilm_thickness")] *= beds
    # What the twin adds to the model at the outlet is spread over the height in proportion.
    modelled = np.where(_IS_PATHWAY, members.sum(axis=1), members[:, -1])[_CORRECTED]
    corrected = np.array([published.members[_NAMES[at]][place] for at in _CORRECTED])
    members[_CORRECTED] *= (corrected / np.maximum(modelled, 1e-30))[:, None]
    bands = band(members).swapaxes(0, 1).tolist()
    order = [*(reversed(range(beds)) if base["downflow"] else range(beds)), beds]  # water flows from cell 0
    bed_height, overflow_height = base["bed_height"], base["overflow_height"]
    cells: list[ProfileCell] = [
        {
            "height": (index + 0.5) * bed_height / beds if index < beds else bed_height + overflow_height / 2,
            "zone": "bed" if index < beds else "overflow",
            "estimates": _estimates(bands[order[index]] if index < beds else bands[beds][: len(MEASURED)]),
        }
        for index in range(beds + 1)
    ]
    return {"filter": filter_id, "time": iso(assessed.time), "cells": cells}


def _estimates(bands: list[list[float]]) -> dict[str, Estimate]:
    return {key: estimate(edges, unit) for (key, unit), edges in zip(_KEYS, bands, strict=False)}

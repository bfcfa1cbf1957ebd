"""The mass balances of one cell: flow, gas transfer, diffusion, filtration, backwash and reaction.

Fluxes are in g/d. Each is taken from one phase and given to another, so none can lose mass.
"""

from typing import Any

import numpy as np

from twin.model.components import BIOMASSES, COMPONENTS, GASES, GRAMS_PER_MOLE, PARTICULATES, SOLUBLES, Cell, Mixture
from twin.model.conditions import Conditions, air
from twin.model.geometry import Geometry
from twin.model.kinetics import conversion

LEAST_DIFFUSION_PATH = 1e-6  # m


def derivatives(cell: Cell, below: Cell, shape: Geometry, now: Conditions, p: Any) -> Cell:
    """The rate of change, per day, of everything in `cell`, which is fed by `below`."""
    to_water = {name: now.flow * (below.water[name] - cell.water[name]) for name in COMPONENTS}
    gas = {}
    for name, flux in dissolution(cell, shape, now, p).items():
        to_water[name] += flux
        gas[name] = (now.air_moles * (below.gas[name] - cell.gas[name]) - flux / GRAMS_PER_MOLE[name]) / shape.gas_moles

    layers = []
    if cell.layers:
        inward = [into_biofilm(cell, shape, p)]
        inward += [into_next_layer(cell, index, shape, p) for index in range(len(cell.layers) - 1)]
        inward += [dict.fromkeys(COMPONENTS, 0)]
        for name in COMPONENTS:
            to_water[name] -= inward[0][name]
        for index, layer in enumerate(cell.layers):
            change = conversion(layer, now.warmth, p)
            for name in COMPONENTS:
                change[name] += (inward[index][name] - inward[index + 1][name]) / shape.layer_volume
            for name, loss in washed_out(cell, index, now, p).items():
                change[name] -= loss
            layers.append(change)

    return Cell(gas, {name: flux / shape.water_volume for name, flux in to_water.items()}, tuple(layers))


def dissolution(cell: Cell, shape: Geometry, now: Conditions, p: Any) -> Mixture:
    """From the gas to the water."""
    fluxes = {}
    for name in GASES:
        fraction = p.gas_balance * cell.gas[name] + (1 - p.gas_balance) * air(p)[name]
        saturation = p.beta * now.solubility[name] * shape.pressure * fraction
        kla = shape.kla * np.sqrt(getattr(p, f"D_{name}") / p.D_O2)
        fluxes[name] = p.alpha * shape.water_volume * kla * (saturation - cell.water[name])
    return fluxes


def into_biofilm(cell: Cell, shape: Geometry, p: Any) -> Mixture:
    """From the water to the surface layer: diffusion, and filtration less detachment."""
    surface = cell.layers[0]
    fading = np.minimum(shape.thickness[0] / p.detachment_thickness, 1.0)
    detached = p.detachment * shape.media_area * fading / shape.solids[0]
    solids = {name: shape.capture * cell.water[name] - detached * surface[name] for name in PARTICULATES}
    return _diffusion(cell.water, surface, p.boundary_layer, shape, p) | solids


def into_next_layer(cell: Cell, index: int, shape: Geometry, p: Any) -> Mixture:
    """From layer `index` to the one beneath: diffusion, and solids moving from the fuller layer to the emptier."""
    outer, inner = cell.layers[index : index + 2]
    outer_total, inner_total = shape.solids[index : index + 2]
    # The published rate is for two layers; thinner layers are closer together.
    exchange = p.exchange * len(cell.layers) / 2 * shape.media_area
    sinking = exchange * np.maximum(outer_total - inner_total, 0.0) / outer_total
    rising = exchange * np.maximum(inner_total - outer_total, 0.0) / inner_total
    solids = {name: sinking * outer[name] - rising * inner[name] for name in PARTICULATES}
    return _diffusion(outer, inner, np.maximum(shape.thickness[index], LEAST_DIFFUSION_PATH), shape, p) | solids


def washed_out(cell: Cell, index: int, now: Conditions, p: Any) -> Mixture:
    """Loss of layer `index` to waste, in g/m³/d. A backwash reaches the outer half of the biofilm."""
    reach = min(max(len(cell.layers) / 2 - index, 0), 1) * now.backwash
    return {
        name: reach * (p.backwash_biomass if name in BIOMASSES else p.backwash_solids) * cell.layers[index][name]
        for name in PARTICULATES
    }


def _diffusion(source: Mixture, target: Mixture, path: Any, shape: Geometry, p: Any) -> Mixture:
    conductance = p.diffusion_factor * shape.media_area / path
    return {name: conductance * getattr(p, f"D_{name}") * (source[name] - target[name]) for name in SOLUBLES}

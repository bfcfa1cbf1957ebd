"""What a report takes from the configuration, for the route and the command alike."""

from api.config import Config
from twin.inventory.report import Site
from twin.model import Parameters
from twin.plant import Plant


def site_of(config: Config, plant: Plant, parameters: Parameters) -> Site:
    warming_potential, simulated = config.twin.warming_potential, config.plant.simulated
    return Site(plant, config.report, config.factors, warming_potential, parameters["area"], simulated)

"""Which sensors can speak for which filters."""

from twin.errors import InputError
from twin.model.parameters import Parameters
from twin.plant import PLANT, Filter, Plant
from twin.screening.defaults import size_of
from twin.screening.sensors import configured

MIN_UPSETTING_SHARE = 0.25  # assumed: of the filters behind a common sensor, whose upset it will feel


def own_parameters(parameters: Parameters, spec: Filter) -> Parameters:
    try:
        return parameters.replace(**spec.parameters) if spec.parameters else parameters
    except InputError as error:
        raise InputError(f"filter {spec.id}: {error}") from None


class Topology:
    def __init__(self, plant: Plant, parameters: Parameters) -> None:
        self.plant = plant
        self.ids = [spec.id for spec in plant.filters]
        self.common = plant.sources[len(self.ids) :]  # the batteries, then the plant
        self.index = {filter_id: index for index, filter_id in enumerate(self.ids)}
        # A filter's own sensor comes before its battery's, and that before the plant's.
        self.chains = [[source for source in (spec.id, spec.battery, PLANT) if source] for spec in plant.filters]
        self.covered: dict[str, list[int]] = {source: [] for source in plant.sources}
        for index, chain in enumerate(self.chains):
            for source in chain:
                self.covered[source].append(index)
        # By source: itself, then the others that serve all of its filters, from the nearest.
        self.above = {source: chain[at:] for chain in self.chains for at, source in enumerate(chain)}
        # By source: the filters whose upsets its sensors feel. One filter among many is lost in the mixture.
        self.felt = {
            source: covered if len(covered) * MIN_UPSETTING_SHARE <= 1 else []
            for source, covered in self.covered.items()
        }
        # By source: itself, the sources above it, and those of its felt filters.
        self.nearby = {
            source: [
                other
                for other, behind in self.covered.items()
                if covered and (set(covered) <= set(behind) or set(self.felt[source]) & set(behind))
            ]
            for source, covered in self.covered.items()
        }
        # By common source: the part of its meters that is these filters', where another instance has the others.
        self.meter_shares = {PLANT: plant.meter_share} | {each.id: each.meter_share for each in plant.batteries}
        self.common_ducts = {each.id for each in plant.batteries if each.common_duct} | (
            {PLANT} if plant.common_duct else set()
        )
        self.backwash_stops_feed = [
            plant.backwash_stops_feed if spec.backwash_stops_feed is None else spec.backwash_stops_feed
            for spec in plant.filters
        ]
        self.parameters = [own_parameters(parameters, spec) for spec in plant.filters]
        self.areas = [values["area"] for values in self.parameters]
        self.ambient = [1e6 * values["air_N2O"] for values in self.parameters]  # ppmv
        self.sizes = [size_of(values) for values in self.parameters]
        self.sensors = configured(plant.sensors, min(self.sizes))

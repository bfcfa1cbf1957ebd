"""How the ensembles start, and how they move between readings."""

from operator import itemgetter

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.estimation import enkf, members
from twin.estimation.correction.rows import SENSORS
from twin.estimation.correction.terms import TERMS
from twin.estimation.ensemble import Ensemble
from twin.estimation.noise import Deviates, NoiseScale
from twin.estimation.streams import Streams
from twin.estimation.unknowns import ASSIMILATED, BIASES, prior
from twin.model import batch
from twin.model.components import variables
from twin.model.equilibrium import steady_state
from twin.model.outputs import bed_volume
from twin.model.parameters import COLUMN, NAMES, Parameters
from twin.plant import TwinSettings
from twin.screening.defaults import FLOWS, typical, working_inputs
from twin.screening.inputs import CONTINUOUS, Input
from twin.screening.mode import Mode, modes_of
from twin.screening.topology import Topology
from twin.signals import INPUT_COLUMN, INPUTS, MEASURED

SPIN_UP_DAYS = 300  # assumed: long enough to grow a biofilm
IDLE_TIME = HOUR  # assumed: for which a filter that starts with no water or air has been so
MAX_FACTOR = 3.5  # assumed: prior standard deviations that a learnt factor may move
BETWEEN_FILTERS = 0.15  # assumed: how far one filter's parameters are from the next one's, in prior standard deviations

_CALMING_DAYS = 2.0  # a member that is not still after these is only slow, and the readings will move it
_in_order = itemgetter(*INPUTS)


class Dynamics:
    """What is fixed about a plant's ensembles, and the operations that need no readings."""

    def __init__(self, topology: Topology, settings: TwinSettings, parameters: Parameters) -> None:
        self.topology, self.settings, self.streams = topology, settings, Streams(settings.seed)
        self.factors, self.root = prior(parameters, settings.prior == "calibrated")
        self.n2o_is_calibrated = settings.prior == "calibrated" and bool({"eta_NN", "eta_ND"} & {*parameters.uncertain})
        self.sizes = np.array(topology.sizes)
        self.typical_inputs = np.array([[typical(name, size) for name in INPUTS] for size in topology.sizes])
        self.ambient = np.array(topology.ambient)
        self.offgas_factors = np.array([spec.offgas_factor for spec in topology.plant.filters])
        self.noise_scale = NoiseScale.of(topology.sensors, MEASURED)
        self.n2o_noises = np.array([topology.sensors[name].noise for name in SENSORS], float)
        self.n2o_floors = np.array([topology.sensors[name].noise_floor for name in SENSORS], float)
        self.deviates = Deviates.drawn(settings.seed, len(topology.ids), settings.members, len(TERMS))
        self.learnt = np.array([factor.learnt for factor in self.factors])
        self.base = np.array([values.vector() for values in topology.parameters])
        self.volumes = bed_volume(self.base)
        self.targets = sorted({COLUMN[target] for factor in self.factors for target in factor.targets})
        self.table = members.FactorTable(
            root=self.root[self.root.any(axis=1)],
            correlation_times=DAY * np.array([factor.correlation_days for factor in self.factors]),
            adaptive=np.array([factor.adaptive for factor in self.factors]),
            learnt=self.learnt,
            bounds=np.where(self.learnt, [factor.bound or MAX_FACTOR * factor.sd for factor in self.factors], np.inf),
        )
        self._targets = np.array(self.targets)
        self._effect = np.array([[NAMES[at] in each.targets for at in self.targets] for each in self.factors])
        self._draws_shape = (1 + len(self.base), settings.members, len(self.table.root) + len(BIASES) + len(CONTINUOUS))
        random = np.random.default_rng([settings.seed, 0])
        shape = (settings.members, len(self.factors) + len(BIASES))
        common, own = random.standard_normal(shape), random.standard_normal((len(topology.ids), *shape))
        self._first_draws = enkf.whitened(common + BETWEEN_FILTERS * own)
        self.departures = BETWEEN_FILTERS * enkf.whitened(own)[..., : len(self.factors)] @ self.root

    def unstarted(self) -> Ensemble:
        filters, size = len(self.topology.ids), self.settings.members
        count = len(self.factors)
        return Ensemble(
            state=np.zeros((filters, size, self.settings.cells + 1, len(variables(self.settings.layers)))),
            factors=self._first_draws[..., :count] @ self.root,
            biases=self._first_draws[..., count:] * [bias.first_sd for bias in BIASES.values()],
            errors=np.zeros((filters, size, len(CONTINUOUS))),
            own_evidence=np.zeros(filters),
            mean_innovations=np.zeros((filters, len(ASSIMILATED))),
            inputs=self.typical_inputs.copy(),
            input_sds=np.zeros((filters, len(CONTINUOUS))),
            input_correlation_times=np.ones((filters, len(CONTINUOUS))),
        )

    def parameters(self, factors: Array, chosen: np.ndarray | slice = slice(None)) -> Array:
        """(filters, members, P) for the `chosen` filters, whose `factors` are given."""
        return members.parameters(self.base[chosen], np.ascontiguousarray(factors), self._targets, self._effect)

    def versions(self, ensemble: Ensemble) -> tuple[Array, Array]:
        """Each member's own parameters and inputs: (filters, members, P) and (filters, members, INPUTS)."""
        return self.parameters(ensemble.factors), members.inputs(ensemble.inputs, ensemble.input_sds, ensemble.errors)

    def set_inputs(self, ensemble: Ensemble, inputs: list[dict[str, Input]]) -> None:
        numbers: list[float] = []
        for each in inputs:
            for used in _in_order(each):
                numbers += used.value, used.sd, used.correlation_time
        members.renew(ensemble, np.array(numbers, float).reshape(len(inputs), -1, 3))

    def spin_up(self, ensemble: Ensemble, chosen: np.ndarray, time: float) -> np.ndarray:
        """Grow each member of the `chosen` filters its own biofilm. Returns whether most of each filter's settled."""
        size = self.settings.members
        inputs = self._growing_inputs(ensemble.inputs)[chosen]
        parameters = self.parameters(ensemble.factors[chosen], chosen).reshape(-1, len(NAMES))
        grown, converged = steady_state(
            parameters,
            np.repeat(inputs, size, axis=0),
            self.settings.cells,
            self.settings.layers,
            days=SPIN_UP_DAYS,
            calming_days=_CALMING_DAYS,
        )
        if not np.array_equal(inputs, ensemble.inputs[chosen]):  # its water is that of a filter that has been idle
            idle = np.repeat(ensemble.inputs[chosen], size, axis=0)
            idle[:, INPUT_COLUMN["backwash"]] = 0  # one that is on now has not lasted for so long
            grown = batch.run(grown, parameters, idle[:, None], [IDLE_TIME / DAY]).state
        ensemble.state[chosen] = grown.reshape(len(chosen), size, *grown.shape[1:])
        ensemble.mean_innovations[chosen] = 0
        draws = self.streams.at(time).standard_normal((1 + len(self.base), size, len(CONTINUOUS)))
        ensemble.errors[chosen] = members.noise_of(ensemble, draws, self.learnt)[chosen]
        return np.asarray(converged.reshape(len(chosen), size).mean(axis=1) >= 0.5)

    def _growing_inputs(self, inputs: Array) -> Array:
        """A filter that is stopped or in a backwash has grown as those that are now filtering, if there are any."""
        working = working_inputs(inputs, self.typical_inputs)
        flows = [INPUT_COLUMN[name] for name in FLOWS]
        filtering = modes_of(inputs, self.sizes) == Mode.FILTERING
        if filtering.any():
            usual = (inputs[:, flows] / self.sizes[:, None])[filtering].mean(axis=0)
            working[np.ix_(~filtering, flows)] = self.sizes[~filtering, None] * usual
        return working

    def add_process_noise(self, ensemble: Ensemble, time: float, seconds: float) -> None:
        """Let what is unknown change over `seconds`."""
        members.perturb(ensemble, self.streams.at(time).standard_normal(self._draws_shape), seconds, self.table)

    def advance(self, ensemble: Ensemble, seconds: float) -> Mask | None:
        """Step every member. If the solver gave up on any, returns which, as (filters, members)."""
        failed_row = batch.step(*_by_member(ensemble.state, *self.versions(ensemble)), seconds / DAY)
        return (failed_row >= 0).reshape(ensemble.state.shape[:2]) if max(failed_row.tolist()) >= 0 else None

    def read(self, ensemble: Ensemble, parameters: Array, inputs: Array) -> Array:
        """The model's (filters, members, RECORDED), with the members' `versions`."""
        return batch.read(*_by_member(ensemble.state, parameters, inputs)).reshape(*ensemble.state.shape[:2], -1)


def _by_member(state: Array, parameters: Array, inputs: Array) -> tuple[Array, Array, Array]:
    """Views with the members of all filters along one axis."""
    filters, size, cells, width = state.shape
    count = filters * size
    return state.reshape(count, cells, width), parameters.reshape(count, -1), inputs.reshape(count, -1)

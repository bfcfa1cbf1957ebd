"""The drift checks, on an ensemble whose biases the test sets."""

import numpy as np
import pytest

from twin import Plant, TwinSettings, parameter_set
from twin.estimation import drift_checks
from twin.estimation.drift import DriftWatch
from twin.estimation.dynamics import Dynamics
from twin.estimation.observations import PROBES
from twin.estimation.unknowns import ASSIMILATED
from twin.screening.topology import Topology

DAY = 288  # readings
AMMONIUM, NITRATE, OXYGEN = map(ASSIMILATED.index, ("nh4_out", "no3_out", "do_out"))


@pytest.fixture
def ensemble():
    parameters = parameter_set()
    blank = Dynamics(Topology(Plant(), parameters), TwinSettings(members=8), parameters).unstarted()
    blank.biases[:] = 0
    return blank


def follow(watch, ensemble, days, nitrogen=0.0):
    values, weights = np.zeros((1, len(PROBES))), np.ones((1, len(PROBES)))
    values[0, PROBES["no3_out"]] = nitrogen
    for _ in range(round(days * DAY)):
        drift_checks.follow(watch, ensemble, values, weights, 0.1)


@pytest.mark.parametrize(("usual_bias", "is_named"), [(0.3, True), (-2.5, False)])
def test_an_oxygen_drift_is_named_only_by_a_model_that_was_near_the_probe(ensemble, usual_bias, is_named):
    watch = DriftWatch.blank(1)
    ensemble.biases[..., OXYGEN] = usual_bias
    follow(watch, ensemble, 4)
    ensemble.biases[..., OXYGEN] -= 1
    follow(watch, ensemble, 0.25)
    assert (watch.sizes(ensemble, 0.0)[0, OXYGEN] > 1) == is_named


@pytest.mark.parametrize("share", [0, 1])
def test_the_probe_that_holds_the_opening_of_the_balance_takes_what_is_added_to_it(ensemble, share):
    watch = DriftWatch.blank(1)
    follow(watch, ensemble, 3)
    follow(watch, ensemble, 2, nitrogen=2)
    ensemble.biases[..., AMMONIUM] = share * watch.drifts(ensemble, 0.0)[0, NITRATE]
    follow(watch, ensemble, 2, nitrogen=4)
    assert watch.drifts(ensemble, 0.0)[0, [AMMONIUM, NITRATE]] == pytest.approx([4 * share, 4 * (1 - share)], abs=0.3)

import numpy as np

from twin.analysis.plants import simulated_plant
from twin.plant import TwinSettings
from twin.runtime.replay import schedule
from twin.runtime.table import notes_of, replay_to_tables
from twin.runtime.tracker import Tracker
from twin.runtime.twin import Twin


def test_keeping_no_books_changes_no_estimate_status_or_warning():
    case = simulated_plant(0, days=0.5, filters=2)
    steps = list(schedule(None, case.readings, ()))
    times = np.array([time for time, _ in steps])
    light, whole = (
        replay_to_tables(kind(case.plant, TwinSettings(members=8)), steps, times) for kind in (Tracker, Twin)
    )
    assert notes_of(light) == notes_of(whole) != []
    for name, table in whole.items():
        np.testing.assert_equal(light[name].columns(), table.columns())

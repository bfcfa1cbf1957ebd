import pytest

from tests.support.model import WINTER
from twin import Filter, Plant, Reading, Twin, TwinSettings
from twin.analysis.plants import MONDAY
from twin.durations import HOUR
from twin.model.outputs import N2O_PER_N, gas_load

pytestmark = pytest.mark.filterwarnings("ignore:The parameters .* were fitted on")
PLANT, SMALL = Plant(filters=[Filter(id="a"), Filter(id="b")]), TwinSettings(members=8, cells=2)
PPM, MOVED, HOURS = {"a": 300.0, "b": 200.0}, 30, 36


def run(live, hours):
    for row in range(4 * hours.start, 4 * hours.stop):
        time, wobble, hooded = MONDAY + row * HOUR / 4, 1 + 0.002 * (-1) ** row, "ab"[row >= 4 * MOVED]
        values = [(source, name, each) for source in PPM for name, each in WINTER.items()]
        values.append((hooded, "n2o_gas", PPM[hooded]))
        step = live.step(time, [Reading(source, name, time, each * wobble) for source, name, each in values])
    return step


def totals(live, hours):
    report = live.report(MONDAY, MONDAY + hours * HOUR)
    found = [report["methods"][name]["n2o_kg"]["value"] for name in ("twin", "twin_revised")]
    return *found, "revised" in [notice["code"] for notice in report["warnings"]]


@pytest.fixture(scope="module")
def moved():
    live = Twin(PLANT, SMALL)
    run(live, range(HOURS))
    return live


def test_a_hood_that_reaches_a_filter_revises_its_earlier_days(moved):
    published, revised, warned = totals(moved, HOURS)
    true = N2O_PER_N * HOURS * gas_load(sum(PPM.values()), WINTER["airflow"])
    assert published > 1.12 * true
    assert revised == pytest.approx(true, rel=0.04)
    assert warned


def test_a_period_that_ended_before_the_move_is_revised_too(moved):
    _, revised, _ = totals(moved, MOVED - 1)
    assert revised == pytest.approx(N2O_PER_N * (MOVED - 1) * gas_load(sum(PPM.values()), WINTER["airflow"]), rel=0.04)

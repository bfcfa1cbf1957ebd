import pytest

from tests.support.model import WINTER
from twin import Filter, Plant, Reading, Twin, TwinSettings
from twin.inventory.ledger import LEDGER

pytestmark = pytest.mark.filterwarnings("ignore:The parameters .* were fitted on")
PROBES = {"no3_in": 5.0, "nh4_out": 6.0, "no3_out": 30.0, "n2o_out": 0.4}


def test_the_ledger_takes_the_probes_and_a_common_power_meter():
    live = Twin(Plant(filters=[Filter(id="a"), Filter(id="b")]), TwinSettings(members=8, cells=2))
    values = {"a": WINTER | PROBES, "b": WINTER | {"airflow": WINTER["airflow"] / 2}, "plant": {"blower_power": 90.0}}
    for row in range(9):
        time, wobble = 1.8e9 + 900 * row, 1 + 0.001 * (-1) ** row
        step = live.step(
            time, [Reading(id_, name, time, each * wobble) for id_, own in values.items() for name, each in own.items()]
        )
    a, b = (dict(zip(LEDGER, step.ledger[id_], strict=True)) for id_ in "ab")
    assert [a["blower_kwh"], b["blower_kwh"]] == pytest.approx([15, 7.5], rel=0.01)
    assert 1000 * a["n_unaccounted"] / a["water_balanced"] == pytest.approx(WINTER["nh4_in"] + 5 - 36, rel=0.02)
    assert 1000 * a["n2o_probe"] / a["water"] == pytest.approx(0.4, rel=0.01)
    assert b["hours_probed"] == b["water_balanced"] == 0
    report = live.report()
    assert report["statement"]["basis"] == "probe"
    assert report["lines"]["blower_electricity"]["amount"]["value"] == pytest.approx(180, rel=0.01)

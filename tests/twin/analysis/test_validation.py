"""The shipped sets against the published measurements."""

import csv

import pytest

from docs.generator.validation import COMMITTED
from twin.analysis.validation import compare
from twin.model import parameter_set
from twin.signals import INPUTS

SETS = THESIS, FIRST, SECOND = range(3)


@pytest.fixture(scope="module")
def table():
    return {
        row[:3]: row for row in compare([parameter_set(name) for name in ("fiat2019", "seine-aval", "seine-aval-2")])
    }


def rows_of(table, check, quantity=None):
    return [row for row in table.values() if row.check == check and quantity in (None, row.quantity) and row.roles]


def test_the_manual_gives_these_figures(table):
    with COMMITTED.open(encoding="utf-8") as file:
        committed = [row for row in csv.DictReader(file) if row["check"] in ("means", "second plant", "other filters")]
    for row in committed:
        found = table[row["check"], row["period"], row["quantity"]].values
        given = [float(row[name]) for name in ("fiat2019", "seine-aval", "seine-aval-2")]
        assert list(found) == pytest.approx(given, rel=0.01), "run baftwin validate --out docs/evidence/validation.csv"


def test_the_second_set_meets_what_it_was_fitted_to(table):
    production, ammonium = rows_of(table, "means", "n2o_production"), rows_of(table, "means", "nh4_out")
    assert (len(production), len(ammonium)) == (6, 4)
    assert [row.values[SECOND] for row in production] == pytest.approx([row.measured for row in production], rel=0.1)
    assert [row.values[SECOND] for row in ammonium] == pytest.approx([row.measured for row in ammonium], abs=2)


def test_held_out_means_are_within_one_sd_but_for_those_that_the_manual_names(table):
    rows = [row for row in (*rows_of(table, "means"), *rows_of(table, "second plant")) if row.sd > 0]

    def missed(index):
        held_out = [row for row in rows if row.roles[index] == "held out"]
        assert len(held_out) >= 6
        return {(row.period, row.quantity) for row in held_out if abs(row.values[index] - row.measured) > row.sd}

    assert missed(FIRST) == set()
    assert missed(SECOND) == {("two_years", "no2_out"), ("seine_centre", "no2_out")}


def test_only_the_refitted_sets_come_within_a_factor_of_two_at_seine_centre(table):
    row = table["second plant", "seine_centre", "emission_factor"]
    assert [0.35 < value < 1.4 for value in row.values] == [False, True, True]
    assert row.roles == ["held out"] * 3


def test_the_laboratory_trends_have_the_right_sign(table):
    trends = rows_of(table, "laboratory trend")
    assert len(trends) == 3
    assert all(0 < row.values[SECOND] < 1 and row.measured < 1 for row in trends)
    assert all(row.roles == ["held out", "held out", "fitted"] for row in trends)


def test_fiat2019_fails_the_aeration_test_as_the_thesis_reports(table):
    low, high = (table["means", f"aeration_{step}", "n2o_production"] for step in (1, 4))
    assert high.values[THESIS] > 1.7 * low.values[THESIS]
    assert low.roles == ["held out", "fitted", "fitted"]


def test_the_gas_balance_load_and_temperature_act_as_in_the_thesis(table):
    for switch in ("on", "off"):
        row = table[f"gas balance {switch}", "winter", "emitted_share"]
        assert row.values == pytest.approx([row.thesis] * len(SETS), abs=3)
    signed = [row for row in table.values() if row.check.endswith("effect") or row.quantity in INPUTS]
    assert len(signed) == 5
    assert all((row.values * row.thesis > 0).all() for row in signed)

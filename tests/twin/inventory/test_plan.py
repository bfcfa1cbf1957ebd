from datetime import datetime

import numpy as np
import pytest

from tests.support.books import DAY, START, at, book, book_each
from twin.errors import InputError
from twin.inventory.plan import PlanRequest, campaign_plan
from twin.inventory.report import Site
from twin.plant import Filter, Plant

THREE = Site(Plant(filters=[Filter(id=name) for name in "abc"]))


def plan(journal, site=None, **request):
    with journal.totals.reader() as totals:
        return campaign_plan(totals, site or Site(), PlanRequest(**request), at("2026-01-01"))


def days(found):
    return (
        np.array([datetime.fromisoformat(week["start"]).timestamp() - at("2026-01-01") for week in found["weeks"]])
        / DAY
    )


def test_weeks_are_spread_over_the_year_and_more_of_them_narrow_the_band(journal):
    one, together, apart = plan(journal, weeks=1), plan(journal, weeks=4, campaigns=1), plan(journal, weeks=4)
    assert np.diff(days(together)).tolist() == [7, 7, 7]
    assert np.diff(days(apart)).min() > 50
    widths = [each["band"]["half_width_percent"] for each in (one, together, apart)]
    assert widths == sorted(widths, reverse=True)
    assert one["band_without"] is None


def test_a_plan_visits_each_filter(journal):
    assert {week["filter"] for week in plan(journal, THREE, weeks=3)["weeks"]} == set("abc")


def test_a_plan_keeps_away_from_what_was_measured(journal):
    book(journal, START, START + 14 * DAY)
    found = plan(journal, weeks=1)
    assert days(found)[0] > 150
    assert found["band"]["half_width_percent"] < found["band_without"]["half_width_percent"]


def test_a_permanent_hood_moves_to_a_filter_that_has_not_had_it(journal):
    book_each(journal, START, START + 14 * DAY, {"a": {}, "b": {"hours_measured": 0, "n2o_analyser": 0}, "c": {}})
    found = plan(journal, THREE, period="2026-01/2026-02")
    assert len(found["weeks"]) == 5
    assert days(found)[0] == 18
    assert found["next_filter"] == "b"


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"weeks": 0}, "weeks: must be from 1 to 49"),
        ({"weeks": 50}, "weeks: must be from 1 to 49"),
        ({"weeks": 2, "campaigns": 3}, "campaigns: must be from 1 to 2"),
        ({"period": "2025"}, "no whole week"),
        ({"period": "2031"}, "two years ahead"),
        ({"start": START}, "is past"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(journal, request_, message):
    book(journal, START, START + 14 * DAY)
    with pytest.raises(InputError, match=message):
        plan(journal, **request_)


def test_the_summary_has_the_plants_own_date_and_names_a_drift_that_matters(journal):
    paris = Site(Plant(timezone="Europe/Paris"))
    permanent, rented = plan(journal, paris, period="2026"), plan(journal, paris, weeks=2)
    assert "for the week from 2026-01-01" in permanent["summary"]
    assert ("drift" in permanent["summary"], "drift" in rented["summary"]) == (True, False)

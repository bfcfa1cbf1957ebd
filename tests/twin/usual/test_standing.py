from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from twin.usual.standing import Baseline, Hour, standings, with_plant

ZONE = ZoneInfo("Europe/Paris")
SATURDAY, WEDNESDAY = date(2026, 4, 4), date(2026, 4, 1)  # the clocks changed on 29 March


def amounts(emission, running=1.0):
    emission = np.asarray(emission, dtype=float)
    parts = np.broadcast_arrays(1.0, running, 0.0, emission, 30.0, 5.0, 1000.0)
    return with_plant(np.stack(parts, axis=-1))


def baseline(day, days=14, noise=0.0, filters=1):
    """Days emit 4 and nights 1, and weekends half of that."""
    midnight = datetime(day.year, day.month, day.day, tzinfo=ZONE)
    hours = np.arange((midnight - timedelta(days)).timestamp(), midnight.timestamp() + 86_400, 3600)
    local = [datetime.fromtimestamp(hour, ZONE) for hour in hours]
    rates = np.array([(4 if 8 <= each.hour < 20 else 1) / (2 if each.weekday() > 4 else 1) for each in local])
    rates[-24:] = 100  # the day itself, which must not count
    scatter = np.exp(noise * np.random.default_rng(0).standard_normal((len(hours), filters)))
    return Baseline.of(day, hours, amounts(rates[:, None] * scatter), ZONE)


def usual_at(known, hour, emission, running=1.0):
    now = amounts([emission], running)
    return standings(["F01", "plant"], 0, Hour(known, hour - 1, now), Hour(known, hour, now), 1.0)["F01"]


@pytest.mark.parametrize(("low", "high", "narrow"), [(0.08, 4.5, False), (0.02, 0.5, True), (3, 8, True)])
def test_a_range_of_ammonium_is_narrow_if_its_edges_are_near_in_ratio_or_both_near_zero(low, high, narrow):
    known = baseline(WEDNESDAY)
    known.bands[:, :, -1] = (low + high) / 2, low, high
    assert usual_at(known, 12, 2)["signals"]["nh4_out"]["narrow"] is narrow


def test_usual_means_usual_for_this_hour_and_kind_of_day():
    def standing(day, hour):
        return usual_at(baseline(day), hour, 2)["signals"]["n2o_emission"]["standing"]

    assert [standing(WEDNESDAY, 6), standing(WEDNESDAY, 9), standing(SATURDAY, 9)] == ["above", "below", "within"]
    assert standing(WEDNESDAY, 7) == standing(WEDNESDAY, 8) == "within"  # the morning may come an hour early or late


def test_it_says_what_it_does_not_know_yet():
    early, idle = usual_at(baseline(WEDNESDAY, days=2), 12, 9), usual_at(baseline(WEDNESDAY), 12, 0, running=0)
    assert (early["status"], early["days"], idle["status"]) == ("warming_up", 2, "standby")
    assert early["signals"]["n2o_emission"]["standing"] is early["signals"]["n2o_emission"]["usual"]["value"] is None
    assert [usual_at(baseline(SATURDAY, days), 12, 2)["day_kind"] for days in (4, 7)] == ["any", "weekend"]


@pytest.mark.parametrize("day", [WEDNESDAY, SATURDAY])
def test_the_band_holds_nine_hours_in_ten_and_is_little_wider_than_it_must_be(day, monkeypatch):
    monkeypatch.setattr("twin.usual.standing.UNSEEN", 0)  # these days hide no slow change
    bands = baseline(day, noise=0.2, filters=60).bands[9:19, :-1, 0]
    new = (2 if day == SATURDAY else 4) * np.exp(0.2 * np.random.default_rng(1).standard_normal(bands.shape[:2]))
    assert ((bands[..., 1] < new) & (new < bands[..., 2])).mean() > 0.86  # three standard errors of 600 hours
    assert np.log(bands[..., 2] / bands[..., 1]).mean() < 1.3 * (2 * 1.645 * 0.2)

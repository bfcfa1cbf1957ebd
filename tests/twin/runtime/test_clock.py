from types import SimpleNamespace

import pytest

from tests.support.twins import HashingTwin
from twin.plant import Filter, Plant
from twin.records import Reading
from twin.runtime.clock import PATIENCE_SECONDS, DataClock, WallClock
from twin.runtime.replay import replay

DAY = 86_400


class World(SimpleNamespace):
    """The readings' times, the intake and both clocks of the machine."""

    def __init__(self, now, *times):
        super().__init__(now=now, times=[*times], subscribed=True, caught_up=True, waiting=False, messages=0)

    def first_reading_after(self, time, online=False):
        return min((t for t in self.times if time is None or t > time), default=None)

    def data_clock(self):
        return DataClock(self, self, 300, lambda: self.now, lambda: self.now)

    def wall_clock(self):
        return WallClock(self, self, 60, 5, lambda: self.now, lambda: self.now)

    def poll(self, clock, previous, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            due = clock.due(previous)
        return due


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        ([0, 900], [0, 900]),
        ([0, 901], [0, 901]),
        ([0, 1500, 2100], [0, 900, 1500, 2100]),
        ([0, 7 * DAY + 1], [0, 7 * DAY + 1]),
        ([60, 0, 60.0004], [0, 60]),
    ],
)
def test_replay_steps_at_each_time_and_fills_long_gaps(times, steps):
    assert [step.time for step in replay(HashingTwin(), [Reading("F01", "flow", t, 1.0) for t in times])] == steps


@pytest.mark.parametrize(("minutes", "steps"), [(30, [0, 1800, 3600]), (20, [0, 900, 1800, 2700, 3600])])
def test_half_hourly_rows_need_no_filling_unless_a_scheduled_backwash_could_fall_between_them(minutes, steps):
    twin = HashingTwin()
    twin.plant = Plant(filters=[Filter(id="F01", backwash_at=["00:05"], backwash_minutes=minutes)])
    assert [step.time for step in replay(twin, [Reading("F01", "flow", t, 1.0) for t in (0, 1800, 3600)])] == steps


def test_replay_steps_at_empty_rows_on_request():
    assert [step.time for step in replay(HashingTwin(), [Reading("F01", "flow", 60, 1.0)], [0, 60])] == [0, 60]


def test_a_row_waits_for_a_later_one_or_for_silence():
    world = World(DAY, 0, 60)
    clock = world.data_clock()
    assert clock.due(None) == 0
    assert world.poll(clock, 0, 0.8) is None
    world.messages += 1
    assert world.poll(clock, 0, 0.8) is None
    assert world.poll(clock, 0, 0.5) == 60


@pytest.mark.parametrize("state", [{"subscribed": False}, {"waiting": True}])
def test_a_broken_intake_is_not_silence(state):
    world = World(DAY, 0)
    vars(world).update(state)
    assert world.poll(world.data_clock(), None, 5) is None


def test_a_pause_of_the_process_is_not_silence():
    world = World(DAY, 0)
    clock = world.data_clock()
    clock.due(None)
    world.now += 30
    assert clock.due(None) is None


def test_a_stored_reading_from_the_future_does_not_move_the_data_clock():
    world = World(DAY, 0, 2 * DAY)
    clock = world.data_clock()
    assert clock.due(None) is None
    assert world.poll(clock, None, 2) == 0
    assert world.poll(clock, 0, 2) is None


def test_the_wall_clock_steps_after_its_grace_with_no_data():
    world = World(6030)
    clock = world.wall_clock()
    assert world.poll(clock, None, 34.5) is None
    assert world.poll(clock, None, 1) == 6060
    assert world.poll(clock, 6060, 59) is None
    assert world.poll(clock, 6060, 1) == 6120


def test_catching_up_waits_for_as_long_as_the_backlog_flows():
    world = World(DAY)
    world.caught_up = False
    clock = world.wall_clock()
    for _ in range(5):
        world.messages += 1
        assert world.poll(clock, 600, PATIENCE_SECONDS - 1) is None
    world.caught_up = True
    assert clock.due(600) == 660


def test_a_broker_that_stays_down_does_not_stop_the_wall_clock():
    world = World(DAY)
    world.caught_up = world.subscribed = False
    assert world.poll(world.wall_clock(), 600, PATIENCE_SECONDS + 1) == 660


@pytest.mark.parametrize(("times", "step"), [((), 30 * DAY), ((20 * DAY + 1,), 20 * DAY + 60), ((DAY,), 60)])
def test_the_wall_clock_leaps_over_a_week_with_no_readings(times, step):
    assert World(30 * DAY + 5, *times).wall_clock().due(0) == step


@pytest.mark.parametrize("seconds", [0.3, 5, 31, 59.9])
def test_the_wall_clock_goes_on_at_any_moment_after_a_long_silence(seconds):
    assert World(30 * DAY + seconds).wall_clock().due(0) == 30 * DAY - 60 * (seconds < 5)


def test_the_wall_clock_follows_a_history_at_its_own_pace_and_then_ticks():
    world = World(3030, 0, 290, 600)
    clock, steps = WallClock(world, world, 60, 5, lambda: world.now, lambda: world.now, live_since=3030), [None]
    world.now = 3190
    while (step := clock.due(steps[-1])) is not None:
        steps.append(step)
    assert steps[1:] == [0, 300, 600, 1500, 2400, 3060, 3120, 3180]

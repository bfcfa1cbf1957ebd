"""Any order of the things that happen to a store, on a simulated clock, beside a real InfluxDB.

The journal, the loop, the recomputation, retention and the commands are the service's own. Only the twin is a
stand-in, which is instant and remembers each off-gas reading. `EXAMPLES=200` searches for longer.
"""

import json
import os
import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as search

from adapters.influxdb import Forwarder, InfluxClient, InfluxSettings
from adapters.journal import Journal
from adapters.journal.backup import back_up
from api.cli import main
from api.live.recomputer import Recomputer
from api.live.restoration import Restoration
from tests.support import InfluxDB
from tests.support.station import DAY, HOUR, START, Station
from tests.support.twins import HashingTwin
from twin.errors import BaftwinError, InputError
from twin.records import Reading, iso
from twin.runtime.loop import Loop

RETENTION, INTERVAL = DAY, 900
PLANT_IDS = (f"p{number}" for number in count())
HOURS_BACK = st.sampled_from([2, 20, 96])


class Killed(BaseException):
    pass


class Learning(HashingTwin):
    def __init__(self):
        super().__init__()
        self.campaign = set()

    def step(self, time, readings):
        self.campaign |= {reading.time for reading in readings if reading.signal == "n2o_gas"}
        return super().step(time, readings)

    def checkpoint(self):
        return json.dumps([sorted(self.campaign), super().checkpoint().decode()]).encode()

    def restore(self, data):
        campaign, rest = json.loads(data)
        self.campaign = set(campaign)
        super().restore(rest)


def sent(start, end):
    """What the plant sends, with an off-gas reading once in six hours."""
    times = range(int(start), int(end), INTERVAL)
    return [Reading("F01", "flow", float(time), 100.0 + time % 97) for time in times] + [
        Reading("F01", "n2o_gas", float(time), 50.0) for time in times if not time % (6 * HOUR)
    ]


class Site(RuleBasedStateMachine):
    """`stored` is when each reading was stored, and `computed` when its step first was."""

    def __init__(self, influxdb):
        super().__init__()
        self.client, self.id, self.now = influxdb.client, next(PLANT_IDS), START
        self.folder = Path(tempfile.mkdtemp())
        self.stored, self.computed, self.signed, self.learnt = {}, {}, {}, set()
        self.written, self.backed_up, self.restoration = {}, None, None
        self.station = Station(self.folder / "store", new_twin=Learning)
        self.configure(273, 1)

    def teardown(self):
        self.station.__exit__()
        shutil.rmtree(self.folder)

    @property
    def journal(self):
        return self.station.journal

    def arrive(self, hours):
        readings, self.now = sent(self.now, self.now + hours * HOUR), self.now + hours * HOUR
        self.journal.add(readings)
        self.stored |= {reading.time: self.now for reading in readings}

    def forward(self, station=None):
        outbox = (station or self.station).journal.outbox
        with suppress(BaftwinError):  # a restored store holds its points back
            if self.restoration:
                self.restoration.make_safe()
            while outbox.peek():
                Forwarder(outbox, self.client, self.id).turn()

    def note_steps(self):
        last = self.journal.steps.last_step_time() or 0
        self.computed = {time: self.computed.get(time, self.now) for time in self.stored if time <= last}

    def command(self, *arguments):
        main([*arguments, "--config", str(self.folder / "plant.toml")])

    def report(self, period):
        self.command("report", "--start", period[0], "--end", period[1], "--out", str(self.folder / "report.json"))
        return (self.folder / "report.json").read_text()

    def totals_in_influxdb(self):
        found = self.client.query('SELECT hours, n2o_emission FROM totals WHERE "plant" = $id', {"id": self.id})
        return {time / 1000: amounts for series in found for time, *amounts in series["values"]}

    @initialize(
        former=st.sampled_from([0, 12]),
        history=st.sampled_from([3, 30]),
        computed=st.booleans(),
        served=st.sampled_from([60, 1]),
    )
    def install(self, former, history, computed, served=1):
        """A store that is gone may have left hours in InfluxDB. The new one begins with an imported history."""
        with Station(self.folder / "former", new_twin=Learning) as gone:
            gone.send(sent(self.now, self.now + former * HOUR + 1))
            self.forward(gone)
        self.inherited = self.written = self.totals_in_influxdb()
        self.now += (former + 2) * HOUR
        self.import_(history)
        if computed:
            self.recompute(None)
        self.serve(served)

    @rule(hours=st.sampled_from([2, 30]))
    def import_(self, hours):
        self.arrive(hours)

    @rule(hours=st.sampled_from([1, 9, 30]))
    def serve(self, hours):
        """Each of the service's workers takes its turns."""
        recomputer = Recomputer(self.journal, self.station.recipe, 14, None, lambda: self.now)
        for length in [0, *[min(hours, 10)] * max(hours // 10, 1)]:
            self.journal.prune(self.now, RETENTION, forwarding=True)
            self.arrive(length)
            self.station.send()
            self.note_steps()
            recomputer.turn()
            self.journal.documents.pack()
            self.station.send()
            self.forward()

    @rule()
    def kill(self):
        self.station.restart()
        self.restoration = Restoration(self.journal, self.client, self.id)
        self.forward()

    @rule(hours=HOURS_BACK, value=st.sampled_from([80.0, 900.0]), signal=st.sampled_from(["cod_in", "no3_out"]))
    def late_value(self, hours, value, signal="cod_in"):
        self.journal.add([Reading("F01", signal, self.now - hours * HOUR, value)])

    @rule(hours=HOURS_BACK, by_exclusion=st.booleans())
    def correct(self, hours, by_exclusion):
        time = self.now - hours * HOUR
        with suppress(InputError):  # it is refused where it can have no effect
            if by_exclusion:
                self.journal.corrections.exclude("F01", "flow", time, time + HOUR, "cleaning")
            elif time in self.stored:
                self.journal.add_many([Reading("F01", "flow", time, 5.0)], "a typo")

    @rule(hours=st.none() | HOURS_BACK, killed=st.booleans())
    def recompute(self, hours, killed=False):
        def progress(share):
            if killed and share > 0.5:
                raise Killed

        with suppress(InputError, Killed):
            self.station.recompute(progress, start=hours and self.now - hours * HOUR, extend=True)
        self.note_steps()
        self.forward()

    @rule(hours=HOURS_BACK)
    def close(self, hours):
        end = self.journal.steps.last_step_time() // HOUR * HOUR
        if (period := (iso(end - hours * HOUR), iso(end))) not in self.signed:
            self.command("close", "--start", period[0], "--end", period[1])
            self.signed[period] = self.report(period)

    @rule(warming_potential=st.sampled_from([265, 298]), filters=st.sampled_from([1, 2]))
    def configure(self, warming_potential, filters):
        tables = "".join(f'[[filters]]\nid = "F0{number + 1}"\n' for number in range(filters))
        (self.folder / "plant.toml").write_text(f"[twin]\nwarming_potential = {warming_potential}\n{tables}")

    @rule()
    def backup(self):
        shutil.rmtree(self.folder / "copy", ignore_errors=True)
        back_up(self.station.folder, self.folder / "copy")
        self.backed_up = [each.copy() for each in (self.stored, self.computed, self.signed, self.learnt)]

    @precondition(lambda self: self.backed_up)
    @rule()
    def restore(self):
        self.station.__exit__()
        shutil.rmtree(self.station.folder)
        shutil.copytree(self.folder / "copy", self.station.folder)
        self.stored, self.computed, self.signed, self.learnt = (each.copy() for each in self.backed_up)
        self.kill()

    @invariant()
    def nothing_younger_than_its_retention_is_missing(self):
        def young(times):
            return {time for time, when in times.items() if self.now - when < RETENTION}

        assert young(self.stored) <= {each.time for each in self.journal.readings.between("F01", ["flow"])}
        assert young(self.computed) <= {each.time for each in self.journal.documents.between("estimate", "F01")}
        booked = {hour for _, hour, _ in self.journal.totals.hourly(["F01"], ["hours"], 0, self.now)}
        assert {time // HOUR * HOUR for time in sorted(self.computed)[:-1]} <= booked

    @invariant()
    def closed_reports_are_unchanged(self):
        assert {period: self.report(period) for period in self.signed} == self.signed

    @invariant()
    def influxdb_has_lost_no_hour(self):
        before, self.written = self.written, self.totals_in_influxdb()
        assert [hour for hour in before if self.written.get(hour, [0])[0] < before[hour][0] - 1e-9] == []
        assert {hour: self.written[hour] for hour in self.inherited} == self.inherited

    @invariant()
    def the_twin_has_forgotten_nothing(self):
        """As a service would find it, if it started now."""
        with Journal(self.station.folder) as journal:
            (loop := Loop(Learning, journal.steps, clock=None, on_step=None)).turn()
        assert self.learnt <= loop.twin.campaign
        self.learnt = loop.twin.campaign


@pytest.fixture(scope="module")
def influxdb(tmp_path_factory):
    server = InfluxDB(tmp_path_factory.mktemp("influxdb")).start()
    with InfluxClient(InfluxSettings(url=server.url)) as server.client:
        server.query("CREATE DATABASE baftwin")
        yield server
    server.kill()


def test_any_sequence_loses_nothing(influxdb):
    examples = int(os.environ.get("EXAMPLES", "4"))
    limits = settings(max_examples=examples, stateful_step_count=14, suppress_health_check=list(HealthCheck))
    search(lambda: Site(influxdb), settings=limits)


SEQUENCES = {
    "import, recompute and serve": [("install", 0, 30, True)],
    "a late value beside a longer history": [("install", 12, 3, False), ("late_value", 12, 900.0), ("serve", 9)],
    "recompute --start beside a longer history": [("install", 12, 3, False), ("recompute", 96)],
    "a campaign that has aged out": [("install", 0, 3, False, 60), ("recompute", 96)],
    "another configuration after closing": [("install", 0, 3, False), ("close", 2), ("configure", 298, 2)],
}


@pytest.mark.parametrize("sequence", SEQUENCES.values(), ids=SEQUENCES)
def test_a_sequence_that_once_lost_something(influxdb, sequence):
    site = Site(influxdb)
    try:
        for action, *arguments in sequence:
            getattr(site, action)(*arguments)
            site.nothing_younger_than_its_retention_is_missing()
            site.closed_reports_are_unchanged()
            site.influxdb_has_lost_no_hour()
            site.the_twin_has_forgotten_nothing()
    finally:
        site.teardown()

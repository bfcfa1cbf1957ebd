import gzip
import json
import math
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.journal import FILE_NAME, Document, Journal
from adapters.journal.backup import back_up
from adapters.journal.documents import rounded
from adapters.journal.packing import Block, packed

FORMAT_1 = Path(__file__).parents[2] / "data/released/format-1/journal.sqlite.gz"
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
BODIES = st.recursive(
    st.none() | st.booleans() | st.integers() | NUMBERS | NUMBERS.map(rounded) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=4),
    max_leaves=8,
)


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path) as opened:
        yield opened


def notes(times, text="a"):
    return [Document("note", "F01", time, {"text": text, "number": time / 3}) for time in times]


def pack(journal, **options):
    while journal.documents.pack(**options):
        pass


def drained(journal):
    found = []
    while parcel := journal.outbox.peek():
        found += parcel.documents
        journal.outbox.done(parcel)
    return found


@settings(max_examples=60)
@given(st.dictionaries(st.integers(0, 2**42), BODIES, min_size=1, max_size=4))
def test_documents_of_any_shape_come_back_to_the_bit(bodies):
    assert json.dumps(list(Block(packed(bodies)).items())) == json.dumps(sorted(bodies.items()))


def test_a_rounded_number_that_wanders_takes_under_three_bytes_at_any_size():
    chance = random.Random(0)
    sizes = [chance.choice([-1, 1]) * 10 ** chance.uniform(-12, 12) for _ in range(150)]
    bodies = {time: rounded([size * chance.gauss(1, 0.01) for size in sizes]) for time in range(60)}
    assert dict(Block(packed(bodies)).items()) == bodies
    assert len(packed(bodies)) < 3 * 60 * 150


def test_packing_changes_no_answer(journal):
    def answers():
        queries = [(), (10, 130), (59, 61), (None, None, 70), (5, None, -1, 47.5), (150, 151), (500,)]
        return [[*journal.documents.between("note", "F01", *query)] for query in queries]

    journal.documents.add(notes(range(200)))
    before = answers()
    pack(journal)
    assert journal.database.rows("SELECT count(*) FROM documents") == [(20,)]
    assert answers() == before

    journal.documents.add(notes([30, 30.5, -1], "again"))
    before = answers()
    assert [each.time for each in before[0] if each.body["text"] == "again"] == [-1, 30, 30.5]
    pack(journal, everything=True)
    assert (answers(), journal.documents.latest("note", "F01")) == (before, notes([199])[0])


def test_influxdb_gets_each_document_once_whether_or_not_it_is_packed_first(journal):
    journal.documents.add(notes(range(120)))
    first = drained(journal)
    journal.documents.add(notes(range(120, 400)))
    pack(journal)
    assert journal.outbox.depth() == 280
    assert first + drained(journal) == notes(range(400))
    assert journal.outbox.depth() == 0


def test_retention_drops_blocks_once_influxdb_has_them(journal):
    def kept_on(day):
        journal.prune(day * 86_400, 86_400, forwarding=True)
        return [*journal.documents.between("note", "F01")]

    journal.documents.add(notes(range(100)))
    journal.steps.save_checkpoint(86_400, b"")
    pack(journal)
    assert kept_on(1) == kept_on(3) == drained(journal) == notes(range(100))
    assert kept_on(4) == []


def test_forecasts_are_kept_for_a_day(journal):
    journal.documents.add([Document(kind, "F01", 900 * n, {}) for n in range(240) for kind in ("forecast", "advice")])
    journal.steps.save_checkpoint(900 * 240, b"")
    pack(journal)
    journal.prune(0, 86_400, forwarding=False)
    assert [next(journal.documents.between(kind, "F01")).time for kind in ("forecast", "advice")] == [900 * 120, 0]


def test_damage_costs_only_its_own_row_or_block(journal, caplog):
    journal.documents.add(notes(range(130)))
    with journal.database.writing() as connection:
        connection.execute("UPDATE documents SET body = x'00' WHERE time = 125000")
    pack(journal, everything=True)
    with journal.database.writing() as connection:
        connection.execute("UPDATE blocks SET data = substr(data, 1, 70) WHERE first = 60000")
    sound = notes([*range(60), *range(120, 125), *range(126, 130)])
    assert [*journal.documents.between("note", "F01")] == sound
    assert [each for each in drained(journal) if each.kind == "note"] == sound
    assert "damaged note of F01 at 1970-01-01T00:01:00Z" in caplog.text


def test_the_upgrade_from_format_1_and_its_packing_change_nothing_and_a_backup_does_not_upgrade(tmp_path):
    def dump(folder):
        with closing(sqlite3.connect(folder / FILE_NAME)) as connection:
            tables = ("readings", "steps", "checkpoints", "origins", "documents")
            totals = connection.execute("SELECT hour, hours, n2o_emission FROM totals").fetchall()
            rows = [connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
            return connection.execute("PRAGMA user_version").fetchone()[0], totals, rows

    (tmp_path / FILE_NAME).write_bytes(gzip.decompress(FORMAT_1.read_bytes()))
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection, connection:
        connection.execute("INSERT INTO readings VALUES (NULL, 1, 1767572000001, 1.0, NULL)")  # late, so never used
    released = dump(tmp_path)
    assert dump(back_up(tmp_path, tmp_path / "copy").parent) == dump(tmp_path) == released
    with Journal(tmp_path) as journal:
        assert dump(tmp_path) == (3, *released[1:])
        assert [(each.cause, each.readings) for each in journal.revisions.waiting()] == [("unused", 1)]
        documents = list(journal.documents.stored_after(0, 1000).values())
        pack(journal, everything=True)
        assert [next(journal.documents.between(*each[:3])) for each in documents] == documents != []


@given(st.floats())
def test_a_result_is_rounded_to_seven_digits_and_what_is_not_finite_is_null(number):
    body = {"values": [number], "count": 12_345_678}
    (short,) = (result := rounded(body))["values"]
    assert result["count"] == 12_345_678
    assert body["values"][0] is number
    if math.isfinite(number):
        assert short == float(f"{short:.7g}") == pytest.approx(number, rel=5.001e-7, abs=0)
    else:
        assert short is None

import httpx
import pytest

from adapters.journal import Journal
from api.cli import main
from twin.records import Reading

START = 1_767_571_200  # 2026-01-05T00:00:00Z


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.toml").write_text(
        '[plant]\ntimezone = "Europe/Paris"\n[[filters]]\nid = "A"\n[[filters]]\nid = "B"\n'
    )
    (tmp_path / "tags.toml").write_text('format = 1\n[columns]\nFT1 = "A/flow [m3/h]"\nTT = "plant/temperature"\n')
    (tmp_path / "one.csv").write_text("Time;FT1;TT\n2026-01-05 01:00;1000;14,5\n2026-01-05 01:05;Bad;\n")


def run(*arguments):
    main(["import", *arguments, "--config", "plant.toml", "--mapping", "tags.toml"])


def stored(folder):
    with Journal(folder / "store") as journal:
        return set(journal.readings.stored_after(0, 100).values())


def test_importing_twice_stores_nothing_twice(tmp_path, capsys):
    run("one.csv")
    run("one.csv")
    assert "stored 0 new" in capsys.readouterr().err
    assert stored(tmp_path) == {
        Reading("A", "flow", START, 24_000),
        Reading("plant", "temperature", START, 14.5),
        Reading("A", "flow", START + 300, None, "bad"),
    }


def test_a_bad_file_stores_nothing_of_any_file(tmp_path):
    (tmp_path / "two.csv").write_text("Time;FT1\n2026-01-06 01:00;1..0\n")
    with pytest.raises(SystemExit):
        run("one.csv", "two.csv")
    assert not (tmp_path / "store").exists()


def test_a_dry_run_shows_what_was_read(tmp_path):
    run("one.csv", "--dry-run", "--out", "clean.csv", "--end", "2026-01-05 01:05")
    assert (tmp_path / "clean.csv").read_text().splitlines() == [
        "time,filter,flow,temperature",
        "2026-01-05T00:00:00Z,A,24000.0,",
        "2026-01-05T00:00:00Z,plant,,14.5",
    ]
    assert not (tmp_path / "store").exists()


def test_import_from_influxdb(tmp_path, influxdb, capsys):
    influxdb.query("CREATE DATABASE scada", "scada")
    points = [
        f"pv,name=FT1 value=1000 {START}",
        f"pv,name=FT1 value=900 {START + 400 * 86_400}",
        f"pv,name=pump value=1 {START}",
        f'pv,cell=A nh4_out=4.5,backwash=true,do_out="Bad" {START}',
        f"pv,cell=B nh4_out=9999 {START}",
    ]
    httpx.post(f"{influxdb.url}/write?db=scada&precision=s", content="\n".join(points)).raise_for_status()
    source = ("--influxdb", influxdb.url, "--database", "scada", "--measurement", "pv")
    with pytest.raises(SystemExit):
        run(*source)
    assert "both hold nh4_out; name the tag that tells filters apart with --filter-tag" in capsys.readouterr().err
    run(*source, "--filter-tag", "cell")
    assert "'name=pump value'" in capsys.readouterr().err
    assert stored(tmp_path) == {
        Reading("A", "flow", START, 24_000),
        Reading("A", "flow", START + 400 * 86_400, 21_600),
        Reading("A", "nh4_out", START, 4.5),
        Reading("A", "backwash", START, 1),
        Reading("A", "do_out", START, None, "bad"),
        Reading("B", "nh4_out", START, 9999, "range"),
    }

"""Made-up files that were once misread or refused, each with its right result."""

import csv
import shlex
from pathlib import Path

import pytest

from api.cli import main

CASES = Path(__file__).parents[2] / "data/cases"
MERGED = "--config two.toml --timezone UTC --column '#1=time' --column BF1=F01/airflow --column BF2=F02/airflow"
LONG = "--timezone UTC --column NAME=tag --column IP_TREND_TIME=time --column IP_TREND_VALUE=value"
POSITIONS = "--column MPVPosition=tag --column N2O_dry=value --column 1=F01/n2o_gas --column 2=F02/n2o_gas"
GROUPS = "00:00 nh4_in=34.01 nh4_out=2.407; 01-16T00:00 nh4_in=31.99 nh4_out=2.019"
TWO = "08:00 nh4_out=4.71; 08:05 nh4_out=4.8"

# The arguments, the rows that are written (on 15 January 2026, unless they say otherwise), and words of a note.
READ = [
    (
        f"merged-unit.xlsx {MERGED}",
        "00:00 F01/airflow=48240 F02/airflow=50400; 01-16T00:00 F01/airflow=48528 F02/airflow=49920",
        "",
    ),
    ("merged-groups.xlsx --timezone UTC --column '#2=nh4_in' --column '#4=nh4_out'", GROUPS, ""),
    ("merged-groups.xlsx --column 'Entrée NH4=nh4_in' --column 'Sortie NH4=nh4_out'", GROUPS, ""),
    (
        "half-swapped-dates.xlsx --date-order dmy",
        "; ".join(f"03-{10 + n}T00:00 nh4_in={value}" for n, value in enumerate((33.1, 35.2, 29.4, 30.8, 31.5))),
        "swapped back",
    ),
    ("clock-range.csv --config paris.toml", "07:00 airflow=48240; 08:00 airflow=48528", "placed at its start"),
    (
        "ion-before-unit.csv --column '#2=nh4_in' --column '#3=no3_in' --column '#4=no2_in'",
        "00:00 nh4_in=34.01 no3_in=2.011 no2_in=0.2497",
        "is read in mg/L as NH4",
    ),
    ("tag-overridden.csv --config tag-overridden.toml", "08:00 F01/nh4_in=34.01 F01/airflow=44726", "is scaled as"),
    (
        "unit-unknown.csv --column '#2=n2o_out' --column '#3=n2o_gas' --column '#4=airflow'",
        "08:00 n2o_out=0.4006 n2o_gas=38.12 airflow=48253",
        "",
    ),
    ("unit-qualified.csv --column '#3=airflow'", "08:00 airflow=44725", ""),
    ("air-sm3.csv --column 'airflow=airflow [Sm3/h at 15 °C]'", "08:00 airflow=45501", ""),
    ("air-sm3.csv --column 'airflow=airflow [at 20 °C]'", "08:00 airflow=44725", ""),
    ("headless-long.csv --column '#1=time' --column '#2=tag' --column '#3=value' --column NH4=nh4_out", TWO, "line 1"),
    ("headless-long.csv --column NH4=nh4_out", TWO, "'#2' is read as the tag"),
    (f"long-qstatus.csv {LONG} --column AI101=nh4_out", "08:00 nh4_out=4.71; 08:05", "quality not good"),
    ("long-qstatus.csv --column AI101=nh4_out", "08:00 nh4_out=4.71; 08:05", "quality not good"),
    ("lab-qualifier.csv", "00:00; 01-16T00:00 nh4_out=1.2; 01-17T00:00", "only a limit"),
    ("quality-hex.csv", "08:00 nh4_out=4.71; 08:05", "'0x8000'"),
    (
        "epoch-1904.csv --time-format seconds --time-origin 1904-01-01",
        "08:00 n2o_gas=381.2; 08:00:01 n2o_gas=380.9",
        "",
    ),
    (
        "milliseconds.csv",
        "08:00:00.250 nh4_out=4.71; 08:00:00.750 nh4_out=4.72; 08:00:01.250 nh4_out=4.73; 08:00:01.750 nh4_out=4.74",
        "",
    ),
    (
        "datalink-parameters.xlsx --column '#1=time' --column 'Feed flow=flow'",
        "00:00 flow=21198; 00:15 flow=21577",
        "",
    ),
    ("lab-transposed.csv --column NH4=nh4_in", "00:00 nh4_in=33.1; 01-16T00:00 nh4_in=29.4", "under a date"),
    ("missing-star-units.csv --missing '*'", "01-05T00:00 flow=21120 airflow=48240; 01-05T00:05 airflow=48528", ""),
    ("date-dotted-clock.csv", "08:00 nh4_out=4.71; 08:15 nh4_out=4.8", ""),
    (f"mux-position.csv --config two.toml {POSITIONS}", "08:00 F01/n2o_gas=381.2; 08:02 F02/n2o_gas=190.4", ""),
]
REFUSED = [
    ("half-swapped-dates.xlsx", "swapped day and month"),
    ("unit-qualified.csv --column '#2=n2o_gas'", "'mg/m3' is not a known unit of n2o_gas until it says at which temp"),
    ("air-sm3.csv", "write 'Sm3/h at 15 °C'"),
]
NOTED = [
    ("mux-hoods.csv --config two.toml", "a move of the hood, and are left out. [analyser] purge_seconds sets"),
    ("mux-ambient.csv", "returns to room air every 30 minutes"),
    ("mux-ambient.csv --column valve=analyser_position", "[analyser] positions does not map"),
    (
        "mux-position.csv --config analyser.toml --column '#2=analyser_position' --column '#3=n2o_gas'",
        "2 given to filters, 1 of room air (zero checks: 0), 1 left out by the purge",
    ),
]


@pytest.fixture
def imported(monkeypatch, capsys):
    monkeypatch.chdir(CASES)

    def imported(arguments):
        main(["import", *shlex.split(arguments), "--dry-run", "--out", "-"])
        out, notes = capsys.readouterr()
        found = {}
        for row in csv.DictReader(out.splitlines()):
            values, source = found.setdefault(row.pop("time"), {}), row.pop("filter", "")
            values |= {f"{source}/{name}".lstrip("/"): float(value) for name, value in row.items() if value}
        return found, notes

    return imported


def name_of(case):
    return case[0].split()[0]


@pytest.mark.parametrize(("arguments", "rows", "note"), READ, ids=map(name_of, READ))
def test_a_case_is_read(imported, arguments, rows, note):
    found, notes = imported(arguments)
    expected = {}
    for time, *pairs in map(str.split, rows.split(";")):
        day, _, clock = time.rpartition("T")
        values = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
        expected[f"2026-{day or '01-15'}T{clock}{':00' * (len(clock) == 5)}Z"] = pytest.approx(values, rel=3e-4)
    assert found == expected
    assert note in notes


@pytest.mark.parametrize(("arguments", "message"), REFUSED, ids=map(name_of, REFUSED))
def test_a_case_is_refused_with_its_cause(imported, capsys, arguments, message):
    with pytest.raises(SystemExit):
        imported(arguments)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("arguments", "note"), NOTED, ids=map(name_of, NOTED))
def test_what_becomes_of_a_switched_analysers_readings_is_said(imported, arguments, note):
    assert note in imported(arguments)[1]


def test_an_impossible_velocity_is_named_first(imported, tmp_path):
    (path := tmp_path / "table.csv").write_text("Tid,flow,airflow,ph\n2026-01-15 08:00,880,2010,7\n")
    first, *others = imported(str(path))[1].splitlines()
    assert first.startswith("The water velocity of F01 is 0.212 m/h")
    assert "Readings in Nm³/h that are read as Nm³/d" in first
    assert len(others) > 2


def test_a_filter_on_standby_has_no_impossible_velocity(imported, tmp_path):
    (path := tmp_path / "table.csv").write_text("time,flow,running\n2026-01-15T08:00Z,12,0\n")
    assert "velocity" not in imported(str(path))[1]


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("topic = 'gw'\ntag = 'metrics.*.value'\nwhere = { name = 'FT101' }", "FT101"),
        ("topic = 'gw'\ntag = 'object.FT101.value'", "FT101"),
        ("topic = 'works/F01/FT101/value'", "F01.FT101"),
        ("topic = 'spBv1.0/g/+/n'\ntag = 'Line1/FT101'", "Line1.FT101"),
        ("tag = 'FT101'", "FT101"),
    ],
)
def test_a_tag_has_one_name_on_the_broker_and_in_the_historian(imported, tmp_path, row, header):
    (config := tmp_path / "plant.toml").write_text(f"[[tags]]\n{row}\nfilter = 'F01'\nsignal = 'flow'\nunit = 'm3/h'")
    (path := tmp_path / "history.csv").write_text(f"time,{header}\n2026-01-15T08:00Z,1000\n")
    assert imported(f"{path} --config {config}")[0] == {"2026-01-15T08:00:00Z": {"F01/flow": 24_000}}

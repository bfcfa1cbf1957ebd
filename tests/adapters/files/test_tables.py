import io
from datetime import date, datetime, time

import openpyxl
import pytest

from adapters.files.options import TableOptions, load_mapping
from adapters.files.tables import read_cases
from twin.errors import InputError
from twin.records import Reading

T0, T1 = "2026-01-15T00:00:00Z", "2026-01-15T00:05:00Z"
S0, S1 = 1_768_435_200, 1_768_435_500
CLEAN = f"time,flow,temperature\n{T0},24000,14.5\n{T1},21600,15\n"
EXPECTED = {(S0, "flow"): 24000, (S0, "temperature"): 14.5, (S1, "flow"): 21600, (S1, "temperature"): 15}


def good(series):
    return {(r.time, r.signal): r.value for r in series.readings("F01") if r.quality == "good"}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "utf-16 with a mark": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("temperature", "Temperature [°C]").encode("cp1252"),
    "cr cr lf": "\ufeff" + CLEAN.replace("\n", "\r\r\n"),
    "german": "sep=;\nTIME;Flow;Temperature\n15.01.2026 00:00;24.000;14,5\n15.01.2026 00:05;21.600;15\n",
    "french": "time;flow;temperature\n15/01/2026 00h00;24\u202f000;14,5\n15/01/2026 00h05;21 600,0;15\n",
    "american": 'Time,Flow,Temperature (°F)\n1/15/2026 12:00 AM,"24,000",58.1\n1/15/2026 12:05:00 AM,"21,600",59\n',
    "titles and totals": f"Export, flow report\n\n,,\n{CLEAN},,\n# checked\nAverage,22800,14.75\n",
    "units in headers": f'time (UTC),"Flow\n[m³/h]",temperature_C\n{T0},1000,14.5\n{T1},900,15\n',
    "a row of units": f"time,flow,temperature\nUTC,[L/s],°C\n{T0},{24000 / 86.4},14.5\n{T1},250,15\n",
    "unsorted, repeated": f"time,flow,temperature\n{T1},21600,\n{T0},Bad,14.5\n{T0},24000,14.5\n{T1},5,15\n",
    "wide spaces": CLEAN.replace(",", "\u2003,").replace("14.5", "14.5\u2003"),
    "exponents": f"time;flow;temperature\n{T0};2.400E+04;1.450E+01\n{T1};2.160E+04;1.500E+01\n",
    "wide digits": CLEAN.replace("14.5", "１４．５"),
    "joined files": CLEAN + CLEAN,
    "date and time": "Date,Time,flow,temperature\n15-Jan-26,0:00,24000,14.5\n15-Jan-26,0:05,21600,15\n",
    "end of day": "time,flow,temperature\n2026-01-14 24:00,24000,14.5\n20260115000500,21600,15\n",
    "epoch": f"timestamp,flow,temperature\n{S0},24000,14.5\n{S1}000,21600,15\n",
    "long": f"Tag,Time,Value,Unit\nflow,{T0},1000,m3/h\nFLOW,{T1},250,L/s\ntemperature,{T0},14.5,\n"
    f"pump,never,on,\ntemperature,{T1},15,°C\n",
    "workbook": workbook(
        Notes=[["Exported on Monday"]],
        Data=[
            ["Filter 1"],
            [],
            [None, "Date", "Time", "flow", "temperature"],
            [None, date(2026, 1, 15), time(0, 0), 24000.0, "14,5"],
            [None, date(2026, 1, 15), time(0, 5), 21600, 15],
        ],
    ),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_files_as_people_save_them(read, content):
    assert good(read(content)) == pytest.approx(EXPECTED)


def test_several_files_are_one_series(read):
    series = read(f"time,flow\n{T1},21600\n{T0},24000\n", f"time;temperature\n{T0};14,5\n{T1};15\n")
    assert good(series) == EXPECTED
    assert series.times.tolist() == [S0, S1]


REFUSED = [
    ("", "is empty"),
    ("time,flow\n", "no rows of data"),
    ("when,flow\n7,1\n", "no column holds the time.*--column"),
    (f"sampled,analysed,flow\n{T0},{T1},1\n", "'sampled' .#1. and 'analysed' .#2. both hold time"),
    (f"time,FT101\n{T0},1\n", "no column holds a signal.*'FT101'.*--column"),
    (f"time,flow [furlongs]\n{T0},1\n", "'furlongs' is not a known unit of flow"),
    (f"time,flow,Flow\n{T0},1,2\n", "both hold flow"),
    (f"title\n\ntime,flow\n{T0},1\n{T1},30.044.50\n", "line 5, column 'flow': '30.044.50' is not a number.*--missing"),
    (f"time,flow\n{T0},1_0\n", "line 2.*not a number"),
    (f"time,flow\n{T0},1,5\n", "line 2: 3 cells under a header of 2"),
    (f"time,flow,do_out,n2o_gas\n{T0},1,6,\n{T1},1,5,6,\n", "line 3: 5 cells, where line 2 has 4"),
    (CLEAN + "2026-01-15T00:10:00Z,216", "line 4: fewer cells"),
    (f'time,flow,note\n{T0},1,"open\n{T1},2,x\n', "line 2: a quote is left open"),
    (f"time;flow\n{T0};21.305\n", "21.305 with --decimal point and 21305 with --decimal comma"),
    (f"time;flow;do_out\n{T0};1,5;6,5\n{T1};2.5;6\n", "line 3.*the file's decimal comma"),
    ("time,flow\n01/02/2026 00:00,1\n", "2026-02-01 with --date-order dmy or 2026-01-02 with --date-order mdy"),
    ("time,flow\n13/02/2026 00:00,1\n02/13/2026 00:00,1\n", "line 3.*is no date"),
    (f"time,flow\n{T0},1\n2026-02-30T00:00:00Z,1\n", "line 3.*is no date"),
    (f"time,flow\n{T0},1\nsoon,1\n", "line 3.*'soon' is not a date"),
    (f"time,flow\n{T0},1\n,1\n", "line 3.*not a date"),
    ("time,flow\n46037.5,1\n", "--time-format excel"),
    (f"time,filter,flow\n{T0},A,1\n{T0},,1\n", "line 3.*--filter"),
    (f"tag,time,value,quality\nflow,{T0},1,0\n", "--good-quality"),
    (f"time,flow,note\n{T0},1,é\n".encode() + f"{T1},1,é\n".encode("cp1252"), "line 3: not utf-8.*--encoding"),
    (b"\xd0\xcf\x11\xe0....", "save it as xlsx"),
    (b"PK\x03\x04....", "not a readable xlsx"),
    (workbook(A=[["time", "flow"], [T0, 1]], B=[["time", "flow"], [T0, 2]]), "'A', 'B'; choose one with --sheet"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table0.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"time;flow\n{T0};24.000\n", {"decimal": "comma"}),
        ("time,flow\n26/01/15 00:00,24000\n", {"date_order": "ymd"}),
        ("time,flow\n2026-01-15 01:00,24000\n", {"timezone": "Europe/Paris"}),
        ("time [UTC],flow\n2026-01-15 00:00,24000\n", {"timezone": "Europe/Paris"}),
        ("time,flow\n2026#015,24000\n", {"time_format": "%Y#%j"}),
        ("time,flow\n46037,24000\n", {"time_format": "excel"}),
        ("time,flow\n24,24000\n", {"time_format": "hours", "time_origin": "2026-01-14"}),
        (f"time flow\n{T0}   24000\n", {"delimiter": "space"}),
        (f"{T0},7,1000\n", {"columns": {"#1": "time", "#3": "flow [m3/h]"}}),
        (f"time,flow,FT101 (m3/h)\n{T0},7,1000\n", {"columns": {"ft101": "flow"}}),
        (f"time,flow,do_out,nh4_in\n{T0},24000,9.99,Cal 2\n", {"missing": ["9.99", "cal*"]}),
        (f"tag,time,value,status\nflow,{T0},24000,0\nflow,{T1},1,3\n", {"good_quality": ["0"]}),
        (f"time,Расход\n{T0},24000\n".encode("cp1251"), {"encoding": "cp1251", "columns": {"расход": "flow"}}),
        (workbook(A=[["time", "flow"], [T0, 1]], B=[["time", "flow"], [T0, 24000]]), {"sheet": "b"}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_options_settle_what_the_file_cannot(read, content, options):
    assert good(read(content, **options)) == {(S0, "flow"): 24000}


def test_the_possible_range_settles_a_decimal_mark(read):
    assert good(read(f"time;nh4_in\n{T0};48.470\n")) == {(S0, "nh4_in"): 48.47}


def test_a_workbooks_own_numbers_do_not_depend_on_its_texts(read):
    rows = [["time", "nh4_in"], [datetime(2026, 1, 15), 1.234], [T1, "1,5"]]  # noqa: DTZ001
    assert good(read(workbook(Data=rows))) == {(S0, "nh4_in"): 1.234, (S1, "nh4_in"): 1.5}


def test_cells_set_aside_are_kept_with_their_reason(read):
    series = read(
        f"time,flow,flow_quality,nh4_in,do_out,backwash,ph\n{T0},5,Bad,I/O Timeout,99,TRUE,7\n{T1},,,,-0.1,,\n"
    )
    assert list(series.readings("F01")) == [
        Reading("F01", "flow", S0, None, "bad"),
        Reading("F01", "nh4_in", S0, None, "bad"),
        Reading("F01", "backwash", S0, 1),
        Reading("F01", "do_out", S0, 99, "range"),
        Reading("F01", "do_out", S1, -0.1),
    ]
    notes = "\n".join(series.notes)
    for said in ("maps them: 'ph'", "'Bad' on line 2: quality", "'I/O Timeout' on line 2", "do_out is 99, outside"):
        assert said in notes


def test_assumptions_are_said(read):
    text = "time,airflow [m³/h]\n05.01.2026 00:00,1\n05.01.2026 00:00,2\n"
    notes = "\n".join(read(text.encode("cp1252"), columns={"FT1": "flow"}).notes)
    for said in ("Windows-1252", "day first", "taken as UTC", "Nm3/h", "the first is kept", "not found: 'FT1'"):
        assert said in notes
    assert read(CLEAN).notes == []


def test_sources(read):
    series = read(f"time,filter,flow\n{T0},B,2\n{T0},A,1\n", f"time,C/flow,temperature\n{T0},3,9\n")
    assert [(r.source, r.value) for r in series.readings("plant")] == [("plant", 9), ("A", 1), ("B", 2), ("C", 3)]


def test_two_tags_cannot_silently_share_a_signal(read):
    with pytest.raises(InputError, match="'a' and 'b' both hold flow"):
        read(f"tag,time,value\na,{T0},1\nb,{T1},2\n", columns={"a": "flow", "b": "flow"})


def test_cases_keep_their_order_and_other_columns(tmp_path):
    (path := tmp_path / "cases.csv").write_text("case;Flow [m3/h];unit;nh4_out\n#2;1000,5;east;4\n007;;west;5\nEnd\n")
    cases = read_cases(path)
    assert cases.values["flow"].tolist() == pytest.approx([24012, float("nan")], nan_ok=True)
    others = {name: column.tolist() for name, column in cases.others.items()}
    assert others == {"case": ["#2", "007"], "unit": ["east", "west"], "nh4_out": ["4", "5"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone = 'UTC'", "'zone' is not a table option"),
        ("format = 2", "format is 2"),
        ("[columns]\nA.B = 'flow'", "both in quotes"),
        ("missing = -9999", "list of texts"),
        ("decimal = 'dot'", "point or comma"),
        ("timezone = ", "not valid TOML.*line 1|not valid TOML.*end of document"),
    ],
)
def test_a_bad_mapping_names_its_key(tmp_path, text, message):
    (path := tmp_path / "mapping.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        TableOptions(**load_mapping(path))

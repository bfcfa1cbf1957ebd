"""Other plants' files, each with the mapping that it needs. The expected values were read off the files."""

import numpy as np
import pytest

from adapters.files.options import TableOptions
from adapters.files.tables import read_series
from twin.errors import InputError
from twin.records import iso

BSM1 = {"time_format": "days", "time_origin": "2026-01-01T00:00Z"}
BOULDER = {
    "WWSCADA2.NIA33391_AB3_AMMONIA.F_CV": "nh4_out",
    "WWSCADA2.NIR33392_AB3_Z9_NITRATE.F_CV": "no3_out",
    "WWSCADA2.BASIN3_7_DO_PVENG.F_CV": "do_out",
    "WWSCADA2.BASIN3_7_FLOW_PVENG.F_CV": "airflow [scfm]",
}
UQ = {"Liquid_N2O": "n2o_out", "Liquid_temperature": "temperature", "Airflow_rate": "airflow [Nm3/s]"}
WWDATA = {"NH4_infl": "nh4_in", "Flow_total": "flow [m3/h]", "Temp_ns": "temperature"}


@pytest.fixture
def recorded(shared):
    return lambda pattern, **options: read_series(
        sorted((shared / "data/recorded").glob(pattern)), TableOptions(**options)
    )


@pytest.mark.parametrize(
    ("pattern", "options", "rows", "start", "first"),
    [
        ("influent.csv", {}, 10_369, "2020-02-01T02:44:00Z", {"nh4_in": 48.47, "temperature": 18.3}),
        (
            "pileaute/*.par",
            {"timezone": "-05:00", "columns": {"NH4-N": "nh4_in", "Temp.": "temperature", "CODeq": "cod_in"}},
            480,
            "2020-02-07T14:26:00Z",
            {"nh4_in": 53.31, "temperature": 17.2, "cod_in": 519.988},
        ),
        (
            "boulder/*.CSV",
            {"timezone": "America/Denver", "columns": BOULDER},
            None,
            "2019-09-27T22:46:15Z",
            {"nh4_out": 3.765, "no3_out": 9.315, "do_out": 1.4825, "airflow": 416.3 * 37.9943},
        ),
        (
            "wwdata-3days.txt",
            {"date_order": "dmy", "columns": WWDATA},
            864,
            "2013-01-01T00:05:00Z",
            {"nh4_in": 26.78222656, "flow": 6965.193848 * 24},
        ),
        (
            "uq-dissolved-n2o.xlsx",
            {"timezone": "Australia/Brisbane", "columns": UQ},
            2880,
            "2025-02-05T14:00:00Z",
            {"n2o_out": 0.041504554, "temperature": 26.431015, "airflow": 0.4188979 * 86_400},
        ),
        ("gasmet*", {"columns": {"Nitrous oxide N2O": "n2o_gas"}}, 43, "2023-09-03T08:16:02Z", {"n2o_gas": 0.3131}),
        *(
            (
                f"bsm1/Inf_{weather}_2006.txt",
                BSM1 | {"columns": {"t": "time", "Q": "flow", "Snh": "nh4_in"}},
                1345,
                "2026-01-01T00:00:00Z",
                {"flow": 21477, "nh4_in": 30.24762},
            )
            for weather in ("dry", "rain", "strm")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and ":" not in value else "",
)
def test_read_with_a_short_mapping(recorded, pattern, options, rows, start, first):
    series = recorded(pattern, **options)
    assert len(series.times) == rows if rows else series.reading_count == 4 * 4000
    assert iso(series.times[0]) == start
    found = {name: series.values[name][~np.isnan(series.values[name])][0] for name in first}
    assert found == pytest.approx(first, rel=1e-5)


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("wwdata-3days.txt", {"columns": WWDATA}, "line 289.*'2-01-13'.*--date-order"),
        ("bsm1/rain-malformed.csv", {}, "line 1: numbers, with no header"),
        ("bsm1/rain-malformed.csv", BSM1 | {"columns": {"#1": "time", "#16": "flow"}}, "line 998.*'30.044.50'"),
    ],
)
def test_refused_with_its_cause(recorded, pattern, options, message):
    with pytest.raises(InputError, match=message):
        recorded(pattern, **options)

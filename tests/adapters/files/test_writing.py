import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.files.parameters import load_parameters, save_parameters
from adapters.files.writing import atomic_text, iso_times, write_csv, write_rows
from twin.errors import InputError


def written(columns):
    write_rows(file := io.StringIO(), columns)
    return list(csv.reader(io.StringIO(file.getvalue())))


def test_times_nulls_and_digits():
    columns = {"time": iso_times([0, 1.5]), "a": [np.nan, 1 / 3], "b": [-0.0, np.inf], "note": [None, 'a,"b"\n']}
    assert written(columns)[1:] == [
        ["1970-01-01T00:00:00Z", "", "0.0", ""],
        ["1970-01-01T00:00:01.500Z", "0.33333333", "", 'a,"b"\n'],
    ]


def test_text_cannot_run_as_a_formula():
    rows = written({"=head": ["=1+1", "@SUM(A1)", "+A1", "-2+3", " =1", "-2.5"]})
    assert [cell for (cell,) in rows] == ["'=head", "'=1+1", "'@SUM(A1)", "'+A1", "'-2+3", "' =1", "-2.5"]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_keep_eight_digits(numbers):
    assert [float(cell) for (cell,) in written({"x": numbers})[1:]] == pytest.approx(numbers, rel=6e-8, abs=1e-21)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_csv(path := tmp_path / "out.csv", {"a": [1.5]})

    def interrupted():
        with atomic_text(path) as file:
            file.write("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert path.read_text() == "a\n1.5\n"
    assert list(tmp_path.iterdir()) == [path]


def test_parameter_files(tmp_path):
    changed = load_parameters("fiat2019").replace(area=100)
    save_parameters(changed, path := tmp_path / "mine.toml")
    assert dict(load_parameters(path)) == dict(changed)
    path.write_text("[parameters]\naera = 1\n", encoding="utf-16")
    with pytest.raises(InputError, match=r"mine.toml: .*'aera'"):
        load_parameters(path)
    with pytest.raises(InputError, match=r"neither a file nor a parameter set \(fiat2019"):
        load_parameters("fiat2091")

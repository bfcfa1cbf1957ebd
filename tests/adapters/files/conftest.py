import pytest

from adapters.files.options import TableOptions
from adapters.files.tables import read_series


@pytest.fixture
def read(tmp_path):
    """Read texts or bytes, each as a file of its own."""

    def read(*contents, **options):
        paths = [tmp_path / f"table{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(paths, TableOptions(**options))

    return read

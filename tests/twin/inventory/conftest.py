import pytest

from adapters.journal import Journal


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path) as journal:
        yield journal

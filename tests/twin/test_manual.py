import re
from pathlib import Path

import twin

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")


def test_the_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["states"]["emission_factor"][0] > names["states"]["emission_factor"][2] > 0
    assert 225 < names["last"].filters["F01"]["estimates"]["n2o_gas"]["value"] < 275


def test_every_public_name_exists_and_is_described():
    assert [name for name in twin.__all__ if f"`{name}" not in PAGE or not callable(getattr(twin, name))] == []

"""The reference pages say what the code does."""

import re

from docs.generator.markdown import ROOT
from docs.generator.reference import stale_pages
from docs.generator.source import Source
from docs.generator.thresholds import rows
from twin import warning_codes

CODE = re.compile(r'(?:"code": |Notice\(code=|notice\(|found\[(?=\S+ = say)|notify\(.*, )"([a-z][a-z_\d]+)"')


def test_no_page_is_stale():
    stale = [page.name for page in stale_pages()]
    assert not stale, f"{', '.join(stale)}: run `make reference`, or `python -m docs.generator`"


def test_every_key_and_code_is_described():
    for name in ("configuration", "campaign-files", "commands"):
        page = (ROOT / f"docs/reference/{name}.md").read_text(encoding="utf-8")
        assert re.findall(r"^\| (`.*?`) .*\|  \|$", page, re.MULTILINE) == []
    page = (ROOT / "docs/reference/codes.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| (`\w+`) \|  \|", page, re.MULTILINE) == []


def test_the_warnings_that_are_given_are_those_that_are_described():
    described = {*warning_codes.OF_STATES, *warning_codes.OF_ANSWERS, *warning_codes.OF_REPORTS}
    described |= warning_codes.OF_ENTRIES.keys()
    paths = [*ROOT.glob("twin/**/*.py"), *ROOT.glob("api/live/*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in paths if path.name != "warning_codes.py")
    assert set(CODE.findall(text)) - described == set()
    built = ("_inputs", "_residual", "_not_stored")  # from an origin or an element
    assert [code for code in described if f'"{code}"' not in text and not code.endswith(built)] == []


def test_a_new_threshold_is_found_with_its_comment(tmp_path):
    module = tmp_path / "check.py"
    module.write_text("# Tuned.\nWAIT = 2 * HOUR  # before it is named\n_OWN = 1\nFLOW = COLUMN['flow']\nNAME = 'a'\n")
    assert list(rows(Source(module))) == [("`WAIT`", "`2 * HOUR`", "Tuned. before it is named")]

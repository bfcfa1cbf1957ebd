import csv
import io
import json
import re
import subprocess

import pytest

from adapters.journal import Journal
from adapters.reports import render
from tests.support import require
from tests.support.books import DAY, START, band, book, report_of
from twin.inventory.report import Site
from twin.inventory.settings import ReportSettings
from twin.language import Locale
from twin.plant import Filter, Plant

IDS = ("=1*1", "<i id=x>&")
MARKUP = '</script><b id="x">'
LINE = {"name": f"@SUM(A1),{MARKUP}", "quantity": 1, "unit": "+t", "factor": {"value": -2, "source": "-cmd|x;=2\n=3"}}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    site = Site(Plant(id="=p", filters=[Filter(id=name) for name in IDS]), ReportSettings(lines=[LINE]))
    with Journal(tmp_path_factory.mktemp("store")) as journal:
        book(journal, START, START + 2 * DAY, IDS)
        reports = {
            empty: report_of(
                journal,
                site,
                start=START + 9 * DAY * empty,
                end=START + (3 + 9 * empty) * DAY,
                by="day",
                group="filter",
            )
            for empty in (False, True)
        }

    def write(format, empty=False):
        return reports[empty], render(reports[empty], format).decode()

    return write


def test_json_is_the_report(written):
    report, text = written("json")
    assert json.loads(text) == report


def test_the_csv_has_the_figures_and_leaves_gaps_empty(written):
    report, text = written("csv")
    table = list(csv.DictReader(io.StringIO(text)))
    rows = {tuple(row[key] for key in ("scope", "period", "section", "item", "figure")): row for row in table}
    assert len(rows) == len(table) - [row["item"] for row in table].count("missing_figure") + 1
    whole = rows["plant", "all", "method", "twin", "n2o_kg"]
    assert [float(cell) for cell in band(whole)] == pytest.approx(band(report["methods"]["twin"]["n2o_kg"]))
    days = [rows[IDS[1], f"2026-01-0{day}", "method", "twin", "n2o_kg"]["value"] for day in (5, 6, 7)]
    assert days == ["37.714286", "37.714286", ""]
    assert float(rows["plant", "all", "nitrogen_balance", "residual", "percent"]["value"]) == 0.25
    assert rows["plant", "all", "factor", "astee2022_biofilter", "default"]["note"] == "Astee 2022, sheet 1"
    assert ("plant", "all", "warning", "incomplete", "") in rows


def test_no_text_in_the_csv_can_run_as_a_formula(written):
    cells = {cell for row in csv.reader(io.StringIO(written("csv")[1])) for cell in row}
    assert {"'=1*1", "'=p", "'+t", "'-cmd|x;=2\n=3", "-2.0"} <= cells
    assert [cell for cell in cells if re.match(r"\s*[=+@-]", cell) and not re.fullmatch(r"-[\d.e-]+", cell)] == []


@pytest.mark.parametrize("language", ["en", "fr"])
def test_the_statement_names_no_key_of_the_configuration(written, language):
    page = render(written("html")[0], "html", Locale(language, timezone="UTC")).decode()
    statement = re.search(r'<section class="statement">.*?</section>', page, flags=re.DOTALL)[0]
    text = re.sub(r"<[^>]+>", " ", re.sub(r"<script.*?</script>", "", statement, flags=re.DOTALL))
    assert all(words in text for words in ("Scope 1", "Scope 2", "Astee 2022", "Signature"))
    assert re.findall(r"\w+_\w+|report\.|factors\.|`", text) == []
    assert "report.population" in page


def test_a_stored_report_that_has_no_statement_still_renders(written):
    report = json.loads(written("json")[1])
    del report["statement"]
    report["methods"]["twin"]["in_total"], report["methods"]["twin_revised"]["in_total"] = True, False
    page = render(report, "html").decode()
    assert "<b>151</b> kg" in page  # 96 kgN
    assert "Signature" not in page
    assert b"twin_revised" in render(report, "csv")


def test_a_page_with_no_data_says_so_and_draws_nothing(written):
    _, page = written("html", empty=True)
    assert "unknown, not zero" in page
    assert "<script" not in page


def test_the_page_draws_offline_and_keeps_text_as_text(written, tmp_path):
    browser = [require("chromium"), "--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]
    (path := tmp_path / "report.html").write_text(written("html")[1], encoding="utf-8")
    command = [*browser, f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    body = re.sub(r"<script.*?</script>", "", dom[dom.rindex("<body>") :], flags=re.DOTALL)
    assert body.count('class="barlayer mlayer"') >= 3
    assert not re.search(r'<[a-z]+ id="x"', re.sub(r'data-unformatted="[^"]*"', "", body))
    assert '&lt;/script&gt;&lt;b id="x"&gt;' in body
    assert "&lt;i id=x&gt;&amp;</text>" in body
    assert "<b>148</b> kg" in body  # 94.08 kgN


@pytest.mark.parametrize("empty", [False, True])
def test_the_french_page_has_no_english_left_and_the_same_figures(written, empty):
    report, _ = written("html", empty)
    page = render(report, "html", Locale("fr", timezone="UTC")).decode()
    text = re.sub(r"<[^>]+>", " ", re.sub(r"<(script|style)>.*?</\1>", "", page, flags=re.DOTALL))
    text = re.sub(r"tables? [\d.]+ and|equations? [\d.]+ and", "", text)  # citations stay as they are
    assert re.findall(r".{0,30}\b(?:the|of|and|per|by|from|in|to|removed|with)\b.{0,30}", text, re.IGNORECASE) == []
    assert "modèle de langage" in text
    in_french = json.loads(render(report, "json", Locale("fr", timezone="UTC")))
    assert in_french["methods"]["twin"]["title"] == "Jumeau, publié en direct"
    assert in_french["total_co2e_kg"] == report["total_co2e_kg"]
    assert ("37,0" in text) != empty

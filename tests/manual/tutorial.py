"""Renew the output and the pictures in the tutorial and the guides: python -m tests.manual.tutorial"""

import tempfile
from pathlib import Path

from tests.api.console.conftest import QUIET
from tests.manual.reader import ROOT, Reader
from tests.support.servers import Mosquitto, require

# The pages of each list are read in turn, in one folder.
WITH_THE_SERVICE = ("tutorial.md", "guides/reports.md", "guides/corrections.md", "guides/deploy.md")
ON_FILES = ("guides/import.md", "guides/calibrate.md")
WITH_A_BROKER = ("guides/connect.md",)


def renew(pages, reader):
    with reader:
        for page in pages:
            (ROOT / "docs" / page).write_text(reader.follow(page), encoding="utf-8")
    return reader.folder


def take_pictures(folder):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require("chromium", "google-chrome"), args=QUIET)
        page = browser.new_page(viewport={"width": 900, "height": 430})
        page.goto((folder / "backtest.html").as_uri())
        page.locator(".js-plotly-plot").first.screenshot(path=ROOT / "docs/tutorial-backtest.png")
        page.set_viewport_size({"width": 900, "height": 900})
        page.goto((folder / "report.html").as_uri())
        page.screenshot(path=ROOT / "docs/tutorial-report.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        take_pictures(renew(WITH_THE_SERVICE, Reader(scratch / "service")))
        renew(ON_FILES, Reader(scratch / "files"))
        broker = Mosquitto(scratch / "broker").start()
        try:
            renew(WITH_A_BROKER, Reader(scratch, sample=False, broker_port=broker.port))
        finally:
            broker.stop()

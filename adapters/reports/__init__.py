"""An emissions report as JSON, CSV or a printable page."""

from typing import Literal, TextIO

from pydantic_core import to_json

from twin.inventory.document import EmissionsReport

Format = Literal["json", "csv", "html"]


def write_report(file: TextIO, report: EmissionsReport, format: Format) -> None:
    if format == "json":
        file.write(to_json(report, indent=None if report["groups"] else 2).decode() + "\n")
    elif format == "csv":
        from adapters.reports.table import write_table

        write_table(file, report)
    else:
        from adapters.reports.page import page  # plotly is slow to import

        file.write(page(report))

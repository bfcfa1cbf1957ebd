"""A signed report beside today's calculation of the same period."""

from collections.abc import Iterator

from twin.inventory.document import Comparison, Difference, EmissionsReport
from twin.language import say
from twin.records import Estimate


def compared(signed: EmissionsReport, today: EmissionsReport) -> Comparison:
    """A figure that only one of them has, as after an upgrade, is null in the other."""
    then, now = ({name: (title, each) for name, title, each in _figures(report)} for report in (signed, today))
    differences: list[Difference] = []
    for name, (title, estimate) in (then | now).items():
        before, after = (figures[name][1]["value"] if name in figures else None for figures in (then, now))
        if before is not None or after is not None:
            change = None if before is None or after is None else after - before
            differences.append(
                Difference(figure=name, title=title, unit=estimate["unit"], signed=before, today=after, change=change)
            )
    return {"differences": differences, "today": today}


def _figures(report: EmissionsReport) -> Iterator[tuple[str, str, Estimate]]:
    """Each by its path in the report, with its title."""
    yield "total_co2e_kg", say("report.page.total"), report["total_co2e_kg"]
    for name, method in report["methods"].items():
        yield f"methods.{name}.n2o_kg", method["title"], method["n2o_kg"]
        yield f"methods.{name}.co2e_kg", method["title"], method["co2e_kg"]
    for name, line in report["lines"].items():
        yield f"lines.{name}.amount", line["title"], line["amount"]
        yield f"lines.{name}.co2e_kg", line["title"], line["co2e_kg"]

"""`baftwin close`."""

from typing import Annotated

import typer

from api.cli._options import Config
from api.cli._store import moment, opened_store, reports_of
from api.cli._terminal import say
from twin.errors import InputError


def command(
    config: Config = None,
    period: Annotated[str | None, typer.Option(metavar="YYYY[-MM[-DD]]", help="In place of --start and --end.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Included; on the hour.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Not included; on the hour.")] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the reports' audit trail.")] = None,
    reopen: Annotated[bool, typer.Option("--reopen", help="Undo each closure that reaches into the period.")] = False,
) -> None:
    """Close a period and store its report. That, its estimates and its totals then stay until it is reopened."""
    from api.config import load_config
    from twin.inventory.request import ReportRequest

    settings = load_config(config)
    request = ReportRequest(moment("start", start, settings), moment("end", end, settings), period)
    with opened_store(settings) as journal:
        first, last = request.whole_span(journal.zone)
        reports = reports_of(journal, settings)
        reports.store_closed()
        if not reopen:
            closed = reports.close(first, last, reason or "on request")
            say(f"Closed from {closed['start']} to {closed['end']}. Its report has the digest {closed['digest']}.")
            with journal.totals.reader() as totals:
                if waiting := totals.audit([], first, last)["waiting"]["readings"]:
                    say(f"Late or corrected readings that its figures leave out: {waiting:,}.")
            return
        closures = [each for each in journal.closures.between(first, last) if not each["reopened"]]
        if not closures:
            raise InputError("no part of that period is closed")
        for each in closures:
            journal.closures.reopen(each["id"], reason or "on request")
            say(f"Reopened from {each['start']} to {each['end']}.")

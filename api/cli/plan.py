"""`baftwin plan`"""

from typing import Annotated

import typer

from api.cli._options import Config, Out
from api.cli._terminal import say


def command(
    config: Config = None,
    weeks: Annotated[int | None, typer.Option(metavar="N", help="Of analyser. Leave out for a permanent hood.")] = None,
    campaigns: Annotated[int | None, typer.Option(metavar="N", help="Rent them in so many unbroken stretches.")] = None,
    period: Annotated[
        str | None, typer.Option(metavar="YYYY", help="The year to file, or 2026-04/2027-03. By default, this one.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="The earliest to measure. By default, the last estimate.")
    ] = None,
    out: Out = None,
) -> None:
    """Plan when and on which filters to measure the off-gas, and say how narrow the year's band will then be.

    It reads the store, even while the service runs. With no store yet, it plans for a typical plant of these filters.
    """
    import json
    import time

    from adapters.files.writing import atomic_text, check_writable
    from adapters.journal import FILE_NAME
    from api.cli._store import moment, opened_store, reports_of
    from api.config import load_config
    from api.reports import site_of
    from twin.inventory.memory import MemoryTotals
    from twin.inventory.plan import PlanRequest, campaign_plan
    from twin.model import LIVE_SET, parameter_set

    check_writable(out, inputs=[config])
    settings = load_config(config)
    request = PlanRequest(weeks, campaigns, period, moment("start", start, settings))
    if (settings.storage.path / FILE_NAME).is_file():
        with opened_store(settings) as journal:
            plan = reports_of(journal, settings).plan(request, time.time())
    else:
        site = site_of(settings, settings.description, parameters := parameter_set(LIVE_SET))
        plan = campaign_plan(MemoryTotals(site.plant, parameters), site, request, time.time())
        plan = settings.locale.translate(plan)
    with atomic_text(out) as file:
        print(json.dumps(plan, indent=2, ensure_ascii=False), file=file)
    say(plan["summary"])

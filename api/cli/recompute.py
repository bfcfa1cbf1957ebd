"""`baftwin recompute`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli._options import Config, Params
from api.cli._store import moment, opened_store, reports_of
from api.cli._terminal import progress, say
from twin.errors import BaftwinError, InputError

if TYPE_CHECKING:
    from adapters.journal import Journal
    from adapters.journal.recomputation import Outcome, Recipe
    from api.config import Config as Settings
    from twin.runtime.twin import Twin


def command(
    config: Config = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="By default, the earliest reading that is late or changed.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Not included. By default, the last step.")] = None,
    params: Params = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the reports' audit trail.")] = None,
    rewind: Annotated[
        bool, typer.Option("--rewind", help="Drop the steps that lie in the future, after a jump of the clock.")
    ] = False,
) -> None:
    """Make the estimates and totals again from the stored readings, whether or not the service runs.

    Whole hours are replaced, all at once at the end. Closed periods stay as they are. With other parameters and no
    --start, all that the store has readings for is recomputed.
    """
    from adapters.journal.locks import is_served
    from adapters.journal.recomputation import Request, recompute
    from api.config import load_config

    settings = load_config(config)
    first, last = moment("start", start, settings), moment("end", end, settings)
    if first is not None and last is not None and first >= last:
        raise InputError("--start must be before --end")
    if rewind and end:
        raise InputError("--rewind goes on to the present, so it takes no --end")
    with opened_store(settings) as journal:
        reports_of(journal, settings).store_closed()
        served = is_served(settings.storage.path)
        recipe, leads = _recipe(settings, journal, params, served=served)
        if not leads:
            first = journal.readings.first_reading_after(None) if first is None else first
            reason = reason or f"the parameters {recipe.origin.parameter_set}"
        request = Request(
            first,
            last,
            reason,
            extend=not served,
            leads=leads,
            names_parameters=bool(params),
            rewind_to=time.time() if rewind else None,
        )
        with _forwarding(settings, journal, served=served):
            with progress("Recomputing", 1) as done:
                outcome = _in_turn(lambda: recompute(journal, recipe, request, done))
            say(outcome.summary if outcome else "There is nothing to recompute. To do a period anyway, give --start.")
        say(*_left_waiting(journal, recipe))
    if outcome and not leads:
        say("The live twin goes on with its own parameters. To change those, set params under [twin].")


def _left_waiting(journal: "Journal", recipe: "Recipe[Twin]") -> Iterator[str]:
    from twin.wording import counted

    def count(**chosen: Any) -> int:
        return sum(each.readings for each in journal.revisions.waiting(without=["delayed"], **chosen))

    everywhere, unclosed, within_reach = count(), count(only_open=True), count(only_open=True, made_with=recipe.origin)
    for readings, where in (
        (everywhere - unclosed, "in a closed period"),
        (unclosed - within_reach, "in hours that other parameters made; give --params, with those or with new ones"),
        (within_reach, "outside this period"),
    ):
        if readings:
            yield f"Still waiting: {counted(readings, 'reading')}, {where}."
    if given_up := journal.rejects.counts["unusable"]:
        yield from (f"{each.origin}: {each.reason}." for each in journal.rejects.newest(given_up))


def _recipe(
    settings: "Settings", journal: "Journal", params: str | None, *, served: bool
) -> tuple["Recipe[Twin]", bool]:
    """How to compute, and whether that is how the live twin does, so that it can go on from the result."""
    from adapters.files.parameters import load_parameters
    from api.live.recomputer import recipe_of
    from api.parameters import live_parameters

    configured, stored = recipe_of(settings, live_parameters(settings)[0]), journal.totals.declared()
    recipe = recipe_of(settings, load_parameters(params)) if params else configured
    # `serve --params` leaves no trace in the configuration.
    unnamed = stored and not settings.twin.params and stored.parameter_set != configured.origin.parameter_set
    live = stored if stored and (served or unnamed) else configured.origin
    leads = recipe.origin.has_parameters_of(live)
    if not leads and not params:
        raise InputError(
            f"the {'running service' if served else 'store'} has other parameters ({live.parameter_set}) than the "
            f"configuration gives ({recipe.origin.parameter_set}); say which to use with --params"
            + ", or restart the service"
            * served
        )
    return recipe, leads


def _in_turn(work: "Callable[[], Outcome | None]") -> "Outcome | None":
    from adapters.journal.locks import Busy

    try:
        return work()
    except Busy as error:
        say(f"{error}; waiting for that to end")
    while True:
        with suppress(Busy):
            return work()


@contextmanager
def _forwarding(settings: "Settings", journal: "Journal", *, served: bool) -> Iterator[None]:
    """With no service to do it, take back a restored store's readings first, and update InfluxDB afterwards."""
    from adapters.influxdb import Forwarder, InfluxClient
    from adapters.journal.locks import is_served
    from api.live.restoration import Restoration

    if served or settings.influxdb is None:
        yield
        return
    with InfluxClient(settings.influxdb) as client:
        plant_id, compared = settings.plant.id, settings.storage.restore_from_influxdb
        restoration = Restoration(journal, client, plant_id) if compared else None
        with suppress(BaftwinError):  # it is tried again below, and told then
            if restoration:
                restoration.make_safe()
        yield
        forwarder = Forwarder(journal.outbox, client, plant_id, settings.advice.limits)
        try:
            if restoration:
                restoration.make_safe()
            with progress("Sending", None) as done:
                while not is_served(settings.storage.path) and forwarder.turn():
                    done(forwarder.points_written)
        except BaftwinError as error:
            say(f"InfluxDB will get the results when the service next runs: {error}")

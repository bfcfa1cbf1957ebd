"""`baftwin report`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.files.options import TableOptions
from api.cli._options import Config, Out, Params, with_table_options
from api.cli._terminal import progress, say
from twin.errors import InputError

if TYPE_CHECKING:
    from api.cli._setting import Setting
    from api.config import Config as Settings
    from api.reports import Worded
    from twin.inventory.document import EmissionsReport
    from twin.inventory.request import ReportRequest

_FORMATS = {".json": "json", ".csv": "csv", ".html": "html", ".htm": "html"}
By = StrEnum("By", ["day", "month", "year"])
Group = StrEnum("Group", ["plant", "battery", "filter"])
Format = StrEnum("Format", ["json", "csv", "html"])


@with_table_options
def command(
    table_options: TableOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Sensor tables to replay, in place of the store.")
    ] = None,
    config: Config = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Included. By default, the first estimate.")] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Not included. By default, the last estimate.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="YYYY[-MM[-DD]]", help="In place of --start and --end. Or 2025-04/2026-03.")
    ] = None,
    by: Annotated[By | None, typer.Option(help="Also give each of these, in the plant's time zone.")] = None,
    group: Annotated[Group, typer.Option(help="Also give each battery or filter.")] = Group.plant,
    scope: Annotated[str, typer.Option(metavar="ID", help="Report on one filter or battery.")] = "plant",
    format: Annotated[Format | None, typer.Option(help="By default, that of the name in --out, or json.")] = None,
    out: Out = None,
    params: Params = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="For a closed period: also give today's calculation, and the differences.")
    ] = False,
) -> None:
    """Report a period's greenhouse gases: the twin's N2O beside the default methods, with coverage and provenance.

    It reads the store, even while the service runs. Given sensor tables, it replays them and leaves the store alone.
    A period that was closed gives the report that was stored then.
    """
    from adapters.files.writing import atomic_text, check_writable
    from adapters.reports import render
    from adapters.times import time_zone
    from api.cli._setting import Setting
    from api.config import load_config
    from twin.inventory.request import ReportRequest

    check_writable(out, inputs=[*(files or ()), config])
    chosen: Any = format or _format_of(out)
    configuration, setting = load_config(config), Setting.load(config, params, None, None)
    if table_options.timezone and not config:  # the only zone that the user has named
        setting = _in_zone(setting, table_options.timezone)
    table_options = table_options.in_zone(setting.plant.timezone)
    span = (_moment("start", start, table_options), _moment("end", end, table_options))
    breakdown: Any = {"by": by or ("auto" if chosen == "html" else None), "group": group}
    request = ReportRequest(*span, period, scope=scope, **breakdown)
    request.stated_span(time_zone(setting.plant.timezone))
    if not files and (params or table_options.filter):
        raise InputError("--params and --filter are for replaying a table; to report on one filter, use --scope")
    if files and compare:
        raise InputError("--compare is for a closed period of the store, and not for replaying a table")

    if files:
        report, locale = _replayed(files, table_options, configuration, setting, request), configuration.locale
    else:
        report, locale = _stored(configuration, setting, request, chosen, compare=compare, is_the_sites=bool(config))
    with atomic_text(out) as file:
        print(render(report, chosen, locale).decode(), file=file, end="\n" * (chosen == "json"))
    say(*(locale.word(warning["message"]) for warning in report["warnings"]))


def _format_of(out: Path | None) -> str:
    suffix = out.suffix.lower() if out else ""
    if suffix and suffix not in _FORMATS:
        raise InputError(f"cannot tell the format of {out}: end its name in .json, .csv or .html, or give --format")
    return _FORMATS.get(suffix, "json")


def _in_zone(setting: "Setting", zone: str) -> "Setting":
    """A bare offset cannot be a plant's zone, so days then stay those of UTC."""
    from dataclasses import replace

    from twin.plant import Plant

    try:
        return replace(setting, plant=Plant(timezone=zone))
    except ValueError:
        return setting


def _moment(name: str, text: str | None, options: TableOptions) -> float | None:
    from adapters.times import parse_time, time_zone

    zone = time_zone(options.timezone or "UTC")
    try:
        return None if text is None else parse_time(text, zone)
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None


def _stored(
    configuration: "Settings",
    setting: "Setting",
    request: "ReportRequest",
    format: Any,
    *,
    compare: bool,
    is_the_sites: bool,
) -> "Worded":
    """`is_the_sites` says that the configuration was given, and so is fit to store a closed period's report with."""
    from adapters.journal import FILE_NAME, Journal
    from api.reports import Reports, site_of
    from twin.model import LIVE_SET

    if not ((folder := configuration.storage.path) / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {folder}; give the service's --config, or a table of sensor readings")
    with Journal(folder) as journal:
        with journal.totals.reader() as totals:
            setting = setting.with_filters(totals.spans())
        site = site_of(configuration, setting.plant, setting.parameters(LIVE_SET))
        reports = Reports(journal, site, configuration.locale)
        if is_the_sites:
            reports.store_closed()
        return reports.answer(request, format, compare=compare)


def _replayed(
    files: list[Path], options: TableOptions, configuration: "Settings", setting: "Setting", request: "ReportRequest"
) -> "EmissionsReport":
    from adapters.files.tables import read_series
    from api.cli._review import review
    from api.reports import site_of
    from twin import language
    from twin.inventory.memory import MemoryTotals
    from twin.inventory.report import emissions_report
    from twin.model import LIVE_SET
    from twin.runtime.replay import replay_ledger
    from twin.runtime.twin import Twin

    series = read_series(files, options)
    setting = setting.with_filters(series.source_names)
    owner = review(series, setting)
    plant, parameters = setting.plant, setting.parameters(LIVE_SET)
    rows, first = ((time, readings) for _, time, readings in series.messages(owner)), series.times.min()
    request.filters(plant, [])  # refuses a wrong scope before the long work
    totals = MemoryTotals(plant, parameters, setting.twin)
    with progress("Replaying", series.times.max() - first) as done:
        for step in replay_ledger(Twin(plant, setting.twin, parameters), rows):
            totals.add(step)
            done(step.time - first)
    data = language.say("report.replay", files=", ".join(file.name for file in files))
    return emissions_report(totals, site_of(configuration, plant, parameters), request, data)

"""`baftwin import`"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from adapters.files.options import TableOptions
from adapters.times import parse_time, time_zone
from api.cli._options import Config, with_table_options
from api.cli._terminal import progress, say
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.files.series import ReadingTable

Item = TypeVar("Item")


@with_table_options
def command(
    table_options: TableOptions,
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="CSV, TSV or xlsx tables.")] = None,
    config: Config = None,
    influxdb: Annotated[str | None, typer.Option(metavar="URL", help="Read from this InfluxDB, not files.")] = None,
    database: Annotated[str | None, typer.Option(metavar="NAME", help="Its database or bucket.")] = None,
    measurement: Annotated[str | None, typer.Option(metavar="NAME", help="The measurement to read.")] = None,
    filter_tag: Annotated[str, typer.Option(metavar="TAG", help="The tag that names the filter.")] = "filter",
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Take readings from this time on.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Take readings before this time.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write what was read, as clean CSV.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read and check, but store nothing.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Let these values supersede stored ones.")] = False,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why they do; kept with the old values.")] = None,
) -> None:
    """Load history into the store, from tables or from an InfluxDB.

    Everything is read and checked before anything is stored, and importing twice stores nothing twice. Credentials
    for --influxdb come from BAFTWIN_SOURCE_TOKEN, or BAFTWIN_SOURCE_USERNAME and BAFTWIN_SOURCE_PASSWORD.
    """
    from adapters.files.tables import read_series
    from adapters.files.writing import check_writable
    from adapters.journal import Journal
    from api.cli._review import review
    from api.cli._setting import Setting
    from api.config import load_config
    from twin.records import iso
    from twin.wording import counted

    if bool(files) == bool(influxdb) or bool(influxdb) != bool(database and measurement):
        raise InputError("give either files, or --influxdb with --database and --measurement")
    if reason and not replace:
        raise InputError("--reason goes with --replace")
    check_writable(out, inputs=[*(files or ()), config])
    settings = load_config(config)
    options = table_options.in_zone(settings.description.timezone)
    first, last = (parse_time(t, time_zone(options.timezone or "UTC")) if t else None for t in (start, end))
    if files:
        with progress("Reading", None):
            series = read_series(files, options)
    else:
        series = _from_influxdb(str(influxdb), str(database), str(measurement), filter_tag, options, first, last)
    series = series.between(first, last)
    default = review(series, Setting.load(config, None, None, None))
    if not (total := series.reading_count):
        raise InputError("there is no reading to import" + (" between --start and --end" if start or end else ""))
    if series.times[-1] > time.time() + 86_400:
        say(f"the last time, {iso(series.times[-1])}, lies in the future; check the dates, or leave it out with --end")
    if out:
        _write_table(out, series, default)
    say(f"{counted(total, 'reading')} of {', '.join(series.cells)}, {iso(series.times[0])} to {iso(series.times[-1])}")
    if dry_run:
        say("nothing was stored (--dry-run)")
        return
    why = reason or f"imported from {', '.join(file.name for file in files) if files else 'InfluxDB'}"
    with Journal(settings.storage.path) as journal, progress("Storing", total) as done:
        added = journal.add_many(_reporting(series.readings(default), done), why if replace else None)
    say(f"stored {added.new:,} new in {settings.storage.path}; {added.repeated:,} were there already")
    if added.replaced:
        say(f"replaced {counted(added.replaced, 'stored reading')}; the old values are kept among the corrections")
    if added.conflicting:
        say(f"not stored: {counted(added.conflicting, 'value')} in conflict with the store; --replace supersedes it")
    if added.late:
        say(
            f"{added.late:,} are older than the twin's last step. The service recomputes those of the last "
            f"{settings.twin.recompute_days:g} days by itself, and `baftwin recompute` does them all"
        )


def _reporting(items: Iterable[Item], done: Callable[[float], None]) -> Iterator[Item]:
    for count, item in enumerate(items):
        if not count % 10_000:
            done(count)
        yield item


def _from_influxdb(
    url: str,
    database: str,
    measurement: str,
    filter_tag: str,
    options: TableOptions,
    start: float | None,
    end: float | None,
) -> "ReadingTable":
    from pydantic import ValidationError

    from adapters.files.samples import collect_series
    from adapters.influxdb import InfluxSettings, read_history

    secrets = {
        key: os.environ.get(f"BAFTWIN_SOURCE_{key.upper()}") or None for key in ("token", "username", "password")
    }
    try:
        source = InfluxSettings.model_validate({"url": url, "database": database, **secrets})
    except ValidationError as error:
        raise InputError(f"--influxdb: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    with progress("Reading", None) as done:
        samples = _reporting(read_history(source, measurement, start=start, end=end), done)
        return collect_series(samples, options, f"measurement {measurement!r}", filter_tag)


def _write_table(out: Path, series: "ReadingTable", default: str) -> None:
    import numpy as np

    from adapters.files.writing import iso_times, write_csv

    sources = {"filter": np.where(series.sources == "", default, series.sources)} if any(series.source_names) else {}
    write_csv(out, {"time": iso_times(series.times), **sources, **series.values})

"""Arguments and options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.files.options import PlantTag, TableOptions, load_mapping, parse_column

TableFiles = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV or xlsx tables; - is standard input.")
]
Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The plant's configuration (TOML).")]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write here instead of to standard output.")]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw the result in an HTML page.")]
Params = Annotated[
    str | None, typer.Option("--params", metavar="NAME_OR_FILE", help="A parameter set, or a parameter file (TOML).")
]
Cells = Annotated[int | None, typer.Option("--cells", min=1, max=64, help="Cells in series in the bed; 7 by default.")]
Layers = Annotated[int | None, typer.Option("--layers", min=2, max=8, help="Biofilm layers in a cell; 2 by default.")]


def _text(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def _table_options(
    timezone: Annotated[str | None, _text("ZONE", "Zone of times that name none: Europe/Paris, +01:00.")] = None,
    date_order: Annotated[str | None, _text("dmy|mdy|ymd", "How to read a date such as 01/02/2026.")] = None,
    time_format: Annotated[
        str | None, _text("FORMAT", "A strptime format, 'excel', or the unit of elapsed times: days, hours...")
    ] = None,
    time_origin: Annotated[str | None, _text("TIME", "The moment from which elapsed times count.")] = None,
    decimal: Annotated[str | None, _text("point|comma", "The decimal mark.")] = None,
    delimiter: Annotated[str | None, _text("CHARACTER", "What separates cells; 'tab' and 'space' too.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Encoding, if not UTF-8, UTF-16 or Windows-1252.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None,
    column: Annotated[
        list[str] | None, _text("HEADER=SIGNAL", "What a column or tag holds: 'FT101=F01/flow [m3/h]'. Repeatable.")
    ] = None,
    filter: Annotated[str | None, _text("ID", "The filter of data that names none.")] = None,
    missing: Annotated[
        list[str] | None, _text("TEXT", "A cell that means no value: -9999, 'Cal*'. Repeatable.")
    ] = None,
    good_quality: Annotated[list[str] | None, _text("CODE", "A quality code that means good. Repeatable.")] = None,
    repeats: Annotated[
        str | None, _text("refuse|first", "If many rows repeat a time with another value: refuse, or keep the first.")
    ] = None,
    mapping: Annotated[Path | None, _text("FILE", "A TOML file that holds these table options.")] = None,
) -> TableOptions:
    flags = {
        "timezone": timezone,
        "date_order": date_order,
        "time_format": time_format,
        "time_origin": time_origin,
        "decimal": decimal,
        "delimiter": delimiter,
        "encoding": encoding,
        "sheet": sheet,
        "filter": filter,
        "repeats": repeats,
        "missing": missing or None,
        "good_quality": good_quality or None,
    }
    settings = load_mapping(mapping) if mapping else {}
    settings |= {name: value for name, value in flags.items() if value is not None}
    settings["columns"] = settings.get("columns", {}) | dict(map(parse_column, column or ()))
    return TableOptions(**settings)


def _plant_tags(config: Path | None) -> list[tuple[str, PlantTag]]:
    """The configuration's tags, under each name that a historian may give them."""
    from api.config import load_config

    sure, likely = [], []
    for row in load_config(config).tags if config and config.is_file() else ():
        named = bool(row.column or not row.topic)
        tag = PlantTag(row.filter, row.signal, row.unit, row.scale, row.offset, row.good_quality, named, row.equals)
        names, guesses = row.names_in_tables
        sure += [(name, tag) for name in names]
        likely += [(name, tag) for name in guesses if name]
    taken = {name.casefold() for name, _ in sure}
    return sure + [(name, tag) for name, tag in likely if name.casefold() not in taken]


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading tables. It receives them, and --config's tags, as `table_options`."""
    added = inspect.signature(_table_options).parameters
    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "table_options"]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *added.values())]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options = _table_options(**{name: arguments.pop(name) for name in added})
        command(table_options=dataclasses.replace(options, tags=_plant_tags(arguments.get("config"))), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

"""What a user can say about a table that the table does not say itself. Light to import."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from adapters.files.text import read_toml
from adapters.times import time_zone
from twin.errors import InputError

MAPPING_FORMAT = 1
_SPELLINGS = {
    "date_order": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
    "decimal": {"point": ".", "comma": ",", ".": ".", ",": ","},
    "repeats": {"refuse": "refuse", "first": "first"},
}
_TIME_COUNTS = ("excel", "days", "hours", "minutes", "seconds")
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class PlantTag(NamedTuple):
    """What the configuration says of one of the plant's tags."""

    source: str
    signal: str
    unit: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    good_quality: tuple[str, ...] = ()
    for_tables: bool = False  # its name was given for tables, and so holds even if it is also a signal's
    equals: tuple[float, ...] = ()  # the values for which a switch is on


@dataclass(frozen=True)
class TableOptions:
    """None leaves it to the file. `columns` maps a header, a tag or `#3` to `[filter/]signal [unit]` or to a role."""

    timezone: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    time_origin: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    filter: str | None = None
    missing: Sequence[str] = ()
    good_quality: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    repeats: str | None = None
    tags: Sequence[tuple[str, PlantTag]] = ()  # by each name that a table may give them

    def __post_init__(self) -> None:
        for name, spellings in _SPELLINGS.items():
            if (given := getattr(self, name)) is not None:
                if given.lower() not in spellings:
                    choices = " or ".join(word for word in spellings if word.isalpha())
                    raise InputError(f"--{name.replace('_', '-')} is {given!r}; it must be {choices}")
                object.__setattr__(self, name, spellings[given.lower()])
        if self.timezone is not None:
            time_zone(self.timezone)
        if self.time_format is not None and "%" not in self.time_format and self.time_format not in _TIME_COUNTS:
            raise InputError(
                f"--time-format is {self.time_format!r}; it must be a pattern such as '%d/%m/%y %H:%M', "
                f"or one of {', '.join(_TIME_COUNTS)}"
            )
        if self.delimiter is not None:
            delimiter = _NAMED_DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(f"--delimiter is {self.delimiter!r}; it must be one character, tab or space")
            object.__setattr__(self, "delimiter", delimiter)

    def in_zone(self, timezone: str) -> Self:
        """Use the plant's zone unless the user named one. UTC, the default of a plant, stays an assumption."""
        return self if self.timezone or timezone == "UTC" else dataclasses.replace(self, timezone=timezone)


def parse_column(text: str) -> tuple[str, str]:
    header, _, target = text.rpartition("=")
    if not header.strip() or not target.strip():
        raise InputError(f"--column is {text!r}; write it as HEADER=SIGNAL, such as 'FT101=flow [m3/h]'")
    return header.strip(), target.strip()


def load_mapping(path: Path) -> dict[str, Any]:
    """Read a mapping file into the keyword arguments of TableOptions."""
    settings = read_toml(path)
    if (version := settings.pop("format", MAPPING_FORMAT)) != MAPPING_FORMAT:
        raise InputError(f"{path}: format is {version!r}; this release reads mapping format {MAPPING_FORMAT}")
    keys = [option.name for option in dataclasses.fields(TableOptions) if option.name != "tags"]
    for key, value in settings.items():
        if key not in keys:
            raise InputError(f"{path}: {key!r} is not a table option; the keys are {', '.join(keys)}")
        if key == "columns":
            if not isinstance(value, dict) or not all(isinstance(target, str) for target in value.values()):
                raise InputError(f'{path}: write each line of [columns] as "header" = "signal", both in quotes')
        elif key in ("missing", "good_quality"):
            if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
                raise InputError(f'{path}: write {key} as a list of texts, such as ["-9999"]')
        elif not isinstance(value, str):
            raise InputError(f"{path}: the value of {key} must be in quotes")
    return settings

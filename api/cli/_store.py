"""What the commands that work on the store share."""

from typing import TYPE_CHECKING

from adapters.times import parse_time, time_zone
from twin.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from adapters.journal import Journal
    from api.config import Config
    from api.reports import Reports


def existing_store(config: "Config") -> "Path":
    from adapters.journal import FILE_NAME

    folder = config.storage.path
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {folder}; check storage.path in the configuration")
    return folder


def opened_store(config: "Config") -> "Journal":
    from adapters.journal import Journal

    return Journal(existing_store(config), time_zone(config.plant.timezone))


def reports_of(journal: "Journal", config: "Config") -> "Reports":
    from api.parameters import live_parameters
    from api.reports import Reports, site_of

    return Reports(journal, site_of(config, config.description, live_parameters(config)[0]), config.locale)


def moment(option: str, text: str | None, config: "Config") -> float | None:
    try:
        return None if text is None else parse_time(text, time_zone(config.plant.timezone))
    except InputError as error:
        raise InputError(f"--{option}: {error}") from None

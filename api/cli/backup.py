"""`baftwin backup`."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli._options import Config
from api.cli._terminal import say
from twin.errors import InputError


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FOLDER", help="A new folder, which becomes a whole store.")],
    config: Config = None,
) -> None:
    """Copy the store, even while the service runs. To restore, point storage.path at the copy."""
    from adapters.journal import FILE_NAME, Journal
    from api.config import load_config

    folder = load_config(config).storage.path
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {folder}; check storage.path in the configuration")
    with Journal(folder) as journal:
        copy = journal.back_up(out)
    say(f"Wrote and verified {copy} ({copy.stat().st_size / 1e6:.1f} MB).")

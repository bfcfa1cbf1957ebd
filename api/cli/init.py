"""`baftwin init`."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli._terminal import say
from twin.errors import InputError


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="- is standard output.")] = Path("plant.toml"),
    plant: Annotated[str, typer.Option(metavar="ID", help="The plant's name in topics.")] = "plant",
    filters: Annotated[int, typer.Option(min=1, max=9999, help="How many filters to list.")] = 1,
) -> None:
    """Write a commented configuration to start from. An existing file is never replaced."""
    from adapters.files.writing import atomic_text
    from api.config import Config
    from api.config_template import commented_configuration

    Config.from_document({"plant": {"id": plant}})
    if out.is_file() and out.stat().st_size:
        raise InputError(f"{out} exists; remove it, or give another --out")
    with atomic_text(out) as file:
        file.write(commented_configuration(plant, filters))
    if str(out) != "-":
        say(f"Wrote {out}. Edit it, then run: baftwin check --config {out}")

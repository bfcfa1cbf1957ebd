"""The `baftwin` command. Each module here that has no leading underscore defines one `command` function."""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from api.cli._terminal import say
from twin.errors import BaftwinError

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"baftwin {version('baftwin')}")
        raise typer.Exit


def _baftwin(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """A live digital twin of nitrifying biological aerated filters and their N2O emissions."""


def application(first_argument: str = "") -> typer.Typer:
    """Load the one command that is asked for, or all of them for the help page."""
    app = typer.Typer(
        callback=_baftwin,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # help shows [units] and [sections] as written, and starts faster
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    modules = {m.name.rstrip("_"): m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")}
    for name in [first_argument] if first_argument in modules else modules:
        app.command(name)(importlib.import_module(f"{__name__}.{modules[name]}").command)
    return app


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _spare_the_collector() -> None:
    """The libraries' objects are many and last to the end. Searching them for cycles took a fifth of a short run."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Returns on success, and raises SystemExit otherwise."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its threads fight the solver's
    _spare_the_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # help and results hold ³ and °, which a locale may lack
    try:
        application(arguments[0] if arguments else "")(arguments, prog_name="baftwin")
    except (BaftwinError, OSError) as error:
        say(f"Error: {_describe(error)}")
        raise SystemExit(1) from None
    except SystemExit as ending:
        if ending.code:
            raise

"""The commands, the Python names, the topics, and how messages and tables are read."""

import inspect
import re
from collections.abc import Iterator
from typing import Any, cast, get_args

import typer

import twin
from adapters.mqtt.tags import Format
from adapters.mqtt.topics import DOCUMENTS, Topics
from api.cli import application
from docs.generator.markdown import code, prose, sentence, table
from docs.generator.source import source

_CODECS = {"json": "json_fields", "line": "line_protocol"}  # whose module is not named after the format
_TABLE_RULES = {
    "Files": ("files/grids",),
    "Columns": ("files/layouts", "files/headers"),
    "Times": ("files/dates", "files/zones", "files/repeats"),
    "Values": ("files/numbers", "files/qualities"),
    "Series in InfluxDB": ("files/samples",),
    "Tables that baftwin writes": ("files/writing",),
}


def _option(option: Any) -> tuple[str, str, str]:
    flags = " / ".join([*option.opts, *option.secondary_opts])
    if option.param_type_name == "argument":
        written = option.metavar
    else:
        written = flags if option.is_flag else f"{flags} {option.metavar or 'VALUE'}"
    is_unset = option.default is None or option.default is False
    return (
        code(written),
        "required" if option.required else "" if is_unset else code(option.default),
        sentence(option.help),
    )


def commands() -> Iterator[str]:
    """Commands"""
    found = cast(Any, typer.main.get_command(application())).commands
    options = {name: [_option(each) for each in command.params] for name, command in found.items()}
    first = [row[0] for row in options["replay"]].index("`--timezone ZONE`")
    of_tables = options["replay"][first:]
    yield (
        "Results go to standard output, or to `--out`. Notes and progress go to standard error. The exit status is "
        "0 on success, 1 when the work cannot be done, and 2 for a wrong option."
    )
    summaries = ((f"[`{name}`](#{name})", sentence(each.help.split("\n\n")[0])) for name, each in found.items())
    yield table(("Command", "Does"), summaries)
    for name, command in found.items():
        reads_tables = set(of_tables) <= set(options[name])
        yield from (f"## `{name}`", prose(command.help))
        yield table(
            ("Option", "Default", "Meaning"), (r for r in options[name] if not (reads_tables and r in of_tables))
        )
        if reads_tables:
            yield "It also takes the [options for reading tables](#options-for-reading-tables)."
    yield from ("## Options for reading tables", table(("Option", "Default", "Meaning"), of_tables))


def _described(name: str, thing: Any, level: str) -> Iterator[str]:
    yield f"{level} `{name}`"
    if inspect.isfunction(function := inspect.unwrap(thing)) or thing is twin.Twin:
        own = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
        yield f"```text\n{name}{inspect.Signature([each for each in own if each.name != 'self'])}\n```"
    text = inspect.cleandoc(thing.__doc__ or "")
    opening, *sections = re.split(r"\n\n(?=>>>|\w+\n---)", text, maxsplit=1)
    yield from (prose(opening), *(f"```text\n{each}\n```" for each in sections))
    if fields := getattr(thing, "_fields", None) or getattr(thing, "model_fields", None):
        yield f"Its fields are {code(*fields)}."


def python() -> Iterator[str]:
    """Python names"""
    yield (
        "These names of the package `twin` keep working in later releases. [The guide](../guides/python.md) shows "
        "them in use."
    )
    for name in twin.__all__:
        yield from _described(name, thing := getattr(twin, name), "##")
        if thing is twin.Twin:
            for member, method in vars(thing).items():
                if not member.startswith("_"):
                    yield from _described(f"{name}.{member}", method, "###")


def topics() -> Iterator[str]:
    """MQTT topics and payloads"""
    native = Topics("baftwin", "<plant>")
    yield "## Native topics"
    yield "`<source>` is the id of a filter or a battery, or `plant`. `[mqtt] prefix` replaces `baftwin`."
    rows = [
        (code(native.readings("<source>")), "In", "A [row of readings](#native)"),
        (code(native.readings("<source>") + "/<signal>"), "In", "[One value](#bare)"),
        *((code(native.document("<source>", kind)), "Out, retained", text) for kind, text in DOCUMENTS.items()),
        (code(native.status), "Out, retained", '`{"status": "online", "since": ...}`, or the last will `"offline"`'),
    ]
    yield table(("Topic", "Direction", "Payload"), rows)
    yield from ("## Payload formats", "All but the first are values of `format` in a `[[tags]]` row.")
    for name in ("native", *get_args(Format)):
        yield from (f"### `{name}`", prose(source(f"adapters/mqtt/codecs/{_CODECS.get(name, name)}.py").docstring))
    yield from ("## Time and quality", prose(source("adapters/mqtt/codecs/stamps.py").docstring))
    yield _rules("flags")


def _rules(module: str) -> str:
    """A module's docstring, without the first paragraph, which gives the module's place in the code."""
    return prose(re.sub(r"^.*?\n\n", "", source(f"adapters/{module}.py").docstring, count=1, flags=re.DOTALL))


def tables() -> Iterator[str]:
    """Tables and units"""
    yield "Every command reads tables by these rules. [Import files](../guides/import.md) has an example."
    for heading, modules in _TABLE_RULES.items():
        yield from (f"## {heading}", *map(_rules, modules))
    yield from ("## Units", prose(source("adapters/units/__init__.py").docstring))

"""`baftwin init`."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar
from urllib.parse import urlsplit

import typer

from api.cli._terminal import say
from twin.errors import InputError

if TYPE_CHECKING:
    from api.config_template import Site

Answer = TypeVar("Answer")
_MAX_FILTERS = 9999


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="- is standard output.")] = Path("plant.toml"),
    plant: Annotated[str | None, typer.Option(metavar="ID", help="The plant's name in topics.")] = None,
    filters: Annotated[int | None, typer.Option(min=1, max=_MAX_FILTERS, help="How many filters to list.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="The plant's, such as Europe/Paris.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="HOST[:PORT], or mqtts://USER@HOST[:PORT] with TLS.")
    ] = None,
    flow_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="The site's for water, such as m3/h.")] = None,
    air_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="The site's for air, such as Nm3/h.")] = None,
    controls: Annotated[
        str | None, typer.Option(metavar="NAME", help="What the site sets, such as airflow or do_setpoint.")
    ] = None,
    setpoint: Annotated[float | None, typer.Option(help="The one in force, of do_setpoint or nh4_setpoint.")] = None,
    limit: Annotated[float | None, typer.Option(help="On the effluent's ammonium, in mgN/L.")] = None,
    grid: Annotated[float | None, typer.Option(help="The electricity grid's kg CO2e per kWh.")] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Of one filter: area=42, bed_height=3, nh4_in=25. Repeatable."
        ),
    ] = None,
    ask: Annotated[
        bool | None, typer.Option("--ask/--no-ask", help="Ask for what no option gives; by default, on a terminal.")
    ] = None,
) -> None:
    """Write a commented configuration to start from. An existing file is never replaced.

    It asks for the broker, the filters' area, the units, what the site controls, its limit and its electricity grid.
    """
    from adapters.files.writing import atomic_text, check_writable
    from api.config_template import GEOMETRY, INFLUENT, Site, commented_configuration

    if out.is_file() and out.stat().st_size:
        raise InputError(f"{out} exists; remove it, or give another --out")
    check_writable(out, inputs=[])
    quantities = GEOMETRY | INFLUENT
    given = {}
    for name, _, text in (pair.partition("=") for pair in values or ()):
        if (name := name.strip()) not in quantities:
            raise InputError(f"--set {name!r}: write NAME=VALUE, with one of {', '.join(quantities)}")
        given[name] = text
    interview = _Interview(
        all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout)) if ask is None else ask
    )
    settle, site = interview.settle, Site()

    site.id = settle(plant, "The plant's name in topics [plant]", partial(_plant_key, "id")) or site.id
    site.timezone = settle(timezone, "Its time zone [UTC]", partial(_plant_key, "timezone")) or site.timezone
    site.broker = settle(broker, "Its MQTT broker, as HOST:PORT or mqtts://USER@HOST [127.0.0.1:1883]", _broker) or {}
    site.filters = settle(filters, "Number of filters [1]", _count) or site.filters
    interview.settle_quantity(site, "area", given.get("area"))
    for signal, unit, examples in (("flow", flow_unit, "m3/h, L/s, MGD"), ("airflow", air_unit, "Nm3/h, scfm")):
        question = f"The site's unit of {signal}, such as {examples} [{quantities[signal].unit}]"
        if chosen := settle(unit, question, partial(_unit, signal)):
            site.units[signal] = chosen
    _settle_control(interview, site, controls, setpoint)
    site.limit = settle(limit, "The limit on the effluent's ammonium, in mgN/L [none]", _limit)
    site.grid = settle(grid, "The electricity grid's kg CO2e per kWh [0.052, as in France]", _grid)
    interview.asking = bool(settle(None, "Give one filter's media and usual influent too? [no]", _yes))
    for name in (name for name in quantities if name != "area"):
        interview.settle_quantity(site, name, given.get(name))

    with atomic_text(out) as file:
        file.write(commented_configuration(site))
    if assumed := [name for name in quantities if name not in site.values]:
        say(f"Taken from Seine Aval until the file, or for an input a sensor, says otherwise: {', '.join(assumed)}.")
    if "username" in site.broker:
        say("The broker's password goes in the environment variable BAFTWIN_MQTT__PASSWORD.")
    if str(out) != "-":
        say(f"Wrote {out}. Edit it, then run: baftwin check --config {out}")


@dataclass
class _Interview:
    asking: bool

    def settle(self, given: object, question: str, read: Callable[[str], Answer]) -> Answer | None:
        """Read an option, or ask until the answer can be used. An empty line, or the end of the input, is none."""
        if given is not None:
            return read(str(given))
        while self.asking:
            print(f"{question}: ", end="", file=sys.stderr, flush=True)
            if not (text := sys.stdin.readline().strip()):
                break
            try:
                return read(text)
            except InputError as error:
                say(str(error))
        return None

    def settle_quantity(self, site: "Site", name: str, given: str | None) -> None:
        from api.config_template import FLOWS, GEOMETRY, INFLUENT

        description, unit, published = (GEOMETRY | INFLUENT)[name]
        default = "scaled to the area" if name in FLOWS else f"{published:g}, as at Seine Aval"
        question = f"{description} of one filter, in {site.units.get(name, unit)} [{default}]"
        if (value := self.settle(given, question, partial(_quantity, site, name))) is not None:
            site.values[name] = value


def _settle_control(interview: _Interview, site: "Site", controls: str | None, setpoint: float | None) -> None:
    from twin.decisions.controls import DIALS, FEEDBACKS

    def known(text: str) -> str:
        if text not in DIALS:
            raise InputError(f"{text!r} is not one of {', '.join(DIALS)}")
        return text

    def in_force(text: str) -> float:
        _check("advice", controls=site.controls or "airflow", setpoint=(value := _number("setpoint", text)))
        return value

    site.controls = interview.settle(controls, f"What the site sets: {', '.join(DIALS)} [airflow]", known)
    if site.controls in FEEDBACKS or setpoint is not None:
        site.setpoint = interview.settle(setpoint, "The setpoint in force, in mg/L", in_force)
    if site.controls in FEEDBACKS and site.setpoint is None:
        if controls:
            raise InputError(f"--controls {controls} needs --setpoint, the one that is in force")
        say(f"With no setpoint, {site.controls} is left out: give both under [advice].")
        site.controls = None


def _check(table: str, **keys: object) -> None:
    """An answer is judged by the configuration's own rules."""
    from api.config import Config

    Config.from_document({table: keys})


def _plant_key(key: str, text: str) -> str:
    _check("plant", **{key: text})
    return text


def _broker(text: str) -> dict[str, Any]:
    try:
        address = urlsplit(text if "://" in text else f"mqtt://{text}")
        tls, port = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True}[address.scheme], address.port
    except (KeyError, ValueError):
        raise InputError("write the broker as HOST, HOST:PORT or mqtts://USER@HOST:PORT") from None
    if address.password is not None:
        raise InputError("leave the password out: it goes in the environment variable BAFTWIN_MQTT__PASSWORD")
    keys: dict[str, Any] = {"host": address.hostname or "", "port": (8883 if tls else 1883) if port is None else port}
    keys |= {"tls": True} if tls or port == 8883 else {}
    keys |= {"username": address.username} if address.username else {}
    _check("mqtt", **keys)
    return keys


def _unit(signal: str, text: str) -> str:
    from adapters.units import conversion

    if assumption := conversion(signal, text).assumption:
        say(assumption)
    return text


def _limit(text: str) -> float:
    _check("advice", limits={"nh4_out": (value := _number("limit", text))})
    return value


def _grid(text: str) -> float:
    _check("factors", electricity=(value := _number("grid", text)))
    return value


def _yes(text: str) -> bool:
    if text.lower() not in ("y", "yes", "n", "no"):
        raise InputError("answer yes or no")
    return text.lower().startswith("y")


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= _MAX_FILTERS):
        raise InputError(f"give a whole number from 1 to {_MAX_FILTERS}")
    return int(text)


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name}: {text!r} is not a number such as 3.5")
    return value


def _quantity(site: "Site", name: str, text: str) -> float:
    """In the signal's own unit. A flow is given in the site's, and must suit the area."""
    from adapters.units import conversion
    from api.config_template import GEOMETRY
    from twin.model.parameters import parameter_set
    from twin.velocities import why_impossible

    value = _number(name, text)
    if name in GEOMETRY:
        parameter_set().replace(**{name: value})
        return value
    value = conversion(name, site.units.get(name))(value)
    _check("fallback", **{name: value})
    if doubt := why_impossible({name: value}, site.values.get("area", GEOMETRY["area"].published), "one filter"):
        say(doubt)
    return value

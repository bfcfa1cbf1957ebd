"""Tests each link of the chain from the plant to InfluxDB. Safe beside a running service."""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Literal, NamedTuple

from adapters.influxdb import InfluxClient
from adapters.journal import FILE_NAME, Journal
from adapters.mqtt import Diagnosis, EmbeddedBroker, listen
from api.config import Config
from api.http.server import listening_address
from api.live.skew import SKEWS, Skews, skew_warning
from api.parameters import live_parameters
from twin.durations import HOUR
from twin.errors import BaftwinError, InputError
from twin.language import sentences
from twin.multiplexer import Multiplexer
from twin.records import Reading, iso
from twin.runtime.twin import Twin
from twin.signals import READABLE
from twin.velocities import WORKING, impossible_in_plant
from twin.wording import counted

_MAX_REJECTS = 20


class Finding(NamedTuple):
    part: str
    outcome: Literal["ok", "note", "FAILED"]
    summary: str
    details: tuple[str, ...] = ()
    drafts: tuple[str, ...] = ()  # [[tags]] tables


def check_all(config: Config, seconds: float, topics: Sequence[str] = ()) -> Iterator[Finding]:
    checks: dict[str, Callable[[Config], str]] = {
        "twin": _twin,
        "http": _http,
        "storage": _storage,
        "influxdb": _influxdb,
    }
    for part, check in checks.items():
        try:
            yield Finding(part, "ok", check(config))
        except BaftwinError as error:
            yield Finding(part, "FAILED", str(error))
    heard = _listen(config, seconds, topics)
    yield _intake(config, seconds, heard)
    with suppress(BaftwinError):  # parameters that cannot be loaded have failed already
        yield from _velocities(config, heard.arrived)
    yield from _analyser(config, heard.arrived)


def _twin(config: Config) -> str:
    parameters, notes = live_parameters(config)
    Twin(config.description, config.twin, parameters)
    counts = f"filters: {len(config.filters)}, mapped tags: {len(config.tags)}"
    return ". ".join([f"{counts}, parameters: {parameters.name}, clock: {config.twin.clock}", *notes])


def _http(config: Config) -> str:
    _, address = listening_address(config.http)
    return f"{address} port {config.http.port}, {'with' if config.http.token else 'without'} a token"


def _storage(config: Config) -> str:
    folder = config.storage.path.absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"storage.path: {nearest} is not a folder that this user can write to")
    place = f"{folder}, {shutil.disk_usage(nearest).free / 1e9:.1f} GB free"
    if not (folder / FILE_NAME).exists():
        return f"{place}, no journal yet"
    with Journal(folder) as journal:
        last = journal.steps.last_step_time()
        waiting = f", {journal.outbox.depth()} rows wait for InfluxDB" if config.influxdb else ""
        if late := sum(each.readings for each in journal.revisions.waiting(without=["delayed"])):
            waiting += f", {counted(late, 'late or changed reading')} not yet recomputed"
    return f"{place}, {'no step yet' if last is None else f'last step at {iso(last)}'}{waiting}"


def _influxdb(config: Config) -> str:
    if config.influxdb is None:
        return "off: there is no [influxdb] table"
    with InfluxClient(config.influxdb) as client:
        exists = client.probe()
    found = "takes writes" if exists else "is not there; the service creates it if it may (InfluxDB 1 and 3)"
    return f"{config.influxdb.url} answers, and database {config.influxdb.database!r} {found}"


def _listen(config: Config, seconds: float, topics: Sequence[str]) -> Diagnosis:
    with ExitStack() as parts:
        if config.mqtt.embedded:
            with suppress(BaftwinError):  # the port is taken: listen to the running service's broker
                parts.enter_context(EmbeddedBroker(config.mqtt.host, config.mqtt.port))
        return listen(config.mqtt, config.description, config.tags, seconds, topics)


def _velocities(config: Config, arrived: Mapping[tuple[str, str], Reading]) -> Iterator[Finding]:
    """Of the flows that arrived; and of the configured ones, which stand in for a meter."""
    plant, area = config.description, live_parameters(config)[0]["area"]
    values = {key: reading.value for key, reading in arrived.items() if reading.quality == "good"}
    flows: dict[str, dict[str, float]] = {}
    for (source, signal), value in values.items():
        resting = values.get((source, "running")) == 0 or values.get((source, "backwash")) == 1
        if signal in WORKING and value and not resting:
            flows.setdefault(source, {})[signal] = value
    fallbacks = {spec.id: plant.fallback | spec.fallback for spec in plant.filters}
    problems = [*impossible_in_plant(flows, plant, area)]
    problems += [sentences("By the fallback flows:", each) for each in impossible_in_plant(fallbacks, plant, area)]
    if problems:
        yield Finding("flows", "FAILED", problems[0], tuple(problems[1:]))
    elif flows:
        yield Finding("flows", "ok", "their velocities are those of working filters")


def _analyser(config: Config, arrived: Mapping[tuple[str, str], Reading]) -> Iterator[Finding]:
    """Whether the analyser's last reading could be placed. A position that is sent on change may not have come."""
    analyser, plant = Multiplexer(config.description), config.description
    analyser.take(reading._replace(time=1.0) for reading in arrived.values())
    for message in {notice["message"] for spec in plant.filters for notice in analyser.warnings(spec.id, 1.0)}:
        yield Finding("analyser", "note", message)


def _intake(config: Config, seconds: float, heard: Diagnosis) -> Finding:
    if heard.problem:
        return Finding("mqtt", "FAILED", heard.problem)
    details = [f"arrives   {_described(reading)}" for reading in sorted(heard.arrived.values())]
    details += [f"unmapped  {_place(*key)} = {value}" for key, value in sorted(heard.unmapped.items())]
    details += [f"silent    {_place(tag.topic, tag.tag)} for {tag.filter}/{tag.signal}" for tag in heard.silent]
    details += list(dict.fromkeys(f"rejected  {r.origin}: {r.reason}" for r in heard.rejects))[:_MAX_REJECTS]
    details += [f"note      {note}" for note in heard.notes]
    # Silence proves nothing: the plant may send less often than we listened.
    outcome: Literal["ok", "note", "FAILED"] = "ok" if heard.ok else "FAILED" if heard.messages else "note"
    if config.twin.clock == "wall" and (skew := _skew(config, heard.live)):
        details.append(f"note      {skew}")
        outcome = "note" if outcome == "ok" else outcome
    return Finding("mqtt", outcome, f"in {seconds:g} s, {heard.verdict}", tuple(details), tuple(heard.drafts))


def _skew(config: Config, arrivals: Iterable[tuple[list[Reading], float]]) -> str | None:
    """Of the sources that were heard just now, and of those that the service has heard within the hour."""
    skews, measured, earlier = Skews(), 0.0, {}
    for readings, arrival in arrivals:
        skews.hear(readings, arrival)
    if (config.storage.path / FILE_NAME).is_file():
        with suppress(BaftwinError), Journal(config.storage.path) as journal:
            measured, earlier = json.loads(journal.fact(SKEWS, "[0, {}]"))
    known = earlier if time.time() - measured < HOUR else {}
    return skew_warning(known | skews.seconds(time.time()), config.twin.grace_seconds)


def _described(reading: Reading) -> str:
    source, signal, time, value, quality = reading
    amount = "no value" if value is None else f"{value:.7g} {READABLE[signal].unit}".rstrip()
    return f"{source}/{signal} = {amount} at {iso(time)}, {quality}"


def _place(topic: str, tag: str) -> str:
    return f"{topic} {tag}" if tag else topic

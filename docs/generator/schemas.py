"""The configuration and the HTTP API, from their JSON schemas."""

import json
import re
from collections.abc import Iterator
from functools import cache
from types import SimpleNamespace
from typing import Any, cast

from adapters.influxdb.measurements import MEASUREMENTS
from api.config import Config
from api.http.app import WRITING_ROUTERS, create_app
from api.http.problems import STATUSES
from api.live.health import METRICS
from docs.generator.markdown import code, number, prose, sentence, table
from docs.generator.source import source
from twin.analysis.campaigns import Campaigns

Schema = dict[str, Any]
_SIMPLE = {"string": "text", "boolean": "true or false", "object": "table"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "over", "maximum": "up to", "exclusiveMaximum": "under"}


def _options(schema: Schema) -> list[Schema]:
    return [each for each in schema.get("anyOf") or schema.get("oneOf") or [schema] if each.get("type") != "null"]


def _name(reference: str) -> str:
    return reference.rpartition("/")[2]


def _title(name: str) -> str:
    """Where two classes share a name, the schema puts their modules before it."""
    *modules, own = name.split("__")
    return f"{own} of {modules[-1]}" if modules else own


def _values(schema: Schema, page: str | None = None) -> str:
    """What a key may hold. With a `page`, a document is linked to its section there."""

    def one(option: Schema) -> str:
        if "$ref" in option and page is not None:
            title = _title(_name(option["$ref"]))
            return f"[{title}]({page}#{title.lower().replace(' ', '-')})"
        if "enum" in option or "const" in option:
            return code(*option.get("enum", [option.get("const")]))
        if option.get("items"):
            return f"list of {_values(option['items'], page)}"
        if isinstance(inner := option.get("additionalProperties"), dict):
            return f"by name: {_values(inner, page)}"
        bounds = (f"{word} {number(option[key])}" for key, word in _BOUNDS.items() if abs(option.get(key, 1e7)) < 1e7)
        kind: str = option.get("type", "object")
        return " ".join([_SIMPLE.get(kind, kind), *bounds])

    return "; or ".join(dict.fromkeys(map(one, _options(schema))))


def _default(schema: Schema) -> str:
    default = schema.get("default")
    if default in (None, "", [], {}) or "$ref" in schema:
        return ""
    is_whole = isinstance(default, float) and default.is_integer()
    text = json.dumps(int(default) if is_whole else default, ensure_ascii=False)
    return code(text.replace('":', '" ='))


def _keys(model: Schema, page: str | None = None) -> str:
    rows = (
        (code(key), _values(each, page), _default(each), sentence(each.get("description")))
        for key, each in model["properties"].items()
    )
    return table(("Key", "Values", "Default", "Meaning"), rows)


def _tables(model: Schema, definitions: Schema, path: str = "", without: tuple[str, ...] = ()) -> Iterator[str]:
    """A section for each table of a TOML file that lies within `model`."""
    for key, each in model["properties"].items():
        option, name = _options(each)[0], f"{path}{key}"
        heading, inner = f"[{name}]", option
        if "items" in option:
            heading, inner = f"[[{name}]]", option["items"]
        elif isinstance(option.get("additionalProperties"), dict) and "$ref" in option["additionalProperties"]:
            name += ".NAME"
            heading, inner = f"[{name}]", option["additionalProperties"]
        if name in without or ("$ref" not in inner and (path or option.get("type") != "object")):
            continue
        yield f"## `{heading}`"
        yield sentence(each["description"]) + "."
        if "$ref" in inner and _name(inner["$ref"]) not in without:
            yield _keys(definitions[_name(inner["$ref"])])
            yield from _tables(definitions[_name(inner["$ref"])], definitions, f"{name}.", without)


def configuration() -> Iterator[str]:
    """Configuration"""
    yield (
        "The configuration is one TOML file, which `baftwin init` writes. An unknown key is an error, and relative "
        "paths start from the file's folder. A variable `BAFTWIN_<TABLE>__<KEY>`, such as `BAFTWIN_MQTT__HOST`, "
        "overrides a key. Keep the secrets in such variables. The keys of `[factors]` are on [their own "
        "page](factors.md)."
    )
    schema = Config.model_json_schema()
    elsewhere = ("FilterDefaults", "Factors", "batteries.analyser", "report.lines.factor")
    yield from _tables(schema, schema["$defs"], without=elsewhere)


def campaign_files() -> Iterator[str]:
    """Campaign files"""
    yield "`baftwin calibrate --campaigns FILE` takes a TOML file with these keys."
    yield prose(source("twin/analysis/campaigns.py").docstring)
    schema = Campaigns.model_json_schema()
    yield _keys(schema)
    yield from _tables(schema, schema["$defs"], without=("start", "shared_errors"))


@cache
def _openapi() -> Schema:
    return create_app(cast(Any, SimpleNamespace(config=Config.model_construct()))).openapi()


def routes() -> Iterator[str]:
    """HTTP routes"""
    yield (
        "A running service has an interactive form of this page at `/docs`, and its schema at `/openapi.json`. "
        "Bodies are JSON, and need the header `Content-Type: application/json`. Times are ISO 8601 in UTC, and "
        "numbers are in the [signals' own units](signals.md). In a request, a number may also be written as "
        '`{"value": 2500, "unit": "Nm³/h"}`.'
    )
    writing = {(m.lower(), each.path) for r in WRITING_ROUTERS for each in cast(Any, r.routes) for m in each.methods}
    by_subject: dict[str, list[str]] = {}
    for path, methods in _openapi()["paths"].items():
        for method, route in methods.items():
            parts = _route(route, writes=(method, path) in writing)
            by_subject.setdefault(route["tags"][0], []).extend([f"### `{method.upper()} {path}`", *parts])
    for subject, sections in by_subject.items():
        yield from (f"## {subject.capitalize()}", *sections)
    yield from ("## Errors", "An error is an RFC 9457 problem document, whose `detail` names the cause.")
    yield table(("Status", "When"), STATUSES.items())


def _route(route: Schema, *, writes: bool) -> Iterator[str]:
    def document(message: Schema) -> str:
        schema = message.get("content", {}).get("application/json", {}).get("schema")
        return _values(schema, "documents.md") if schema else ""

    if route.get("description"):
        yield prose(route["description"])
    answers = dict.fromkeys(document(each) for status, each in route["responses"].items() if status.startswith("2"))
    facts = {"Body": document(route.get("requestBody", {})), "Answer": "; or ".join(filter(None, answers))}
    said = [f"{name}: {text}." for name, text in facts.items() if text] + ["It needs the token that writes."] * writes
    if said:
        yield " ".join(said)
    rows = [
        (
            code(each["name"]) + " (header)" * (each["in"] == "header"),
            _values(each["schema"]),
            "required" if each["required"] else _default(each["schema"]),
            sentence(each.get("description")),
        )
        for each in route.get("parameters", ())
        if each["in"] != "path"
    ]
    if rows:
        yield table(("Parameter", "Values", "Default", "Meaning"), rows)


def documents() -> Iterator[str]:
    """Requests and answers"""
    yield "These are the JSON documents of the [routes](routes.md), the [topics](topics.md) and [Python](python.md)."
    schemas = _openapi()["components"]["schemas"]
    for name in sorted(schemas, key=_title):
        model = schemas[name]
        yield f"## {_title(name)}"
        if "description" in model:
            yield prose(model["description"])
        if any("description" in each or "default" in each for each in model["properties"].values()):
            yield _keys(model, "")
        else:
            yield table(
                ("Key", "Values"), ((code(key), _values(each, "")) for key, each in model["properties"].items())
            )


def monitoring() -> Iterator[str]:
    """Metrics and InfluxDB"""
    yield "## Metrics"
    yield (
        "`/health` has these under `figures`. In `/metrics`, a name starts with `baftwin_`, and a counter's ends in "
        "`_total`."
    )
    yield table(("Name", "Kind", "Meaning"), ((code(each.name), each.kind, each.description) for each in METRICS))
    yield "## Measurements"
    yield re.sub(r"^.*\n\n", "", source("adapters/influxdb/measurements.py").docstring, count=1)
    rows = ((code(name), each.written, code(*each.tags), each.fields) for name, each in MEASUREMENTS.items())
    yield table(("Measurement", "Written", "Further tags", "Fields"), rows)

"""The `[[tags]]` rows of the configuration: where each signal is found in the plant's own messages and tables."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.mqtt.codecs.common import as_text
from adapters.mqtt.codecs.stamps import VALUES
from adapters.mqtt.settings import Flags
from adapters.mqtt.topics import SPARKPLUG, check_filter
from adapters.units import conversion
from twin.errors import InputError
from twin.plant import Plant, Section
from twin.signals import READABLE, SWITCHES

Format = Literal["bare", "json", "line", "kepware", "opcua", "sparkplug"]
ANY = "*"  # in a path, any item of a list; in `where`, any value

_PLACEHOLDER = re.compile(r"\{(filter|battery|number)(?:(?<=number):0([1-9]))?\}")
_PATTERNED = ("topic", "tag", "column", "time_field", "quality_field")


def _dotted(table: object, path: str = "") -> dict[str, str]:
    """TOML reads the unquoted key `tags.slave_id` as a table within a table."""
    if isinstance(table, dict):
        parts = (_dotted(value, f"{path}.{key}" if path else key) for key, value in table.items())
        return {key: text for part in parts for key, text in part.items()}
    if not path or not isinstance(table, str | int | float):
        raise ValueError('give each field with one value, such as { id = "101" }')
    return {path: as_text(table)}


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


class Tag(Section):
    """Where one signal is found. A row with no `filter` is a pattern, which `expand_tags` writes out."""

    topic: Annotated[str, AfterValidator(lambda text: text and check_filter(text))] = Field(
        "", description="It may hold the wildcards + and #. A row that serves only files needs none"
    )
    format: Format = Field(description="By default `sparkplug` under spBv1.0/, `json` with a `tag`, and `bare` without")
    tag: str = Field("", description="The value's name within the message")
    where: Annotated[dict[str, str], BeforeValidator(_dotted)] = Field(
        {}, description='Fields that must have these values, to pick a list\'s item or a message: { id = "101" }'
    )
    column: str | None = Field(
        None, min_length=1, description="Its header in files, where that is no part of `topic`, `tag` or `where`"
    )
    filter: str = Field(
        "",
        description='The id of a filter or a battery, or "plant". Without it, the row is a pattern that serves every '
        "filter: `topic`, `tag`, `where` or `column` then holds {filter}, {battery}, or {number}, which "
        "is 7 for F07 ({number:02} is 07)",
    )
    filters: tuple[str, ...] | dict[str, str] = Field(
        (),
        description='The filters or batteries that a pattern serves. A table such as { F01 = "North" } also gives '
        "the plant's own names for {filter}",
    )
    signal: str = Field(description="The signal that the value is")
    unit: str | None = Field(
        None,
        description="The unit as sent, such as L/s or scfm. By default the unit that the message states, or else the "
        "signal's own",
    )
    scale: float = Field(1, description="For raw counts. The value in `unit` is the number sent × `scale` + `offset`")
    offset: float = Field(0, description="See `scale`")
    equals: Annotated[tuple[float, ...], BeforeValidator(_as_list)] = Field(
        (), description="For a switch: the numbers, such as a valve's positions, at which it is on"
    )
    time_field: str | None = Field(
        None, description="The path of the field that holds the time, where it has no usual name"
    )
    quality_field: str | None = Field(
        None, description="The same for the quality. A message that lacks this field is rejected"
    )
    good_quality: Flags = Field(
        (),
        description='The qualities that mean good, in place of the usual ones. Add "" if the gateway leaves a good '
        "quality out",
    )
    time_format: str | None = Field(None, description="For times that are not ISO or epoch, such as %d/%m/%Y %H:%M")
    arrival_time: bool = Field(False, description="Ignore the sender's clock")

    @model_validator(mode="before")
    @classmethod
    def _default_format(cls, row: Any) -> Any:
        if not isinstance(row, dict) or "format" in row:
            return row
        if str(row.get("topic")).startswith(f"{SPARKPLUG}/"):
            return {**row, "format": "sparkplug"}
        return {**row, "format": "json" if row.get("tag") else "bare"}

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.signal not in READABLE:
            raise ValueError(f"{self.signal!r} is not a signal; the signals are {', '.join(READABLE)}")
        conversion(self.signal, self.unit)
        if self.equals and self.signal not in SWITCHES:
            raise ValueError(f"`equals` makes a switch of a number, and {self.signal} is no switch")
        if not (self.topic or self.column or self.tag):
            raise ValueError("give `topic`; or `tag` alone, for one that is only in tables")
        if self.format == "bare" and self.tag:
            raise ValueError('a bare value has no tag; leave `tag` out, or use format = "json"')
        if self.format != "bare" and not self.tag:
            raise ValueError(f"format {self.format!r} needs `tag`, the value's name within the message")
        if self.format == "sparkplug" and (self.where or self.time_field or self.quality_field):
            raise ValueError("a Sparkplug metric has no fields for where, time_field or quality_field to name")
        levels = self.topic.split("/")
        if self.format == "sparkplug" and (levels[0] != SPARKPLUG or len(levels) not in (4, 5) or "#" in levels):
            raise ValueError(
                f"a Sparkplug topic is {SPARKPLUG}/<group>/+/<node> or {SPARKPLUG}/<group>/+/<node>/<device>"
            )
        return self

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.filter and self.filters:
            raise ValueError("give `filter` or `filters`, but not both")
        if "filters" in self.model_fields_set and not self.filters and not self.filter:
            raise ValueError("`filters` is empty; leave it out to serve every filter")
        if not (self.filter or self.filters or self.placeholders):
            raise ValueError("give `filter`; or, to serve every filter, put {filter} or {number} in the topic or tag")
        return self

    def __hash__(self) -> int:
        return hash((self.topic, self.tag, self.filter, self.signal))

    @property
    def takes_any_item(self) -> bool:
        return self.format == "json" and ANY in self.tag.split(".")

    @property
    def names_in_tables(self) -> tuple[list[str], list[str]]:
        """What a historian calls this tag; and what it may call it, which is any end of its path on the broker."""
        if self.column:
            return [self.column], []
        path = "/".join(filter(None, (self.topic, self.tag)))
        picked = [text for text in self.where.values() if text != ANY]
        parts = [part for part in (*self.topic.split("/"), *picked, *re.split("[./]", self.tag)) if part not in "+#*"]
        while len(parts) > 1 and parts[-1].lower() in VALUES:
            parts.pop()
        ends = [mark.join(parts[first:]) for first in range(len(parts)) for mark in "./_"]
        return [] if self.where else [path, self.tag or path.rpartition("/")[2]], [*picked, self.tag, *ends]

    @property
    def placeholders(self) -> set[str]:
        texts = [*(getattr(self, key) or "" for key in _PATTERNED), *self.where.values()]
        return {match[1] for text in texts for match in _PLACEHOLDER.finditer(text)}


def expand_tags(rows: Sequence[Tag], plant: Plant) -> tuple[Tag, ...]:
    """One tag for each source of each row. Refuses rows that do not fit the plant, or that contradict each other."""
    tags, sources = [], plant.sources
    formats: dict[str, str] = {}
    for number, row in enumerate(rows, 1):
        try:
            for name in [row.filter] if row.filter else row.filters:
                if name not in sources:
                    raise InputError(f"filter {name!r} is not one of {', '.join(sources)}")
            for tag in [row] if row.filter else _written_out(row, plant):
                if tag.topic and formats.setdefault(tag.topic, tag.format) != tag.format:
                    raise InputError(f"an earlier tag reads {tag.topic} as {formats[tag.topic]}, not {tag.format}")
                tags.append(tag)
        except ValueError as error:
            raise InputError(f"[[tags]] number {number} ({row.tag or row.topic or row.column}): {error}") from None
    return tuple(tags)


def _written_out(row: Tag, plant: Plant) -> Iterator[Tag]:
    batteries = {spec.id: spec.battery for spec in plant.filters} | {spec.id: spec.id for spec in plant.batteries}
    served = [spec.id for spec in (plant.batteries if row.placeholders == {"battery"} else plant.filters)]
    names = row.filters if isinstance(row.filters, dict) else {name: name for name in row.filters or served}
    if not names:
        raise InputError("{battery} stands for nothing, since there are no [[batteries]]")
    taken: dict[str, str] = {}
    for source, name in names.items():
        digits = re.search(r"[0-9]+$", source)
        values = {"filter": name, "battery": batteries.get(source), "number": digits and str(int(digits[0]))}
        for missing in (key for key in row.placeholders if not values[key]):
            raise InputError(f"{source} has no {missing} for {{{missing}}}; `filters` can leave it out")
        texts: dict[str, Any] = {key: _filled(text, values) for key in _PATTERNED if (text := getattr(row, key))}
        texts["where"] = {path: _filled(text, values) for path, text in row.where.items()}
        if "number" in row.placeholders and (other := taken.setdefault(repr(texts), source)) != source:
            raise InputError(f"{other} and {source} would read the same tag; tell them apart with {{battery}}")
        if row.topic:
            check_filter(texts["topic"])
        yield row.model_copy(update={**texts, "filter": source, "filters": ()})


def _filled(text: str, values: dict[str, Any]) -> str:
    if unknown := re.search(r"\{\w+(:\w*)?\}", _PLACEHOLDER.sub("", text)):
        raise InputError(f"{unknown[0]} is not one of {{filter}}, {{number}}, {{number:02}} and {{battery}}")
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]).zfill(int(match[2] or 0)), text)

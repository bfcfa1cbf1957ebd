"""The configuration: one TOML file, which BAFTWIN_* environment variables override."""

import difflib
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from adapters.files.text import read_toml
from adapters.influxdb.settings import InfluxSettings, Token
from adapters.mqtt.settings import MqttSettings
from adapters.mqtt.tags import Tag, expand_tags
from api.display import DisplaySettings
from twin.alarms.settings import AlarmSettings
from twin.decisions.goals import AdviceSettings
from twin.errors import InputError
from twin.inventory.factors import Factors
from twin.inventory.settings import ReportSettings
from twin.language import Locale
from twin.plant import (
    BACKWASH_STOPS_FEED,
    COMMON_DUCT,
    METER_SHARE,
    Analyser,
    Battery,
    Fallbacks,
    Filter,
    Id,
    Plant,
    Section,
    SensorSpec,
    TwinSettings,
)

ENVIRONMENT_PREFIX = "BAFTWIN_"
_PATH_KEYS = ("storage.path", "mqtt.ca_file", "mqtt.cert_file", "mqtt.key_file", "influxdb.ca_file")
_MAX_ERRORS = 10


class PlantSettings(Section):
    id: Id = Field("plant", description="Names the plant in topics and in InfluxDB")
    timezone: str = Field(
        "UTC", description="Such as Europe/Paris. It places times with no offset, and the days of a report"
    )
    simulated: bool = Field(False, description="The console says that the data are simulated")
    backwash_stops_feed: bool = Field(True, description=BACKWASH_STOPS_FEED)
    meter_share: float = Field(1, gt=0, le=1, description=METER_SHARE)
    common_duct: bool = Field(False, description=COMMON_DUCT)


class FilterDefaults(Filter):
    """What every filter has, unless its own table says otherwise."""

    id: Id = "any"

    @field_validator("id")
    @classmethod
    def _has_no_id(cls, _: str) -> str:
        raise ValueError("each filter has its own id, under [[filters]]")

    def under(self, spec: Filter) -> Filter:
        """`spec` with these defaults. Its `parameters` and `fallback` are joined with them, key by key."""
        shared, own = (each.model_dump(exclude_unset=True) for each in (self, spec))
        joined = {key: shared[key] | own[key] for key in shared.keys() & own.keys() if isinstance(own[key], dict)}
        return Filter.model_validate(shared | own | joined)


class LoopSettings(TwinSettings):
    clock: Literal["wall", "data"] = Field(
        "wall", description="`wall` steps by the time of day, and `data` by the readings' own times"
    )
    step_seconds: float = Field(60, ge=0.1, le=900, description="On the wall clock, the time between steps")
    grace_seconds: float = Field(
        5, ge=0, le=3600, description="On the wall clock, how long a step waits for delayed readings"
    )
    params: str | None = Field(
        None,
        min_length=1,
        description="A parameter set's name, or a parameter file. By default the store's own set, or else seine-aval-2",
    )
    recompute_days: float = Field(
        14,
        ge=0,
        le=3650,
        description="How far back the service recomputes by itself for late or corrected readings; 0 is never",
    )


class StorageSettings(Section):
    path: Path = Field(Path("store"), description="A folder on a local disk")
    retention_days: float = Field(
        90, gt=0, le=36_500, description="How long readings and estimates are kept. Hourly totals are kept for good"
    )
    restore_from_influxdb: bool = Field(True, description="At the start, take back readings that only InfluxDB has")


class HttpSettings(Section):
    host: str = Field("127.0.0.1", min_length=1, description="Any but a loopback address needs a token")
    port: int = Field(8000, ge=0, le=65535, description="0 takes a free port")
    token: Token | None = Field(None, description="The bearer token. Best set in BAFTWIN_HTTP__TOKEN")
    read_token: Token | None = Field(
        None, description="A second token, which cannot write. Best set in BAFTWIN_HTTP__READ_TOKEN"
    )
    allowed_hosts: tuple[str, ...] = Field(
        (), description="With no token, the names beside localhost under which a proxy passes requests on"
    )
    max_request_bytes: int = Field(1_048_576, ge=1024, description="Larger request bodies are refused")
    max_writes_per_minute: int = Field(
        240, ge=1, description="The most requests that may change something; more get status 429"
    )
    max_jobs: int = Field(
        8, ge=1, le=32, description="The most requests that may run the model at once; more get status 429"
    )

    @model_validator(mode="after")
    def _read_token_is_a_second_one(self) -> Self:
        if self.read_token is not None and self.token in (None, self.read_token):
            raise ValueError("read_token needs a token beside it, and must differ from that")
        return self


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = Field("info", description="The lowest level that is logged")
    format: Literal["auto", "text", "json"] = Field(
        "auto", description="`auto` is text on a terminal, and otherwise JSON lines"
    )


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENVIRONMENT_PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
    )

    plant: PlantSettings = Field(PlantSettings(), description="The plant as a whole")
    filters: tuple[Filter, ...] = Field(
        Plant().filters,
        description="One table for each filter, or for a list of like ones. Without any, the plant has one filter, F01",
    )
    filter_defaults: FilterDefaults = Field(
        FilterDefaults(),
        description="Any key of [[filters]] but `id`. It holds for each filter that does not give that key. "
        "`parameters` and `fallback` are joined name by name",
    )
    batteries: tuple[Battery, ...] = Field(
        (), description="Groups of filters that share a meter, a probe or an analyser"
    )
    fallback: Fallbacks = Field(
        {},
        description="For any input, the value that each filter is assumed to have while no reading is usable, in the "
        "input's unit",
    )
    sensors: dict[str, SensorSpec] = Field(
        {}, description="Changes to the defaults of one kind of sensor, as in [sensors.n2o_gas]"
    )
    analyser: Analyser = Field(
        Analyser(),
        description="An off-gas analyser that serves several hoods, and sends `analyser_position` beside `n2o_gas`",
    )
    twin: LoopSettings = Field(LoopSettings(), description="The estimator and its clock")
    storage: StorageSettings = Field(StorageSettings(), description="The store, which holds the journal")
    http: HttpSettings = Field(HttpSettings(), description="The server of the API and the console")
    log: LogSettings = Field(LogSettings(), description="The log, which goes to standard error")
    mqtt: MqttSettings = Field(MqttSettings(), description="The broker")
    tags: tuple[Tag, ...] = Field(
        (),
        description="One table for each of the plant's own tags. It says where a signal is found in messages and in "
        "files",
    )
    influxdb: InfluxSettings | None = Field(
        None, description="An InfluxDB that gets a copy of every reading and estimate. Without this table, none is used"
    )
    advice: AdviceSettings = Field(
        AdviceSettings(),
        description="The site's goals. The scheduled advice uses them, and a request takes from them any key that it "
        "leaves out",
    )
    alarms: AlarmSettings = Field(
        AlarmSettings(),
        description="The limits and delays of alarms. The alarm on ammonium takes its limit from [advice]",
    )
    factors: Factors = Field(Factors(), description="The site's own value for any emission factor")
    report: ReportSettings = Field(
        ReportSettings(),
        description="What a report needs and only the site knows. A line that lacks a figure is null, and names the "
        "key",
    )
    display: DisplaySettings = Field(
        DisplaySettings(),
        description="The language and units in which people read the console, summaries and reports. Numbers in the "
        "store, the API, MQTT and CSV keep the signals' own units",
    )

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator("mqtt", mode="before")
    @classmethod
    def _password_only_for_an_account(cls, table: Any) -> Any:
        """A deployment sets the variable whatever the broker, which may ask for no account or only a certificate."""
        is_set = os.environ.get(f"{ENVIRONMENT_PREFIX}MQTT__PASSWORD")
        return table | {"password": None} if is_set and isinstance(table, dict) and "username" not in table else table

    @cached_property
    def description(self) -> Plant:
        """The plant, as the twin takes it."""
        parts = {name: getattr(self, name) for name in ("filters", "batteries", "fallback", "sensors", "analyser")}
        return Plant(**self.plant.model_dump(exclude={"simulated"}), **parts)

    @property
    def locale(self) -> Locale:
        """How the API words its sentences. With no [display] table they are as programs know them."""
        return self.page_locale if self.display != DisplaySettings() else Locale()

    @property
    def page_locale(self) -> Locale:
        """How the console and the report's page word theirs."""
        return self.display.locale(self.plant.timezone)

    @field_validator("filters", mode="before")
    @classmethod
    def _one_table_a_filter(cls, tables: Any) -> Any:
        return [table for _, table in _filter_tables(tables)] if isinstance(tables, list) else tables

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        object.__setattr__(self, "filters", tuple(map(self.filter_defaults.under, self.filters)))
        object.__setattr__(self, "tags", expand_tags(self.tags, self.description))  # from here on, one source a tag
        for name in set(self.advice.unavailable) - {spec.id for spec in self.filters}:
            raise ValueError(f"advice.unavailable: there is no filter {name!r}")
        return self

    @classmethod
    def from_document(cls, document: Mapping[str, Any], folder: Path = Path()) -> Self:
        """Take the content of a configuration file that lies in `folder`."""
        for key in document:
            if key.startswith("_"):  # pydantic-settings would take it for one of its own options
                raise InputError(f"{key}: unknown key")
        try:
            return cls(**_anchored(document, folder))
        except SettingsError as error:
            raise InputError(
                f"a {ENVIRONMENT_PREFIX}* variable that sets a whole table must be JSON: {error}"
            ) from None
        except ValidationError as error:
            problems = list(dict.fromkeys(_explained(each, document) for each in error.errors(include_input=False)))
            raise InputError("\n  ".join(problems[:_MAX_ERRORS])) from None


def load_config(path: Path | None) -> Config:
    """Read a configuration file. With none, the plant is one default filter."""
    if path is None:
        return Config.from_document({})
    if not path.exists():
        raise InputError(f"{path}: there is no such file; `baftwin init` writes a configuration")
    document = read_toml(path)
    try:
        return Config.from_document(document, path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _filter_tables(tables: list[Any]) -> list[tuple[int, Any]]:
    """A table for each filter, with the index of the one that it comes from: `id` may list several."""
    found: list[tuple[int, Any]] = []
    for index, table in enumerate(tables):
        ids = table.get("id") if isinstance(table, dict) else None
        found += [(index, table | {"id": each}) for each in ids] if ids and isinstance(ids, list) else [(index, table)]
    return found


def _anchored(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Make the document's paths relative to its folder. Those from the environment are left as they are."""
    tables = {key: dict(part) if isinstance(part, dict) else part for key, part in document.items()}
    if isinstance(tables.setdefault("storage", {}), dict):
        tables["storage"].setdefault("path", StorageSettings().path)
    for dotted in (*_PATH_KEYS, "twin.params"):
        name, key = dotted.split(".")
        table = tables.get(name)
        if isinstance(table, dict) and isinstance(table.get(key), str | Path):
            path = folder / Path(table[key]).expanduser()
            if dotted in _PATH_KEYS or path.suffix or path.is_file():  # else it names a parameter set
                table[key] = str(path)
    return tables


def _explained(problem: ErrorDetails, document: Mapping[str, Any]) -> str:
    """Name the key as the file has it, and never its value, which may be a secret."""
    place = [part for part in problem["loc"] if part != "[key]"]
    if place == ["timezone"]:  # found by Plant, which has no [plant] table
        place = ["plant", "timezone"]
    if len(place) > 1 and place[0] == "filters" and isinstance(tables := document.get("filters"), list):
        place[1] = dict(enumerate(index for index, _ in _filter_tables(tables))).get(int(place[1]), place[1])
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        known = _keys_beside(place)
        close = difflib.get_close_matches(str(place[-1]), known, 1)
        message = f"unknown key; did you mean {close[0]}?" if close else f"unknown key; known are {', '.join(known)}"
    elif problem["type"] == "tuple_type" and len(place) == 1:
        message = f"write each one as a table headed [[{key}]]"
    elif problem["type"] == "too_short":
        message = "needs at least one entry"
    elif problem["type"] == "model_type":
        message = "must be a table"
    if (variable := ENVIRONMENT_PREFIX + key.upper().replace(".", "__")) in os.environ:
        key += f" (from {variable})"
    return f"{key}: {message}" if key else message


def _keys_beside(place: list[int | str]) -> list[str]:
    model: type[BaseModel] = Config
    for part in place[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            annotation = model.model_fields[part].annotation
            options = (annotation, *get_args(annotation))
            model = next(
                (o for o in options if not get_args(o) and isinstance(o, type) and issubclass(o, BaseModel)), model
            )
    return list(model.model_fields)

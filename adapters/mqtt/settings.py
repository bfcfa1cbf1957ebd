"""The `[mqtt]` and `[[tags]]` tables of the configuration."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from adapters.mqtt.topics import SPARKPLUG, check_filter, check_prefix
from adapters.units import conversion
from twin.errors import InputError
from twin.plant import Plant, Section
from twin.signals import READABLE

Format = Literal["bare", "json", "kepware", "opcua", "sparkplug"]


class MqttSettings(Section):
    host: str = Field("127.0.0.1", min_length=1, description="The broker's name or address")
    port: int = Field(1883, ge=1, le=65535, description="Brokers usually take TLS on 8883")
    embedded: bool = Field(False, description="Run a broker for trials inside the service")
    username: str | None = None
    password: SecretStr | None = Field(None, description="Best set in BAFTWIN_MQTT__PASSWORD")
    tls: bool = Field(False, description="Encrypt, and verify the broker's certificate and name")
    ca_file: Path | None = Field(None, description="Certificates to trust in place of the system's")
    cert_file: Path | None = Field(None, description="The client's certificate")
    key_file: Path | None = Field(None, description="The client's unencrypted key, if it is not in cert_file")
    client_id: str | None = Field(None, min_length=1, description="Names the session; baftwin-<plant> by default")
    protocol: Literal["auto", "5", "3.1.1"] = Field("auto", description="auto tries MQTT 5, then 3.1.1")
    keepalive_seconds: int = Field(30, ge=1, le=65535)
    session_days: int = Field(30, ge=1, le=3650, description="How long an MQTT 5 broker keeps the backlog")
    prefix: Annotated[str, AfterValidator(check_prefix)] = Field("baftwin", description="Start of the native topics")
    max_message_bytes: int = Field(1_048_576, ge=1024, description="Larger messages are rejected unread")
    max_ahead_seconds: float = Field(300, ge=0, description="Times further in the future are rejected")
    earliest_year: int = Field(2005, ge=1970, le=9999, description="Earlier times come from a clock that was reset")
    sparkplug_rebirth: bool = Field(True, description="Ask Sparkplug nodes to send their births again when needed")

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("ca_file, cert_file and key_file need tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.password is not None and self.username is None:
            raise ValueError("a password needs a username")
        if self.embedded and (self.tls or self.username):
            raise ValueError("the embedded broker has no TLS and no accounts; use a broker such as Mosquitto for those")
        return self


class Tag(Section):
    """Where one signal is found in the plant's own messages."""

    topic: Annotated[str, AfterValidator(check_filter)] = Field(description="May hold the wildcards + and #")
    format: Format = Field(description="By default sparkplug under spBv1.0/, json with a tag, and bare without")
    tag: str = Field("", description="The value's name within the message")
    filter: str = Field(description='The id of a filter or a battery, or "plant"')
    signal: str
    unit: str | None = Field(None, description="The unit as sent; the signal's own by default")
    scale: float = Field(1, description="The value in `unit` is the number sent × scale + offset")
    offset: float = 0
    time_field: str | None = Field(None, description="json: the field that holds the time")
    quality_field: str | None = Field(None, description="json: the field that holds the quality")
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
        if self.format == "bare" and self.tag:
            raise ValueError('a bare value has no tag; leave `tag` out, or use format = "json"')
        if self.format != "bare" and not self.tag:
            raise ValueError(f"format {self.format!r} needs `tag`, the value's name within the message")
        if self.format != "json" and (self.time_field or self.quality_field):
            raise ValueError('time_field and quality_field are for format = "json"')
        levels = self.topic.split("/")
        if self.format == "sparkplug" and (levels[0] != SPARKPLUG or len(levels) not in (4, 5) or "#" in levels):
            raise ValueError(
                f"a Sparkplug topic is {SPARKPLUG}/<group>/+/<node> or {SPARKPLUG}/<group>/+/<node>/<device>"
            )
        return self


def check_tags(tags: Sequence[Tag], plant: Plant) -> None:
    """Refuse a tag map that does not fit the plant, or that contradicts itself."""
    formats: dict[str, str] = {}
    for number, tag in enumerate(tags, 1):
        place = f"[[tags]] number {number} ({tag.tag or tag.topic})"
        if tag.filter not in plant.sources:
            raise InputError(f"{place}: filter {tag.filter!r} is not one of {', '.join(plant.sources)}")
        if formats.setdefault(tag.topic, tag.format) != tag.format:
            raise InputError(f"{place}: an earlier tag reads {tag.topic} as {formats[tag.topic]}, not {tag.format}")

"""The `[mqtt]` table of the configuration."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from adapters.mqtt.codecs.common import as_text
from adapters.mqtt.topics import check_prefix
from twin.plant import Section


def _as_texts(flags: object) -> object:
    if isinstance(flags, list | tuple):
        return [as_text(flag) if isinstance(flag, int | float) else flag for flag in flags]
    raise ValueError('give a list, such as [3] or ["Valid"]')


Flags = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


class MqttSettings(Section):
    host: str = Field("127.0.0.1", min_length=1, description="The broker's name or address")
    port: int = Field(1883, ge=1, le=65535, description="Brokers usually take TLS on 8883")
    embedded: bool = Field(
        False,
        description="Run a broker inside the service, for testing only. It has no TLS, no accounts and no persistence",
    )
    username: str | None = Field(None, description="The twin's account on the broker")
    password: SecretStr | None = Field(None, description="Best set in BAFTWIN_MQTT__PASSWORD")
    tls: bool = Field(False, description="Encrypt, and verify the broker's certificate and name")
    ca_file: Path | None = Field(None, description="Certificates to trust in place of the system's")
    cert_file: Path | None = Field(None, description="The client's certificate")
    key_file: Path | None = Field(None, description="The client's unencrypted key, if it is not in cert_file")
    client_id: str | None = Field(None, min_length=1, description="Names the session; baftwin-<plant> by default")
    protocol: Literal["auto", "5", "3.1.1"] = Field("auto", description="auto tries MQTT 5, then 3.1.1")
    keepalive_seconds: int = Field(30, ge=1, le=65535, description="Silence after which the connection is tested")
    session_days: int = Field(30, ge=1, le=3650, description="How long an MQTT 5 broker keeps the backlog")
    prefix: Annotated[str, AfterValidator(check_prefix)] = Field("baftwin", description="Start of the native topics")
    max_message_bytes: int = Field(1_048_576, ge=1024, description="Larger messages are rejected unread")
    max_ahead_seconds: float = Field(300, ge=0, description="Times further in the future are rejected")
    earliest_year: int = Field(
        2005, ge=1970, le=9999, description="Earlier times are rejected, as those of a clock that was reset"
    )
    good_quality: Flags = Field((), description="The qualities that mean good at this site, in place of the usual ones")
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

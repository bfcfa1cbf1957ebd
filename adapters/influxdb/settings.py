"""The `[influxdb]` table of the configuration."""

from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from twin.plant import Section


def _plain_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError("give an address such as http://127.0.0.1:8086")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("give the address alone; credentials go in token, or in username and password")
    return url.rstrip("/")


def _fit_for_a_header(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value()
    if not (text and text.isascii() and text.isprintable() and " " not in text):
        raise ValueError("a token is printable ASCII with no spaces or line ends")
    return secret


Token = Annotated[SecretStr, AfterValidator(_fit_for_a_header)]


class InfluxSettings(Section):
    url: Annotated[str, AfterValidator(_plain_url)] = Field(description="Such as http://127.0.0.1:8086")
    database: str = Field("baftwin", min_length=1, description="The database, or in InfluxDB 2 the bucket")
    token: Token | None = Field(None, description="InfluxDB 2 and 3. Best set in BAFTWIN_INFLUXDB__TOKEN")
    username: str | None = Field(None, description="InfluxDB 1")
    password: SecretStr | None = Field(None, description="InfluxDB 1. Best set in BAFTWIN_INFLUXDB__PASSWORD")
    ca_file: Path | None = Field(None, description="Certificates to trust in place of the usual ones")
    timeout_seconds: float = Field(30, gt=0, le=3600, description="For one request")

    @model_validator(mode="after")
    def _one_kind_of_credentials(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if self.token is not None and self.username is not None:
            raise ValueError("give a token, or a username and password, but not both")
        return self

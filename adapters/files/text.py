"""Bytes to text, in the encodings that editors, spreadsheets and instruments save."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from twin.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
WESTERN = "Windows-1252"


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # Latin text in UTF-16 has a zero in every other byte
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", WESTERN)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Every line of the result ends in a bare line feed."""
    for candidate in (encoding,) if encoding else _likely_encodings(data):
        try:
            text = data.decode(candidate)
        except LookupError:
            raise InputError(f"--encoding {candidate!r} is unknown; try utf-8, cp1252 or cp1250") from None
        except UnicodeError:
            continue
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding after a power cut; the end mark of DOS
        if "\x00" not in text:
            return text
    tried = encoding or f"UTF-8, UTF-16 or {WESTERN}"
    raise InputError(f"{name} is not text in {tried}; save it as UTF-8 (a table also takes --encoding)")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes(), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None

"""Bytes to text, in the encodings that editors, spreadsheets and instruments save."""

import codecs
import re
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
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # Latin text in UTF-16 has a zero in every other byte
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", WESTERN)


def _line_of(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def decode(data: bytes, name: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Every line of the result ends in a bare line feed."""
    candidates = (encoding,) if encoding else _likely_encodings(data)
    line = 1
    for candidate in candidates:
        guessed = candidate != candidates[0]
        if guessed and _UTF8_LETTER.search(data):  # mixed or damaged, or in an East Asian code page
            break
        try:
            text = data.decode(candidate)
        except LookupError:
            raise InputError(f"--encoding {candidate!r} is unknown; try utf-8, cp1252 or cp1250") from None
        except UnicodeError as error:
            line = _line_of(data, getattr(error, "start", 0))
            continue
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding after a power cut; the end mark of DOS
        if "\x00" in text:
            line = text.count("\n", 0, text.index("\x00")) + 1
            raise InputError(f"{name}, line {line}: a zero byte; the file is damaged, or is not text")
        if guessed and notes is not None:
            notes.append(f"{name} is not UTF-8 (line {line}) and is read as {WESTERN}; --encoding says otherwise")
        return text
    raise InputError(
        f"{name}, line {line}: not {candidates[0]} text; save the file as UTF-8 or, for a table, give --encoding"
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes(), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None

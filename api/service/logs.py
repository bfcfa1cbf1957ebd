"""One line an event, on stderr: JSON for collectors, or text for people."""

import json
import logging
import sys

from api.config import LogSettings
from twin.records import iso

_OWN_LOGGERS = ("twin", "adapters", "api")


def printable(text: str) -> str:
    """Escape what could start a line or drive the terminal, in text quoted from a message."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        event = {
            "time": iso(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            event["exception"] = self.formatException(record.exc_info)
        return json.dumps(event)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"{iso(int(record.created))} {record.levelname.lower():7} {printable(record.message)}"


def configure_logging(settings: LogSettings) -> None:
    """Libraries stay at warnings whatever the level: their debugging output can hold credentials."""
    as_text = sys.stderr.isatty() if settings.format == "auto" else settings.format == "text"
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if as_text else _JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(settings.level.upper())

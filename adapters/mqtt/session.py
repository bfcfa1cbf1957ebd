"""A note of the session's subscriptions. A broker keeps old ones for good, and offers no way to list them."""

import json
import logging
from pathlib import Path

FORMAT = 1
log = logging.getLogger(__name__)


class SessionNote:
    def __init__(self, folder: Path | None) -> None:
        self._path = folder and folder / "mqtt-session.json"

    def read(self) -> set[str]:
        if self._path is None or not self._path.exists():
            return set()
        try:
            return {str(topic) for topic in json.loads(self._path.read_bytes())["subscriptions"] if topic}
        except (OSError, ValueError, KeyError, TypeError) as error:
            log.warning("%s cannot be read, so obsolete subscriptions may remain: %s", self._path, error)
            return set()

    def write(self, subscriptions: set[str]) -> None:
        if self._path is None or self.read() == subscriptions:
            return
        try:
            draft = self._path.with_suffix(".new")
            draft.write_text(json.dumps({"format": FORMAT, "subscriptions": sorted(subscriptions)}))
            draft.replace(self._path)
        except OSError as error:
            log.warning("%s cannot be written: %s", self._path, error)

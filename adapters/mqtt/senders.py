"""Notices when two senders reach one signal, whatever tells them apart: a row, a topic or a label."""

from adapters.mqtt.codecs.common import Fault, Sample
from adapters.mqtt.codecs.stamps import labels_of
from adapters.mqtt.tags import Tag

Doubts = dict[object, str]  # each is said once, by what it is about


class Senders:
    def __init__(self, doubts: Doubts) -> None:
        self._doubts = doubts
        self._routes: dict[tuple[str, str], tuple[str, Tag | None]] = {}
        self._labels: dict[Tag, dict[str, str]] = {}

    def hear(self, source: str, signal: str, topic: str, tag: Tag | None) -> None:
        """Take note of the topic and the row by which a reading came."""
        first = self._routes.setdefault((source, signal), (topic, tag))
        if (first[0] != topic or first[1] is not tag) and first != (topic, tag):
            routes = " and ".join(_route(*each) for each in (first, (topic, tag)))
            self._doubts.setdefault(
                (source, signal),
                f"{source}/{signal} gets the values of both {routes}; each sensor needs its own signal",
            )

    def merging(self, taken: list[tuple[Tag, Sample]]) -> dict[Tag, Fault]:
        """The rows with `*` that take two sensors' items from one list. Other rows that may are only doubted."""
        faults: dict[Tag, Fault] = {}
        in_message, known = set(), dict[int, dict[str, str]]()
        for tag, sample in taken:
            if not (labels := labels_of(sample, known)):
                continue
            # The labels that the row's `where` has dealt with tell no sensors apart.
            named = {path.rpartition(".")[2] for path in tag.where}
            sender = {key: text for key, text in labels.items() if key.rpartition(".")[2] not in named}
            earlier, self._labels[tag] = self._labels.get(tag, sender), sender
            if key := next((key for key, text in sender.items() if earlier.get(key, text) != text), None):
                reason = (
                    f"{tag.filter}/{tag.signal} gets the values of both {key} = {earlier[key]!r:.60} and "
                    f'{sender[key]!r:.60}; give its row `where` with one of them, or with "*" if they are one sensor'
                )
                if tag.takes_any_item and tag in in_message:
                    faults.setdefault(tag, Fault("malformed", reason))
                else:
                    self._doubts.setdefault(tag, reason)
            in_message.add(tag)
        return faults


def _route(topic: str, tag: Tag | None) -> str:
    parts = [topic[:200], tag.tag, *(f"{key}={text}" for key, text in tag.where.items())] if tag else [topic[:200]]
    return repr(" ".join(filter(None, parts)))

"""The native topics, and the rules of MQTT topic filters."""

from typing import NamedTuple

SPARKPLUG = "spBv1.0"
DOCUMENTS = {  # by the last level of the topic on which the twin publishes them
    "estimate": "The state of a filter, or the plant's totals, at each step",
    "forecast": "A filter's next 24 hours, each half hour",
    "advice": "The scheduled advice for a filter or the plant",
    "trial": "A filter's trial, at each change of block and every 5 minutes: its `order`, and the result so far",
    "usual": "The last hour of a filter or the plant against its baseline, and why it differs",
    "alarms": "The plant's `active` alarms, and those that have just `changed`",
}


class Topics(NamedTuple):
    """The native topics of one plant."""

    prefix: str
    plant: str

    @property
    def root(self) -> str:
        return f"{self.prefix}/{self.plant}"

    @property
    def status(self) -> str:
        return f"{self.root}/status"

    def readings(self, source: str) -> str:
        return f"{self.root}/{source}/readings"

    def document(self, source: str, kind: str) -> str:
        return f"{self.root}/{source}/{kind}"

    def levels(self, topic: str) -> list[str]:
        """What follows the plant's id; nothing for a topic that is not this plant's."""
        root = f"{self.root}/"
        return topic[len(root) :].split("/") if topic.startswith(root) else []

    def is_own(self, topic: str) -> bool:
        """Whether the twin itself publishes there."""
        levels = self.levels(topic)
        return levels == ["status"] or (len(levels) == 2 and levels[1] in DOCUMENTS)


def check_filter(text: str) -> str:
    levels = text.split("/")
    if not text or len(text.encode()) > 65535 or not text.isprintable():
        raise ValueError("a topic is printable text, and not empty")
    if "#" in levels[:-1] or any(len(level) > 1 and set(level) & set("+#") for level in levels):
        raise ValueError("in a topic, + stands for one whole level, and # for all the levels at the end")
    if levels[0] == "$share":
        raise ValueError("a shared subscription would give the twin only a part of the readings")
    return text


def check_prefix(text: str) -> str:
    if not text or not text.isprintable() or set(text) & set("+#") or text.startswith("$") or text.endswith("/"):
        raise ValueError("a prefix is one or more topic levels, without + or #, a leading $ or a trailing /")
    return text


def covers(pattern: str, topic: str) -> bool:
    """Whether the filter `pattern` matches `topic`, or everything that `topic` matches if that is a filter too."""
    wanted, levels = pattern.split("/"), topic.split("/")
    for index, level in enumerate(wanted):
        if level == "#":
            return True
        if index == len(levels) or levels[index] == "#" or level not in ("+", levels[index]):
            return False
    return len(wanted) == len(levels)


def with_dots(pattern: str, topic: str) -> str | None:
    """The topic under `pattern` that a broker delivers as `topic`, if it turns each dot into a slash."""
    if not covers(pattern.replace(".", "/"), topic):
        return None
    levels, restored = topic.split("/"), []
    for wanted in pattern.removesuffix("/#").split("/"):
        count = wanted.count(".") + 1
        restored.append(".".join(levels[:count]))
        del levels[:count]
    return "/".join(restored + levels)


def without_overlaps(subscriptions: dict[str, int]) -> dict[str, int]:
    """Drop each filter that another covers, since brokers may send a message once for each filter that it matches."""
    wild = [pattern for pattern in subscriptions if set(pattern) & set("+#")]
    return {
        pattern: qos
        for pattern, qos in subscriptions.items()
        if not any(other != pattern and subscriptions[other] >= qos and covers(other, pattern) for other in wild)
    }

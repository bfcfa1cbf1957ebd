"""Small pieces of Markdown."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[2]


def code(*names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)


def number(value: float) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}").replace("-", "−")


def prose(text: str | None) -> str:
    """A description from the code, in which `<`, `*` and a table's name such as [advice] are plain text."""
    parts = re.split(r"(`[^`]*`)", text or "")
    parts[::2] = [re.sub(r"(\[+[\w.]+\]+)(?!\()", r"`\1`", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def sentence(text: str | None) -> str:
    """The same on one line, starting with a capital unless it starts with a unit."""
    line = " ".join(prose(text).split())
    return line if re.match(r"(kg|mg|g |m³|h |s\b|pp|kW|\w+_)", line) else line[:1].upper() + line[1:]


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(head), "|---" * len(head) + "|", *map(line, rows)])

"""How a field of the twin's state declares its key in a checkpoint."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, get_args, get_type_hints

LIST = "list"  # an axis of any length


class Stored:
    """Annotates an array with its key and the names of its axes. On a record, the key is put before those within it.

    A released key never changes, so that its field can be renamed. `of_model` is false for what still means something
    with other parameters or another grid.
    """

    def __init__(self, key: str, *axes: str, of_model: bool = True) -> None:
        self.key, self.axes, self.of_model = key, axes, of_model


class Entry(NamedTuple):
    field: str  # its path from the state
    axes: tuple[str, ...]
    of_model: bool


@cache
def entries(kind: type) -> dict[str, Entry]:
    """By key, the arrays that a class declares, and those of the records that it holds."""
    return dict(_entries(kind, "", ""))


def _entries(kind: type, path: str, prefix: str) -> Iterator[tuple[str, Entry]]:
    for name, hint in get_type_hints(kind, include_extras=True).items():
        stored = next((each for each in getattr(hint, "__metadata__", ()) if isinstance(each, Stored)), None)
        if stored is None:
            continue
        held = get_args(hint)[0]
        if isinstance(held, type) and held.__module__.startswith("twin."):
            yield from _entries(held, f"{path}{name}.", prefix + stored.key)
        else:
            yield prefix + stored.key, Entry(path + name, stored.axes, stored.of_model)

"""Messages and progress bars. They go to stderr, which leaves stdout to results."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(*messages: str) -> None:
    """Print each message as plain text: a control character quoted from a file cannot drive the terminal."""
    for message in messages:
        print(_CONTROL.sub(lambda match: repr(match[0])[1:-1], message), file=sys.stderr, flush=True)


@contextmanager
def progress(description: str, total: float | None, *, increments: bool = False) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal. Yields a function that takes the amount done so far or, with `increments`, just now."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda done: bar.advance(task, done) if increments else bar.update(task, completed=done)

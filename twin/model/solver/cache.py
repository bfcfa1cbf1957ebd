"""Keep compiled code in the user's cache folder, so that the install folder may be read-only.

numba notices changes only in the file of the cached function, and ours is built from the whole model, so the folder
is named after a digest of all its source.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from numba.core import config, event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_log = logging.getLogger("twin.model")


def cached(dispatcher: Any) -> Any:
    """Cache the solver where that is possible, and say when it has to be compiled."""
    message = "Compiling the solver for this processor. This is done once, and the result is cached."
    on_compiling(dispatcher, lambda: _log.warning(message))
    keep_in(f"solver-{_source_digest()}", dispatcher)
    return dispatcher


def keep_in(name: str, dispatcher: Any) -> None:
    """Cache a numba function in a folder of this name, if there is anywhere to make one."""
    if (folder := _first_usable(*_candidates())) is not None:
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder / name)
        try:
            dispatcher._cache = _QuickCache(dispatcher.py_func)  # as `enable_caching` does with numba's own
        finally:
            config.CACHE_DIR = usual


def on_compiling(dispatcher: Any, announce: Callable[[], None]) -> None:
    event.register("numba:compile", _Announcer(dispatcher, announce))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba readies its whole compiler before it looks in its cache. Code that is there needs only its runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
        return None


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, dispatcher: Any, announce: Callable[[], None]) -> None:
        self._dispatcher, self._announce = dispatcher, announce

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self._dispatcher:
            self._announce()

    def on_end(self, compilation: Any) -> None:
        pass


@cache
def _first_usable(*folders: Path) -> Path | None:
    return next(filter(_is_ours_and_writable, folders), None)


def _candidates() -> Iterator[Path]:
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR) / "baftwin"
    yield platformdirs.user_cache_path("baftwin")
    yield Path(tempfile.gettempdir()) / f"baftwin-cache-{_user()}"


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _is_ours_and_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder.stat().st_uid == _user()  # the cache holds code that will be run
    except OSError:
        return False


def _source_digest() -> str:
    model = Path(__file__).parents[1]
    sources = [*sorted(model.rglob("*.py")), model.parent / "signals.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]

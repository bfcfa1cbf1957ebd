"""Compile the plain loops of the twin's step. On arrays this small, NumPy spends its time on being called.

A compiled function takes numbers, C-contiguous arrays and named tuples of them; any other layout is compiled anew. It
should loop over single numbers: expressions on whole arrays take many times as long to compile, and reductions such as
`.sum()` have numba import SciPy at every start. An array that it returns costs several that it is given, so what lasts
from step to step is best changed in place. The constants of its module are fixed in its code, so its cache is named
after their values.
"""

import hashlib
import logging
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

from twin.model.solver.cache import keep_in, on_compiling
from twin.model.solver.lanes import traced

Function = TypeVar("Function", bound=Callable[..., Any])
_SOURCES: dict[int, Any] = {}  # by the id of each function that compiled code may call: the function as written


def compiled(function: Function) -> Function:
    """For a function that Python calls, as compiled ones may too. Its module's constants must stand above it."""
    dispatcher = njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    on_compiling(dispatcher, _announce)
    keep_in(f"step-{_digest(function.__module__, function.__globals__).hex()[:16]}", dispatcher)
    _SOURCES[id(dispatcher)] = function
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """For a function that compiled ones call. Python calls it as it is written."""
    _SOURCES[id(function)] = function
    return cast(Function, register_jitable(error_model="numpy", forceinline=True)(function))


@inlined
def clipped(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inlined
def any_of(values: np.ndarray) -> bool:
    found = False
    for value in values:
        found |= value != 0
    return found


@inlined
def mean_of(values: np.ndarray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


def _digest(module: str, names: dict[str, Any]) -> bytes:
    return hashlib.sha256(b"".join(_fixed_in(module, names))).digest()


def _fixed_in(module: str, names: dict[str, Any]) -> Iterator[bytes]:
    """The source and the constants of a module, and of those from which it takes compiled functions."""
    yield Path(names["__file__"]).read_bytes()
    for value in names.values():
        if isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | tuple):
            yield repr(value).encode()
        elif value is traced:
            yield Path(traced.__code__.co_filename).read_bytes()
        elif isinstance(value, type):
            yield repr(getattr(value, "_fields", ())).encode()
        elif (source := _SOURCES.get(id(value))) and source.__module__ != module:
            yield _digest_around(source)


@cache
def _digest_around(function: Any) -> bytes:
    return _digest(function.__module__, function.__globals__)


@cache
def _announce() -> None:
    logging.getLogger("twin.model").warning(
        "Compiling the estimator for this processor. This is done once, and the result is cached."
    )

"""A run of JSON documents of any shape as few bytes, and back without loss.

The numbers are taken out of the documents, which leaves text that repeats. Each number is stored as its difference from
the one at the same place in the document before. A block has three parts:

- The head is ten 32-bit numbers, little-endian: the count of documents, and the length of each of nine zlib streams.
- The first stream is text: a line of JSON with the differences between the times in ms, then a line a document. A
  document's JSON has `null` for every float. Its line gives the bytes that it shares with the one before, as two counts
  for the head and the tail, and the bytes between.
- The other eight are the byte planes of a 64-bit code for each of those nulls, by place and then by document, as the
  zigzag difference from the document before. A number of up to 7 digits is coded by its rank among such numbers, and
  any other by its own bits.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from twin.arrays import Array

DIGITS = 7  # a number with no more significant digits than these takes about 2 bytes, and any other about 6

# A short decimal is numbered in order of size, so that near values have near codes. Any other number keeps its own
# bits. The two cannot clash, since the codes lie among the bit patterns of NaN, which JSON does not have.
_NULL = 0x7FF8_0000_0000_0000
_ZERO = _NULL + 2**32
_LEAST = 10 ** (DIGITS - 1)  # of the digits, read as a whole number
_A_DECADE = 9 * _LEAST
_MAX_SHIFT = 22  # the powers of ten that a float holds exactly
_POWERS = np.array([float(10**power) for power in range(_MAX_SHIFT + 1)])
_HEAD = struct.Struct("<10I")  # the number of documents, then the lengths of the text and of the 8 byte planes


class DamagedBlock(Exception):
    """The bytes are not those that were written."""


def _shifted(digits: Array, shifts: NDArray[np.int64]) -> Array:
    powers = _POWERS[np.abs(shifts)]
    return np.where(shifts < 0, digits / powers, digits * powers)


def _decimal(numbers: Array) -> tuple[Array, NDArray[np.int64]]:
    """The leading DIGITS of each as a whole number, and the power of ten to put on it."""
    decades = np.floor(np.log10(np.abs(numbers)))
    shifts = np.where(np.isfinite(decades), decades - DIGITS + 1, 0).clip(-_MAX_SHIFT, _MAX_SHIFT).astype(np.int64)
    return np.rint(_shifted(numbers, -shifts)), shifts


def shortened(numbers: Array) -> list[float | None]:
    """To DIGITS significant digits. What is not finite is None."""
    with np.errstate(all="ignore"):
        digits, shifts = _decimal(numbers)
        short: list[float | None] = _shifted(digits, shifts).tolist()
    for at in np.flatnonzero((np.abs(shifts) == _MAX_SHIFT) | ~np.isfinite(numbers)).tolist():
        short[at] = float(f"{numbers[at]:.{DIGITS}g}") if math.isfinite(numbers[at]) else None
    return short


def _codes(numbers: Array) -> NDArray[np.int64]:
    with np.errstate(all="ignore"):
        sizes = np.abs(numbers)
        digits, shifts = _decimal(sizes)
        short = (_shifted(digits, shifts) == sizes) & (digits >= _LEAST) & (digits < 10 * _LEAST)
    ranks = (shifts + _MAX_SHIFT) * _A_DECADE + np.where(short, digits, 0).astype(np.int64) - _LEAST + 1
    bits = numbers.view(np.int64)
    codes = np.where(short, _ZERO + np.where(numbers < 0, -ranks, ranks), bits)
    return np.where(np.isnan(numbers), _NULL, np.where(bits == 0, _ZERO, codes))


def _numbers(codes: NDArray[np.int64]) -> Array:
    coded = codes > _NULL
    ranks = np.where(coded, codes - _ZERO, 0)
    decades, digits = np.divmod(np.maximum(np.abs(ranks) - 1, 0), _A_DECADE)
    short = np.sign(ranks) * _shifted((digits + _LEAST).astype(float), decades - _MAX_SHIFT)
    return np.where(coded, short, codes.view(np.float64))


def _hollowed(node: Any, numbers: list[float]) -> Any:
    """A null counts as a number, so that one which comes and goes does not shift the places of the others."""
    kind = type(node)
    if kind is dict:
        hollow = node.copy()
        for key, value in node.items():
            if type(value) is float:  # most are, and a call for each would double the time
                hollow[key] = None
                numbers.append(value)
            elif type(value) is not str:
                hollow[key] = _hollowed(value, numbers)
        return hollow
    if kind is float or node is None:
        numbers.append(math.nan if node is None else node)
        return None
    return [_hollowed(item, numbers) for item in node] if kind is list else node


def _filled(node: Any, numbers: Iterator[float]) -> Any:
    kind = type(node)
    if kind is dict:
        return {key: _filled(value, numbers) for key, value in node.items()}
    if node is None:
        number = next(numbers)
        return None if number != number else number
    return [_filled(item, numbers) for item in node] if kind is list else node


def _shared(before: bytes, now: bytes) -> int:
    """The length of their common beginning."""
    length = min(len(before), len(now))
    differing = np.flatnonzero(np.frombuffer(before[:length], np.uint8) != np.frombuffer(now[:length], np.uint8))
    return int(differing[0]) if len(differing) else length


def _edit(before: bytes, now: bytes) -> bytes:
    """Mostly only a time differs, and zlib would pay for the rest anew at every 258 bytes."""
    head = _shared(before, now)
    tail = _shared(before[head:][::-1], now[head:][::-1])
    return b"%d %d %b" % (head, tail, now[head : len(now) - tail])


def _edited(before: bytes, edit: bytes) -> bytes:
    head, tail, middle = edit.split(b" ", 2)
    return before[: int(head)] + middle + before[len(before) - int(tail) :]


def packed(bodies: Mapping[int, Any]) -> bytes:
    """`bodies` are by time, and hold only what JSON holds."""
    times = sorted(bodies)
    rows: list[list[float]] = [[] for _ in times]
    shapes = [to_json(_hollowed(bodies[time], row)) for time, row in zip(times, rows, strict=True)]
    table = np.zeros((max(map(len, rows)), len(times)))
    for column, row in enumerate(rows):
        table[: len(row), column] = row
    changes = np.diff(_codes(table), axis=1, prepend=np.int64(_ZERO))
    folded = ((changes << 1) ^ (changes >> 63)).astype("<i8")  # small, whatever the sign
    planes = folded.reshape(-1, 1).view(np.uint8).T
    text = b"\n".join([to_json(np.diff(times, prepend=0).tolist()), *map(_edit, [b"", *shapes], shapes)])
    parts = [zlib.compress(text), *(zlib.compress(plane.tobytes()) for plane in planes)]
    return _HEAD.pack(len(times), *map(len, parts)) + b"".join(parts)


class Block:
    """What `packed` made. A body is put together only when it is asked for."""

    def __init__(self, data: bytes) -> None:
        try:
            ends = np.cumsum([_HEAD.size, *_HEAD.unpack_from(data)[1:]]).tolist()
            text, *planes = (zlib.decompress(data[ends[part] : ends[part + 1]]) for part in range(len(ends) - 1))
            intervals, *edits = text.split(b"\n")
            self._shapes = list(accumulate(edits, _edited, initial=b""))[1:]
            self.times: list[int] = np.cumsum(from_json(intervals)).tolist()
            folded = np.stack([np.frombuffer(plane, np.uint8) for plane in planes], axis=1).view("<u8")
        except (zlib.error, struct.error, ValueError, TypeError) as error:
            raise DamagedBlock(str(error)) from error
        changes = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
        self._table = _numbers(np.cumsum(changes.reshape(-1, len(self.times)), axis=1) + _ZERO)

    @staticmethod
    def count(data: bytes) -> int:
        return int(_HEAD.unpack_from(data)[0])

    def body(self, place: int) -> Any:
        return _filled(from_json(self._shapes[place]), iter(self._table[:, place].tolist()))

    def items(self) -> Iterator[tuple[int, Any]]:
        return ((time, self.body(place)) for place, time in enumerate(self.times))

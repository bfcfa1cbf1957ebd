"""Compile plain arithmetic to SIMD: one ensemble member in each lane of a vector.

A function marked `@traced` is run once, at compile time, on `Lanes` in place of numbers. Each operation on them emits
one vector instruction, so loops over components and dictionaries cost nothing at run time, and LLVM drops what is
unused, merges what is repeated and hoists what is constant.
"""

import math
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 8  # one AVX-512 register; LLVM splits it on narrower processors
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_MASK = ir.VectorType(ir.IntType(1), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)
# Fused multiply-add and shared reciprocals. NaN keeps its meaning, since it is how a failure shows.
_FLAGS = ("contract", "arcp", "nsz")
_MANTISSA_BITS, _BIAS, _MAX_EXPONENT = 52, 1023, 700.0
_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))
_EXP_SERIES = [1 / math.factorial(power) for power in range(13)]
_LOG_SERIES = [2 / power for power in range(1, 21, 2)]  # of 2·artanh(z) / z, in z²


def _is(value: object, constant: float) -> bool:
    return isinstance(value, int | float) and value == constant


def _integers(value: int) -> ir.Constant:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """By Estrin's scheme, whose steps wait less for each other than Horner's."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        terms, x = [low + x * high for low, high in zip_longest(terms[::2], terms[1::2], fillvalue=0)], x * x
    return terms[0]


class Lanes:
    """WIDTH numbers, or WIDTH truth values, in the function being compiled."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def lift(self, other: Any) -> ir.Value:
        return other.value if isinstance(other, Lanes) else ir.Constant(_VECTOR, [float(other)] * WIDTH)

    def _binary(self, instruction: str, left: Any, right: Any) -> Any:
        if not all(isinstance(operand, Lanes | int | float) for operand in (left, right)):
            return NotImplemented
        return Lanes(self.builder, getattr(self.builder, instruction)(self.lift(left), self.lift(right), flags=_FLAGS))

    def _call(self, name: str, *operands: Any) -> "Lanes":
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
        return Lanes(self.builder, self.builder.call(function, [self.lift(operand) for operand in operands]))

    def _compare(self, relation: str, left: Any, right: Any) -> "Lanes":
        return Lanes(self.builder, self.builder.fcmp_ordered(relation, self.lift(left), self.lift(right)))

    def __add__(self, other: Any) -> Any:
        return self if _is(other, 0) else self._binary("fadd", self, other)

    def __mul__(self, other: Any) -> Any:
        return 0.0 if _is(other, 0) else self if _is(other, 1) else self._binary("fmul", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Any:
        return self if _is(other, 0) else self._binary("fsub", self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._binary("fsub", other, self)

    def __truediv__(self, other: Any) -> Any:
        # A reciprocal is shared between the many terms that have one denominator.
        return self * (1 / other) if isinstance(other, Lanes | int | float) else NotImplemented

    def __rtruediv__(self, other: Any) -> Any:
        return other * self._binary("fdiv", 1, self)

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Lanes":
        return self._call("fabs", self)

    def __pow__(self, other: Any) -> "Lanes":
        """Of a base that is not negative."""
        return (self <= 0).choose((abs(self._like(other)) > 0).choose(0, 1), self._like(other * self.log()).exp())

    def _like(self, other: Any) -> "Lanes":
        return Lanes(self.builder, self.lift(other))

    # LLVM would call the C library's exp and log once for each lane. These agree with them to round-off.

    def exp(self) -> "Lanes":
        """As 2ⁿ·exp(r), with r small enough for Taylor's series. It levels off where a float would overflow."""
        builder, x = self.builder, (self > _MAX_EXPONENT).choose(_MAX_EXPONENT, self)
        x = (x <= -_MAX_EXPONENT).choose(-_MAX_EXPONENT, x)
        n = self._call("rint", x * (1 / math.log(2)))
        biased = builder.bitcast((n + (2.0**_MANTISSA_BITS + _BIAS)).value, _INTEGERS)  # stands in the lowest bits
        power = Lanes(builder, builder.bitcast(builder.shl(biased, _integers(_MANTISSA_BITS)), _VECTOR))
        return power * _polynomial(x - n * math.log(2), _EXP_SERIES)

    def log(self) -> "Lanes":
        """Of a positive number, as n·log(2) + log(m), with m between √½ and √2."""
        builder, bits, shift = self.builder, self.builder.bitcast(self.value, _INTEGERS), _integers(_MANTISSA_BITS)
        n = builder.ashr(builder.sub(bits, _integers(_BITS_OF_ROOT_HALF)), shift)
        m = Lanes(builder, builder.bitcast(builder.sub(bits, builder.shl(n, shift)), _VECTOR))
        z = (m - 1) / (m + 1)
        found = Lanes(builder, builder.sitofp(n, _VECTOR)) * math.log(2) + z * _polynomial(z * z, _LOG_SERIES)
        return (self > 0).choose(found, math.nan)

    def __le__(self, other: Any) -> "Lanes":
        return self._compare("<=", self, other)

    def __gt__(self, other: Any) -> "Lanes":
        return self._compare(">", self, other)

    def __and__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.and_(self.value, other.value))

    def __bool__(self) -> bool:
        raise TypeError("lanes differ, so they cannot decide an `if`; use `choose`")

    def choose(self, if_true: Any, if_false: Any) -> "Lanes":
        return Lanes(self.builder, self.builder.select(self.value, self.lift(if_true), self.lift(if_false)))

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any) -> Any:
        """The few NumPy functions that the physics uses. A NaN in the first operand comes through."""
        if function is np.exp:
            return self.exp()
        if function is np.sqrt:
            return self._call("sqrt", self)
        if function in (np.maximum, np.minimum):
            first, second = operands
            return self._compare("<" if function is np.maximum else ">", first, second).choose(second, first)
        return NotImplemented


class Rows:
    """A (rows, WIDTH) array in the function being compiled: each row loads and stores as Lanes."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value) -> None:
        self._builder, self._data = builder, builder.bitcast(data, _VECTOR.as_pointer())

    def __getitem__(self, row: int) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._builder.gep(self._data, [_INDEX(row)]), align=8))

    def __setitem__(self, row: int, value: Any) -> None:
        vector = Lanes(self._builder, None).lift(value)
        self._builder.store(vector, self._builder.gep(self._data, [_INDEX(row)]), align=8)

    def store(self, values: Sequence[Any]) -> None:
        for row, value in enumerate(values):
            self[row] = value


def iterate(
    improve: Callable[[list[Lanes]], tuple[list[Lanes], Lanes]], start: list[Lanes], wanted: Lanes, limit: int
) -> tuple[list[Lanes], Lanes]:
    """Apply `improve`, which returns new values and where they have converged, until every wanted lane has.

    A converged lane is frozen, so its result does not depend on its neighbours. Returns the values, and the wanted
    lanes that converged within `limit` rounds.
    """
    builder = wanted.builder
    _align_stack(builder)
    entry, loop, done = builder.block, builder.append_basic_block("iterate"), builder.append_basic_block("iterated")
    builder.branch(loop)
    builder.position_at_end(loop)
    rounds, pending, *values = carried = [builder.phi(kind) for kind in (_INDEX, _MASK, *[_VECTOR] * len(start))]

    improved, converged = improve([Lanes(builder, value) for value in values])
    kept = [builder.select(pending, new.value, old) for new, old in zip(improved, values, strict=True)]
    still_pending = builder.and_(pending, builder.not_(converged.value))
    next_round = builder.add(rounds, _INDEX(1))

    initial = [_INDEX(0), wanted.value, *(value.value for value in start)]
    for node, first, later in zip(carried, initial, [next_round, still_pending, *kept], strict=True):
        node.add_incoming(first, entry)
        node.add_incoming(later, builder.block)
    any_pending = builder.icmp_unsigned("!=", builder.bitcast(still_pending, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))
    builder.cbranch(builder.and_(any_pending, builder.icmp_signed("<", next_round, _INDEX(limit))), loop, done)
    builder.position_at_end(done)
    return [Lanes(builder, value) for value in kept], wanted & Lanes(builder, builder.not_(still_pending))


def _align_stack(builder: ir.IRBuilder) -> None:
    """Keep one vector on the stack. LLVM then aligns it, where else each spilled vector would span two cache lines."""
    with builder.goto_entry_block():
        slot = builder.alloca(_VECTOR)
        slot.align = 8 * WIDTH
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


def traced(function: Callable[..., None]) -> Any:
    """Make `function` callable from numba.

    It receives a C-contiguous float array as Rows, a number as Lanes, and a tuple as its length: the way to pass a
    count that must be known at compile time.
    """

    def unpack(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Any:
        if isinstance(kind, types.BaseTuple):
            return len(kind)
        if isinstance(kind, types.Array):
            if (kind.layout, kind.dtype) != ("C", types.float64):
                raise TypeError(f"{function.__name__} takes C-contiguous float64 arrays, not {kind}")
            return Rows(builder, context.make_array(kind)(context, builder, value).data)
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0))
        return Lanes(builder, builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None)))

    def signature_and_code(typing_context: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
            values = cgutils.unpack_tuple(builder, arguments[0])
            function(*(unpack(context, builder, kind, value) for kind, value in zip(kinds, values, strict=True)))

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    signature_and_code.__name__ = function.__name__
    return intrinsic(signature_and_code)

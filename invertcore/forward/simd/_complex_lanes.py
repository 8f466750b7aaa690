"""Lanes of complex numbers, one a frequency, for the body-wave kernels.

They take ``+ - * /`` among themselves, and ``+ - *`` with a real or complex number on the right.

In memory, lanes are consecutive columns of *planes*: a C-contiguous array (rows, 2, columns) of
real and imaginary parts. Nothing checks bounds, so columns come in whole multiples of `WIDTH`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types

from invertcore._base._compile import kernel_part
from invertcore._base._types import FloatArray
from invertcore.forward.simd._vector import (
    COMPLEX,
    DOUBLES,
    INTEGERS,
    WIDTH,
    Lanes,
    Rule,
    constant,
    define,
    intrinsic,
    lowering,
    split,
)

#: numba compiles a callee once more for each literal number that it is passed, but not for this.
ZERO: int = np.intp(0)  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])


def callee(*, inline: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """`kernel_part`, with multiplications and additions fused."""
    return kernel_part(inline=inline, allocates=allocates, fastmath={"contract"})


class _Reals:
    """A vector of reals whose arithmetic writes LLVM instructions, fused where possible."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, constant(value) if isinstance(value, float) else value

    def _apply(self, instruction: str, other: "_Reals | float") -> "_Reals":
        emit = getattr(self.builder, instruction)
        return _Reals(self.builder, emit(self.value, self._coerce(other).value, flags=["contract"]))

    def __add__(self, other: "_Reals | float") -> "_Reals":
        return self._apply("fadd", other)

    def __sub__(self, other: "_Reals | float") -> "_Reals":
        return self._apply("fsub", other)

    def __mul__(self, other: "_Reals | float") -> "_Reals":
        return self._apply("fmul", other)

    def __truediv__(self, other: "_Reals | float") -> "_Reals":
        return self._apply("fdiv", other)

    def _coerce(self, other: "_Reals | float") -> "_Reals":
        return other if isinstance(other, _Reals) else _Reals(self.builder, other)

    def if_below(
        self, limit: "_Reals | float", yes: "_Reals | float", no: "_Reals | float"
    ) -> "_Reals":
        bound, *choices = (self._coerce(operand).value for operand in (limit, yes, no))
        below = self.builder.fcmp_ordered("<", self.value, bound)
        return _Reals(self.builder, self.builder.select(below, *choices))

    def clipped(self, low: float, high: float) -> "_Reals":
        raised = self.if_below(low, low, self)
        return self._coerce(high).if_below(raised, high, raised)

    def shifted(self, bits: int) -> "_Reals":
        """The same bits, moved left."""
        integers = self.builder.bitcast(self.value, INTEGERS)
        moved = self.builder.shl(integers, constant(bits, INTEGERS))
        return _Reals(self.builder, self.builder.bitcast(moved, DOUBLES))

    def _call(self, name: str) -> "_Reals":
        shape = ir.FunctionType(DOUBLES, [DOUBLES])
        name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(self.builder.module, shape, name)
        return _Reals(self.builder, self.builder.call(function, [self.value]))

    def __abs__(self) -> "_Reals":
        return self._call("fabs")

    def root(self) -> "_Reals":
        return self._call("sqrt")

    def rough_log2(self) -> "_Reals":
        """Within 0.05, read off the bits of a positive number."""
        bits = self.builder.sitofp(self.builder.bitcast(self.value, INTEGERS), DOUBLES)
        return _Reals(self.builder, bits) * 2.0**-52 - 1022.957

    def polynomial(self, coefficients: list[float]) -> "_Reals":
        """By Estrin's scheme, whose steps do not wait for each other."""
        terms, power = [_Reals(self.builder, value) for value in coefficients], self
        while len(terms) > 1:
            pairs = [low + high * power for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, power = pairs + terms[2 * len(pairs) :], power * power
        return terms[0]


def _on_parts(formula: Callable[..., tuple[Any, Any]]) -> Rule:
    """The rule of a `formula` in the real and imaginary parts of all its arguments."""

    def rule(builder: Any, *numbers: tuple[Any, Any]) -> tuple[Any, Any]:
        parts = [_Reals(builder, part) for pair in numbers for part in pair if part is not None]
        real, imaginary = (parts[0]._coerce(part).value for part in formula(*parts))
        return real, imaginary

    return rule


def _quotient(a: _Reals, b: _Reals, c: _Reals, d: _Reals) -> tuple[_Reals, _Reals]:
    scale = _Reals(a.builder, 1.0) / (c * c + d * d)
    return (a * c + b * d) * scale, (b * c - a * d) * scale


_WITH_COMPLEX = [(COMPLEX, COMPLEX), (COMPLEX, types.complex128)]
_WITH_REAL = [(COMPLEX, types.float64)]
define(operator.add, _on_parts(lambda a, b, c, d: (a + c, b + d)), _WITH_COMPLEX)
define(operator.sub, _on_parts(lambda a, b, c, d: (a - c, b - d)), _WITH_COMPLEX)
define(operator.mul, _on_parts(lambda a, b, c, d: (a * c - b * d, a * d + b * c)), _WITH_COMPLEX)
define(operator.truediv, _on_parts(_quotient), _WITH_COMPLEX)
define(operator.add, _on_parts(lambda a, b, c: (a + c, b)), _WITH_REAL)
define(operator.sub, _on_parts(lambda a, b, c: (a - c, b)), _WITH_REAL)
define(operator.mul, _on_parts(lambda a, b, c: (a * c, b * c)), _WITH_REAL)

_PLANES, _ROW = types.float64[:, :, ::1], types.float64[::1]


def _addresses(context: Any, builder: Any, planes: Any, row: Any, column: Any) -> list[Any]:
    array = context.make_array(_PLANES)(context, builder, planes)
    columns = builder.extract_value(array.shape, 2)
    real = builder.add(builder.mul(builder.add(row, row), columns), column)
    return [
        builder.bitcast(builder.gep(array.data, [offset]), DOUBLES.as_pointer())
        for offset in (real, builder.add(real, columns))
    ]


@intrinsic
def load(typing: Any, planes: Any, row: Any, column: Any) -> Lanes:
    """The lanes that start there."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, *arguments)
        return cgutils.pack_array(builder, [builder.load(one, align=8) for one in addresses])

    return COMPLEX(_PLANES, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, planes: Any, row: Any, column: Any, z: Lanes) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, *arguments[:3])
        for part, address in zip(
            split(context, builder, arguments[3], COMPLEX), addresses, strict=True
        ):
            builder.store(part, address, align=8)
        return context.get_dummy_value()

    return types.none(_PLANES, types.intp, types.intp, COMPLEX), generate


@intrinsic
def store_real(typing: Any, vector: Any, index: Any, z: Lanes) -> Any:
    """Write the real parts to a plain array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(_ROW)(context, builder, arguments[0])
        address = builder.bitcast(builder.gep(array.data, [arguments[1]]), DOUBLES.as_pointer())
        builder.store(builder.extract_value(arguments[2], 0), address, align=8)
        return context.get_dummy_value()

    return types.none(_ROW, types.intp, COMPLEX), generate


@intrinsic
def repeat(typing: Any, number: Any) -> Lanes:
    """The same in every lane."""
    return COMPLEX(types.complex128), lowering(lambda builder, z: z)


@intrinsic
def ramp(typing: Any, step: Any) -> Lanes:
    """0, step, 2 step and so on."""
    index = DOUBLES([float(lane) for lane in range(WIDTH)])
    return COMPLEX(types.complex128), lowering(_on_parts(lambda x, y: (x * index, y * index)))


@intrinsic
def imaginary_part(typing: Any, z: Lanes) -> Lanes:
    """As real numbers."""
    return COMPLEX(COMPLEX), lowering(_on_parts(lambda x, y: (y, 0.0)))


@intrinsic
def squared_size(typing: Any, z: Lanes) -> Lanes:
    """|z|²."""
    return COMPLEX(COMPLEX), lowering(_on_parts(lambda x, y: (x * x + y * y, 0.0)))


@intrinsic
def passage(typing: Any, start: Lanes, end: Lanes, margin: Lanes) -> Lanes:
    """How a straight line passes the origin.

    ±1 if it crosses the imaginary axis anticlockwise or clockwise, else 0; but i if its squared
    distance from the origin falls below `margin`.
    """

    def formula(x: _Reals, y: _Reals, u: _Reals, v: _Reals, least: _Reals, _: _Reals) -> Any:
        dx, dy = x - u, y - v
        along = ((x * dx + y * dy) / (dx * dx + dy * dy + 1e-300)).clipped(0.0, 1.0)
        near_x, near_y = x - along * dx, y - along * dy
        nearest = near_x * near_x + near_y * near_y
        sense = (y * u).if_below(x * v, 1.0, -1.0)
        crossing = x.if_below(0.0, u.if_below(0.0, 0.0, sense), u.if_below(0.0, sense, 0.0))
        return nearest.if_below(least, 0.0, crossing), nearest.if_below(least, 1.0, 0.0)

    return COMPLEX(COMPLEX, COMPLEX, COMPLEX), lowering(_on_parts(formula))


@intrinsic
def total(typing: Any, z: Lanes) -> Any:
    """The sum of the lanes."""

    def rule(builder: Any, z: tuple[Any, Any]) -> tuple[Any, Any]:
        sums = []
        for part in z:
            terms = [builder.extract_element(part, ir.IntType(32)(i)) for i in range(WIDTH)]
            while len(terms) > 1:
                terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
            sums += terms
        return cgutils.make_anonymous_struct(builder, sums), None

    return types.complex128(COMPLEX), lowering(rule)


def _exponential(x: _Reals, y: _Reals) -> tuple[_Reals, _Reals]:
    x = x.clipped(-300.0, 300.0)
    # Adding this rounds to a whole number and leaves it in the lowest bits.
    rounder = 1.5 * 2.0**52
    octaves = x * (1 / math.log(2)) + (rounder + 1023)
    half_turns = y * (1 / math.pi) + rounder
    x = x - (octaves - (rounder + 1023)) * math.log(2)
    y = y - (half_turns - rounder) * math.pi
    # 2^octaves (-1)^half_turns: the first fills the exponent's bits, the second the sign's.
    scale = (octaves + (half_turns - rounder) * 2048.0).shifted(52)
    size = x.polynomial([1 / math.factorial(n) for n in range(13)]) * scale
    cosine = (y * y).polynomial([(-1) ** n / math.factorial(2 * n) for n in range(11)])
    sine = (y * y).polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(10)]) * y
    return size * cosine, size * sine


@intrinsic
def exp(typing: Any, z: Lanes) -> Lanes:
    """To rounding error; real parts are held within ±300."""
    return COMPLEX(COMPLEX), lowering(_on_parts(_exponential))


@intrinsic
def sqrt(typing: Any, z: Lanes) -> Lanes:
    """The root with a positive real part; for a negative number, that below the real axis."""

    def formula(x: _Reals, y: _Reals) -> tuple[_Reals, _Reals]:
        large = (((x * x + y * y).root() + abs(x)) * 0.5).root()
        small = abs(y) / (large + large)
        imaginary = x.if_below(0.0, large, small)
        return x.if_below(0.0, small, large), y.if_below(1e-300, imaginary * -1.0, imaginary)

    return COMPLEX(COMPLEX), lowering(_on_parts(formula))


@intrinsic
def _rough_log(typing: Any, z: Lanes) -> Lanes:
    def formula(x: _Reals, y: _Reals) -> tuple[_Reals, _Reals]:
        size = (x * x + y * y).rough_log2() * (math.log(2) / 2)
        return size, y / (abs(x) + abs(y)) * (math.pi / 2)

    return COMPLEX(COMPLEX), lowering(_on_parts(formula))


@callee()
def log(z: Lanes) -> Lanes:
    """To rounding error in the right half-plane: a rough value, and the series of what is left."""
    rough = _rough_log(z)
    near = exp(rough)
    rest = (z - near) / (z + near)
    square = rest * rest
    series = ((square * (2 / 9) + 2 / 7) * square + 2 / 5) * square + 2 / 3
    return rough + (series * square + 2.0) * rest


@callee(inline=True)
def add_to(planes: FloatArray, row: int, column: int, z: Lanes) -> None:
    """Add `z` to the lanes that start there."""
    store(planes, row, column, load(planes, row, column) + z)


@callee(inline=True)
def padded(count: int) -> int:
    """`count`, rounded up to whole lanes."""
    return (count + WIDTH - 1) // WIDTH * WIDTH


@intrinsic
def _on_cache_lines(typing: Any, room: Any, rows: Any, columns: Any) -> Any:
    """Planes in `room` that start at a multiple of 64 bytes."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        source = context.make_array(_ROW)(context, builder, arguments[0])
        planes, number = context.make_array(_PLANES)(context, builder), cgutils.intp_t
        start = builder.add(builder.ptrtoint(source.data, number), number(63))
        line = builder.mul(arguments[2], number(8))
        context.populate_array(
            planes,
            data=builder.inttoptr(builder.and_(start, number(-64)), source.data.type),
            shape=[arguments[1], number(2), arguments[2]],
            strides=[builder.add(line, line), line, number(8)],
            itemsize=number(8),
            meminfo=source.meminfo,
        )
        return imputils.impl_ret_borrowed(context, builder, _PLANES, planes._getvalue())

    return _PLANES(_ROW, types.intp, types.intp), generate


@callee(allocates=True)
def empty_planes(rows: int, columns: int) -> FloatArray:
    """Planes with room for whole lanes. A block that straddles two cache lines is slow to move."""
    return _on_cache_lines(np.empty(2 * rows * padded(columns) + 8), rows, padded(columns))


@callee(allocates=True)
def new_planes(rows: int, columns: int) -> FloatArray:
    """As `empty_planes`, filled with zeros."""
    return _on_cache_lines(np.zeros(2 * rows * padded(columns) + 8), rows, padded(columns))


@callee(inline=True)
def item(planes: FloatArray, row: int, column: int) -> complex:
    """One number of `planes`."""
    line, at = np.uintp(row), np.uintp(column)  # unsigned indices are not tested for wrapping
    return complex(planes[line, 0, at], planes[line, 1, at])


@callee(inline=True)
def put(planes: FloatArray, row: int, column: int, number: complex) -> None:
    """The reverse of `item`."""
    planes[row, 0, column], planes[row, 1, column] = number.real, number.imag

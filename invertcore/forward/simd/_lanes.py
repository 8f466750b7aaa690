"""Lanes of real numbers, one a period, for the surface-wave kernels.

Arithmetic mixes lanes with plain numbers; comparisons give a `Mask`. A dual value also carries a
derivative in each lane, so the same code run on duals differentiates itself. No operation but
`any_lane` lets one lane see another.
"""

import itertools
import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types

from invertcore._base._compile import kernel_part
from invertcore.forward.simd._vector import (
    DOUBLES,
    DUAL,
    INTEGERS,
    MASK,
    REAL,
    STORAGE,
    WIDTH,
    Lanes,
    Rule,
    constant,
    define,
    intrinsic,
    lowering,
    widest,
)

#: For annotations only, like `Lanes`.
Mask: TypeAlias = Any

#: Decorators for the parts of a kernel; an inlined one is merged into its callers.
inlined = kernel_part(inline=True, allocates=False)
part = kernel_part(inline=False, allocates=False)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    shape = ir.FunctionType(DOUBLES, [DOUBLES] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def _is_product(vector: Any) -> bool:
    return getattr(vector, "opname", None) == "fmul"


def _plus(builder: Any, left: Any, right: Any) -> Any:
    """The sum, as a multiply-add where the source has a product.

    LLVM would fuse too, but differently in each copy that it makes of a loop body, and then the
    last bit of one lane would depend on how many layers the other lanes need.
    """
    if left is None or right is None:
        return right if left is None else left
    for product, other in ((right, left), (left, right)):
        if _is_product(product):
            return _call(builder, "fmuladd", *product.operands, other)
    return builder.fadd(left, right)


def _minus(builder: Any, left: Any, right: Any) -> Any:
    if _is_product(right):
        first, second = right.operands
        return _plus(builder, left, builder.fmul(builder.fneg(first), second))
    return left if right is None else _plus(builder, left, builder.fneg(right))


def _times(builder: Any, left: Any, right: Any) -> Any:
    return None if left is None or right is None else builder.fmul(left, right)


def _add(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
    return _plus(builder, x[0], y[0]), _plus(builder, x[1], y[1])


def _subtract(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
    return _minus(builder, x[0], y[0]), _minus(builder, x[1], y[1])


def _multiply(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
    slope = _plus(builder, _times(builder, x[0], y[1]), _times(builder, x[1], y[0]))
    return _times(builder, x[0], y[0]), slope


def _divide(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
    ratio = builder.fdiv(x[0], y[0])
    slope = _minus(builder, x[1], _times(builder, ratio, y[1]))
    return ratio, None if slope is None else builder.fdiv(slope, y[0])


def _negate(builder: Any, x: Any) -> tuple[Any, Any]:
    return _subtract(builder, (None, None), x)


def _root(builder: Any, x: Any) -> tuple[Any, Any]:
    root = _call(builder, "sqrt", x[0])
    return root, None if x[1] is None else builder.fdiv(x[1], builder.fadd(root, root))


def _select(builder: Any, mask: Any, x: Any, y: Any) -> tuple[Any, Any]:
    slopes = [constant(0.0) if slope is None else slope for slope in (x[1], y[1])]
    return builder.select(mask[0], x[0], y[0]), builder.select(mask[0], *slopes)


def _comparison(symbol: str) -> Rule:
    return lambda builder, x, y: (builder.fcmp_ordered(symbol, x[0], y[0]), None)


def _logic(name: str) -> Rule:
    return lambda builder, *masks: (getattr(builder, name)(*(mask[0] for mask in masks)), None)


_NUMBERS = [(REAL,), (DUAL,)]
_MIXED = [
    form
    for form in itertools.product((REAL, DUAL, types.Number), repeat=2)
    if {REAL, DUAL} & set(form)
]
for _name, _rule in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    define(getattr(operator, _name), _rule, _MIXED)
    define(getattr(operator, f"i{_name}"), _rule, _MIXED)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    define(getattr(operator, _name), _comparison(_symbol), _MIXED, MASK)
for _name in ("and_", "or_", "xor"):
    define(getattr(operator, _name), _logic(_name), [(MASK, MASK)], MASK)
define(operator.invert, _logic("not_"), [(MASK,)], MASK)
define(operator.neg, _negate, _NUMBERS)
# Only tests of size take abs, so it drops the derivative.
define(abs, lambda builder, x: (_call(builder, "fabs", x[0]), None), _NUMBERS, REAL)


@intrinsic
def sqrt(typing: Any, x: Lanes) -> Lanes:
    """Square root of each lane."""
    return x(x), lowering(_root)


@intrinsic
def where(typing: Any, mask: Mask, x: Lanes, y: Lanes) -> Lanes:
    """`x` in the lanes of `mask` and `y` in the others."""
    return widest(x, y)(mask, x, y), lowering(_select)


@intrinsic
def larger(typing: Any, x: Lanes, y: Lanes) -> Lanes:
    """The larger value in each lane; `y` if either is NaN."""

    def rule(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
        return _select(builder, _comparison(">")(builder, x, y), x, y)

    return widest(x, y)(x, y), lowering(rule)


@intrinsic
def smaller(typing: Any, x: Lanes, y: Lanes) -> Lanes:
    """The smaller value in each lane; `y` if either is NaN."""

    def rule(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
        return _select(builder, _comparison("<")(builder, x, y), x, y)

    return widest(x, y)(x, y), lowering(rule)


@intrinsic
def value_of(typing: Any, x: Lanes) -> Lanes:
    """Plain lanes: a number repeated, or a dual without its derivative."""
    return REAL(x), lowering(lambda builder, x: x)


@intrinsic
def slope_of(typing: Any, x: Lanes) -> Lanes:
    """The derivative that a dual carries."""
    return REAL(x), lowering(lambda builder, x: (x[1], None))


@intrinsic
def dual(typing: Any, value: Lanes, slope: Lanes) -> Lanes:
    """Lanes of `value` that carry the derivative `slope`."""
    return DUAL(value, slope), lowering(lambda builder, x, y: (x[0], y[0]))


@intrinsic
def like(typing: Any, x: Lanes, pattern: Lanes) -> Lanes:
    """The constant `x` as plain or dual lanes, whichever `pattern` is."""
    return pattern(x, pattern), lowering(lambda builder, x, _: (x[0], constant(0.0)))


@intrinsic
def unit_scale(typing: Any, size: Lanes) -> Lanes:
    """The power of two that brings `size` between 2 and 4. Scaling by it rounds nothing."""

    def rule(builder: Any, x: Any) -> tuple[Any, Any]:
        exponent = constant(0x7FF << 52, INTEGERS)
        bits = builder.and_(builder.not_(builder.bitcast(x[0], INTEGERS)), exponent)
        return builder.bitcast(bits, DOUBLES), None

    return REAL(size), lowering(rule)


@intrinsic
def any_lane(typing: Any, mask: Mask) -> Any:
    """Whether `mask` holds in some lane."""

    def rule(builder: Any, x: Any) -> tuple[Any, Any]:
        bits = builder.bitcast(x[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0)), None

    return types.boolean(mask), lowering(rule)


def _slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Pointer for the arguments (array, slot, value or tuple of values)."""
    array_type, _, kind = signature.args
    array = context.make_array(array_type)(context, builder, arguments[0])
    row = builder.bitcast(array.data, STORAGE[getattr(kind, "dtype", kind)].as_pointer())
    entry = builder.gep(row, [arguments[1]])
    return builder.bitcast(entry, context.get_value_type(kind).as_pointer())


@intrinsic
def load(typing: Any, array: Any, slot: Any, pattern: Lanes) -> Lanes:
    """Entry `slot` of a contiguous array that is read as a row of values typed like `pattern`.

    A tuple as `pattern` gives as many consecutive entries.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_slot(context, builder, signature, arguments), align=8)

    return pattern(array, types.intp, pattern), generate


@intrinsic
def store(typing: Any, array: Any, slot: Any, x: Lanes) -> Any:
    """Write `x` where `load` finds it. Neither checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _slot(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, x), generate


@inlined
def accumulate(array: Any, slot: int, x: Lanes) -> None:
    """Add `x` to entry `slot`."""
    store(array, slot, load(array, slot, x) + x)

"""Vector registers as one numba type, so that a kernel reads like scalar code and is always SIMD.

A value holds WIDTH lanes: of truth values, of doubles, or of pairs of doubles. A pair is a value
with its derivative, or a complex number. LLVM splits them into whatever registers the processor
has; left to vectorise loops itself, it keeps them in memory and compiles slowly. The price is a
dependence on numba's extension API.

An operation is a *rule* that writes instructions. It maps the two parts of each argument to those
of the result; the second is None unless the value is a pair. `_lanes` has the rules for real and
dual numbers, and `_complex_lanes` those for complex ones.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

#: One AVX-512 register, two of AVX2 or four of NEON. Wider blocks wait longer for the slowest lane.
WIDTH = 8

#: For annotations only: these values exist in compiled code alone.
Lanes: TypeAlias = Any
Rule: TypeAlias = Callable[..., tuple[Any, Any]]

# Callers of an intrinsic omit its first argument, which a type checker cannot follow.
intrinsic: Callable[[Any], Any] = extending.intrinsic

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _Vector(types.Type):
    pass


MASK, REAL, DUAL, COMPLEX = (
    _Vector(f"{kind}Lanes") for kind in ("Mask", "Real", "Dual", "Complex")
)
_PAIRS = DUAL, COMPLEX
STORAGE = {
    MASK: ir.VectorType(ir.IntType(1), WIDTH),
    REAL: DOUBLES,
    **dict.fromkeys(_PAIRS, ir.ArrayType(DOUBLES, 2)),
}


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        super().__init__(manager, kind, STORAGE[kind])


def constant(value: float, kind: ir.VectorType = DOUBLES) -> ir.Constant:
    """`value` in every lane."""
    return ir.Constant(kind, [value] * WIDTH)


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(DOUBLES, None), number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    return builder.shuffle_vector(first, first, zeros)


def split(context: Any, builder: Any, value: Any, kind: types.Type) -> tuple[Any, Any]:
    """The two parts of lanes, or of a number that is repeated in every lane."""
    if kind in _PAIRS:
        if isinstance(value, ir.InsertValue):  # just packed: keep its products in sight, to fuse
            return value.aggregate.value, value.value
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if isinstance(kind, _Vector):
        return value, None
    if kind == types.complex128:
        real, imaginary = (_repeated(builder, builder.extract_value(value, i)) for i in (0, 1))
        return real, imaginary
    return _repeated(builder, context.cast(builder, value, kind, types.float64)), None


def lowering(rule: Rule) -> Callable[..., Any]:
    """The code generator that applies `rule`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        parts = rule(builder, *(split(context, builder, *pair) for pair in pairs))
        return cgutils.pack_array(builder, parts) if signature.return_type in _PAIRS else parts[0]

    return generate


def widest(*kinds: types.Type) -> types.Type:
    """The type of a result: a pair if an argument is one."""
    return next((kind for kind in kinds if kind in _PAIRS), REAL)


def define(function: Any, rule: Rule, forms: list[Any], result: types.Type | None = None) -> None:
    """Give the Python operator `function` a meaning for each of the argument `forms`.

    A form holds types, or classes of types.
    """

    def fits(kind: types.Type, wanted: Any) -> bool:
        return isinstance(kind, wanted) if isinstance(wanted, type) else kind == wanted

    def result_of(*kinds: types.Type) -> types.Type | None:
        known = any(len(form) == len(kinds) and all(map(fits, kinds, form)) for form in forms)
        return (result or widest(*kinds)) if known else None

    typer = (lambda x: result_of(x)) if len(forms[0]) == 1 else (lambda x, y: result_of(x, y))
    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lowering(rule))

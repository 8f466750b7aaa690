"""One wave potential in one layer: ``f'' = a f``, with depth scaled by the angular frequency.

``a = p² - 1/v²`` is positive where the wave is evanescent. Over a scaled thickness t, upward,
``(f, f')`` becomes ``(C f - B f', C f' - a B f)`` with ``C = cosh(t√a)`` and ``B = sinh(t√a)/√a``.
Both are power series in ``a t²``, so one formula serves waves that travel and waves that decay.
"""

from math import factorial, nan

from invertcore.forward.simd._lanes import (
    any_lane,
    inlined,
    larger,
    like,
    part,
    smaller,
    sqrt,
    value_of,
    where,
)
from invertcore.forward.simd._vector import Lanes

# The series hold to rounding between these values of a t²; the lower is short of half a turn.
LOWEST, HIGHEST = -9.8, 150.0
DOUBLINGS = 5
_SHRINK = 4.0**-DOUBLINGS
_COSH = tuple(_SHRINK**n / factorial(2 * n) for n in range(1, 7))
_SINH = tuple(_SHRINK**n / factorial(2 * n + 1) for n in range(6))
_SINH_SLOPE = tuple(n / factorial(2 * n + 1) for n in range(1, 7))

#: Beyond this a t², tanh is 1 to rounding, and more thickness only scales the solution.
OPAQUE = 1600.0
MOST_HALVINGS = 40


@inlined
def _polynomial(y: Lanes, c: tuple[float, ...]) -> Lanes:
    return c[0] + y * (c[1] + y * (c[2] + y * (c[3] + y * (c[4] + y * c[5]))))


@inlined
def _series(y: Lanes) -> tuple[Lanes, Lanes]:
    """``cosh x - 1`` and ``sinh(x) / x`` for ``y = x²`` between LOWEST and HIGHEST."""
    excess = y * _polynomial(y, _COSH)  # unlike cosh, this doubles without cancellation
    sinh = _polynomial(y, _SINH)
    for _ in range(DOUBLINGS):
        sinh = sinh * excess + sinh
        excess *= 2.0 * excess + 4.0
    return excess, sinh


@part
def _thick_layer(y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`_series` for any `y`, and the half turns. Each lane is halved only as often as it needs."""
    shortening = like(1.0, y)
    if any_lane(y > OPAQUE):
        shortening = sqrt(OPAQUE / larger(y, OPAQUE))
        y = smaller(OPAQUE, y)
    halvings = half_turns = value_of(0.0)
    most = 0
    while most < MOST_HALVINGS:
        outside = (y < LOWEST) | (y > HIGHEST)
        if not any_lane(outside):
            break
        y = where(outside, 0.25 * y, y)
        halvings = where(outside, halvings + 1.0, halvings)
        most += 1
    excess, sinh = _series(where(y < LOWEST, nan, y))  # too many turns to count
    for done in range(most):
        doubled = halvings > done
        product = sinh * (excess + 1.0)
        half_turns = where(doubled, 2.0 * half_turns + where(product < 0.0, 1.0, 0.0), half_turns)
        excess = where(doubled, excess * (excess + 2.0) + y * sinh * sinh, excess)
        sinh = where(doubled, product, sinh)
        y = where(doubled, 4.0 * y, y)
    return excess, sinh * shortening, half_turns


@inlined
def propagator(a: Lanes, t: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """C - 1, B and the number of whole half turns that a travelling wave makes in the layer."""
    y = a * (t * t)
    if any_lane((y < LOWEST) | (y > HIGHEST)):
        excess, sinh, half_turns = _thick_layer(y)
    else:
        excess, sinh = _series(y)
        half_turns = value_of(0.0)
    return excess, t * sinh, half_turns


@inlined
def crossed(before: Lanes, after: Lanes, sinh: Lanes) -> Lanes:
    """Whether a solution passed through zero once more than the whole half turns account for."""
    return (before < 0.0) ^ (after < 0.0) ^ (sinh < 0.0)


@inlined
def gradient(
    a: Lanes, t: Lanes, excess: Lanes, sinh: Lanes, same: Lanes, upper: Lanes, lower: Lanes
) -> tuple[Lanes, Lanes]:
    """Derivatives of ``C same - B upper - a B lower`` with respect to t and a."""
    y, cosh = a * (t * t), excess + 1.0
    thin = abs(y) < 0.25  # where the closed form cancels
    sinh_slope = where(thin, t * t * t * _polynomial(y, _SINH_SLOPE), 0.5 * (t * cosh - sinh) / a)
    by_t = a * sinh * same - cosh * (upper + a * lower)
    by_a = 0.5 * (t * sinh * same - (sinh + t * cosh) * lower) - sinh_slope * upper
    return by_t, by_a

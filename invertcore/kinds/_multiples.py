"""Whether receiver functions show the Moho's multiples, which alone tell Vp/Vs from depth."""

from collections.abc import Sequence

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.data._records import ReceiverFunction

#: The crusts that are tried: their thickness in km, Vp/Vs, and Vp in km/s.
_THICKNESS, _VP_VS, _VP = np.arange(18, 80, 0.2)[:, None], np.arange(1.6, 2.15, 0.01), 6.3
#: The evidence grows from 0 to 1 over these ranges of amplitude: in standard errors, since the best
#: of many crusts reaches 2.5 in noise; and of unit peak, which is about 0.09 for an ordinary Moho.
_SIGNIFICANCE, _AMPLITUDE = (2.5, 4.0), (0.03, 0.06)


def _along(traces: Sequence[ReceiverFunction], s_legs: int, p_legs: int) -> FloatArray:
    """Sums of w × amplitude and of w = 1 / σ² at the time of one phase, for each crust."""
    sums = np.zeros((2, _THICKNESS.size, _VP_VS.size))
    for trace in traces:
        assert trace.sigma is not None
        p_slowness, s_slowness = (
            np.sqrt(np.maximum((ratio / _VP) ** 2 - trace.ray_parameter**2, 0))
            for ratio in (1, _VP_VS)
        )
        times = _THICKNESS * (s_legs * s_slowness + p_legs * p_slowness)
        weight = np.interp(times, trace.times, trace.sigma**-2, 0, 0)
        sums += weight * np.interp(times, trace.times, trace.amplitude), weight
    return sums


def _evidence(traces: Sequence[ReceiverFunction]) -> float:
    direct, first, second = (_along(traces, *legs) for legs in ((1, -1), (1, 1), (2, 0)))
    weight = first[1] + second[1] + 1e-30
    ps, multiples = direct[0] / (direct[1] + 1e-30), (first[0] - second[0]) / weight
    # The phases of H-κ stacking (Zhu & Kanamori, 2000), but a strong Ps alone must not count.
    both = np.minimum(ps, multiples)
    significant = np.interp(both * np.sqrt(weight), _SIGNIFICANCE, [0, 1])
    return float(np.minimum(significant, np.interp(both, _AMPLITUDE, [0, 1])).max())


def evidence_of_multiples(traces: Sequence[ReceiverFunction]) -> float:
    """From 0 to 1, in the Gaussian width that shows them best."""
    widths = {round(trace.gauss, 2) for trace in traces}
    return max(
        (_evidence([one for one in traces if round(one.gauss, 2) == a]) for a in widths),
        default=0.0,
    )

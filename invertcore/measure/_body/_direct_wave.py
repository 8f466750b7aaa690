"""Which way the direct wave of one event moves the ground.

Direct P moves it up and away from the source, or down and toward it. Direct S moves it up and
toward the source, or the reverse. Neither depends on the earthquake's own polarity.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from invertcore._base._great_circle import wrapped
from invertcore._base._types import FloatArray
from invertcore.measure._body import _deconvolution

#: The records are deconvolved over these seconds, with a few pulses of at most this width.
_SPAN, _LEAD, _SPIKES, _GAUSS = (-15.0, 25.0), 4.0, 25, 1.5
#: On sediments direct P is faint, but their conversions add to it within so many seconds.
_SOON = 4.0
#: The height of a direct wave under which its sign is in doubt, and the least percent fit.
_LEAST_HEIGHT, _LEAST_FIT = 0.1, 60.0
#: The part of the early pulses that must point one way, with and without polarisation to agree.
_LEAST_SHARES = (0.45, 0.7)
#: A wave has a direction only if horizontal and vertical motion correlate this well.
_LEAST_COHERENCE = 0.6
#: The degrees within which the records and their deconvolution agree.
_AGREEMENT = 60.0
#: The signal-to-noise ratio at which a deconvolution needs no support from the records.
CLEAR_SNR = 3.0


class DirectWave(NamedTuple):
    """Its `turn` in degrees clockwise from where it belongs: 180 if it is upside down.

    S has no direction of its own, so its turn is 0 or 180. Only a `trusted` turn is evidence. It
    is evidence by itself if it is also `plain`: the direct wave is the largest pulse, as on rock.
    """

    turn: float
    trusted: bool
    plain: bool


def angle_of(radial: float, transverse: float) -> float:
    """Degrees clockwise from the radial."""
    return float(np.degrees(np.arctan2(transverse, radial)))


def polarisation(motion: FloatArray, phase: str) -> float | None:
    """The turn of the direct wave in its Z, R and T `motion`, if it is well polarised."""
    covariance = np.cov(motion if phase == "P" else motion[:2])
    power = covariance[0, 0] * covariance.diagonal()[1:].sum()
    if np.linalg.norm(covariance[0, 1:]) <= _LEAST_COHERENCE * np.sqrt(power):
        return None
    return angle_of(*covariance[0, 1:]) if phase == "P" else 180.0 * float(covariance[0, 1] > 0)


def direct_wave(
    motion: FloatArray,
    times: FloatArray,
    phase: str,
    gauss: float,
    snr: float,
    polarised: float | None,
) -> DirectWave:
    """From Z, R and T at `times` in s, and from the turn of their `polarisation` in degrees.

    Polarisation is the more precise, but a source that rings in step with a basin reverses it. So
    it counts only where a deconvolution, which takes the source away, agrees.
    """
    inside = (times >= _SPAN[0]) & (times <= _SPAN[1])
    step, gauss = float(times[1] - times[0]), min(gauss, _GAUSS)
    up, radial, transverse = motion[:, inside] * tukey(int(inside.sum()), 0.25)
    source, responses = (up, (radial, transverse)) if phase == "P" else (-radial, (up,))
    lead = round((_LEAD if phase == "P" else 10.0) / step)
    traces = [
        _deconvolution.iterative(one, source, step, gauss, lead, _SPIKES) for one in responses
    ]
    lags, pulses = traces[0].times, np.array([trace.amplitude for trace in traces])
    fading = np.interp(lags, [0, _SOON if phase == "P" else 2 / gauss], [1, 0]) * (lags > -_LEAD)
    areas = pulses @ (fading * np.interp(lags, [-2 / gauss, -1 / gauss], [0, 1]))
    turn, area = angle_of(areas[0], areas[1:].sum()), float(np.linalg.norm(areas))
    high = area * step * gauss / np.sqrt(np.pi) > _LEAST_HEIGHT
    # Under water or on deep sediments the traces ring, and the sign of their area is chance.
    share = area / max(float(np.linalg.norm(pulses, axis=0) @ fading), 1e-300)
    if polarised is not None and abs(wrapped(polarised - turn)) < _AGREEMENT:
        turn, trusted = polarised, high and share > _LEAST_SHARES[0]
    else:
        fit = np.average([one.fit for one in traces], weights=np.var(responses, axis=1) + 1e-300)
        trusted = high and fit > _LEAST_FIT and snr >= CLEAR_SNR and share > _LEAST_SHARES[1]
    largest = lags[np.linalg.norm(pulses, axis=0).argmax()]
    plain = trusted and abs(largest) < 0.4 / gauss and share > _LEAST_SHARES[1]
    return DirectWave(turn, bool(trusted), bool(plain))

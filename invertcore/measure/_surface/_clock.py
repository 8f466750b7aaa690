"""A clock error between two stations, from the two sides of their noise correlation.

Waves take the same time in both directions, so a correlation is symmetric about zero lag in phase,
however unequal its amplitudes. If the second station's clock is δ ahead, the whole correlation lies
δ later, and the phases of its sides differ by 2ωδ. A one-sided correlation cannot show this.

Noise that comes from one direction off the path also moves one side. That side has another
dispersion and lacks the phase of π/4, which shows if the band is wide.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from invertcore._base._types import FloatArray
from invertcore.data._surface import WaveTrain
from invertcore.measure._surface._filters import (
    TYPICAL_VELOCITY,
    ComplexArray,
    Spectrum,
    packet_width,
    ramp,
)

#: The parameter of the filters, and their step in ln(period), at which they overlap little.
_ALPHA, _BAND_STEP = 16.0, 0.25
#: The filters cover paths of so many cycles.
_FEWEST_CYCLES, _MOST_CYCLES = 1.5, 100
#: Each side must stand this far above its noise, in so many filters.
_LEAST_SNR, _LEAST_BANDS = 4.0, 3
#: The least sum over those filters of ln(SNR) on the weaker side.
_LEAST_SUPPORT = 6.0
#: What lies under this part of the other side, or of the strongest filter, may be its leakage.
_LEAKAGE = 0.02
#: In radians: the difference of phase that uneven sources leave between sound sides.
_UNEVEN = 0.25
#: Smaller offsets, as a part of the travel time, are common and lie near the floor of the errors.
_LEAST_OFFSET = 0.004
#: The χ² by which an offset must beat no offset, and by which a rival offset is ruled out.
_EVIDENCE, _RIVAL = 40.0, 9.0
#: The mean χ² of a filter up to which the shifted sides are alike.
_ALIKE = 2.0
#: The median of the envelope of Gaussian noise, over the RMS of that noise.
_MEDIAN_OVER_RMS = float(np.sqrt(2 * np.log(2)))


class Offset(NamedTuple):
    """The lag in s about which a correlation is symmetric, and its standard error.

    It is `pure` if that shift alone makes the sides alike, as it does after a clock error.
    """

    seconds: float
    error: float
    pure: bool = True


class _Bands(NamedTuple):
    """Analytic signals at `times` in s, shaped (periods, times), each over its RMS noise."""

    periods: FloatArray
    times: FloatArray
    signals: ComplexArray


def find_offset(train: WaveTrain, slowest: float, fastest: float) -> Offset | None:
    """The offset of a two-sided correlation; None if there is none, or its sides cannot tell.

    Waves are sought between the group velocities `slowest` and `fastest`, in km/s.
    """
    span = train.distance / fastest, train.distance / slowest
    bands = _filter(train, span[1])
    if bands is None:
        return None
    found = []
    for centre in dict.fromkeys([0.0, _midpoint(bands, 2 * span[0], 2 * span[1])]):
        found.append(_compare(bands, _align(bands, centre, span), span))
    _, offset = max(found, key=lambda each: each[0])
    # Phase weighting makes arrivals out of noise, so only a clear shift counts there.
    return None if offset and train.phase_weighted and not offset.pure else offset


def describe(offset: Offset, train: WaveTrain) -> str:
    """What `offset` means, as the start of a warning."""
    size = f"{abs(offset.seconds):.2f} ± {max(offset.error, 0.01):.2f} s"
    late = offset.seconds > 0
    if not offset.pure:
        return (
            f"the two sides disagree: they are centred about {abs(offset.seconds):.2g} s "
            f"{'late' if late else 'early'}, but no one shift makes them alike. A clock error that "
            "changed, or noise from one direction off the path, does this."
        )
    first, second = (
        (train.first.name, train.second.name)
        if train.first and train.second
        else ("the first station", "the second station")
    )
    return (
        f"the two sides disagree: both lie {size} {'late' if late else 'early'}, as from a clock "
        f"error that puts {second} so much {'ahead of' if late else 'behind'} {first}."
    )


def _filter(train: WaveTrain, latest: float) -> _Bands | None:
    times = train.times
    kept = abs(times) <= 3 * latest + 100
    typical = train.distance / TYPICAL_VELOCITY
    shortest = max(2.5 * train.step, typical / _MOST_CYCLES)
    periods = np.exp(np.arange(np.log(shortest), np.log(typical / _FEWEST_CYCLES), _BAND_STEP))
    if (
        periods.size < _LEAST_BANDS
        or kept.sum() < 32
        or min(-times[0], times[-1]) < 16 * train.step
    ):
        return None
    times, samples = times[kept], train.samples[kept] - train.samples[kept].mean()
    samples *= ramp(np.minimum(times - times[0], times[-1] - times), 0, 0.02 * np.ptp(times))
    spectrum = Spectrum.of(samples, train.step, 0.0).below(4 * np.pi / shortest)
    size = fft.next_fast_len(3 * spectrum.values.size)
    gains = np.exp(-_ALPHA * (np.outer(periods, spectrum.frequencies) / (2 * np.pi) - 1) ** 2)
    step = spectrum.span / size
    signals = fft.ifft(gains * spectrum.values, size)[:, : int(np.ptp(times) / step) + 1]
    envelopes = abs(signals)
    if not envelopes.any():
        return None
    noise = np.median(envelopes, axis=1) / _MEDIAN_OVER_RMS
    floor = _LEAKAGE / _LEAST_SNR * np.maximum(envelopes.max(axis=1), 0.5 * envelopes.max())
    times = times[0] + step * np.arange(signals.shape[1])
    return _Bands(periods, times, signals / np.maximum(noise, floor)[:, None])


def _midpoint(bands: _Bands, nearest: float, farthest: float) -> float:
    """Halfway between the strongest arrival and the next, for offsets that pass the arrivals."""
    power = np.log1p(abs(bands.signals) ** 2 / _LEAST_SNR**2).sum(axis=0)
    strongest = bands.times[power.argmax()]
    apart = abs(bands.times - strongest)
    power[(apart < nearest) | (apart > farthest)] = 0
    return float(strongest + bands.times[power.argmax()]) / 2 if power.any() else 0.0


def _sides(bands: _Bands, centre: float) -> tuple[FloatArray, ComplexArray, ComplexArray, float]:
    """Times from the sample nearest to `centre`, the two sides outward, and that sample's lag."""
    index = int(abs(bands.times - centre).argmin())
    count = min(index + 1, bands.times.size - index)
    later = bands.signals[:, index : index + count]
    earlier = bands.signals[:, index::-1][:, :count].conj()
    return bands.times[:count] - bands.times[0], later, earlier, float(bands.times[index])


def _align(bands: _Bands, centre: float, span: tuple[float, float]) -> float:
    """The lag in s about which the envelopes of the arrivals on each side of `centre` agree."""
    times, later, earlier, centre = _sides(bands, centre)
    if times.size < 2:
        return centre
    window = ramp(times, 0.3 * span[0], 0.6 * span[0]) * (times < span[1] + span[0])
    size = fft.next_fast_len(2 * times.size)
    first, second = (
        fft.rfft(np.log1p(abs(side) ** 2 / _LEAST_SNR**2) ** 2 * window, size)
        for side in (later, earlier)
    )
    match = fft.irfft((first * second.conj()).sum(axis=0), size)
    return centre + float(fft.fftfreq(size)[match.argmax()]) * size * times[1] / 2


def _height(envelope: FloatArray, times: FloatArray, peak: int, width: float) -> float:
    """The signal-to-noise ratio of an arrival at `peak`; 0 on the flank of a stronger one.

    Noise is often strongest at short lags, so its level around the arrival counts too.
    """
    apart = abs(times - times[peak])
    if envelope[peak] < 0.7 * envelope[apart <= 1.5 * width].max():
        return 0.0
    around = envelope[(apart > 2.5 * width) & (apart < max(10 * width, times[peak]))]
    return float(
        envelope[peak] / max(1, np.median(around) / _MEDIAN_OVER_RMS if around.size else 1)
    )


def _compare(
    bands: _Bands, centre: float, span: tuple[float, float]
) -> tuple[float, Offset | None]:
    """How much clear signal the sides of `centre` share, and the offset that its phases give."""
    times, later, earlier, centre = _sides(bands, centre)
    rows = []
    for period, first, second in zip(bands.periods, later, earlier, strict=True):
        width = float(packet_width(period, np.array(_ALPHA)))
        inside = (times > max(span[0], 1.5 * width)) & (times < span[1])
        if inside.sum() < 3:
            continue
        peak = int(np.argmax(abs(first * second) * inside))
        heights = np.array([_height(abs(side), times, peak, width) for side in (first, second)])
        if heights.min() < _LEAST_SNR or not inside[peak - 1]:
            continue
        frequency = sum(np.angle(side[peak] / side[peak - 1]) for side in (first, second))
        error = np.sqrt((heights**-2).sum() + _UNEVEN**2)
        lead = np.angle(second[peak] / first[peak])
        rows.append((frequency / 2 / times[1], lead, error, times[peak], heights.min(), width))
    if len(rows) < _LEAST_BANDS:
        return 0.0, None
    omega, lead, error, arrival, snr, widths = np.array(rows).T
    travel = float(np.median(arrival))
    support = float(np.log(snr).sum())
    if support < _LEAST_SUPPORT or omega.max() < 1.4 * omega.min() or omega.min() <= 0:
        return 0.0, None

    def misfit(offsets: FloatArray) -> FloatArray:
        left = lead - 2 * np.outer(offsets - centre, omega)
        return np.asarray((2 * (1 - np.cos(left)) / error**2).sum(axis=1))

    # Envelopes place the centre to a part of their width, and phases do the rest.
    reach = 0.75 * float(np.median(widths))
    trials = centre + np.linspace(-reach, reach, 2001)
    costs = misfit(trials)
    best, least = float(trials[costs.argmin()]), float(costs.min())
    sigma = float(0.5 / np.sqrt((omega**2 / error**2).sum()))
    unshifted = float(misfit(np.zeros(1))[0]) if abs(centre) < 2 * reach else np.inf
    if unshifted - least < _EVIDENCE or abs(best) < _LEAST_OFFSET * travel:
        return support, None
    rivals = costs[abs(trials - best) > 6 * sigma]
    scatter = least / omega.size
    pure = scatter < _ALIKE and rivals.min(initial=np.inf) > least + _RIVAL
    # Two arrivals that have little in common, such as a wave and a peak at zero lag, are no sides.
    sure = pure and omega.size > _LEAST_BANDS + 1 and travel > 1.15 * span[0]
    if scatter > 3 * _ALIKE or (abs(best) > travel / 2 and not sure):
        return 0.0, None
    return support, Offset(best, sigma * max(1, scatter) ** 0.5, bool(pure))

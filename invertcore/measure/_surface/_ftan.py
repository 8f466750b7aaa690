"""Frequency–time analysis: group and phase velocity from one record or noise correlation.

1. Gaussian filters are applied at steps of 3 % in period (`_filters`). On a path of fewer than 16
   cycles their α is reduced, to at least 0.4 times its usual value.
2. The ridge is the best continuous chain of envelope maxima (`_ridge`). A maximum on the flank of a
   stronger one does not count.
3. That mode is isolated and measured again, twice (`_phase_match`).
4. On a correlation, the phase at the peak gives phase velocity (`_cycles`).

A correlation whose two sides show a clock error is first shifted back (`_clock`).

Errors combine the shift expected from the noise, a floor and, for group velocity, the change made
by cleaning and the blur of a steep curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._checks import as_spelt, check_choice, check_number
from invertcore._base._errors import InputError, warn
from invertcore._base._reprs import span
from invertcore._base._types import FloatArray, VelocityKind, Wave
from invertcore.data._records import MAX_VELOCITY, DispersionCurve
from invertcore.data._surface import PathVelocity, WaveTrain
from invertcore.formats.waveforms._wave_components import IN_PHASE, is_quarter_cycle_off
from invertcore.formats.waveforms._wave_trains import read_wave_train
from invertcore.measure._surface._clock import Offset, describe, find_offset
from invertcore.measure._surface._curves import MeasuredCurve
from invertcore.measure._surface._cycles import (
    Reference,
    UnsettledError,
    cycles_by_group,
    cycles_by_reference,
    read_reference,
)
from invertcore.measure._surface._filters import Spectrum, packet_width
from invertcore.measure._surface._periods import ROUND_PERIODS, checked_periods
from invertcore.measure._surface._phase_match import Mode, isolate
from invertcore.measure._surface._ridge import Diagram, Screens, analyse, too_short, track

Side = Literal["both", "positive", "negative"]

#: Relative errors that remain without noise: paths bend, and sources are not evenly spread.
_GROUP_FLOOR, _PHASE_FLOOR = 0.005, 0.002
#: A group velocity with a larger relative error is not reported.
_MAX_GROUP_ERROR = 0.05
#: Where d ln U / d ln T is steeper than this, a filter blurs the curve: by this part of the
#: packet's width for each further unit of slope.
_STEEP, _BLUR = 0.5, 0.2
#: Stands in for the ratio of phase to group velocity where a wavelength needs it.
_PHASE_OVER_GROUP = 1.1
#: No crust or ocean gives a phase velocity above both this one in km/s and this times the group's.
_TOO_FAST, _TOO_FAR_AHEAD = 4.4, 1.25


@dataclass(frozen=True, eq=False)
class FtanResult:
    """The dispersion of one record.

    Attributes
    ----------
    group, phase
        Velocities at the periods asked for, each with its error or the reason why there is none.
    snr
        Peak of the envelope over the RMS noise at each period; NaN off the ridge.
    record
        What was analysed; a correlation is folded.
    clock_error
        Seconds by which a correlation was moved to earlier lags; 0 if it was not.
    """

    group: MeasuredCurve
    phase: MeasuredCurve
    snr: FloatArray
    record: WaveTrain
    _diagram: Diagram = field(repr=False)
    _mode: Mode | None = field(repr=False)
    clock_error: float = 0.0

    @property
    def periods(self) -> FloatArray:
        """In s."""
        return self.group.periods

    @property
    def curves(self) -> list[DispersionCurve]:
        """Those of the two curves that hold a measurement, ready for a problem."""
        return [*self.group.curves, *self.phase.curves]

    @property
    def paths(self) -> list[PathVelocity]:
        """The measurements as tomography takes them; none if the record has no coordinates."""
        first, second = self.record.first, self.record.second
        if first is None or second is None:
            return []
        return [*self.group.along(first, second), *self.phase.along(first, second)]

    def __repr__(self) -> str:
        bands = [f"{one.kind} velocity at {span(one.periods, 's')}" for one in self.curves]
        return (
            f"<FtanResult of a {self.record.wave.title()} wave at {self.record.distance:.1f} km: "
            f"{', '.join(bands) or 'nothing measured'}>"
        )


def ftan(
    record: Any,
    periods: ArrayLike | None = None,
    *,
    wave: Wave | None = None,
    distance: float | None = None,
    origin: Any = None,
    correlation: bool | None = None,
    select: str | None = None,
    side: Side = "both",
    clock_error: float | None = None,
    reference: Reference | None = None,
    alpha: float | None = None,
    velocities: Sequence[float] = (0.8, 5.0),
    min_snr: float = 5.0,
    min_wavelengths: float = 2.0,
) -> FtanResult:
    """Measure the dispersion of the dominant surface-wave mode by multiple-filter analysis.

    Group velocity is the distance over the time at which the filtered envelope peaks, assigned to
    the instantaneous period there. For a noise correlation, whose causal part goes as
    ``cos(ωt - ωr/c + π/4)``, phase velocity c follows from the phase at that peak. That holds
    for ZZ, RR and TT. ZR and RZ are a quarter cycle off, either way, and need a `reference`.

    Parameters
    ----------
    record
        A file or an ObsPy trace, free of the instrument's response, or a stack from `correlate`.
    periods
        In s, in any order. By default, round periods over the band that can be measured.
    wave, distance, origin, correlation
        Overrule the SAC header: the wave type, the path in km, the origin time, and whether the
        record is a noise correlation.
    select
        In a file of many traces, such as ASDF: names of a pair or a station, a stack and a
        component, parted by commas, such as "XX.A_XX.B,pws,RR". By default the linear stack of ZZ
        is measured, or of TT if `wave` is "love".
    side
        The lags of a two-sided correlation to use; "both" averages them.
    clock_error
        Seconds by which a correlation lies too late, as the second station's clock was ahead. By
        default it is measured from the two sides, and removed with a warning if they show one.
    reference
        A rough phase-velocity curve that settles the number of cycles along the path. Without
        it, the group velocity does.
    alpha
        α of the filters ``exp(-α (ω/ω₀ - 1)²)``; by default it grows with distance.
    velocities
        The slowest and the fastest group velocity searched, in km/s.
    min_snr, min_wavelengths
        Periods with a lower signal-to-noise ratio, or fewer wavelengths along the path, get no
        value.
    """
    asked = None if periods is None else checked_periods(periods)
    side = check_choice("side", side, get_args(Side))
    screens = Screens.checked(alpha, velocities, min_snr, min_wavelengths)
    wave = as_spelt(wave, get_args(Wave))
    given: dict[str, Any] = {"wave": wave, "distance": distance, "correlation": correlation}
    if isinstance(record, WaveTrain):
        train = replace(record, **{key: value for key, value in given.items() if value is not None})
    else:
        train = read_wave_train(record, select=select, origin=origin, **given)
    guide = read_reference(reference, train.wave)
    if train.phase_weighted:
        warn(
            f"{train.source}: phase weighting hides noise, so the signal-to-noise screen is lax "
            "and the errors are too small. Check against the linear stack."
        )
    offset = _offset(train, clock_error, screens)
    train = _one_sided(replace(train, start=train.start - offset.seconds), side)
    _check_covers(train, screens)
    diagram = analyse(train, screens)
    mode = isolate(diagram, track(diagram.picks))
    if asked is None:
        band = (diagram if mode is None else mode).periods
        inside = (band.min(initial=np.inf) <= ROUND_PERIODS) & (
            band.max(initial=0) >= ROUND_PERIODS
        )
        asked = ROUND_PERIODS[inside]
    timing_error = offset.error if offset.pure else abs(offset.seconds)
    measured = _measure(train, diagram, mode, asked, screens, guide, timing_error)
    _doubt_polarity(*measured[:2])
    return FtanResult(*measured, train, diagram, mode, offset.seconds)


def _offset(train: WaveTrain, given: float | None, screens: Screens) -> Offset:
    """The clock error to remove: the one `given` in s, or else what the two sides show."""
    if given is not None:
        check_number("clock_error", given, -86_400, 86_400, "s")
        if given and not train.correlation:
            raise InputError(
                f"{train.source}: is no correlation. Leave out `clock_error`, and give `origin` "
                "on the record's own clock."
            )
        return Offset(float(given), 0.0)
    offset = find_offset(train, screens.slowest, screens.fastest) if train.correlation else None
    if offset is None:
        return Offset(0.0, 0.0)
    widened = "" if offset.pure else ", and the errors are widened by as much"
    warn(
        f"{train.source}: {describe(offset, train)} The correlation is shifted back{widened}. "
        "To set the shift yourself, give `clock_error` in s; 0 leaves it as it is."
    )
    return offset


def _doubt_polarity(group: MeasuredCurve, phase: MeasuredCurve) -> None:
    """A reversed sensor moves the phase by half a cycle, which shows where the cycles are few."""
    odd = phase.velocity > np.maximum(_TOO_FAST, _TOO_FAR_AHEAD * group.velocity)
    if odd.any():
        warn(
            f"{phase.source}: phase velocity {phase.velocity[odd][0]:.2f} km/s at "
            f"{phase.periods[odd][0]:g} s is too high for its group velocity. A reversed channel "
            "at one station does this, as does a clock error. Check both, or give `reference`."
        )


def _one_sided(train: WaveTrain, side: Side) -> WaveTrain:
    """Fold a correlation about zero lag, which need not fall on a sample."""
    times = train.times
    two_sided = train.correlation and times[0] < -16 * train.step
    if side == "negative" and not two_sided:
        raise InputError(f"{train.source}: is no correlation with negative lags. Leave out `side`.")
    if side == "positive" or not two_sided:
        return train
    if side == "negative" or times[-1] < 16 * train.step:
        return replace(train, samples=train.samples[::-1], start=-times[-1])
    spectrum = Spectrum.of(train.samples - train.samples.mean(), train.step, train.start)
    size = round(spectrum.span / train.step)
    even = np.fft.irfft(spectrum.values.real, size) * size / 2
    # Lags that only the longer side reaches are kept, at half weight, for the noise.
    return replace(train, samples=even[: int(max(-times[0], times[-1]) / train.step)], start=0.0)


def _check_covers(train: WaveTrain, screens: Screens) -> None:
    """Raise unless the record holds some of the times at which the wave may arrive."""
    earliest, latest = train.distance / screens.fastest, train.distance / screens.slowest
    end = train.start + train.step * (train.samples.size - 1)
    if end < max(earliest, 16 * train.step) or train.start > latest:
        raise InputError(
            f"{train.source}: spans {train.start:g} to {end:g} s, but after {train.distance:g} km "
            f"surface waves arrive at {earliest:.3g} to {latest:.3g} s. "
            "Check the distance and the origin time."
        )


def _measure(
    train: WaveTrain,
    diagram: Diagram,
    mode: Mode | None,
    periods: FloatArray,
    screens: Screens,
    reference: DispersionCurve | None,
    timing_error: float,
) -> tuple[MeasuredCurve, MeasuredCurve, FloatArray]:
    reasons = np.array([diagram.why_not(period) for period in periods], dtype=object)

    def curve(kind: VelocityKind, velocity: Any, error: Any, why: Any) -> MeasuredCurve:
        return MeasuredCurve.screened(
            periods, velocity, velocity * error, why, train.wave, kind, train.source
        )

    if mode is None:
        nothing = np.full(periods.size, np.nan)
        return curve("group", nothing, 0, reasons), curve("phase", nothing, 0, reasons), nothing
    stretch = mode.stretch_at(periods)
    reasons[stretch >= 0] = ""
    time, first_time, snr = (
        np.interp(periods, mode.periods, values)
        for values in (mode.group_time, mode.first_time, mode.snr)
    )
    # Noise shifts a Gaussian envelope of width s by s / (√2 SNR); interference shows as a
    # difference between the picks before and after cleaning.
    width = packet_width(periods, np.interp(periods, diagram.periods, diagram.alpha))
    blur = _BLUR * width * np.maximum(mode.steepness(periods) - _STEEP, 0)
    shift = np.linalg.norm([width / (np.sqrt(2) * snr), time - first_time, blur], axis=0)
    inflation = mode.inflation(periods)
    group, group_error = train.distance / time, inflation * np.hypot(shift / time, _GROUP_FLOOR)
    group_error = np.hypot(group_error, timing_error / time)
    phase, phase_reasons = _phase_velocity(train, mode, periods, stretch, screens, reference)
    wavelength = periods * np.where(phase_reasons == "", phase, _PHASE_OVER_GROUP * group)
    short = train.distance < screens.min_wavelengths * wavelength
    reasons[(reasons == "") & short] = too_short(screens.min_wavelengths)
    vague = (reasons == "") & (group_error > _MAX_GROUP_ERROR)
    reasons[vague] = f"noise or interference leaves an error over {100 * _MAX_GROUP_ERROR:g} %"
    phase_error = np.hypot(phase * periods / (2 * np.pi * train.distance * snr), _PHASE_FLOOR)
    phase_error = np.hypot(inflation * phase_error, timing_error * phase / train.distance)
    return (
        curve("group", group, group_error, reasons),
        curve("phase", phase, phase_error, np.where(reasons == "", phase_reasons, reasons)),
        np.where(stretch >= 0, snr, np.nan),
    )


def _phase_velocity(
    train: WaveTrain,
    mode: Mode,
    periods: FloatArray,
    stretch: Any,
    screens: Screens,
    reference: DispersionCurve | None,
) -> tuple[FloatArray, Any]:
    """Phase velocity in km/s at `periods`, and the reason where there is none."""
    velocity = np.full(periods.size, np.nan)
    reasons = np.full(periods.size, "the phase at the source of an earthquake is unknown", object)
    if not train.correlation:
        return velocity, reasons
    shifted = is_quarter_cycle_off(train.components)
    if shifted and reference is None:
        reasons[:] = (
            f"{train.components} is a quarter cycle from ZZ, ahead or behind as programs differ; "
            "give a reference curve"
        )
        return velocity, reasons
    if not shifted and train.components not in IN_PHASE:
        reasons[:] = f"the phase of {train.components} is unknown; give ZZ, RR or TT"
        return velocity, reasons
    times = (mode.lag + np.pi / 4 + shifted * np.pi / 2) * mode.periods / (2 * np.pi)
    for number in np.unique(stretch[stretch >= 0]):
        part, asked = mode.stretch == number, stretch == number
        trusted = part & (mode.group_time >= screens.min_wavelengths * mode.periods)
        trusted = trusted if trusted.any() else part
        anchor = mode.periods[trusted], times[trusted]
        try:
            if reference is None:
                cycles: float = cycles_by_group(
                    *anchor, train.distance, mode.group_time[trusted], mode.snr[trusted]
                )
            else:
                cycles = cycles_by_reference(
                    *anchor, train.distance, reference, spacing=0.5 if shifted else 1.0
                )
        except UnsettledError as error:
            reasons[asked] = str(error)
            continue
        slowness = (times + cycles * mode.periods)[part] / train.distance
        slowness = np.interp(periods[asked], mode.periods[part], slowness)
        velocity[asked] = 1 / np.maximum(slowness, 1 / MAX_VELOCITY)
        reasons[asked] = np.where(slowness > 1 / MAX_VELOCITY, "", too_short(1))
    return velocity, reasons

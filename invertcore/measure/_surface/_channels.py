"""Where channels stand and point, what their instruments do, and their spectra on one clock."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime
from scipy import fft, signal

from invertcore._errors import InputError, warn
from invertcore.data._surface import Site
from invertcore.formats._waveforms import Sources, read_inventory
from invertcore.measure._body._earthquakes import header
from invertcore.measure._surface._filters import ComplexArray, ramp

#: A response is not divided by less than this part of its peak.
_WATER_LEVEL = 1e-4
#: Degrees by which a channel may miss the vertical or the horizontal.
_TILT = 5.0


class Piece(NamedTuple):
    """`samples` without a gap, `step` s apart from `start` s."""

    start: float
    step: float
    samples: Any

    @property
    def end(self) -> float:
        """One step after the last sample, in s."""
        return self.start + self.step * len(self.samples)

    def between(self, start: float, end: float) -> "Piece":
        """The samples from `start` to before `end`; there may be none."""
        first, last = (
            max(int(np.ceil((time - self.start) / self.step - 1e-3)), 0) for time in (start, end)
        )
        return Piece(self.start + first * self.step, self.step, self.samples[first:last])

    def spectrum(self, duration: float, count: int, taper: float) -> ComplexArray:
        """The Fourier integral at `count` multiples of 1 / `duration` Hz, detrended and tapered.

        The phase refers to time 0 exactly, so pieces of any sampling and start can be compared.
        """
        times = self.step * np.arange(len(self.samples), dtype=np.float64)
        samples = self.samples - np.mean(self.samples, dtype=np.float64)
        centred = times - times.mean()
        samples = samples - centred * (centred @ samples) / (centred @ centred)
        samples *= ramp(np.minimum(times, times[::-1]), 0, min(taper, 0.1 * times[-1]))
        size = duration / self.step
        frequencies = np.arange(count) / duration
        if abs(size - round(size)) < 1e-3:
            values = fft.rfft(samples, round(size))[:count]
            values = np.pad(values, (0, count - values.size))
        else:  # no FFT of these samples has the wanted frequencies
            values = signal.czt(samples, count, np.exp(-2j * np.pi / size))
        return self.step * values * np.exp(-2j * np.pi * frequencies * self.start)


@dataclass(frozen=True, eq=False)
class Channel:
    """The `pieces` of one channel, in order and without overlap.

    Attributes
    ----------
    azimuth
        In degrees for a horizontal channel; None for a vertical one.
    correction
        Turns the spectrum into that of ground velocity, upward on a vertical channel.
    """

    pieces: list[Piece]
    azimuth: float | None
    correction: ComplexArray | float


def station_name(trace: Trace) -> str:
    """Such as "CH.VDL"."""
    return ".".join(filter(None, (trace.stats.network, trace.stats.station)))


def north_east(spectra: list[ComplexArray], azimuths: list[Any]) -> ComplexArray | None:
    """North and east from two horizontals; None unless there are two, well apart in azimuth."""
    angles = np.radians(azimuths)
    if len(spectra) != 2 or abs(np.sin(angles[0] - angles[1])) < 0.5:
        return None
    return np.tensordot(np.linalg.inv(np.c_[np.cos(angles), np.sin(angles)]), spectra, 1)


def transverse(horizontal: ComplexArray, azimuth: float) -> ComplexArray:
    """From north and east, the motion to the right of a wave heading for `azimuth` degrees."""
    return horizontal[1] * np.cos(np.radians(azimuth)) - horizontal[0] * np.sin(np.radians(azimuth))


class Metadata:
    """Station metadata from an inventory, or else from SAC headers and channel codes."""

    def __init__(self, stations: Sources | None) -> None:
        self._epochs: dict[str, list[Any]] = defaultdict(list)
        self._corrections: dict[tuple[int, float, int], ComplexArray] = {}
        self._with_response: dict[bool, str] = {}
        for network in () if stations is None else read_inventory(stations):
            for station in network:
                self._epochs[f"{network.code}.{station.code}"].append(station)

    def site(self, trace: Trace) -> Site:
        """Where `trace` was recorded."""
        name = station_name(trace)
        if epochs := self._epochs.get(name):
            epoch = max(epochs, key=lambda each: bool(each.is_active(time=trace.stats.starttime)))
            return Site(name, float(epoch.latitude), float(epoch.longitude))
        latitude, longitude = header(trace, "stla"), header(trace, "stlo")
        if not name or latitude is None or longitude is None:
            raise InputError(
                f"{trace.stats.get('path', trace.id)}: station {name!r} has no name or position. "
                "Give --stations that list it, or SAC with KSTNM, STLA and STLO."
            )
        return Site(name, round(latitude, 5), round(longitude, 5))

    def _epoch(self, trace: Trace) -> Any:
        stats = trace.stats
        middle = stats.starttime + (stats.endtime - stats.starttime) / 2
        for station in self._epochs.get(station_name(trace), ()):
            for channel in station:
                named = (channel.code, channel.location_code) == (stats.channel, stats.location)
                if named and channel.is_active(time=middle):
                    return channel
        return None

    def direction(self, trace: Trace) -> tuple[float | None, float] | None:
        """Azimuth in degrees, or None if vertical, and polarity; None if it is neither."""
        epoch, inclination = self._epoch(trace), header(trace, "cmpinc")
        letter, azimuth = trace.stats.channel[-1:].upper(), header(trace, "cmpaz")
        if epoch is not None and epoch.dip is not None and epoch.azimuth is not None:
            azimuth, dip = float(epoch.azimuth), float(epoch.dip)
        elif letter == "Z":
            dip = 90.0 if inclination == 180 else -90.0
        elif letter in ("N", "E") and (inclination != 90 or azimuth is None):
            azimuth, dip = 90.0 * (letter == "E"), 0.0  # writers often leave zeros in the header
        elif inclination is not None:
            dip = inclination - 90
        else:
            return None
        if abs(dip) > 90 - _TILT:
            return None, -np.sign(dip)
        return (azimuth, 1.0) if abs(dip) < _TILT and azimuth is not None else None

    def has_response(self, trace: Trace) -> bool:
        """Whether the response of `trace` is known; an error if that differs from the others."""
        epoch = self._epoch(trace)
        known = bool(epoch is not None and epoch.response and epoch.response.response_stages)
        first = not self._with_response
        self._with_response.setdefault(known, f"{trace.id} at {trace.stats.starttime.date}")
        if len(self._with_response) > 1:
            raise InputError(
                f"{self._with_response[False]}: the station metadata hold no response, but do for "
                f"{self._with_response[True]}. Give all responses, or leave these records out."
            )
        if first and not known:
            warn(
                "no instrument responses are given, so none is removed; phases are right only if "
                "the records are corrected already or all instruments are alike."
            )
        return known

    def channel(
        self, traces: list[Trace], zero: UTCDateTime, duration: float, count: int
    ) -> Channel | None:
        """The `traces` of one channel, timed from `zero`, for spectra as in `Piece.spectrum`."""
        longest = max(traces, key=len)
        direction = self.direction(longest)
        if direction is None:
            return None
        azimuth, polarity = direction
        correction: Any = polarity
        if self.has_response(longest):
            correction = polarity * self._inverse_response(longest, duration, count)
        return Channel(_joined(traces, zero), azimuth, correction)

    def _inverse_response(self, trace: Trace, duration: float, count: int) -> ComplexArray:
        response = self._epoch(trace).response
        key = id(response), duration, count
        if key not in self._corrections:
            try:
                with warnings.catch_warnings(action="ignore"):
                    gain = response.get_evalresp_response_for_frequencies(
                        np.arange(count) / duration, output="VEL"
                    )
                if not 0 < np.abs(gain).max() < np.inf:
                    raise ValueError("no gain")
            except Exception as error:  # evalresp's complaints come as many types
                raise InputError(
                    f"{trace.id}: its response cannot be evaluated. Get the station metadata again."
                ) from error
            level = np.maximum(np.abs(gain), _WATER_LEVEL * np.abs(gain).max())
            self._corrections[key] = np.exp(-1j * np.angle(gain)) / level
        return self._corrections[key]


def _joined(traces: Iterable[Trace], zero: UTCDateTime) -> list[Piece]:
    """Cut traces at masks and NaN, drop what overlaps, and join what follows on without a gap."""
    parts = []
    for trace in traces:
        start, step = trace.stats.starttime - zero, trace.stats.delta
        valid = np.ma.masked_invalid(trace.data, copy=False)
        for run in np.ma.clump_unmasked(valid):
            parts.append(Piece(start + step * run.start, step, valid.data[run]))
    runs: list[list[Piece]] = []
    for part in sorted(parts, key=lambda piece: (piece.start, -piece.end)):
        end = runs[-1][-1].end if runs else part.start
        fresh = part.between(end - part.step / 2, part.end)
        if len(fresh.samples) == 0:
            continue
        if runs and fresh.step == runs[-1][0].step and abs(fresh.start - end) < 0.02 * fresh.step:
            runs[-1].append(fresh._replace(start=end))
        else:
            runs.append([fresh])
    return [run[0]._replace(samples=np.concatenate([part.samples for part in run])) for run in runs]

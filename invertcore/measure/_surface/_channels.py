"""Where channels stand and point, what their instruments do, and their spectra on one clock."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime
from scipy import fft, signal

from invertcore._base._errors import InputError, warn
from invertcore.data._surface import Site
from invertcore.formats.waveforms._waveforms import Sources
from invertcore.measure._components import one_set, sensor_of, station_name
from invertcore.measure._directions import directions
from invertcore.measure._doubts import Doubts
from invertcore.measure._station_book import Listing, StationBook, header_position
from invertcore.measure._surface._filters import ComplexArray, ramp

#: A response is not divided by less than this part of its peak.
_WATER_LEVEL = 1e-4
#: Degrees by which a channel may miss the vertical or the horizontal.
_TILT = 5.0
#: Two positions of a station agree within so many km.
_SAME_PLACE = 0.2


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


def _crossed(azimuths: list[Any]) -> bool:
    return len(azimuths) == 2 and abs(np.sin(np.radians(azimuths[0] - azimuths[1]))) >= 0.5


def north_east(spectra: list[ComplexArray], azimuths: list[Any]) -> ComplexArray | None:
    """North and east from two horizontals; None unless there are two, well apart in azimuth."""
    angles = np.radians(azimuths)
    if not _crossed(azimuths):
        return None
    return np.tensordot(np.linalg.inv(np.c_[np.cos(angles), np.sin(angles)]), spectra, 1)


def transverse(horizontal: ComplexArray, azimuth: float) -> ComplexArray:
    """From north and east, the motion to the right of a wave heading for `azimuth` degrees."""
    return horizontal[1] * np.cos(np.radians(azimuth)) - horizontal[0] * np.sin(np.radians(azimuth))


class Metadata:
    """Station metadata from `stations` or the files of `records`, or else from their headers."""

    def __init__(self, stations: Sources | None, records: Iterable[Any], doubts: Doubts) -> None:
        self.doubts = doubts
        self._book = StationBook.of(stations, records, doubts)
        self._corrections: dict[tuple[int, float, int], ComplexArray] = {}
        self._with_response: dict[bool, str] = {}

    def site(self, trace: Trace) -> Site:
        """Where `trace` was recorded."""
        name = station_name(trace)
        position = self._book.position(trace, trace.stats.starttime, _SAME_PLACE)
        if not name or position is None:
            raise InputError(
                f"{trace.stats.get('path', trace.id)}: station {name!r} has no name or position. "
                "Give `stations` with StationXML that lists it, or SAC with KSTNM, STLA and STLO."
            )
        if position == header_position(trace):  # single precision holds no more
            return Site(name, round(position.latitude, 5), round(position.longitude, 5))
        return Site(name, position.latitude, position.longitude)

    def pointing(
        self, traces: list[Trace], back_azimuth: float | None, doubts: Doubts
    ) -> list[tuple[float | None, float] | None]:
        """Azimuth in degrees, or None if vertical, and polarity of each of a sensor's channels.

        A channel that is neither vertical nor horizontal gets None.
        """
        listings = [self._book.listing(trace) for trace in traces]
        found: list[tuple[float | None, float] | None] = []
        for azimuth, dip in directions(traces, listings, back_azimuth, doubts):
            if dip is not None and abs(dip) > 90 - _TILT:
                found.append((None, float(-np.sign(dip))))
            elif dip is not None and abs(dip) < _TILT and azimuth is not None:
                found.append((azimuth, 1.0))
            else:
                found.append(None)
        return found

    def has_response(self, trace: Trace) -> bool:
        """Whether the response of `trace` is known; an error if that differs from the others."""
        listing = self._book.listing(trace)
        known = bool(listing.response and listing.response.response_stages)
        first = not self._with_response
        self._with_response.setdefault(known, trace.id if known else _lack(trace, listing))
        if len(self._with_response) > 1:
            raise InputError(
                f"{self._with_response[False]}; so it has no response, while "
                f"{self._with_response[True]} has one. Give all responses, or leave these "
                "records out."
            )
        if first and not known:
            cause = f" {_lack(trace, listing)}. Give whole responses for these channels and times."
            warn(
                "no instrument responses are given, so none is removed; phases are right only if "
                "the records are corrected already or all instruments are alike."
                + (cause if self._book.given else "")
            )
        return known

    def channels(
        self,
        traces: list[Trace],
        zero: UTCDateTime,
        duration: float,
        count: int,
        *,
        vertical: bool,
        horizontal: bool,
        back_azimuth: float | None = None,
    ) -> list[Channel]:
        """One sensor's wanted channels, timed from `zero`, for spectra as in `Piece.spectrum`."""
        names = one_set({trace.stats.channel for trace in traces})
        groups = [[trace for trace in traces if trace.stats.channel == name] for name in names]
        longest = [max(group, key=len) for group in groups]
        # Doubts about azimuths do not touch a vertical.
        doubts = self.doubts if horizontal else Doubts()
        channels = []
        pointing = self.pointing(longest, back_azimuth, doubts)
        for group, trace, direction in zip(groups, longest, pointing, strict=True):
            if direction is None or not (vertical if direction[0] is None else horizontal):
                continue
            if not horizontal:
                self.pointing([trace], back_azimuth, self.doubts)
            correction: Any = direction[1]
            if self.has_response(trace):
                correction = correction * self._inverse_response(trace, duration, count)
            channels.append(Channel(_joined(group, zero), direction[0], correction))
        azimuths = [each.azimuth for each in channels if each.azimuth is not None]
        unplaced = horizontal and None in pointing and len(names) > 1
        if (len(azimuths) < 2 and unplaced) or (len(azimuths) > 1 and not _crossed(azimuths)):
            doubts.note(
                "horizontals",
                f"{sensor_of(traces[0])}?",
                "two horizontal channels of known and different azimuths are needed, so Love waves "
                "are not measured. Give the azimuths in `stations`, or in CMPAZ and CMPINC.",
            )
        return channels

    def _inverse_response(self, trace: Trace, duration: float, count: int) -> ComplexArray:
        response = self._book.listing(trace).response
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


def _lack(trace: Trace, listing: Listing) -> str:
    return f"{trace.id}: {listing.lack or 'the station metadata give only its gain'}"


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

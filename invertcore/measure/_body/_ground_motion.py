"""One event's three channels, cut around P, corrected, filtered and turned to up, north, east.

The cut runs from 20 s before the window to 30 s after it, if the record is long enough. Each
channel is divided by its gain; if the three differ in poles or zeros, their whole responses are
removed. High sampling rates are decimated to about 20 Hz, or more for a wide filter.
"""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.signal.rotate import rotate2zne
from scipy import signal
from scipy.interpolate import CubicSpline

from invertcore._base._types import FloatArray
from invertcore.formats.waveforms._headers import header
from invertcore.measure._body._settings import Rejected, Settings
from invertcore.measure._components import (
    components,
    location_code,
    one_set,
    split_code,
    station_name,
)
from invertcore.measure._directions import Direction, directions, span_space
from invertcore.measure._doubts import Doubts
from invertcore.measure._station_book import Listing, Position, StationBook, header_position

#: Seconds of record used beyond the receiver function's window, before and after.
MARGINS = (20.0, 30.0)
#: Seconds of record without which an event is lost, before and after P.
LEAST_RECORD = (8.0, 15.0)
#: The conversions of S come before it, and need so many seconds.
_BEFORE_S = 30.0
#: Two positions of a station agree within so many km.
_SAME_PLACE = 1.0
_GET_RESPONSES = "Give metadata with responses for these channels and times"


class Horizontals(NamedTuple):
    """The names of a sensor's two horizontal channels, and their azimuths in degrees."""

    names: tuple[str, str] = ("N", "E")
    azimuths: tuple[float, float] = (0.0, 90.0)


@dataclass(frozen=True, eq=False)
class Motion:
    """Up, north and east `components`, shaped (3, times), at `times` in s after P."""

    times: FloatArray
    components: FloatArray
    step: float
    horizontals: Horizontals


class Station:
    """The traces and metadata of one station, indexed for many look-ups by time."""

    def __init__(self, traces: list[Trace], book: StationBook) -> None:
        self.traces, self.book = traces, book
        self.name = station_name(traces[0]) or "station"
        self._starts = np.array([trace.stats.starttime.timestamp for trace in traces])
        self._ends = np.array([trace.stats.endtime.timestamp for trace in traces])
        self._placed = np.flatnonzero([header_position(trace) is not None for trace in traces])

    def between(self, start: UTCDateTime, end: UTCDateTime) -> list[Trace]:
        """The traces that reach into this span."""
        hits = (self._starts <= end.timestamp) & (self._ends >= start.timestamp)
        return [self.traces[index] for index in np.flatnonzero(hits)]

    def position(self, time: UTCDateTime | None) -> Position | None:
        """Where the station stood at `time`; of the SAC headers, that of the nearest record."""
        index = 0
        if self._placed.size:
            lags = self._starts[self._placed] - (0 if time is None else time.timestamp)
            index = self._placed[abs(lags).argmin()]
        return self.book.position(self.traces[index], time, _SAME_PLACE)


def sensors(traces: list[Trace]) -> list[list[Trace]]:
    """`traces` by location and kind of channel, broadband seismometers first."""
    groups: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in traces:
        if trace.stats.sampling_rate > 0:  # not a log
            sensor = split_code(trace.stats.channel)[0]
            groups[location_code(trace.stats.location), sensor].append(trace)
    # KiK-net's sensor 2 stands at the surface, and 1 in a borehole.
    order = sorted(groups, key=lambda key: (key[1] not in ("BH", "HH"), key[1] == "1", key))
    return [groups[key] for key in order]


def ground_motion(
    traces: list[Trace],
    station: Station,
    onset: UTCDateTime,
    s_lag: float,
    back_azimuth: float,
    settings: Settings,
) -> Motion:
    """The motion that one sensor's `traces` record around `onset`, up to S `s_lag` s later."""
    before = MARGINS[0] - settings.window[0]
    after = min(settings.window[1] + MARGINS[1], s_lag - 1)
    if after < LEAST_RECORD[1]:
        raise Rejected(f"distance: S follows P after only {s_lag:.0f} s")
    channels = _three_channels(traces, onset - before, onset + after)
    doubts = station.book.doubts
    listings = [station.book.listing(channel) for channel in channels]
    pointing = directions(channels, listings, back_azimuth, doubts, settings.misorientation)
    angles = _angles(channels, listings, pointing)
    for channel, (azimuth, dip) in zip(channels, angles, strict=True):
        # Only a horizontal channel at right angles to the ray may lie still.
        across = dip == 0 and abs(np.cos(np.radians(azimuth - back_azimuth))) < 0.02
        if np.ptp(channel.data) == 0 and not across:
            raise Rejected(f"dead channel: {channel.stats.channel} is constant")
    if settings.correct_response:
        _equalise(channels, listings, doubts)
    else:
        _doubt_nominal_azimuths(channels, listings, doubts)
    times, data, step = _common_samples(channels, onset, settings)
    arguments = [
        value
        for row, (azimuth, dip) in zip(data, angles, strict=True)
        for value in (row, azimuth + settings.misorientation, dip)
    ]
    horizontals = _horizontals(channels, angles, settings.misorientation)
    motion = _rewired(np.array(rotate2zne(*arguments)), horizontals, settings)
    return Motion(times, _band_pass(motion, step, settings.band), step, horizontals)


def _horizontals(
    channels: list[Trace], angles: list[tuple[float, float]], turn: float
) -> Horizontals:
    """N or 1, then E or 2, as they are taken to point. Rotated records were once north and east."""
    names = [channel.stats.channel for channel in channels]
    level = sorted(
        (letter == "E", name, azimuth + turn)
        for name, letter, (azimuth, dip) in zip(names, components(names), angles, strict=True)
        if abs(dip) < 45 and letter not in ("R", "Q", "T")
    )
    if len(level) != 2:
        return Horizontals(azimuths=(turn, turn + 90))
    (_, first, one), (_, second, other) = level
    return Horizontals((first or "N", second or "E"), (one, other))


def _rewired(motion: FloatArray, horizontals: Horizontals, settings: Settings) -> FloatArray:
    """Up, north and east, after the channels that the user names are reversed, and then swapped."""
    if not (settings.reverse or settings.swap_horizontals):
        return motion
    angles = np.radians(horizontals.azimuths)
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    signs = np.array([[-1 if letter in settings.reverse else 1] for letter in "ZNE"])
    up, *level = signs * np.vstack([motion[0], axes @ motion[1:]])
    return np.vstack([up, np.linalg.solve(axes, level[:: -1 if settings.swap_horizontals else 1])])


def _three_channels(traces: list[Trace], start: UTCDateTime, end: UTCDateTime) -> list[Trace]:
    """Copies of the three channels from `start` to `end`, or as far as they go, without gaps."""
    pieces: dict[str, list[Trace]] = defaultdict(list)
    for trace in traces:
        piece = trace.slice(start, end)
        if piece.stats.npts:
            piece.data = piece.data.astype(np.float64)
            piece.stats.location = location_code(piece.stats.location)
            pointing = f"{header(trace, 'cmpaz')}/{header(trace, 'cmpinc')}"
            pieces[trace.stats.channel or pointing].append(piece)
    if not pieces:
        raise Rejected("no data: nothing was recorded at the time of the wave")
    names = one_set(pieces)
    if len(names) != 3:
        problem = "missing component: only" if len(names) < 3 else "metadata: too many channels,"
        raise Rejected(f"{problem} {', '.join(names)}")
    channels = []
    for name in names:
        if len({(piece.stats.delta, piece.stats.calib) for piece in pieces[name]}) > 1:
            raise Rejected(f"gap: {name} changes its sampling or gain")
        (channel,) = Stream(pieces[name]).merge()
        if np.ma.is_masked(channel.data) or not np.isfinite(channel.data).all():
            raise Rejected(f"gap: {name} has a gap, an overlap or NaN")
        channel.data = np.asarray(channel.data)
        channels.append(channel)
    return channels


def _angles(
    channels: list[Trace], listings: list[Listing], pointing: list[Direction]
) -> list[tuple[float, float]]:
    """Azimuth and dip of each channel in degrees, if they are known and can be rotated."""
    for channel, listing, direction in zip(channels, listings, pointing, strict=True):
        if direction.known:
            continue
        if "Q" in components(each.stats.channel for each in channels):
            raise Rejected("metadata: L, Q and T are rotated by an unknown angle; give Z, N and E")
        cause = "" if listing.listed else listing.lack
        raise Rejected(
            f"metadata: no orientation of {channel.id}; "
            f"{cause or 'give its azimuth and dip in `stations`, or in CMPAZ and CMPINC'}"
        )
    if not span_space(pointing):
        raise Rejected(
            "metadata: the channels do not point in three directions; correct their azimuths "
            "and dips, or CMPAZ and CMPINC"
        )
    return [(each.azimuth or 0.0, each.dip or 0.0) for each in pointing]


def _doubt_nominal_azimuths(channels: list[Trace], listings: list[Listing], doubts: Doubts) -> None:
    for channel, listing in zip(channels, listings, strict=True):
        named = split_code(channel.stats.channel)[1] in ("N", "E")
        if named and listing.lack and not listing.listed and header(channel, "cmpaz") is None:
            doubts.note(
                "unlisted",
                channel.id,
                f"{listing.lack}, so it is taken to point as its name says. Give metadata for "
                "these channels and times.",
            )


def _doubt_gains(channels: list[Trace], listings: list[Listing], doubts: Doubts) -> None:
    """Say why the channels stay as they are, if their gains may differ."""
    scales = [abs(channel.stats.calib) for channel in channels]
    for channel, listing in zip(channels, listings, strict=True):
        if listing.lack:
            doubts.note(
                "gain",
                channel.id,
                f"{listing.lack}, so no gain is applied to its sensor and amplitudes may be off. "
                f"{_GET_RESPONSES}, or `correct_response=False` if the records are corrected.",
            )
        elif not listing.listed and max(scales) > 1.02 * min(scales):
            doubts.note(
                "scale",
                channel.id,
                "the channels' gains may differ, as their headers' scales do, but none is applied "
                "and amplitudes may be off. Give `stations` with responses.",
            )


def _equalise(channels: list[Trace], listings: list[Listing], doubts: Doubts) -> None:
    """Remove what differs among the channels' responses; what they share cancels later."""
    responses, gains = [each.response for each in listings], [each.gain for each in listings]
    if not all(gains):
        _doubt_gains(channels, listings, doubts)
        return
    shapes = [
        [(stage.poles, stage.zeros) for stage in each.response_stages if hasattr(stage, "poles")]
        for each in responses
    ]
    units = [str(getattr(each.instrument_sensitivity, "input_units", "")) for each in responses]
    alike = len({unit.upper() for unit in units}) == 1
    for channel, gain, shape, unit in zip(channels, gains, shapes, units, strict=True):
        # No two channels of a sensor differ so much in earnest.
        if not shape and (any(shapes) or not alike or (gain == 1 and max(map(abs, gains)) > 100)):  # type: ignore[arg-type]
            doubts.note(
                "shape",
                channel.id,
                f"the station metadata give it only a gain, {gain:g} per {unit}, unlike the "
                f"sensor's other channels, so amplitudes may be off. {_GET_RESPONSES}.",
            )
    for channel, response, gain in zip(channels, responses, gains, strict=True):
        if not all(shapes) or (alike and shapes[0] == shapes[1] == shapes[2]):
            channel.data = channel.data / gain
            continue
        channel.stats.response = response
        try:
            with warnings.catch_warnings(action="ignore"):
                channel.detrend().remove_response(output="VEL")
        except Exception as error:  # evalresp's complaints come as many types
            raise Rejected(f"metadata: the response of {channel.id} is unusable") from error


def _common_samples(
    channels: list[Trace], onset: UTCDateTime, settings: Settings
) -> tuple[FloatArray, FloatArray, float]:
    """Times after `onset`, the channels at those times, and their step: no finer than needed."""
    step = channels[0].stats.delta
    if not np.allclose([channel.stats.delta for channel in channels], step, rtol=1e-4):
        raise Rejected("sampling: the channels differ in rate")
    if np.exp(-((np.pi / step / 2 / settings.gauss) ** 2)) > 0.05:
        raise Rejected(f"sampling: {step:g} s is too coarse for gauss {settings.gauss:g}")
    first = max(channel.stats.starttime for channel in channels) - onset
    last = min(channel.stats.endtime for channel in channels) - onset
    before = LEAST_RECORD[0] if settings.phase == "P" else min(-settings.window[0], _BEFORE_S)
    if (
        first > step * (settings.phase == "S") - before
        or last < min(LEAST_RECORD[1], settings.window[1]) - step
    ):
        raise Rejected(
            f"short record: covers only {first:.0f} to {last:.0f} s after {settings.phase}"
        )
    times = first + step * np.arange(int((last - first) / step + 1e-3) + 1)
    data = signal.detrend(
        [
            CubicSpline(channel.times() + (channel.stats.starttime - onset), channel.data)(times)
            for channel in channels
        ]
    )
    factor = max(int(min(0.05, 0.25 / settings.gauss) / step + 1e-3), 1)
    return times[::factor], signal.resample_poly(data, 1, factor, axis=1), step * factor


def _band_pass(data: FloatArray, step: float, band: tuple[float, float]) -> FloatArray:
    """A causal filter: it keeps P out of the noise window, and its phase cancels later."""
    nyquist = 0.5 / step
    if band[0] >= 0.9 * nyquist:
        raise Rejected(f"sampling: {step:g} s is too coarse for a band above {band[0]:g} Hz")
    corners, kind = (band, "bandpass") if band[1] < 0.9 * nyquist else (band[0], "highpass")
    sections = signal.butter(2, corners, kind, fs=1 / step, output="sos")
    return signal.sosfilt(sections, data - data[:, : round(1 / step) + 1].mean(axis=1)[:, None])

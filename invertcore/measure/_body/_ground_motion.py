"""One event's three channels, cut around P, corrected, filtered and turned to up, north, east."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.signal.rotate import rotate2zne
from scipy import signal
from scipy.interpolate import CubicSpline

from invertcore._errors import warn
from invertcore._types import FloatArray
from invertcore.measure._body._earthquakes import header
from invertcore.measure._body._settings import Rejected, Settings

#: Seconds of record used beyond the receiver function's window, before and after.
MARGINS = (20.0, 30.0)
#: Seconds of record without which an event is lost, before and after P.
LEAST_RECORD = (8.0, 15.0)
#: Azimuth and dip (down from horizontal) of channels whose code says how they point.
_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


@dataclass(frozen=True, eq=False)
class Motion:
    """Up, north and east `components`, shaped (3, times), at `times` in s after P."""

    times: FloatArray
    components: FloatArray
    step: float


class Station:
    """The traces and metadata of one station, indexed for many look-ups by time."""

    def __init__(self, traces: list[Trace], inventory: Inventory | None) -> None:
        self.traces = traces
        self.network, self.code = traces[0].stats.network, traces[0].stats.station
        self.name = ".".join(filter(None, (self.network, self.code))) or "station"
        self._starts = np.array([trace.stats.starttime.timestamp for trace in traces])
        self._ends = np.array([trace.stats.endtime.timestamp for trace in traces])
        self._epochs = [
            station
            for network in inventory or ()
            for station in network
            if station.code == self.code and self.network in (network.code, "")
        ]

    def between(self, start: UTCDateTime, end: UTCDateTime) -> list[Trace]:
        """The traces that reach into this span."""
        hits = (self._starts <= end.timestamp) & (self._ends >= start.timestamp)
        return [self.traces[index] for index in np.flatnonzero(hits)]

    def position(self, time: UTCDateTime | None) -> tuple[float | None, ...]:
        """Latitude and longitude in degrees and elevation in m, at `time` if the station moved."""
        if self._epochs:
            epoch = max(self._epochs, key=lambda epoch: bool(epoch.is_active(time=time)))
            return float(epoch.latitude), float(epoch.longitude), float(epoch.elevation)
        placed = (trace for trace in self.traces if header(trace, "stla") is not None)
        trace = next(placed, self.traces[0])
        return tuple(header(trace, name) for name in ("stla", "stlo", "stel"))

    def channel(self, trace: Trace) -> Any:
        """The metadata of `trace`'s channel at its time, or None."""
        stats = trace.stats
        for channel in (channel for epoch in self._epochs for channel in epoch):
            named = (channel.code, channel.location_code) == (stats.channel, stats.location)
            if named and channel.is_active(time=stats.starttime):
                return channel
        return None


def sensors(traces: list[Trace]) -> list[list[Trace]]:
    """`traces` by location and kind of channel, broadband seismometers first."""
    groups: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in traces:
        if trace.stats.sampling_rate > 0:  # not a log
            groups[trace.stats.location, trace.stats.channel[:-1]].append(trace)
    order = sorted(groups, key=lambda key: (key[1] not in ("BH", "HH"), key))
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
    metadata = [station.channel(channel) for channel in channels]
    directions = [_direction(*pair) for pair in zip(channels, metadata, strict=True)]
    for channel, (azimuth, dip) in zip(channels, directions, strict=True):
        # Only a horizontal channel at right angles to the ray may lie still.
        across = dip == 0 and abs(np.cos(np.radians(azimuth - back_azimuth))) < 0.02
        if np.ptp(channel.data) == 0 and not across:
            raise Rejected(f"dead channel: {channel.stats.channel} is constant")
    if settings.correct_response:
        _equalise(channels, metadata)
    times, data, step = _common_samples(channels, onset, settings)
    arguments = [
        value
        for row, (azimuth, dip) in zip(data, directions, strict=True)
        for value in (row, azimuth + settings.misorientation, dip)
    ]
    try:
        components = np.array(rotate2zne(*arguments))
    except ValueError:
        raise Rejected("metadata: the channels do not point in three directions") from None
    return Motion(times, _band_pass(components, step, settings.band), step)


def _three_channels(traces: list[Trace], start: UTCDateTime, end: UTCDateTime) -> list[Trace]:
    """Copies of the three channels from `start` to `end`, or as far as they go, without gaps."""
    pieces: dict[str, list[Trace]] = defaultdict(list)
    for trace in traces:
        piece = trace.slice(start, end)
        if piece.stats.npts:
            piece.data = piece.data.astype(np.float64)
            pointing = f"{header(trace, 'cmpaz')}/{header(trace, 'cmpinc')}"
            pieces[trace.stats.channel or pointing].append(piece)
    if not pieces:
        raise Rejected("no data: nothing was recorded at the time of P")
    names = sorted(pieces)
    for codes in ("ZNE", "Z12", "123", "ZRT"):
        chosen = [name for name in names if name[-1].upper() in codes]
        if len(names) > 3 and len(chosen) == 3:
            names = chosen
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


def _direction(trace: Trace, metadata: Any) -> tuple[float, float]:
    """Azimuth and dip in degrees: from the metadata, the SAC headers or the channel's code."""
    azimuth, inclination = header(trace, "cmpaz"), header(trace, "cmpinc")
    nominal = _NOMINAL.get(trace.stats.channel[-1:].upper(), (None, None))
    stated = (metadata.azimuth, metadata.dip) if metadata else (None, None)
    sources = [stated, (azimuth, None if inclination is None else inclination - 90), nominal]
    azimuth, dip = (
        next((float(value) for value in values if value is not None), None)
        for values in zip(*sources, strict=True)
    )
    if dip is None or (azimuth is None and abs(dip) != 90):
        raise Rejected(f"metadata: no orientation of {trace.id}")
    return azimuth or 0.0, dip


def _equalise(channels: list[Trace], metadata: list[Any]) -> None:
    """Remove what differs among the channels' responses; what they share cancels later."""
    responses = [each.response if each else None for each in metadata]
    sensitivities = [each and each.instrument_sensitivity for each in responses]
    gains = [each.value if each else None for each in sensitivities]
    if not all(gains):
        scales = [abs(channel.stats.calib) for channel in channels]
        if any(gains) or max(scales) > 1.02 * min(scales):
            warn(
                f"{channels[0].id[:-1]}?: the channels' gains may differ, but the station metadata "
                "do not give all three, so none is applied and amplitudes may be off."
            )
        return
    shapes = [
        [(stage.poles, stage.zeros) for stage in each.response_stages if hasattr(stage, "poles")]  # type: ignore[union-attr]
        for each in responses
    ]
    for channel, response, gain in zip(channels, responses, gains, strict=True):
        if not all(shapes) or shapes[0] == shapes[1] == shapes[2]:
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
    if first > -LEAST_RECORD[0] or last < min(LEAST_RECORD[1], settings.window[1]) - step:
        raise Rejected(f"short record: covers only {first:.0f} to {last:.0f} s after P")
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

"""Phase velocity between two stations in line with an earthquake, after Lawrence & Wiens.

The phase at the source cancels between the two records, and so does the path that they share.

The distance is the difference of the epicentral distances. An earthquake that is listed twice
counts once.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from obspy import Trace, UTCDateTime
from scipy import fft

from invertcore._base._checks import check_choice, check_number
from invertcore._base._errors import InputError
from invertcore._base._great_circle import wrapped
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray, Progress, Wave
from invertcore.data._records import DispersionCurve
from invertcore.data._surface import PathVelocity, Site, WaveTrain
from invertcore.formats.waveforms._wave_trains import geodesic
from invertcore.formats.waveforms._waveforms import (
    Sources,
    carried_events,
    read_events,
    read_waveforms,
)
from invertcore.measure._body._earthquakes import from_catalogue, from_headers
from invertcore.measure._components import sensor_of, station_name
from invertcore.measure._doubts import Doubts
from invertcore.measure._surface._channels import Metadata, north_east, transverse
from invertcore.measure._surface._curves import MeasuredCurve, StationCurves, average
from invertcore.measure._surface._cycles import Reference, read_reference
from invertcore.measure._surface._filters import ramp
from invertcore.measure._surface._interstation import Arrival, interstation_velocity
from invertcore.measure._surface._periods import ROUND_PERIODS, checked_periods
from invertcore.measure._surface._ridge import Screens

#: A station that stands so many km from its first place has moved.
_MOVED = 0.5


@dataclass(frozen=True, eq=False)
class StationPair:
    """The `mean` phase velocity between two stations, and that from each of its `events`."""

    first: Site
    second: Site
    mean: MeasuredCurve
    events: tuple[MeasuredCurve, ...]

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class TwoStationResult:
    """Phase velocities of station `pairs`, and their means at each of the `stations`.

    `skipped` says which records could not be used, and why.
    """

    pairs: tuple[StationPair, ...]
    stations: tuple[StationCurves, ...]
    skipped: tuple[str, ...]

    @property
    def paths(self) -> list[PathVelocity]:
        """The measurements as tomography takes them."""
        return [path for pair in self.pairs for path in pair.mean.along(pair.first, pair.second)]

    __repr__ = brief


class _UnusableError(Exception):
    """A record does not serve; the message says why."""


def two_station(
    waveforms: Sources,
    events: Sources | None = None,
    stations: Sources | None = None,
    *,
    periods: ArrayLike | None = None,
    wave: Wave = "rayleigh",
    max_angle: float = 5.0,
    reference: Reference | None = None,
    velocities: Sequence[float] = (2.0, 5.2),
    min_snr: float = 5.0,
    min_wavelengths: float = 0.5,
    progress: Progress | None = None,
) -> TwoStationResult:
    """Measure phase velocity between stations, averaged over events and then at each station.

    Parameters
    ----------
    waveforms, events, stations
        Files, folders, patterns or ObsPy objects. Headers, or the QuakeML and StationXML in an
        ASDF file, can stand in for the last two.
    periods
        In s; round periods from 10 to 120 s by default.
    wave
        Rayleigh waves are measured on the vertical, Love waves on the transverse.
    max_angle
        Degrees by which an event's back azimuth may miss the line through the stations.
    reference
        A rough phase-velocity curve that settles the number of cycles between the stations; by
        default that of an average continent.
    velocities, min_snr
        As in `ftan`, for the cleaning of each record.
    min_wavelengths
        Periods with fewer wavelengths between the stations get no value.
    """
    usual = ROUND_PERIODS[(ROUND_PERIODS >= 10) & (ROUND_PERIODS <= 120)]
    asked = checked_periods(usual if periods is None else periods)
    wave = check_choice("wave", wave, get_args(Wave))
    check_number("max_angle", max_angle, 0, 45, "degrees")
    check_number("min_wavelengths", min_wavelengths, 0, 100)
    screens = Screens.checked(None, velocities, min_snr, 2.0)
    guide: DispersionCurve | None = read_reference(reference, wave)
    records = read_waveforms(waveforms, raw=True)
    metadata = Metadata(stations, records, Doubts())
    traces: dict[str, list[Trace]] = defaultdict(list)
    for trace in records:
        if trace.stats.sampling_rate > 0 and trace.stats.npts:  # not a log
            traces[station_name(trace)].append(trace)
    earthquakes = _earthquakes(events, [trace for each in traces.values() for trace in each])
    sites = sorted(_one_site(each, metadata) for each in traces.values())

    found: dict[tuple[Site, Site], list[MeasuredCurve]] = defaultdict(list)
    skipped = []
    for done, (origin, epicentre) in enumerate(earthquakes):
        pairs = _pairs_in_line(epicentre, sites, max_angle)
        arrivals = {}
        for site in sorted({site for pair in pairs for site in pair}):
            try:
                train = _wave_train(
                    traces[site.name], metadata, origin, epicentre, site, wave, asked, screens
                )
                arrivals[site] = Arrival.of(train, screens)
            except _UnusableError as error:
                skipped.append(f"{epicentre.name} at {site.name}: {error}")
        for near, far in pairs:
            if near in arrivals and far in arrivals:
                found[min(near, far), max(near, far)].append(
                    interstation_velocity(
                        arrivals[near], arrivals[far], asked, guide, min_wavelengths
                    )
                )
        if progress:
            progress(done + 1, len(earthquakes))
    metadata.doubts.tell()
    if not found:
        cause = skipped[0] if skipped else f"{len(sites)} stations, {len(earthquakes)} events"
        raise InputError(
            f"no event within {max_angle:g}° of the line through two stations is recorded at both "
            f"({cause}). Give more events or longer records, or raise `max_angle`."
        )
    return _averaged(found, sites, tuple(skipped))


def _one_site(traces: list[Trace], metadata: Metadata) -> Site:
    """Where a station's first record was made. Those from elsewhere are removed from `traces`."""
    site = metadata.site(traces[0])
    kept = []
    for trace in traces:
        try:
            other = metadata.site(trace)
        except InputError:  # one header with the position is enough
            other = site
        if other == site or geodesic(site, other)[0] < _MOVED:
            kept.append(trace)
            continue
        metadata.doubts.note(
            "moved",
            site.name,
            f"stands at {site.latitude:g}, {site.longitude:g} and also at {other.latitude:g}, "
            f"{other.longitude:g}; the records from there are left out. Measure each "
            "installation on its own.",
        )
    traces[:] = kept
    return site


def _earthquakes(events: Sources | None, traces: list[Trace]) -> list[tuple[UTCDateTime, Site]]:
    if events is None:
        listed = from_headers(traces) + from_catalogue(carried_events(traces) or [])
        listed.sort(key=lambda each: each.time.timestamp if each.time else np.inf)
    else:
        listed = from_catalogue(read_events(events))
    located = [
        (each.time, Site(str(each.time)[:19], each.latitude, each.longitude))
        for each in listed
        if each.time is not None and each.latitude is not None and each.longitude is not None
    ]
    if not located:
        raise InputError(
            "events: none has an origin time and an epicentre. Give `events`, or SAC with O, EVLA "
            "and EVLO."
        )
    # An earthquake that two catalogues list must not count as two measurements.
    distinct: list[tuple[UTCDateTime, Site]] = []
    for time, place in located:
        if not any(
            abs(time - known) < 10 and geodesic(place, there)[0] < 100
            for known, there in distinct[-10:]
        ):
            distinct.append((time, place))
    return distinct


def _pairs_in_line(epicentre: Site, sites: list[Site], max_angle: float) -> list[tuple[Site, Site]]:
    """The nearer and the farther station of each pair that points at the epicentre."""
    rays = {site: geodesic(epicentre, site) for site in sites}
    pairs = []
    for near, far in combinations(sorted(sites, key=lambda site: rays[site][0]), 2):
        turn = wrapped(geodesic(near, far)[2] - rays[far][2])
        if abs(turn) <= max_angle and 0 < rays[near][0] < rays[far][0]:
            pairs.append((near, far))
    return pairs


def _wave_train(
    traces: list[Trace],
    metadata: Metadata,
    origin: UTCDateTime,
    epicentre: Site,
    site: Site,
    wave: Wave,
    periods: FloatArray,
    screens: Screens,
) -> WaveTrain:
    """Vertical or transverse ground velocity from the first sensor that has recorded the event."""
    distance, _, back_azimuth = geodesic(epicentre, site)
    end = 1.5 * distance / screens.slowest + 600
    sensors: dict[str, list[Trace]] = defaultdict(list)
    for trace in traces:
        if trace.stats.starttime < origin + end and trace.stats.endtime > origin:
            sensors[sensor_of(trace)].append(trace.slice(origin, origin + end))
    # Powers of two let events share the responses, which are slow to evaluate.
    duration = float(2 ** np.ceil(np.log2(1.5 * end)))
    step = float(2 ** np.floor(np.log2(np.clip(periods.min() / 4, 0.25, 2))))
    count = round(duration / step) // 2 + 1
    passing = distance / np.sqrt(screens.slowest * screens.fastest)
    wanted = {"vertical": wave == "rayleigh", "horizontal": wave == "love"}
    for _, same in sorted(sensors.items()):
        spectra, azimuths, spans = [], [], []
        for channel in metadata.channels(
            same, origin, duration, count, back_azimuth=back_azimuth, **wanted
        ):
            for piece in channel.pieces:
                if piece.start < passing < piece.end and len(piece.samples) > 32:
                    taper = 0.02 * (piece.end - piece.start)
                    spectra.append(piece.spectrum(duration, count, taper) * channel.correction)
                    azimuths.append(channel.azimuth)
                    spans.append(piece)
        motion: Any = spectra[0] if spectra else None
        if wave == "love":
            horizontal = north_east(spectra, azimuths)
            motion = None if horizontal is None else transverse(horizontal, back_azimuth + 180)
        if motion is None:
            continue
        nyquist = 0.5 / max(step, *(piece.step for piece in spans))
        frequencies = np.arange(count) / duration
        band = ramp(frequencies * periods.max(), 0.15, 0.3) * ramp(frequencies / nyquist, 1, 0.8)
        first = int(max(0, *(piece.start for piece in spans)) / step)
        last = int(min(piece.end for piece in spans) / step)
        if last - first > 32:
            samples = fft.irfft(motion * band)[first:last]
            return WaveTrain(
                samples, step, first * step, distance, wave=wave, first=epicentre, second=site
            )
    needed = "vertical channel" if wave == "rayleigh" else "pair of oriented horizontal channels"
    raise _UnusableError(f"no {needed} was recording when the surface waves passed")


def _averaged(
    found: dict[tuple[Site, Site], list[MeasuredCurve]], sites: list[Site], skipped: tuple[str, ...]
) -> TwoStationResult:
    pairs = tuple(
        StationPair(first, second, average(curves, f"{first.name} to {second.name}"), tuple(curves))
        for (first, second), curves in sorted(found.items(), key=lambda item: item[0])
    )
    stations = []
    for site in sites:
        if own := [pair.mean for pair in pairs if site in (pair.first, pair.second)]:
            stations.append(StationCurves(site, (average(own, site.name, repeats=False),)))
    return TwoStationResult(pairs, tuple(stations), skipped)

"""Earthquakes from a catalogue or from headers: which to use, and when their waves arrive."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from obspy import Catalog, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth, locations2degrees
from obspy.io.sac.util import SacError, get_sac_reftime

from invertcore._base._great_circle import wrapped
from invertcore.data._records import KM_PER_DEGREE, MAX_RAY_PARAMETER
from invertcore.formats.waveforms._catalogue_table import DEEPEST
from invertcore.formats.waveforms._headers import header
from invertcore.measure._body._settings import Rejected, Settings

_ORIGIN_IS_REFERENCE = 11  # of SAC's IZTYPE


@dataclass(eq=False)
class Earthquake:
    """A source, in degrees and km. One from headers brings its own `traces`.

    Those headers may give a P `pick` for the origin `time`, and a `distance` and `back_azimuth`
    for the coordinates.
    """

    time: UTCDateTime | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth: float | None = None
    magnitude: float | None = None
    pick: UTCDateTime | None = None
    distance: float | None = None
    back_azimuth: float | None = None
    traces: list[Trace] = field(default_factory=list)


@dataclass(frozen=True)
class Ray:
    """A direct wave: its `travel_time` and for P the lag of S after it in s, s/km, and degrees."""

    travel_time: float
    s_lag: float
    ray_parameter: float
    incidence: float


def from_catalogue(catalogue: Catalog) -> list[Earthquake]:
    """The preferred origins and magnitudes, or else the first, earliest event first."""
    earthquakes = []
    for event in catalogue:
        origin = _preferred(event.origins, event.preferred_origin_id)
        size = _preferred(event.magnitudes, event.preferred_magnitude_id)
        earthquake = Earthquake(magnitude=size.mag if size else None)
        if origin:
            earthquake.time = origin.time
            earthquake.latitude, earthquake.longitude = origin.latitude, origin.longitude
            earthquake.depth = None if origin.depth is None else origin.depth / 1000
        earthquakes.append(earthquake)
    return sorted(earthquakes, key=lambda each: each.time.timestamp if each.time else np.inf)


def _preferred(choices: list[Any], identifier: Any) -> Any:
    named = [choice for choice in choices if choice.resource_id == identifier]
    return next(iter(named or choices), None)


def from_headers(traces: list[Trace], phase: str = "P") -> list[Earthquake]:
    """The events that the headers of one station's `traces` describe, with picks of `phase`."""
    found: dict[tuple[float | None, ...], list[Earthquake]] = {}
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime):
        new = _described(trace, phase)
        place = (new.latitude, new.longitude)
        if None in place:
            place = (new.distance, new.back_azimuth)
        alike = found.setdefault(tuple(value and round(value, 2) for value in place), [])
        if not alike or not _same_time(alike[-1], new, trace):
            alike.append(new)
        alike[-1].pick = alike[-1].pick or new.pick
        alike[-1].traces.append(trace)
    earthquakes = [earthquake for alike in found.values() for earthquake in alike]
    return sorted(earthquakes, key=lambda each: each.traces[0].stats.starttime)


def _same_time(known: Earthquake, new: Earthquake, trace: Trace) -> bool:
    if known.time and new.time:
        return bool(abs(known.time - new.time) < 2)
    return bool(trace.stats.starttime < known.traces[-1].stats.endtime)


def _reference_time(trace: Trace) -> UTCDateTime:
    """The time that SAC's markers count from.

    Trimming in memory leaves B stale, so the header's own date counts while the samples lie
    within the span that it describes. A trace that was given another date takes its markers along.
    """
    stats, begin = trace.stats, header(trace, "b") or 0.0
    try:
        dated = get_sac_reftime(stats.get("sac", {}))
    except (SacError, ValueError, TypeError):
        dated = UTCDateTime(0)  # as ObsPy reads a file without a date
    length = (header(trace, "npts") or stats.npts) * (header(trace, "delta") or stats.delta)
    if stats.starttime < dated + begin + length and stats.endtime > dated + begin:
        return dated
    return stats.starttime - begin


def _described(trace: Trace, phase: str) -> Earthquake:
    reference = _reference_time(trace)
    origin, depth = header(trace, "o"), header(trace, "evdp")
    if origin is None and header(trace, "iztype") == _ORIGIN_IS_REFERENCE:
        origin = 0.0
    labels = trace.stats.get("sac", {})
    markers = [f"t{n}" for n in range(10) if labels.get(f"kt{n}", "").strip() == phase]
    markers[:0] = ["a"] * ((labels.get("ka", "").strip().upper() == "S") == (phase == "S"))
    picks = [reference + time for name in markers if (time := header(trace, name)) is not None]
    stats = trace.stats
    if "onset" in stats and (stats.get("phase") or "P") == phase:
        picks.append(stats.onset)
    return Earthquake(
        stats.get("event_time") if origin is None else reference + origin,
        header(trace, "evla"),
        header(trace, "evlo"),
        depth / 1000 if depth and depth > DEEPEST else depth,
        header(trace, "mag"),
        picks[0] if picks else None,
        header(trace, "gcarc"),
        header(trace, "baz"),
    )


def locate(
    earthquake: Earthquake, latitude: float | None, longitude: float | None
) -> tuple[float, float]:
    """Distance and back-azimuth in degrees, from a station at `latitude` and `longitude`."""
    ends: Any = (latitude, longitude, earthquake.latitude, earthquake.longitude)
    stated = bool(earthquake.distance) and earthquake.back_azimuth is not None
    if None not in ends:
        if max(abs(ends[0]), abs(ends[2])) > 90 or max(abs(ends[1]), abs(ends[3])) > 360:
            raise Rejected("metadata: impossible coordinates")
        distance = float(locations2degrees(*ends))
        # Toward the antipode the geodesic is not unique, and no direct P arrives anyway.
        back_azimuth = float(gps2dist_azimuth(*ends)[1]) if distance < 179 else 0.0
        # Many writers leave zeros for a place that they do not know.
        zeros = (0, 0) in (ends[:2], ends[2:])
        if not (zeros and stated and contradicts(earthquake, distance, back_azimuth)):
            return distance, back_azimuth
    if earthquake.distance is not None and earthquake.back_azimuth is not None:
        return earthquake.distance, earthquake.back_azimuth % 360
    raise Rejected(f"metadata: no coordinates of the {'station' if None in ends[:2] else 'event'}")


def contradicts(earthquake: Earthquake, distance: float, back_azimuth: float) -> bool:
    """Whether GCARC and BAZ in the headers are far from these, in degrees."""
    if not earthquake.distance or earthquake.back_azimuth is None:
        return False
    turn = wrapped(earthquake.back_azimuth - back_azimuth)
    return abs(earthquake.distance - distance) > 1 or abs(turn) > 3


def select(earthquake: Earthquake, distance: float, settings: Settings) -> None:
    """Raise `Rejected` unless distance, depth and magnitude are wanted. No magnitude passes."""
    if earthquake.depth is None:
        raise Rejected("metadata: no depth of the event")
    depth = max(earthquake.depth, 0)
    tests = [("depth", depth, settings.depth, " km")]
    deep = settings.deep_events is not None and depth >= settings.deep_events
    if not (deep and distance < settings.distance[0]):
        tests.insert(0, ("distance", distance, settings.distance, "°"))
        if earthquake.magnitude is not None:
            tests.append(("magnitude", earthquake.magnitude, settings.magnitude, ""))
    for name, value, (low, high), unit in tests:
        if not low <= round(value, 4) <= high:  # SAC holds 5.1 as 5.0999999
            raise Rejected(f"{name}: {value:.1f}{unit} is outside {low:g} to {high:g}{unit}")


@cache
def _earth() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def direct_ray(depth: float, distance: float, phase: str = "P") -> Ray:
    """The first P or S, leaving up or down, through iasp91. `depth` in km, `distance` in °."""
    phases = ["P", "p", "S", "s"] if distance < 30 else [phase]
    # TauP fails for some sources within metres of the surface.
    arrivals = _earth().get_travel_times(round(max(depth, 0), 2), distance, phases)
    first = next((arrival for arrival in arrivals if arrival.name.upper() == phase), None)
    if first is None:
        raise Rejected(f"distance: no direct {phase} arrives at {distance:.1f}°")
    ray_parameter = float(first.ray_param_sec_degree) / KM_PER_DEGREE
    if not 0.001 < ray_parameter <= MAX_RAY_PARAMETER:
        raise Rejected(f"distance: {phase} with {ray_parameter:.4f} s/km converts nothing")
    if phase == "S":
        return Ray(first.time, np.inf, ray_parameter, float(first.incident_angle))
    shear = min((arrival.time for arrival in arrivals if arrival.name in "Ss"), default=np.inf)
    return Ray(first.time, shear - first.time, ray_parameter, float(first.incident_angle))

"""From one earthquake's records at one station to its receiver functions.

Besides failing the limits that the user sets, an event is rejected for a gap, a missing or dead
channel, an unknown orientation, sampling too coarse for the Gaussian, a record that is too short,
an amplitude over three times the vertical, or a second entry in the catalogue.
"""

from dataclasses import dataclass, replace

import numpy as np
from obspy import UTCDateTime
from obspy.signal.rotate import rotate_ne_rt
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from invertcore._base._frame import Frame
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray
from invertcore.data._records import COMPONENTS, Component, ReceiverFunction
from invertcore.measure._body import _deconvolution, _earthquakes
from invertcore.measure._body._direct_wave import direct_wave, polarisation
from invertcore.measure._body._earthquakes import Earthquake, Ray
from invertcore.measure._body._ground_motion import MARGINS, Motion, Station, ground_motion, sensors
from invertcore.measure._body._sensor_faults import Sighting
from invertcore.measure._body._settings import (
    Rejected,
    Settings,
)

#: Seconds after the predicted P: the end of the noise, and the spans of signal and of direct P.
NOISE_END, SIGNAL, DIRECT_P = -3.0, (-2.0, 15.0), (-2.0, 6.0)
TAPER = 5.0
#: No Earth gives a unit-peak receiver function this large; a wrong gain does. Ooze under water
#: rings more.
MAX_AMPLITUDE, MAX_UNDER_WATER = 3.0, 25.0


@dataclass(eq=False)
class Event:
    """One earthquake at one station. What was not reached before it was rejected is None.

    Attributes
    ----------
    time, onset
        The origin and direct P, in ISO 8601.
    latitude, longitude, depth, magnitude
        Of the earthquake, in degrees and km.
    elevation
        Of the station, in m.
    distance, back_azimuth, ray_parameter
        In degrees and s/km.
    snr, fit
        The signal-to-noise ratio of the vertical, and the percent fit of the radial.
    polarisation
        Degrees by which direct P is turned clockwise from the radial, if it is well polarised.
    reason
        Why it was rejected; empty if it was accepted.
    reversed
        Whether the vertical was found reversed, and was turned over.
    """

    station: str
    time: str | None
    latitude: float | None
    longitude: float | None
    depth: float | None
    magnitude: float | None
    elevation: float | None = None
    distance: float | None = None
    back_azimuth: float | None = None
    ray_parameter: float | None = None
    onset: str | None = None
    snr: float | None = None
    fit: float | None = None
    polarisation: float | None = None
    reason: str = ""
    radial: ReceiverFunction | None = None
    transverse: ReceiverFunction | None = None
    reversed: bool = False

    __repr__ = brief


@dataclass(eq=False)
class Attempt:
    """An `event` with what it was made of, and what its direct wave showed of the sensor."""

    event: Event
    station: Station
    quake: Earthquake
    sighting: Sighting | None = None


def attempt_event(
    station: Station, quake: Earthquake, earlier: list[Attempt], settings: Settings
) -> Attempt:
    """Process `quake` at `station`, or note why it is rejected."""
    time = None if quake.time is None else str(quake.time)
    event = Event(station.name, time, quake.latitude, quake.longitude, quake.depth, quake.magnitude)
    attempt = Attempt(event, station, quake)
    try:
        _process(attempt, [each.event for each in earlier[-10:]], settings)
    except Rejected as rejection:
        attempt.event.reason = str(rejection)
    return attempt


def _process(attempt: Attempt, earlier: list[Event], settings: Settings) -> None:
    """Fill in `attempt` as far as it gets, trying one sensor after another."""
    event, station, quake = attempt.event, attempt.station, attempt.quake
    recorded = quake.traces[0].stats.starttime if quake.traces else quake.time
    latitude, longitude, event.elevation = station.position(recorded) or (None, None, None)
    event.distance, event.back_azimuth = _earthquakes.locate(quake, latitude, longitude)
    if _earthquakes.contradicts(quake, event.distance, event.back_azimuth):
        station.book.doubts.note(
            "geometry",
            station.name,
            f"GCARC = {quake.distance:g} and BAZ = {quake.back_azimuth:g} on {recorded!s:.10}, but "
            f"the coordinates give {event.distance:.1f}° and {event.back_azimuth:.1f}°, which are "
            "used. Correct the wrong headers.",
        )
    _earthquakes.select(quake, event.distance, settings)
    latest = 1000 if settings.phase == "P" else 2000
    if quake.time and not quake.traces and not station.between(quake.time, quake.time + latest):
        raise Rejected("no data: nothing was recorded at the time of the wave")
    ray = _earthquakes.direct_ray(quake.depth or 0, event.distance, settings.phase)
    onset = _onset(quake, ray)
    event.ray_parameter, event.onset = ray.ray_parameter, str(onset)
    for other in earlier if not quake.traces else ():
        if other.radial and abs(UTCDateTime(other.onset) - onset) < 5:
            raise Rejected(f"duplicate: its {settings.phase} arrives with that of {other.time}")
    traces = quake.traces or station.between(onset - MARGINS[0], onset + MARGINS[1])
    failures = []
    for sensor in sensors(traces):
        trial = replace(attempt, event=replace(event))
        try:
            motion = ground_motion(sensor, station, onset, ray.s_lag, event.back_azimuth, settings)
            _deconvolve(trial, motion, ray, latitude, longitude, settings)
        except Rejected as rejection:
            failures.append((trial, rejection))
        else:
            vars(attempt).update(vars(trial))
            return
    if not failures:
        raise Rejected("no data: nothing was recorded at the time of the wave")
    trial, first = max(failures, key=lambda failure: failure[0].event.snr is not None)
    vars(attempt).update(vars(trial))
    raise first


def _onset(quake: Earthquake, ray: Ray) -> UTCDateTime:
    """The predicted time of P, or the pick in the headers if the prediction misses the record."""
    predicted = quake.time + ray.travel_time if quake.time else None
    if quake.pick:
        span = quake.traces[0].stats
        return predicted if predicted and span.starttime < predicted < span.endtime else quake.pick
    if predicted is None:
        raise Rejected("metadata: no origin time (SAC header O) or pick (A)")
    return predicted


def _deconvolve(
    attempt: Attempt,
    motion: Motion,
    ray: Ray,
    latitude: float | None,
    longitude: float | None,
    settings: Settings,
) -> None:
    """Screen `motion`, rotate it and deconvolve it, noting each measurement in `attempt`."""
    event = attempt.event
    up, north, east = motion.components
    vertical_frame = np.array([up, *rotate_ne_rt(north, east, event.back_azimuth)])
    smooth = gaussian_filter1d(vertical_frame, 1 / (np.sqrt(2) * settings.gauss * motion.step))
    signal, direct, noise = (
        smooth[:, (motion.times >= start) & (motion.times <= end)]
        for start, end in (SIGNAL, DIRECT_P, (-np.inf, NOISE_END))
    )
    main = int(settings.phase == "S")
    strength = float(signal[main].std())
    event.snr = strength / max(float(noise[main].std()), 1e-4 * strength, 1e-300)
    if event.snr < settings.min_snr or strength == 0:
        raise Rejected(f"signal-to-noise: {event.snr:.2f} is below {settings.min_snr:g}")
    polarised = polarisation(direct, settings.phase)
    event.polarisation = None if main else polarised
    wave = direct_wave(
        vertical_frame, motion.times, settings.phase, settings.gauss, event.snr, polarised
    )
    attempt.sighting = Sighting(
        str(event.onset), event.back_azimuth or 0.0, event.snr, wave, motion.horizontals
    )

    frame = Frame(settings.phase)
    if settings.rotation == "lqt":
        frame = Frame(settings.phase, "lq", ray.incidence)
    elif settings.rotation == "psv":
        if ray.ray_parameter * settings.surface_vp >= 1:
            raise Rejected(f"distance: P is evanescent at {ray.ray_parameter:.4f} s/km")
        frame = Frame(settings.phase, "psv", None, settings.surface_vp, settings.surface_vs)
    rows = np.vstack([frame.weights(ray.ray_parameter) @ vertical_frame[:2], vertical_frame[2]])
    edge = min(TAPER, -motion.times[0] / 2)
    rows = rows * tukey(motion.times.size, 2 * edge / np.ptp(motion.times))
    radial, transverse = (_divide(row, rows[0], motion, settings) for row in rows[1:])
    event.fit = radial.fit
    if settings.min_fit and radial.fit < settings.min_fit:
        raise Rejected(f"fit: {radial.fit:.1f} % is below {settings.min_fit:g} %")
    most = MAX_UNDER_WATER if settings.deconvolution == "damped" else MAX_AMPLITUDE
    if (largest := abs(radial.amplitude).max()) > most:
        raise Rejected(f"amplitude: {largest:.1f} times the source; check the gains")

    def record(trace: _deconvolution.Deconvolved, name: Component) -> ReceiverFunction:
        return ReceiverFunction(
            trace.times,
            trace.amplitude,
            ray.ray_parameter,
            settings.gauss,
            source=f"{event.station} {event.time or event.onset} {name}",
            component=name,
            station=event.station,
            back_azimuth=event.back_azimuth,
            latitude=latitude,
            longitude=longitude,
            program="invertcore",
            deconvolution=settings.deconvolution,
            **frame._asdict(),
        )

    event.radial = record(radial, COMPONENTS[frame.rotation])
    event.transverse = record(transverse, "transverse")


def _divide(
    response: FloatArray, source: FloatArray, motion: Motion, settings: Settings
) -> _deconvolution.Deconvolved:
    """The receiver function within the window, and no longer than the record after P."""
    step, gauss = motion.step, settings.gauss
    lead = min(round(-settings.window[0] / step), int((motion.times <= 0).sum()))
    if settings.deconvolution == "iterative":
        whole = _deconvolution.iterative(response, source, step, gauss, lead, settings.iterations)
    elif settings.deconvolution == "damped":
        whole = _deconvolution.damped(response, source, motion.times, gauss, lead, settings.damping)
    else:
        whole = _deconvolution.water_level(
            response, source, step, gauss, lead, settings.water_level
        )
    kept = whole.times < min(settings.window[1], motion.times[-1]) + step / 2
    return replace(whole, times=whole.times[kept], amplitude=whole.amplitude[kept])

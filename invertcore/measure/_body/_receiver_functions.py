"""From the files that a data centre gives to receiver functions, event by event.

Besides failing the limits that the user sets, an event is rejected for a gap, a missing or dead
channel, an unknown orientation, sampling too coarse for the Gaussian, a record that is too short,
an amplitude over three times the vertical, a second entry in the catalogue, or a direct wave that
is upside down. Where that is so for a whole epoch, the vertical is turned over instead.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.signal.rotate import rotate_ne_rt
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from invertcore._base._checks import as_spelt, check_choice
from invertcore._base._errors import InputError, warn
from invertcore._base._frame import Frame, Incident
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray, Progress
from invertcore.data._records import COMPONENTS, Component, ReceiverFunction
from invertcore.formats.text._text import counted
from invertcore.formats.waveforms._headers import names_earthquake
from invertcore.formats.waveforms._waveforms import (
    Sources,
    carried_events,
    read_events,
    read_waveforms,
)
from invertcore.measure._body import _deconvolution, _earthquakes
from invertcore.measure._body._direct_wave import angle_of, direct_wave, polarisation
from invertcore.measure._body._earthquakes import Earthquake, Ray
from invertcore.measure._body._ground_motion import MARGINS, Motion, Station, ground_motion, sensors
from invertcore.measure._body._orientation import Orientation, Turning, fit_turning, orient
from invertcore.measure._body._sensor_faults import Diagnosis, Sighting, diagnose
from invertcore.measure._body._settings import (
    DECONVOLUTIONS,
    ROTATIONS,
    USUAL,
    Deconvolution,
    Rejected,
    Rotation,
    Settings,
    reversed_channels,
)
from invertcore.measure._doubts import Doubts
from invertcore.measure._station_book import StationBook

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


@dataclass(frozen=True, eq=False)
class ReceiverFunctionSet:
    """The outcome of every event at every station, and each station's `Orientation` by name."""

    events: tuple[Event, ...]
    orientation: Mapping[str, Orientation]
    settings: Settings

    @property
    def radial(self) -> list[ReceiverFunction]:
        """The receiver functions in the plane of the ray, of the accepted events."""
        return [event.radial for event in self.events if event.radial]

    @property
    def transverse(self) -> list[ReceiverFunction]:
        """The transverse receiver functions of the accepted events."""
        return [event.transverse for event in self.events if event.transverse]

    @property
    def rejections(self) -> dict[str, int]:
        """How many events each kind of reason cost, commonest first."""
        kinds = Counter(event.reason.split(":")[0] for event in self.events if event.reason)
        return dict(kinds.most_common())

    def __repr__(self) -> str:
        stations = len({trace.station for trace in self.radial})
        return (
            f"<ReceiverFunctionSet: {len(self.radial)} of {len(self.events)} events accepted at "
            f"{counted(stations, 'station')}, {self.settings.phase} wave, a = "
            f"{self.settings.gauss:g}>"
        )


@dataclass(eq=False)
class _Attempt:
    """An `event` with what it was made of, and what its direct wave showed of the sensor."""

    event: Event
    station: Station
    quake: Earthquake
    sighting: Sighting | None = None


def compute_receiver_functions(
    waveforms: Sources,
    events: Sources | None = None,
    stations: Sources | None = None,
    *,
    distance: tuple[float, float] | None = None,
    magnitude: tuple[float, float] = (5, 10),
    depth: tuple[float, float] = (0, 800),
    deep_events: float | None = None,
    min_snr: float = 1.5,
    min_fit: float | None = None,
    gauss: float | None = None,
    deconvolution: Deconvolution = "iterative",
    iterations: int = 400,
    water_level: float = 0.01,
    rotation: Rotation = "zrt",
    band: tuple[float, float] | None = None,
    window: tuple[float, float] | None = None,
    misorientation: float = 0,
    correct_response: bool = True,
    phase: Incident = "P",
    surface_vp: float = 5.8,
    surface_vs: float = 3.36,
    damping: float = 0.05,
    reverse: str = "",
    swap_horizontals: bool = False,
    progress: Progress | None = None,
) -> ReceiverFunctionSet:
    """Receiver functions of every station in `waveforms`, in natural time and sign.

    By default P is taken from 30 to 90°, with `gauss` 2.5, a `band` of 0.05 to 5 Hz, a `window` of
    -10 to 60 s and a `min_fit` of 60. For S they are 55 to 85°, 1, 0.03 to 1 Hz, -40 to 20 s and 0.

    Parameters
    ----------
    waveforms, events, stations
        Files, folders, patterns or ObsPy objects. SAC headers, the rf package's stats, or the
        QuakeML and StationXML in an ASDF file stand in for the last two.
    distance, magnitude, depth
        The ranges to accept, in degrees and km.
    deep_events
        Also accept nearer events of any magnitude that are at least this deep, in km.
    min_snr
        Least RMS of the vertical (for S, the radial) from -2 to 15 s, over its RMS before -3 s.
    min_fit
        Least percentage of the radial's power that its receiver function must explain.
    gauss
        The width ``a`` of the filter ``exp(-ω² / 4a²)``, in rad/s.
    deconvolution, iterations, water_level
        "iterative", with at most so many spikes; or "water-level", with this fraction of the
        vertical's greatest power; or for the sea floor "damped", which is the latter on records
        that are damped by `damping` per second, with a `window` that ends at 30 s.
    phase
        The incident wave, "P" or "S".
    rotation, surface_vp, surface_vs
        "zrt"; "lqt" at iasp91's angle of incidence; or "psv" with these velocities in km/s.
    band
        Corners in Hz of the filter applied to the records.
    window
        Span of the receiver functions, in s after the direct wave.
    misorientation
        Degrees clockwise to add to the stated azimuths.
    reverse, swap_horizontals
        The channels whose sign is wrong, of Z, N (or 1) and E (or 2); and whether the two
        horizontals are exchanged. Like `misorientation`, they apply to all records.
    correct_response
        Whether to even out the channels' gains and responses, as `stations` gives them.
    """
    given = {name: one for name, one in locals().items() if name in Settings.__annotations__}
    given["phase"] = check_choice("phase", phase, tuple(USUAL))
    given["deconvolution"] = deconvolution = as_spelt(deconvolution, DECONVOLUTIONS)
    given["rotation"] = as_spelt(rotation, ROTATIONS)
    given["reverse"] = reversed_channels(reverse)
    given |= {name: one for name, one in USUAL[given["phase"]].items() if given[name] is None}
    if deconvolution == "damped" and window is None:  # damping magnifies the noise of late lags
        given["window"] = (-10, 30)
    settings = Settings(**given)
    outcomes: dict[str, list[_Attempt]] = defaultdict(list)
    with Doubts() as doubts:
        pairs = _pairs(waveforms, events, stations, settings.phase, doubts)
        for done, (station, quake) in enumerate(pairs, 1):
            earlier = outcomes[station.name]
            earlier.append(_attempt(station, quake, earlier, settings))
            if progress:
                progress(done, len(pairs))
        orientation = {name: _check_sensor(rows, settings) for name, rows in outcomes.items()}
    for name, each in orientation.items():
        for fault in each.faults:
            warn(f"{name}: {fault}")
    found = tuple(attempt.event for rows in outcomes.values() for attempt in rows)
    return ReceiverFunctionSet(found, orientation, settings)


def _pairs(
    waveforms: Sources, events: Sources | None, stations: Sources | None, phase: str, doubts: Doubts
) -> list[tuple[Station, Earthquake]]:
    records = read_waveforms(waveforms, raw=True)
    book = StationBook.of(stations, records, doubts)
    listed = carried_events(records) if events is None else read_events(events)
    catalogue = _earthquakes.from_catalogue(listed or [])
    if events is not None and not catalogue:
        raise InputError("events: the catalogue is empty. Give one with earthquakes in it.")
    groups: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in records:
        if not catalogue and not names_earthquake(trace):
            lack = "QuakeML" if "asdf_path" in trace.stats else "SAC headers"
            raise InputError(
                f"{trace.stats.get('path', trace.id)}: has no {lack} to say which earthquake "
                "it records. Give a catalogue with `events`."
            )
        groups[trace.stats.network, trace.stats.station].append(trace)
    sites = [Station(groups[key], book) for key in sorted(groups)]
    if not any(names_earthquake(site.traces[0]) or site.position(None) for site in sites):
        cause = "the station metadata do not list it or, like RESP files, give no position"
        raise InputError(
            f"{sites[0].name}: {cause if book.given else 'its position is unknown'}. "
            "Give `stations` with StationXML that lists it."
        )
    pairs = []
    for site in sites:
        own = [trace for trace in site.traces if events is None and names_earthquake(trace)]
        earthquakes = _earthquakes.from_headers(own, phase)
        earthquakes += catalogue if len(own) < len(site.traces) else []
        pairs += [(site, earthquake) for earthquake in earthquakes]
    return pairs


def _attempt(
    station: Station, quake: Earthquake, earlier: list[_Attempt], settings: Settings
) -> _Attempt:
    time = None if quake.time is None else str(quake.time)
    event = Event(station.name, time, quake.latitude, quake.longitude, quake.depth, quake.magnitude)
    attempt = _Attempt(event, station, quake)
    try:
        _process(attempt, [each.event for each in earlier[-10:]], settings)
    except Rejected as rejection:
        attempt.event.reason = str(rejection)
    return attempt


def _process(attempt: _Attempt, earlier: list[Event], settings: Settings) -> None:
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
    attempt: _Attempt,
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


def _check_sensor(attempts: list[_Attempt], settings: Settings) -> Orientation:
    """Diagnose one station, and correct or reject its events that are upside down."""
    seen = [(each.sighting, each) for each in attempts if each.sighting]
    seen.sort(key=lambda pair: pair[0].onset)
    diagnosis = diagnose([sighting for sighting, _ in seen], settings)
    recorded = [each.event for i, (_, each) in enumerate(seen) if i not in diagnosis.strays]
    other_way = replace(settings, reverse="".join(set(settings.reverse) ^ {"Z"}))
    for index in diagnosis.to_reverse:
        attempt = seen[index][1]
        attempt.event = _attempt(attempt.station, attempt.quake, [], other_way).event
        attempt.event.reversed = True
    for sighting, attempt in (seen[index] for index in diagnosis.upside_down):
        if attempt.event.radial:
            reason = f"polarity: direct {settings.phase} is upside down"
            reason += f", turned by {sighting.wave.turn:.0f}°" * (settings.phase == "P")
            attempt.event = replace(attempt.event, reason=reason, radial=None, transverse=None)
    if len(diagnosis.epochs) > 1:  # they can be taken together only once they are corrected
        recorded = [
            each.event
            for i, (_, each) in enumerate(seen)
            if i not in diagnosis.upside_down or not diagnosis.steady
        ]
    orientation = _orientation(recorded, diagnosis, settings)
    return replace(orientation, epochs=tuple(diagnosis.epochs), faults=tuple(diagnosis.faults))


def _orientation(events: list[Event], diagnosis: Diagnosis, settings: Settings) -> Orientation:
    """Polarisation counts before the fit is screened, as a turned sensor spoils the fit."""
    polarised = [(e.back_azimuth, e.polarisation) for e in events if e.polarisation is not None]
    deconvolved = []
    for event in events:
        if event.radial and event.transverse:
            pulse = np.exp(-((settings.gauss * event.radial.times) ** 2))
            turn = angle_of(
                *(float(each.amplitude @ pulse) for each in (event.radial, event.transverse))
            )
            deconvolved.append((event.back_azimuth, turn))
    if (
        settings.rotation != "zrt" or settings.phase == "S"
    ):  # Q holds no direct P to measure a turn against
        deconvolved = list(polarised)
    tables = (np.array(rows, dtype=np.float64).reshape(-1, 2) for rows in (polarised, deconvolved))
    if not diagnosis.steady:
        fault = "was turned during its deployment, so no one misorientation suits it"
        if any(epoch.left_handed for epoch in diagnosis.epochs):
            fault = "has its horizontals swapped or one reversed, which no misorientation mends"
        words = f"The sensor {fault}. Put that right to see any dip."
        of_records, of_traces = (Turning(*table.T) for table in tables)
        return Orientation(None, None, None, None, words, of_records, of_traces)
    orientation = orient(*(fit_turning(*table.T) for table in tables))
    if not diagnosis.to_reverse:
        return orientation
    words = f"The vertical was turned over in {counted(len(diagnosis.to_reverse), 'event')}."
    if len(diagnosis.epochs) == 1:
        words = "Either the vertical is reversed or the sensor faces backward; this was corrected."
    return replace(orientation, statement=f"{words} {orientation.statement}")

"""From the files that a data centre gives to receiver functions, station by station."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from obspy import Trace

from invertcore._base._checks import as_spelt, check_choice
from invertcore._base._errors import InputError, warn
from invertcore._base._frame import Incident
from invertcore._base._types import Progress
from invertcore.data._records import ReceiverFunction
from invertcore.formats.text._text import counted
from invertcore.formats.waveforms._headers import names_earthquake
from invertcore.formats.waveforms._waveforms import (
    Sources,
    carried_events,
    read_events,
    read_waveforms,
)
from invertcore.measure._body import _earthquakes
from invertcore.measure._body._earthquakes import Earthquake
from invertcore.measure._body._events import Attempt, Event, attempt_event
from invertcore.measure._body._ground_motion import Station
from invertcore.measure._body._orientation import Orientation
from invertcore.measure._body._sensor_check import check_sensor
from invertcore.measure._body._settings import (
    DECONVOLUTIONS,
    ROTATIONS,
    USUAL,
    Deconvolution,
    Rotation,
    Settings,
    reversed_channels,
)
from invertcore.measure._doubts import Doubts
from invertcore.measure._station_book import StationBook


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
    outcomes: dict[str, list[Attempt]] = defaultdict(list)
    with Doubts() as doubts:
        pairs = _pairs(waveforms, events, stations, settings.phase, doubts)
        for done, (station, quake) in enumerate(pairs, 1):
            earlier = outcomes[station.name]
            earlier.append(attempt_event(station, quake, earlier, settings))
            if progress:
                progress(done, len(pairs))
        orientation = {name: check_sensor(rows, settings) for name, rows in outcomes.items()}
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

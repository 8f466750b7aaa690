"""Earthquake records and noise correlations, with the geometry that their SAC headers give."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Catalog, Inventory, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth
from obspy.io.sac import SACTrace

from invertcore._base._errors import InputError, InvertcoreWarning, warn
from invertcore._base._types import Wave
from invertcore._base.output import atomic_file
from invertcore.data._records import KM_PER_DEGREE
from invertcore.data._surface import Site, WaveTrain
from invertcore.formats.binary._hdf5 import HDF5_SIGNATURE
from invertcore.formats.binary._sac_clock import present_begin
from invertcore.formats.waveforms._asdf_correlations import CORRELATION, PHASE_WEIGHTED
from invertcore.formats.waveforms._headers import RF_NUMBERS, has_rf_event
from invertcore.formats.waveforms._headers import header as header_value
from invertcore.formats.waveforms._record_formats import start_of
from invertcore.formats.waveforms._selection import choose_traces, labels_of
from invertcore.formats.waveforms._wave_components import identify_wave
from invertcore.formats.waveforms._waveforms import (
    carried_events,
    carried_inventory,
    read_waveforms,
)

#: In s. The first surface waves have passed every station so long after an earthquake.
_LONGEST_WAIT = 7200.0
#: The value of IZTYPE by which the reference time is the origin.
_ORIGIN_IS_REFERENCE = 11


def geodesic(first: Site, second: Site) -> tuple[float, float, float]:
    """Distance in km on the ellipsoid, azimuth at `first` and back azimuth at `second`."""
    metres, azimuth, back_azimuth = gps2dist_azimuth(
        first.latitude, first.longitude, second.latitude, second.longitude
    )
    return metres / 1000, azimuth, back_azimuth


def read_wave_train(record: Any, **facts: Any) -> WaveTrain:
    """The one trace that `read_wave_trains` finds."""
    first, *others = read_wave_trains(record, **facts)
    if others:
        place = split_source(first.source)[1]
        raise InputError(
            f"{first.source}: is one of {len(others) + 1} pairs or records in its file. Name one "
            f'with `select="{place}"`; the command ftan measures them all.'
        )
    return first


def split_source(source: str) -> tuple[str, str]:
    """The file and the labels in a `source` such as "a.h5 (XX.A_XX.B, linear, ZZ)"."""
    found = re.fullmatch(r"(.*) \(([^()]*, [^()]*)\)", source)
    return (found[1], found[2].replace(", ", ",")) if found else (source, "")


def train_names(path: Path, **facts: Any) -> list[str]:
    """A name for each trace that `read_wave_trains` gives: the file's own, if there is only one."""
    if not start_of(path).startswith(HDF5_SIGNATURE) and not facts.get("select"):
        return [path.stem]
    with warnings.catch_warnings(action="ignore", category=InvertcoreWarning):
        labels = [split_source(train.source)[1] for train in read_wave_trains(path, **facts)]
    # NoisePy gives the files of all pairs one name, that of their span of time.
    if len(labels) == 1 and not (labels[0] and re.fullmatch(r"[\d_]+T[\d_]+", path.stem)):
        return [path.stem]
    return [f"{path.stem}.{each.replace(',', '.')}" for each in labels]


def read_wave_trains(
    record: Any,
    *,
    select: str | None = None,
    wave: Wave | None = None,
    distance: float | None = None,
    origin: Any = None,
    correlation: bool | None = None,
) -> list[WaveTrain]:
    """The trace in a file or an ObsPy object; the arguments overrule its header.

    HDF5 files hold many, and give one for each pair of stations or record that `select` names.
    A trace is taken for a correlation if its times are symmetric about zero.
    """
    traces = read_waveforms(record).traces
    named = isinstance(record, str | os.PathLike)
    source = os.fspath(record) if named else traces[0].id
    # Correlations may lie beside the records that they were made of.
    traces = [trace for trace in traces if "labels" in trace.stats] or traces
    stats = traces[0].stats
    organised = "labels" in stats or "asdf_path" in stats or has_rf_event(stats)
    if len(traces) > 1 and not (organised or select):
        raise InputError(
            f"{source}: holds {len(traces)} traces. Give one without gaps, or name its channel "
            "with `select`: the vertical for Rayleigh waves, the transverse for Love waves."
        )
    chosen = choose_traces(traces, select, wave, source)
    carried = carried_events(chosen), carried_inventory(chosen)
    trains = []
    for trace in chosen:
        name = source
        if len(traces) > 1:
            name += f" ({', '.join(filter(None, labels_of(trace)))})"
        header, time = _geometry(trace, *carried, origin, name)
        trains.append(_wave_train(trace, header, name, wave, distance, time, correlation))
    return trains


def _geometry(
    trace: Trace, events: Catalog | None, stations: Inventory | None, origin: Any, source: str
) -> tuple[dict[str, Any], Any]:
    """The SAC headers and the origin time, filled in from the rf package's stats or from ASDF."""
    stats = trace.stats
    known = {name: header_value(trace, name) for name in RF_NUMBERS}
    header = {name: value for name, value in known.items() if value is not None}
    if "sac" in stats:
        return header | dict(stats.sac), origin
    for network in (
        stations.select(stats.network, stats.station, time=stats.starttime) if stations else ()
    ):
        for station in network:
            header |= {"stla": station.latitude, "stlo": station.longitude}
    origins = [each.preferred_origin() or each.origins[0] for each in events or () if each.origins]
    if origin is None:
        origins = [
            each for each in origins if stats.starttime - _LONGEST_WAIT < each.time < stats.endtime
        ]
    else:
        time = stats.starttime - _start(stats, origin, source)
        origins = [each for each in origins if abs(each.time - time) < 10][:1]
    if len(origins) > 1:
        raise InputError(
            f"{source}: may record any of {len(origins)} earthquakes in its QuakeML. Say which, "
            f'such as `origin="{origins[0].time}"`.'
        )
    for each in origins:
        header |= {"evla": each.latitude, "evlo": each.longitude}
    times = [origin, *(each.time for each in origins), stats.get("event_time")]
    return header, next((time for time in times if time is not None), None)


def _wave_train(
    trace: Trace,
    header: dict[str, Any],
    source: str,
    wave: Wave | None,
    distance: float | None,
    origin: Any,
    correlation: bool | None,
) -> WaveTrain:
    stats = trace.stats
    if trace.data.dtype.kind not in "fiu":
        raise InputError(f"{source}: holds text, not samples. Give a seismogram.")
    start = _start(stats, origin, source)
    duration = stats.delta * (len(trace.data) - 1)
    if correlation is None:
        spans = [(start, start + duration)]
        begin, end = (header.get(name, np.nan) - header.get("o", 0) for name in "be")
        if origin is None and end - begin > duration:  # B and E still tell its span before a trim
            spans.append((begin, end))
        correlation = is_stack(trace) or any(
            abs(low + high) / 2 <= max(2 * stats.delta, 0.005 * (high - low)) for low, high in spans
        )
    timed = "o" in header or header.get("iztype") == _ORIGIN_IS_REFERENCE
    if not (correlation or timed or origin is not None):
        warn(
            f"{source}: has no origin time, so its first sample is taken to lie {start:g} s after "
            "the origin. Give `origin`, or `correlation=True` for a one-sided correlation."
        )
    station = ".".join(filter(None, (stats.network, stats.station)))
    first = _site(header, "ev", str(header.get("kevnm", "")).strip() or "source", source)
    second = _site(header, "st", station or "receiver", source)
    wave, components = identify_wave(stats, wave, correlation, source)
    return WaveTrain(
        np.ma.filled(trace.data.astype(np.float64), np.nan),
        float(stats.delta),
        start,
        _distance(header, first, second, source) if distance is None else distance,
        wave=wave,
        correlation=correlation,
        first=first,
        second=second,
        phase_weighted=header.get("kuser1") == PHASE_WEIGHTED,
        components=components,
        source=source,
    )


def is_stack(trace: Any) -> bool:
    """Whether an ObsPy trace is labelled as a correlation, as by `write_correlation`."""
    return bool(trace.stats.get("sac", {}).get("kuser0") == CORRELATION)


def _start(stats: Any, origin: Any, source: str) -> float:
    if origin is not None:
        try:
            return float(stats.starttime - UTCDateTime(origin))
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{source}: origin {origin!r} is no time. Write it like 2011-03-11T05:46:24."
            ) from error
    return present_begin(stats, source) - float(stats.get("sac", {}).get("o", 0.0))


def _site(header: Any, prefix: str, name: str, source: str) -> Site | None:
    if f"{prefix}la" not in header or f"{prefix}lo" not in header:
        return None
    try:
        return Site(name, *(round(float(header[prefix + axis]), 5) for axis in ("la", "lo")))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _distance(header: Any, first: Site | None, second: Site | None, source: str) -> float:
    stated = float(header.get("dist", 0)) or KM_PER_DEGREE * float(header.get("gcarc", 0))
    # Many writers leave zeros where there is no event.
    if first and second and (first.latitude or first.longitude):
        computed = geodesic(first, second)[0]
        if stated and abs(stated - computed) > 0.02 * computed:
            warn(
                f"{source}: the header's distance, {stated:g} km, is used, but its coordinates "
                f"are {computed:g} km apart. Give `distance` if that is wrong."
            )
        return stated or computed
    if not stated:
        raise InputError(
            f"{source}: the distance is unknown. Give `distance` in km, or SAC with DIST or with "
            "EVLA, EVLO, STLA and STLO."
        )
    return stated


def write_correlation(train: WaveTrain, path: str | os.PathLike[str]) -> None:
    """Write SAC, with the first station in the place of the event and zero lag as the origin."""
    header: dict[str, Any] = {}
    if train.first and train.second:
        _, azimuth, back_azimuth = geodesic(train.first, train.second)
        network, _, station = train.second.name.rpartition(".")
        header = {
            "kevnm": train.first.name[:16],
            "evla": train.first.latitude,
            "evlo": train.first.longitude,
            "knetwk": network[:8],
            "kstnm": station[:8],
            "stla": train.second.latitude,
            "stlo": train.second.longitude,
            "az": azimuth,
            "baz": back_azimuth,
        }
    trace = SACTrace(
        data=train.samples.astype(np.float32),
        delta=train.step,
        b=train.start,
        o=0.0,
        iztype="io",
        lcalda=False,
        dist=train.distance,
        kcmpnm=train.components or ("TT" if train.wave == "love" else "ZZ"),
        kuser0=CORRELATION,
        kuser1=PHASE_WEIGHTED if train.phase_weighted else "linear",
        **header,
    )
    with atomic_file(Path(path)) as scratch, scratch.open("wb") as file:
        trace.write(file)

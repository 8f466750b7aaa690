"""Continuous records in any number of files, indexed once and then read a day at a time."""

import warnings
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime

from invertcore._base._errors import InputError, InvertcoreWarning, warn
from invertcore._base._types import Progress
from invertcore.data._surface import Site
from invertcore.formats.waveforms._waveforms import is_raw, read_waveforms
from invertcore.measure._components import sensor_of
from invertcore.measure._doubts import Doubts
from invertcore.measure._surface._channels import Channel, Metadata

DAY = 86_400


class Archive:
    """An index of the channels in `parts` that can be correlated at `rate` samples per second.

    Attributes
    ----------
    sites
        The stations, in the order of their names.
    fingerprints
        A checksum of the samples of each day with two or more stations, counted from 1970.
    corrected
        Whether instrument responses are removed.
    """

    def __init__(
        self,
        parts: list[Any],
        metadata: Metadata,
        rate: float,
        window: float,
        vertical: bool,
        horizontal: bool,
        progress: Progress | None,
    ) -> None:
        self._metadata = metadata
        self._parts = parts
        self._parts_of_day: dict[int, set[int]] = defaultdict(set)
        checksums: dict[int, set[tuple[str, int]]] = defaultdict(set)
        seconds: dict[Site, Counter[str]] = defaultdict(Counter)
        unusable: dict[str, str] = {}
        sites: dict[str, Site] = {}
        made = ""
        for index, part in enumerate(self._parts):
            stream = read_waveforms(part)
            if not any(map(is_raw, stream)):
                name = stream[0].stats.get("path", stream[0].id)
                made = f"{name} holds correlations or receiver functions, and no records"
            for trace in filter(is_raw, stream):
                # Doubts are raised later, when a sensor's channels are seen together.
                (direction,) = metadata.pointing([trace], None, Doubts())
                if direction is None:
                    unusable[trace.id] = "is not known to be vertical or horizontal"
                elif trace.stats.sampling_rate < 0.999 * rate:
                    unusable[trace.id] = f"is sampled more coarsely than `rate={rate:g}`"
                elif vertical if direction[0] is None else horizontal:
                    site = _same_site(sites, metadata.site(trace))
                    self.corrected = metadata.has_response(trace)
                    seconds[site][sensor_of(trace)] += trace.stats.npts * trace.stats.delta
                    for day, cut in _by_day(trace):
                        self._parts_of_day[day].add(index)
                        # Day files often spill a little into the next day, which changes nothing.
                        if (
                            cut.stats.npts == trace.stats.npts
                            or len(cut) * cut.stats.delta > window / 4
                        ):
                            checksums[day].add((sensor_of(trace), _checksum(cut)))
            if progress:
                progress(index + 1, len(self._parts))
        metadata.doubts.tell()
        notes = [f"{name} {cause}" for name, cause in sorted(unusable.items())]
        if len(seconds) < 2:
            cause = notes[0] if notes else made
            raise InputError(
                f"waveforms: {len(seconds)} of the stations can be correlated"
                f"{f' ({cause})' if cause else ''}. Give these components of two or more."
            )
        if notes:
            warn(f"{len(notes)} channels are left out; for one, {notes[0]}.")
        self.sites = sorted(seconds)
        # A station takes part with the one sensor that recorded longest.
        self._sensors = {
            max(sorted(seconds[site]), key=seconds[site].__getitem__): number
            for number, site in enumerate(self.sites)
        }
        self._vertical, self._horizontal = vertical, horizontal
        self.fingerprints = {
            day: sum(checksum for sensor, checksum in found if sensor in self._sensors)
            for day, found in sorted(checksums.items())
            if len({sensor for sensor, _ in found} & self._sensors.keys()) > 1
        }

    def read(self, day: int, duration: float, count: int) -> dict[int, list[Channel]]:
        """The channels of each station by its number, timed from the start of `day`."""
        traces: dict[str, list[Trace]] = defaultdict(list)
        for index in sorted(self._parts_of_day[day]):
            # What is wrong with a file was said when it was indexed.
            with warnings.catch_warnings(action="ignore", category=InvertcoreWarning):
                stream = read_waveforms(self._parts[index])
            for trace in filter(is_raw, stream):
                sensor = sensor_of(trace)
                if sensor in self._sensors and (cut := _cut(trace, day)).stats.npts:
                    traces[sensor].append(cut.copy())  # a view would keep the whole file alive
        start = UTCDateTime(day * DAY)
        channels = {
            self._sensors[sensor]: self._metadata.channels(
                same, start, duration, count, vertical=self._vertical, horizontal=self._horizontal
            )
            for sensor, same in sorted(traces.items())
        }
        self._metadata.doubts.tell()
        return channels


def _same_site(sites: dict[str, Site], site: Site) -> Site:
    first = sites.setdefault(site.name, site)
    if max(abs(first.latitude - site.latitude), abs(first.longitude - site.longitude)) > 0.005:
        raise InputError(
            f"{site.name}: stands at {first.latitude:g}, {first.longitude:g} and also at "
            f"{site.latitude:g}, {site.longitude:g}. Correlate each installation on its own."
        )
    return first


def _cut(trace: Trace, day: int) -> Trace:
    start = UTCDateTime(day * DAY)
    return trace.slice(start, start + DAY - 1e-4, nearest_sample=False)


def _by_day(trace: Trace) -> Iterator[tuple[int, Trace]]:
    first, last = (
        int(time.timestamp // DAY) for time in (trace.stats.starttime, trace.stats.endtime)
    )
    for day in range(first, last + 1):
        yield day, _cut(trace, day)


def _checksum(trace: Trace) -> int:
    label = f"{trace.id} {trace.stats.starttime}".encode()
    return zlib.crc32(np.ascontiguousarray(trace.data).tobytes(), zlib.crc32(label))

"""Station metadata matched to records: positions, stated directions and responses.

The location "--" is the empty one. An empty location on one side is matched, with a warning, to the
only location on the other. RESP files, and metadata that place a station at 0° N, 0° E, leave the
position to STLA and STLO.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from obspy import Inventory, Trace, UTCDateTime
from obspy.geodetics import locations2degrees

from invertcore._base._great_circle import wrapped
from invertcore.data._records import KM_PER_DEGREE
from invertcore.formats.waveforms._headers import header
from invertcore.formats.waveforms._waveforms import Sources, carried_inventory, read_inventory
from invertcore.measure._components import location_code, split_code, station_name
from invertcore.measure._doubts import Doubts

#: The elevation that ObsPy gives a station of a RESP file, which holds no position.
_NO_ELEVATION = 123456.0


class Position(NamedTuple):
    """In degrees and m."""

    latitude: float
    longitude: float
    elevation: float | None

    def km_from(self, other: Any) -> float:
        """The distance to anything with a latitude and a longitude."""
        ends = self.latitude, self.longitude, other.latitude, other.longitude
        return float(locations2degrees(*ends)) * KM_PER_DEGREE


class Listing(NamedTuple):
    """What the metadata say of a channel; `lack` says why they give no response."""

    azimuth: float | None = None
    dip: float | None = None
    response: Any = None
    lack: str = ""
    listed: bool = False

    @property
    def gain(self) -> float | None:
        """The overall sensitivity, or else the product of the stages' gains."""
        if not self.response:
            return None
        if (overall := self.response.instrument_sensitivity) and overall.value:
            return float(overall.value)
        gain = 1.0 if self.response.response_stages else 0.0
        for stage in self.response.response_stages:
            gain *= stage.stage_gain or 0.0
        return gain or None


def header_position(trace: Trace) -> Position | None:
    """The station's position in the headers of `trace`."""
    latitude, longitude = header(trace, "stla"), header(trace, "stlo")
    if latitude is None or longitude is None:
        return None
    return Position(latitude, longitude, header(trace, "stel"))


class StationBook:
    """An inventory, which may be None, indexed by station. What does not fit goes to `doubts`."""

    def __init__(self, inventory: Inventory | None, doubts: Doubts) -> None:
        self.given, self.doubts = inventory is not None, doubts
        self._stations: dict[str, list[tuple[str, Any]]] = defaultdict(list)
        for network in inventory or ():
            for station in network:
                self._stations[station.code.upper()].append((network.code.upper(), station))

    @classmethod
    def of(cls, stations: Sources | None, records: Iterable[Any], doubts: Doubts) -> "StationBook":
        """From `stations`, or else from the ASDF files that `records` are, or were read from."""
        inventory = carried_inventory(records) if stations is None else read_inventory(stations)
        return cls(inventory, doubts)

    def _epochs(self, trace: Trace) -> list[Any]:
        """A record or a file of metadata without a network code fits any one network."""
        network = trace.stats.network.upper()
        named = self._stations.get(trace.stats.station.upper(), [])
        if not network and len({code for code, _ in named}) > 1:
            self.doubts.note(
                "network",
                trace.stats.station,
                "the records name no network, and the station metadata list this station in "
                "several. Give the metadata of the right one only.",
            )
        return [station for code, station in named if code == network or "" in (code, network)]

    def position(self, trace: Trace, time: UTCDateTime | None, slack: float) -> Position | None:
        """Where the station stood at `time`: by the metadata, or else by the header of `trace`.

        The two may differ by `slack` km without a doubt.
        """
        own = header_position(trace)
        placed = [
            epoch
            for epoch in self._epochs(trace)
            # 0° N, 0° E stands in for an unknown place, unless nothing says otherwise.
            if epoch.latitude or epoch.longitude or (not own and epoch.elevation != _NO_ELEVATION)
        ]
        if not placed:
            return own
        epoch = min(placed, key=lambda epoch: _seconds_outside(epoch, time))
        elevation = None if epoch.elevation == _NO_ELEVATION else float(epoch.elevation)
        listed = Position(float(epoch.latitude), float(epoch.longitude), elevation)
        if own and (own.latitude or own.longitude) and listed.km_from(own) > slack:
            self.doubts.note(
                "position",
                station_name(trace),
                f"the station metadata place it at {listed.latitude:g}, {listed.longitude:g}, "
                f"which is used, but STLA and STLO at {own.latitude:g}, {own.longitude:g}, "
                f"{listed.km_from(own):.1f} km away. Correct the wrong one.",
            )
        return listed

    def listing(self, trace: Trace) -> Listing:
        """The metadata of `trace`'s channel in the middle of the record, from all files."""
        if not self.given:
            return Listing()
        channels, lack = self._channels(trace)
        if not channels:
            return Listing(lack=lack)
        # The latest epoch counts where an earlier one was left open.
        channels.sort(key=lambda each: -each.start_date.timestamp if each.start_date else 0.0)
        azimuths, dips = (
            [float(value) for each in channels if (value := getattr(each, name)) is not None]
            for name in ("azimuth", "dip")
        )
        gains = [(Listing(response=each.response).gain, each.response) for each in channels]
        responses = [response for gain, response in gains if gain]
        sizes = [gain for gain, _ in gains if gain]
        if any(abs(size / sizes[0] - 1) > 0.02 for size in sizes) or any(
            abs(wrapped(angle - angles[0])) > 1 for angles in (azimuths, dips) for angle in angles
        ):
            self.doubts.note(
                "overlap",
                trace.id,
                "the station metadata list it twice for one time, with different gains or "
                "directions; the entry that starts last is used. Remove the wrong one.",
            )
        return Listing(
            next(iter(azimuths), None),
            next(iter(dips), None),
            max(responses, key=lambda each: bool(each.response_stages), default=None),
            "" if responses else "the station metadata hold no response for it",
            listed=True,
        )

    def _channels(self, trace: Trace) -> tuple[list[Any], str]:
        """The entries that match `trace`, or else the reason why none does."""
        stats, epochs = trace.stats, self._epochs(trace)
        if not epochs:
            return [], f"the station metadata do not list the station {station_name(trace)}"
        every = [channel for epoch in epochs for channel in epoch]
        if not every:
            return [], "the station metadata list no channels"
        named = [each for each in every if split_code(each.code) == split_code(stats.channel)]
        if not named:
            codes = ", ".join(sorted({each.code for each in every})[:9])
            return [], f"the station metadata list only the channels {codes}"
        middle = stats.starttime + (stats.endtime - stats.starttime) / 2
        active = [each for each in named if not _seconds_outside(each, middle)]
        location = location_code(stats.location)
        here = [each for each in named if location_code(each.location_code) == location]
        if matching := [each for each in active if location_code(each.location_code) == location]:
            return matching, ""
        others = sorted({location_code(each.location_code) for each in active})
        if len(others) == 1 and "" in (location, others[0]):
            self.doubts.note(
                "location",
                trace.id,
                f"the station metadata have this channel only at location {others[0]!r}, not "
                f"{location!r}; that entry is used. If it is another sensor, give the right one.",
            )
            return active, ""
        if others and not here:
            listed = ", ".join(map(repr, others))
            return [], f"the station metadata list it at location {listed}, not {location!r}"
        nearest = min(here or named, key=lambda each: _seconds_outside(each, middle))
        ended = nearest.end_date is not None and nearest.end_date < middle
        when = (
            f"ends on {nearest.end_date.date}" if ended else f"starts on {nearest.start_date.date}"
        )
        return [], f"its epoch in the station metadata {when}, and it recorded on {middle.date}"


def _seconds_outside(epoch: Any, time: UTCDateTime | None) -> float:
    if time is None:
        return 0.0
    early = 0.0 if epoch.start_date is None else epoch.start_date - time
    late = 0.0 if epoch.end_date is None else time - epoch.end_date
    return float(max(early, late, 0.0))

"""The SAC files, the table of events and the summary that ``rf`` writes."""

import re
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from invertcore._base.output import safe_stem
from invertcore.data._records import KM_PER_DEGREE, ReceiverFunction
from invertcore.formats.binary._sac import SEA_FLOOR_LABEL, channel_of, write_receiver_function
from invertcore.formats.text._table import write_csv
from invertcore.measure._body._stacks import BinnedStacks

if TYPE_CHECKING:
    from invertcore.measure._body._events import Event
    from invertcore.measure._body._receiver_functions import ReceiverFunctionSet

FORMAT_VERSION = 1
#: Columns of events.csv: the attribute of `Event`, and the decimals kept.
_COLUMNS = {
    "latitude_deg": ("latitude", 4),
    "longitude_deg": ("longitude", 4),
    "depth_km": ("depth", 1),
    "magnitude": ("magnitude", 2),
    "distance_deg": ("distance", 2),
    "back_azimuth_deg": ("back_azimuth", 1),
    "ray_parameter_s_km": ("ray_parameter", 5),
    "snr": ("snr", 2),
    "fit_percent": ("fit", 1),
    "polarisation_deg": ("polarisation", 1),
}


def file_stem(station: str) -> str:
    """The name of `station`, made safe as the start of a file's name."""
    return safe_stem(re.sub(r"[^\w.-]|^[.-]", "_", station, flags=re.ASCII), 40)


def write_events(result: "ReceiverFunctionSet", folder: Path) -> None:
    """Write the radials into `folder`, the others into transverse/, and events.csv."""
    rows, taken = [], set()
    for event in result.events:
        name = ""
        if event.radial and event.transverse:
            time = re.sub("[-:]", "", str(event.time or event.onset))[:15]
            stem = f"{file_stem(event.station)}.{time}"
            while stem.lower() in taken:
                stem += "+"
            taken.add(stem.lower())
            name = f"{stem}.{channel_of(event.radial)}.sac"
            headers = _headers(event)
            headers["kinst"] = (
                SEA_FLOOR_LABEL if result.settings.deconvolution == "damped" else None
            )
            write_receiver_function(event.radial, folder / name, **headers)
            write_receiver_function(
                event.transverse, folder / f"transverse/{stem}.T.sac", **headers
            )
        values = [(getattr(event, field), decimals) for field, decimals in _COLUMNS.values()]
        numbers = [None if value is None else round(value, decimals) for value, decimals in values]
        status = "rejected" if event.reason else "accepted"
        last = name, "yes" if event.reversed else ""
        rows.append(
            [event.station, event.time or event.onset, status, event.reason, *numbers, *last]
        )
    write_csv(
        folder / "events.csv",
        ["station", "time", "status", "reason", *_COLUMNS, "file", "vertical_reversed"],
        rows,
    )


def _codes(station: str) -> dict[str, Any]:
    network, _, code = station.rpartition(".")
    return {"knetwk": network or None, "kstnm": code}


def _headers(event: "Event") -> dict[str, Any]:
    """SAC headers whose reference time is the direct wave."""
    onset = datetime.fromisoformat(str(event.onset))
    return {
        **_codes(event.station),
        "nzyear": onset.year,
        "nzjday": onset.timetuple().tm_yday,
        "nzhour": onset.hour,
        "nzmin": onset.minute,
        "nzsec": onset.second,
        "nzmsec": onset.microsecond // 1000,
        "o": (datetime.fromisoformat(event.time) - onset).total_seconds() if event.time else None,
        "evla": event.latitude,
        "evlo": event.longitude,
        "evdp": event.depth,
        "mag": event.magnitude,
        "stel": event.elevation,
        "gcarc": event.distance,
        "dist": (event.distance or 0) * KM_PER_DEGREE,
        "user5": event.fit,
    }


def write_stacks(stacks: BinnedStacks, folder: Path) -> None:
    """Write each stack as SAC, named for its station, phase and bin."""
    for trace, centre in zip(stacks.traces, stacks.centres, strict=True):
        label = {"back-azimuth": f"baz{centre:05.1f}", "ray-parameter": f"p{centre:.4f}"}
        parts = [file_stem(trace.station), stacks.phase, label.get(stacks.by, "all")]
        path = folder / ".".join([*parts, channel_of(trace) or "R", "sac"])
        write_receiver_function(cast(ReceiverFunction, trace), path, **_codes(trace.station))


def events_summary(result: "ReceiverFunctionSet") -> dict[str, Any]:
    """The counts, each station's orientation and the settings, as ``rf.json`` holds them."""
    stations = []
    for name, orientation in result.orientation.items():
        events = [event for event in result.events if event.station == name]
        stations.append(
            {
                "name": name,
                "events": len(events),
                "accepted": sum(not event.reason for event in events),
                "misorientation_deg": orientation.misorientation,
                "misorientation_error_deg": orientation.misorientation_error,
                "dip_direction_deg": orientation.dip_direction,
                "dip_direction_error_deg": orientation.dip_direction_error,
                "statement": orientation.statement,
                "faults": orientation.faults,
                "epochs": [
                    {
                        "start": epoch.start,
                        "end": epoch.end,
                        "events": epoch.events,
                        "misorientation_deg": epoch.misorientation,
                        "error_deg": epoch.error,
                        "left_handed": epoch.left_handed,
                        "reversed": epoch.reversed,
                        "azimuths_deg": epoch.azimuths,
                    }
                    for epoch in orientation.epochs
                ],
            }
        )
    return {
        "format_version": FORMAT_VERSION,
        "accepted": len(result.radial),
        "rejected": result.rejections,
        "stations": stations,
        "settings": asdict(result.settings),
    }

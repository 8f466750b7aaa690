"""What a trace says of its station and its earthquake: in SAC, K-NET or the rf package's stats."""

from typing import Any

import numpy as np
from obspy import Trace

#: The rf package's stats by the SAC headers that mean the same. Depth is in km, distance in °.
RF_NUMBERS = {
    "stla": "station_latitude",
    "stlo": "station_longitude",
    "stel": "station_elevation",
    "evla": "event_latitude",
    "evlo": "event_longitude",
    "evdp": "event_depth",
    "mag": "event_magnitude",
    "gcarc": "distance",
    "baz": "back_azimuth",
}
#: Its origin time, and the arrival of the wave that `phase` names.
RF_TIMES = ("event_time", "onset")


def has_rf_event(stats: Any) -> bool:
    """Whether the rf package's stats describe an earthquake."""
    return any(name in stats for name in (*RF_TIMES, "event_latitude"))


def names_earthquake(trace: Trace) -> bool:
    """Whether `trace` has headers in which its earthquake can be sought."""
    return "sac" in trace.stats or has_rf_event(trace.stats)


def header(trace: Trace, name: str) -> float | None:
    """A numeric SAC header, or its namesake in another format; None if it is not set."""
    stats = trace.stats
    value = (stats.get("sac") or stats.get("knet", {})).get(name)
    # ObsPy's own `distance` is in metres.
    if not _is_set(value) and name in RF_NUMBERS and (name != "gcarc" or has_rf_event(stats)):
        value = stats.get(RF_NUMBERS[name])
    return float(value) if _is_set(value) else None


def _is_set(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and value != -12345 and np.isfinite(value)

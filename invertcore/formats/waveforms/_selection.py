"""Which traces of a file are measured, where it holds several pairs, stacks or components."""

import re
from collections import defaultdict

from obspy import Trace

from invertcore._base._errors import InputError
from invertcore._base._types import Wave
from invertcore.formats.text._text import printable
from invertcore.formats.waveforms._asdf_correlations import PHASE_WEIGHTED, SUBSTACKS

#: The components that hold each wave, best first: of correlations, then of records.
_HOLDING = {"rayleigh": ("ZZ", "RR", "ZR", "RZ", "Z", "R"), "love": ("TT", "T")}


def labels_of(trace: Trace) -> tuple[str, str, str]:
    """The pair, stack and components of a correlation; or a record's station, start and channel."""
    stats = trace.stats
    station = ".".join(filter(None, (stats.network, stats.station, stats.location)))
    return stats.get("labels") or (station, str(stats.starttime)[:19], stats.channel)


def choose_traces(
    traces: list[Trace], select: str | None, wave: Wave | None, source: str
) -> list[Trace]:
    """Of each pair or record that `select` names, the component and the stack that suit `wave`.

    `select` is labels parted by commas, all of which a trace must have.
    """
    words = set(re.split(r"[,/\s]+", (select or "").lower())) - {""}
    named = [trace for trace in traces if words <= _names(trace)]
    if not named:
        raise InputError(
            f"{source}: holds nothing called {printable(str(select))!r}. {_choices(traces)}"
        )
    if len(traces) == 1 and "labels" not in traces[0].stats:
        return traces
    # A station's correlation with itself has no path.
    named = [one for one in named if not re.fullmatch(r"(.+)_\1", labels_of(one)[0])] or named
    places: dict[tuple[str, ...], list[Trace]] = defaultdict(list)
    for trace in named:
        correlation = "labels" in trace.stats
        places[labels_of(trace)[:1] if correlation else _record(trace, places)].append(trace)
    chosen = [best for same in places.values() if (best := _best(same, wave, words, source))]
    if not chosen:
        needed = "TT or T" if wave == "love" else "ZZ or Z"
        raise InputError(
            f"{source}: holds no {needed} component for {(wave or 'rayleigh').title()} waves. "
            f"{_choices(traces)}"
        )
    return chosen


def _record(trace: Trace, known: dict[tuple[str, ...], list[Trace]]) -> tuple[str, ...]:
    """The key of the record that `trace` is a channel of; those start at slightly other times."""
    place, start, channel = labels_of(trace)
    for key, (other, *_) in known.items():
        if (
            key[:2] == (place, channel[:-1])
            and abs(other.stats.starttime - trace.stats.starttime) < 60
        ):
            return key
    return place, channel[:-1], start


def _names(trace: Trace) -> set[str]:
    place, stack, channel = (label.lower() for label in labels_of(trace))
    parts = [*place.split("_"), trace.stats.station.lower(), f"allstack_{stack}", stack[:10]]
    return {place, stack, channel, _component(trace).lower(), *parts}


def _component(trace: Trace) -> str:
    channel = str(trace.stats.channel).upper()
    return channel if "labels" in trace.stats else channel[-1:]


def _best(same: list[Trace], wave: Wave | None, words: set[str], source: str) -> Trace | None:
    order = _HOLDING.get(str(wave), ("ZZ", "Z", "RR", "TT", "R", "T", "ZR", "RZ"))
    fitting = [trace for trace in same if _component(trace) in order]
    # A component that was asked for by name, or that has no name, is measured as it is.
    asked = words & {name.lower() for one in same for name in (one.stats.channel, _component(one))}
    if asked or not any(map(_component, same)):
        fitting = same

    def rank(trace: Trace) -> tuple[int, bool, bool, bool]:
        stack, component = labels_of(trace)[1], _component(trace)
        weighted = trace.stats.get("sac", {}).get("kuser1") == PHASE_WEIGHTED
        place = order.index(component) if component in order else 0
        return place, stack != "linear", weighted, stack == SUBSTACKS

    return min(fitting, key=rank, default=None)


def _choices(traces: list[Trace]) -> str:
    columns = [sorted(set(labels) - {""}) for labels in zip(*map(labels_of, traces), strict=True)]
    listed = [", ".join(each[:12]) + ", ..." * (len(each) > 12) for each in columns if each]
    return f"Name what to measure with `select`; the file has {printable('; '.join(listed), 400)}."

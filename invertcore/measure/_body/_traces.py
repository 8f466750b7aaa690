"""Receiver functions as the body-wave methods take them: records, files, folders or patterns."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

from invertcore._base._errors import InputError, warn
from invertcore.data._records import Phase, Trace

#: Receiver functions: records, files, folders, wildcard patterns, or several of these.
Traces: TypeAlias = Trace | str | os.PathLike[str] | Iterable[Trace | str | os.PathLike[str]]


def collect(sources: Traces, **reading: Any) -> list[Trace]:
    """The records among `sources`, and those read from its files with the options `reading`."""
    from invertcore.formats.traces._receiver_functions import read_traces

    single = isinstance(sources, str) or not isinstance(sources, Iterable)
    items: list[Any] = [sources] if single else list(sources)  # type: ignore[arg-type]
    traces = [item for item in items if isinstance(item, Trace)]
    others = [item for item in items if not isinstance(item, Trace)]
    if others:
        traces += read_traces(others, **reading)
    elif reading and traces:
        raise InputError(f"{min(reading)}: is no option for records. Check its name, or drop it.")
    if not traces:
        raise InputError("There are no receiver functions. Give files or records.")
    return traces


def moveout_doubts(traces: list[Trace], harmless: Phase | None = None) -> list[str]:
    """A warning for each phase, other than a `harmless` one, for which `traces` were moved out."""
    from invertcore.formats.traces._moveout import moveout_doubt

    sources: dict[Phase, list[str]] = {}
    for trace in traces:
        if trace.moveout and trace.moveout != harmless:
            sources.setdefault(trace.moveout, []).append(trace.source)
    return [
        f"{first}{f' and {len(more)} more' if more else ''}: {moveout_doubt(phase)}"
        for phase, (first, *more) in sources.items()
    ]


def without_transverse(traces: list[Trace]) -> list[Trace]:
    """The traces on which flat interfaces show: radial, Q or SV, of a P wave."""
    if s_wave := next((trace for trace in traces if trace.phase == "S"), None):
        raise InputError(
            f"{s_wave.source}: is an S receiver function, and this stack takes P. Leave it out, "
            "or fit it with `invertcore invert`."
        )
    kept = [trace for trace in traces if trace.component != "transverse"]
    if not kept:
        raise InputError(f"{traces[0].source}: is transverse. Give radial receiver functions.")
    if len(kept) < len(traces):
        warn(f"{len(traces) - len(kept)} transverse receiver functions are left out.")
    return kept

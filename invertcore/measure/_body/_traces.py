"""Receiver functions as the body-wave methods take them: records, files or patterns."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

from invertcore._errors import InputError, warn
from invertcore.data._records import Trace

#: Receiver functions: records, files, wildcard patterns, or several of these.
Traces: TypeAlias = Trace | str | os.PathLike[str] | Iterable[Trace | str | os.PathLike[str]]


def collect(sources: Traces, **reading: Any) -> list[Trace]:
    """The records among `sources`, and those read from its files with the options `reading`."""
    from invertcore.formats._receiver_functions import read_traces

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


def without_transverse(traces: list[Trace]) -> list[Trace]:
    """The traces on which flat interfaces show: radial, Q or SV."""
    kept = [trace for trace in traces if trace.component != "transverse"]
    if not kept:
        raise InputError(f"{traces[0].source}: is transverse. Give radial receiver functions.")
    if len(kept) < len(traces):
        warn(f"{len(traces) - len(kept)} transverse receiver functions are left out.")
    return kept

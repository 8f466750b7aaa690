"""Which of the rf package's steps a trace went through, and what they did to it.

``RFStream.rf`` reverses Q, mirrors S receiver functions and sets the type to "rf"; ``deconvolve``
alone does none of these. PyGLImER uses the same headers, with the type "time", and mirrors nothing.

The package scales an event's traces so that the source over itself peaks at 1. If the source is not
among the `response_components`, the first of them is scaled to 1, and the true size is lost.
The other components then stay in the stream as the records that they were.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from invertcore._base._errors import InputError
from invertcore.formats.text._facts import Remarks
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_keys import TraceFacts

_NOT_MIRRORED = 'its type, which is not "rf", so the trace is read as natural and not as mirrored'
_Q_SIGN = 'Set convention = "negated" if Q is as ObsPy rotates it, or "natural" if you reversed it.'
#: The package's names of its methods, and ours.
_METHODS = {
    "time": "time-domain",
    "freq": "water-level",
    "waterlevel": "water-level",
    "iterative": "iterative",
    "multitaper": "multitaper",
}


def last_call(history: Sequence[Any], function: str) -> dict[str, str] | None:
    """The arguments, as text, of the package's last call of `function` in a trace's `history`."""
    for step in map(str, reversed(history)):
        if found := re.fullmatch(rf"rf (\S+): {function}\((.*)\)", step, re.S):
            pairs = (part.partition("=") for part in found[2].split("::"))
            return {name: value.strip("'") for name, _, value in pairs} | {"version": found[1]}
    return None


def note_steps(trace: StoredTrace, kind: str, history: Sequence[Any], single: bool) -> None:
    """Note the time axis, sign, scale and maker that follow from the type `kind` and `history`.

    The package's stacks lose their type. A trace is `single` if it has its event's slowness.
    """
    deconvolved = last_call(history, "deconvolve")
    whole = kind in ("rf", "profile") or last_call(history, "rf") is not None
    s_wave, rotated = trace.stated.get("phase") == "S", trace.channel[-1:].upper() in ("L", "Q")
    if whole or deconvolved:
        method = _METHODS.get((deconvolved or {}).get("method", ""), "")
        trace.making = {"program": "rf", "deconvolution": method}
    if deconvolved:
        trace.self_scaled = _is_self_scaled(deconvolved)
    elif (call := last_call(history, "rf")) and call.get("response_components", "None") != "None":
        trace.undeconvolved = trace.channel[-1:] not in call["response_components"]
    if whole:
        trace.state(convention="mirrored" if s_wave else None)
    elif not s_wave:
        trace.unsigned = bool(deconvolved and rotated)
    elif kind == "time":
        trace.likely["convention"] = "natural", 'the type "time", as PyGLImER writes it'
        trace.titled.add("convention")
    elif not deconvolved and (trace.moveout or not single):
        trace.likely["convention"] = "mirrored", "the labels of a stack of the rf package"
        trace.titled.add("convention")
    elif deconvolved and not rotated:
        trace.likely["convention"] = "natural", "its history, which has deconvolve() but no rf()"
        trace.titled.add("convention")
    else:
        trace.likely["convention"] = "natural", _NOT_MIRRORED
        trace.unsigned = rotated


def _is_self_scaled(call: dict[str, str]) -> bool:
    responses, sources = (
        set(re.findall("[A-Z]", call.get(f"{role}_components", "None").replace("None", "")))
        for role in ("response", "source")
    )
    if call.get("method") == "func" or call.get("normalize") == "src":
        return False
    return call.get("normalize") == "None" or bool(responses and not responses & sources)


def mark_self_scaled(stored: list[StoredTrace]) -> None:
    """Mark the events in which another trace than the source peaks at exactly 1."""
    events: dict[tuple[Any, ...], list[StoredTrace]] = defaultdict(list)
    for trace in stored:
        if trace.layout.endswith("rf package") and not trace.is_source_pulse:
            events[trace.station, trace.back_azimuth, trace.stated.get("ray_parameter")].append(
                trace
            )
    for traces in events.values():
        # The water-level method scales the highest value, and the others the largest.
        peaks = [top for one in traces for top in (one.samples.max(), -one.samples.min())]
        for trace in traces:
            trace.self_scaled |= any(abs(peak - 1) < 1e-6 for peak in peaks)


def check_steps(
    trace: StoredTrace, facts: TraceFacts, remarks: Remarks, sized: bool, fitted: bool
) -> None:
    """Doubt a trace of unknown sign or, if it must be `sized`, size. If `fitted`, refuse that."""
    if trace.unsigned and facts.convention is None:
        text = f"was only deconvolved by the rf package, so the sign of Q is not known. {_Q_SIGN}"
        if trace.stated.get("phase") == "S":
            raise InputError(f'{trace.source}: {text} If it is mirrored in time, set "mirrored".')
        delays = trace.times - trace.stated.get("onset", 0)
        moho = trace.samples[(delays > 2) & (delays < 9)]
        if -moho.min(initial=0) > moho.max(initial=0):
            remarks.doubt(trace.source, f"is negative where the Moho's Ps belongs. It {text}")
    if sized and trace.self_scaled and not (facts.override and facts.amplitude):
        text = (
            "was not normalised by its source, so its true amplitude is lost; a Q trace that is "
            "scaled to a peak of 1 is about six times too large. In the rf package, leave out "
            "normalize and response_components, or name the source among them, as in 'LQ'."
        )
        if fitted:
            raise InputError(
                f"{trace.source}: {text} If you have corrected the scale, set amplitude and "
                "override = true."
            )
        remarks.doubt(trace.source, text)

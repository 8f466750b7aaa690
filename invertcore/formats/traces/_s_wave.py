"""S receiver functions, which each program writes with its own time axis and sign.

Ours is natural: the Moho's Sp is negative and comes before direct S.
"""

import numpy as np

from invertcore.data._records import Trace
from invertcore.formats.text._facts import Remarks
from invertcore.formats.traces._pulse import median_trace
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_keys import TraceFacts

#: The rotation that the name of a numerator shows, as the component of a P trace in that frame.
_NUMERATORS = {"Z": "radial", "L": "q", "P": "sv"}
#: In s. The Sp of a Moho from 15 to 65 km deep arrives within this span.
_MOHO_SP = (-9.0, -2.0)


def name_s_component(trace: StoredTrace, facts: TraceFacts) -> None:
    """For S, the vertical is the receiver function and the radial is the source."""
    labelled = trace.stated.get("phase") == "S"
    if (facts.phase if facts.phase and (facts.override or not labelled) else "PS"[labelled]) != "S":
        return
    if frame := _NUMERATORS.get(trace.channel[-1:].upper()):
        trace.state(component=frame)
    elif trace.layout.endswith("rf package") and trace.stated.get("component") != "transverse":
        trace.state(component="vertical")


def check_s_waves(records: list[Trace], remarks: Remarks) -> None:
    """Doubt S receiver functions that seem to follow another convention than was said."""
    groups: dict[tuple[str, str], list[Trace]] = {}
    for record in records:
        if record.phase == "S" and record.component != "transverse":
            groups.setdefault((record.station, record.component), []).append(record)
    for (_, component), group in groups.items():
        times, stack = median_trace(group)
        early = stack[(times >= _MOHO_SP[0]) & (times <= _MOHO_SP[1])]
        late = stack[(-times >= _MOHO_SP[0]) & (-times <= _MOHO_SP[1])]
        if not early.size:
            cause = "it has no samples before direct S, where the conversions belong"
        elif component == "radial" and np.interp(0, times, stack) > 0.5 * abs(stack).max():
            cause = "its direct S is positive, and that of Z/R is negative"
        elif early.max() > max(-2 * early.min(), 0.2 * abs(stack).max()):
            cause = "it is positive where a Moho gives a negative Sp"
        elif (
            late.min(initial=0) < min(3 * early.min(), -0.2 * abs(stack).max())
            and early.min() > -0.03
        ):
            cause = "what looks like the Moho's Sp comes after direct S, and nothing before it"
        else:
            continue
        for record in group:
            remarks.doubt(record.source, f"as read, {cause}. Check convention and rotation.")

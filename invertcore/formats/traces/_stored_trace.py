"""A receiver function as its file holds it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from invertcore._base._types import FloatArray
from invertcore.data._records import Phase
from invertcore.formats.binary._sac import SEA_FLOOR_LABEL


class Moveout(NamedTuple):
    """The `phase` for which a trace was stretched, and its ray parameter before, in s/km."""

    phase: Phase
    before: float | None = None
    inferred: bool = False


@dataclass
class StoredTrace:
    """Samples on the file's own time axis and scale, with whatever the file says of them.

    Attributes
    ----------
    stated
        Facts that the file labels: any of ray_parameter (in `ray_parameter_unit`), gauss,
        amplitude, onset, component, and the keys of a job on the phase and the rotation. The
        component may also be "vertical" or "horizontal".
    channel
        The code or the column's name that gave the component.
    likely
        Facts that follow from a writer's habits, each with the reason. A job overrules them.
    headers
        All numeric headers, by their lower-case names.
    titled
        Those of the `likely` facts that a title spells out, so that a job should agree with them.
    doubts
        Warnings to give if the trace is used.
    folder
        The folder that was named in place of this file, if one was.
    self_scaled, unsigned
        Whether the trace's true size, or its true sign, was lost when it was made.
    undeconvolved
        Whether it is still a record, which lies among the receiver functions.
    making
        Those of a record's program, deconvolution and stack_count that the file shows.
    """

    source: str
    layout: str
    times: FloatArray
    samples: FloatArray
    sigma: FloatArray | None = None
    stated: dict[str, Any] = field(default_factory=dict)
    likely: dict[str, tuple[Any, str]] = field(default_factory=dict)
    ray_parameter_unit: str = "s/km"
    headers: dict[str, Any] = field(default_factory=dict)
    station: str = ""
    back_azimuth: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    moveout: Moveout | None = None
    titled: set[str] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)
    folder: Path | None = None
    channel: str = ""
    self_scaled: bool = False
    unsigned: bool = False
    undeconvolved: bool = False
    making: dict[str, Any] = field(default_factory=dict)

    @property
    def file(self) -> str:
        """The file, which may hold other traces too."""
        return re.sub(r", trace \d+$", "", self.source)

    @property
    def is_source_pulse(self) -> bool:
        """Whether this is the source over itself, which the rf package keeps of every event."""
        return self.stated.get("component") == "vertical" and self.layout.endswith("rf package")

    def state(self, **facts: Any) -> None:
        """Record those `facts` that are not None."""
        self.stated |= {name: value for name, value in facts.items() if value is not None}


def is_under_water(traces: list[StoredTrace]) -> bool:
    """Whether all were deconvolved for the sea floor, or recorded lower than any land."""
    return all(
        one.headers.get("kinst") == SEA_FLOOR_LABEL or -11_000 < one.headers.get("stel", 0) < -500
        for one in traces
    )


def is_s_wave(phase: str) -> bool:
    """Whether the label `phase` names an incident S wave."""
    return phase.strip().upper() in ("S", "SKS", "SKKS", "SCS", "SDIFF", "SS", "SP")


def component_of(channel: str) -> str | None:
    """The component that a channel code such as BHR, ITT, RRF or SV stands for."""
    channel = channel.upper()
    if channel.endswith("SV") or channel == "RFV":
        return "sv"
    if channel.startswith(("TRANS", "TANG")) or channel in ("TRF", "SH", "RFH"):
        return "transverse"
    if channel.startswith("RAD") or channel in ("RRF", "RFN"):
        return "radial"
    if channel in ("QRF", "RFP"):
        return "q" if channel == "QRF" else "vertical"
    letters = {"R": "radial", "T": "transverse", "Q": "q", "Z": "vertical", "L": "vertical"}
    letters |= dict.fromkeys("NE12", "horizontal")
    return letters.get(channel[-1:]) if len(channel) <= 3 else None

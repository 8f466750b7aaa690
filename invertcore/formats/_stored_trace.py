"""A receiver function as its file holds it, and the conventions of SAC and text files."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._errors import InputError
from invertcore._types import FloatArray
from invertcore.formats._cells import words_of
from invertcore.formats._columns import ERROR_WORDS, OTHER_WORDS, describe_columns, read_columns
from invertcore.formats._facts import MissingFactError


@dataclass
class StoredTrace:
    """Samples on the file's own time axis and scale, with whatever the file says of them.

    Attributes
    ----------
    stated
        Facts that the file labels: any of ray_parameter (in `ray_parameter_unit`), gauss,
        amplitude, onset and component. The component may also be "vertical" or "horizontal".
    likely
        Facts that follow from a writer's habits, each with the reason. A job overrules them.
    headers
        All numeric headers, by their lower-case names.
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

    @property
    def file(self) -> str:
        """The file, which may hold other traces too."""
        return re.sub(r", trace \d+$", "", self.source)

    @property
    def is_source_pulse(self) -> bool:
        """Whether this is the Z or L trace that the rf package stores with every event."""
        return self.stated.get("component") == "vertical" and self.layout.endswith("rf package")

    def state(self, **facts: Any) -> None:
        """Record those `facts` that are not None."""
        self.stated |= {name: value for name, value in facts.items() if value is not None}


def refuse_s_wave(phase: str, source: str) -> None:
    """Raise if the incident `phase` is an S wave."""
    if phase.upper() in ("S", "SKS", "SCS", "SS", "SP"):
        raise InputError(
            f"{source}: is an S receiver function, and only P receiver functions are supported. "
            "Leave it out."
        )


def component_of(channel: str) -> str | None:
    """The component that a channel code such as BHR, ITT, RRF or SV stands for."""
    channel = channel.upper()
    if channel.endswith("SV"):
        return "sv"
    if channel.startswith(("TRANS", "TANG")) or channel in ("TRF", "SH"):
        return "transverse"
    if channel.startswith("RAD") or channel == "RRF":
        return "radial"
    letters = {"R": "radial", "T": "transverse", "Q": "q", "Z": "vertical", "L": "vertical"}
    letters |= dict.fromkeys("NE12", "horizontal")
    return letters.get(channel[-1:]) if len(channel) <= 3 else None


def from_sac(headers: dict[str, Any], samples: FloatArray, source: str) -> StoredTrace:
    """Recognise the writer of a SAC file. USER0 alone has five meanings, so the labels decide."""
    if not 0 < headers.get("delta", 0) < 1e6 or "b" not in headers:
        raise InputError(f"{source}: its headers DELTA and B give no times. Set them.")
    trace = StoredTrace(
        source,
        "SAC without labels",
        headers["b"] + headers["delta"] * np.arange(samples.size),
        samples,
        headers=headers,
        station=headers.get("kstnm", ""),
        back_azimuth=headers.get("baz"),
        latitude=headers.get("stla"),
        longitude=headers.get("stlo"),
    )
    labels = ["".join(words_of(headers.get(f"kuser{index}", ""))) for index in range(3)]
    user = [headers.get(f"user{index}") for index in range(5)]
    pick = headers.get("a")
    component = component_of(headers.get("kcmpnm", ""))
    refuse_s_wave(headers.get("ka", ""), source)
    if labels[0] == "rf":
        refuse_s_wave(labels[1], source)
        trace.layout, trace.ray_parameter_unit = "SAC of the rf package", "s/deg"
        trace.state(ray_parameter=user[1], amplitude="unit-peak", onset=pick)
    elif labels[1:] == ["gwidth", "rayparam"]:
        trace.layout = "SAC of EARS"
        trace.state(ray_parameter=user[2], gauss=user[1], amplitude="unit-area", onset=pick)
    elif labels[:2] == ["raypara", "gfactor"]:
        trace.layout = "SAC of seispy"
        trace.state(ray_parameter=user[0], gauss=user[1], amplitude="unit-area", onset=0.0)
    elif "rftn" in (labels[0], headers.get("kevnm", "").lower()):
        trace.layout = "SAC of CPS"
        trace.state(ray_parameter=user[4], gauss=user[0], amplitude="unit-area", onset=0.0)
        # Old versions of SAC rotate a record without renaming its channel.
        component = None if component in ("vertical", "horizontal") else component
    else:
        _guess_writer(trace, user, labels)
        _find_onset(trace, pick)
    named = _component_in_name(source)
    if component is None or (component == "horizontal" and named):
        turn = headers.get("cmpaz", np.nan) - headers.get("baz", np.nan)
        component = named or ("transverse" if abs(turn % 180 - 90) < 0.1 else None)
    trace.state(component=component)
    return trace


def _guess_writer(trace: StoredTrace, user: list[float | None], labels: list[str]) -> None:
    """Read the unlabelled headers of Zhu's and Ammon's programs, where little else is possible."""
    used = [index for index, value in enumerate(user) if value is not None]
    first, _, third, fourth, _ = (value or 0.0 for value in user)
    ammon = trace.source.lower().endswith((".eqr", ".eqt"))
    for index, label in enumerate(labels):
        if "rayp" in label:
            trace.state(ray_parameter=user[index])
        elif "gauss" in label or label == "gwidth":
            trace.state(gauss=user[index])
    # As a Gaussian width, an angle or a percentage, such a value would be absurd.
    if not labels[0] and 0.03 <= first <= 0.1:
        trace.likely["ray_parameter"] = first, "USER0, in s/km, as Zhu's programs write it"
    elif ammon and used == [0] and 0.3 <= first <= 20:
        trace.likely["gauss"] = first, "USER0, as Ammon's iterative program writes it"
        trace.likely["amplitude"] = "unit-area", "the habit of Ammon's iterative program"
    elif ammon and used == [2, 3] and 0.3 <= third <= 20 and 0 < fourth <= 0.1:
        trace.likely["gauss"] = third, "USER2, as Ammon's water-level program writes it"
        trace.likely["amplitude"] = "unit-peak", "the habit of Ammon's water-level program"


def _find_onset(trace: StoredTrace, pick: float | None) -> None:
    """Direct P is at header A, unless that is a stale pick from the record before deconvolution."""
    start, end = trace.times[[0, -1]]
    if pick is None or not start <= pick <= end or abs(pick) < 1e-3:
        return
    if start < 0 < end:  # either could be meant, and the pulse tells which
        at_zero, at_pick = np.interp([0, pick], trace.times, np.nan_to_num(trace.samples))
        if at_zero >= at_pick:
            return
        trace.likely["onset"] = pick, "header A"
    else:
        trace.state(onset=pick)
        trace.layout += ", direct P at header A"


def _component_in_name(source: str) -> str | None:
    name = Path(source).name.lower()
    if name.endswith(".aftn"):  # Ammon's averaging function
        return "vertical"
    if re.search(r"(\.(eqt|itt|ti)|[._]t\.sac)$", name):
        return "transverse"
    return "radial" if re.search(r"(\.(eqr|itr|ri)|[._]r\.sac)$", name) else None


def _role_of(name: str) -> str | None:
    words = set(words_of(name))
    if words & OTHER_WORDS:
        return None
    if words & ERROR_WORDS:
        return "sigma"
    if words & {"time", "times", "lag", "delay", "seconds"} or words - {"s", "sec"} == {"t"}:
        return "axis"
    if words & {"transverse", "tangential"}:
        return "transverse"
    values = {"amplitude", "amp", "ampl", "rf", "prf", "radial", "r", "receiver", "value", "stack"}
    return "value" if words & (values | {"observed", "obs", "mean", "data"}) else None


def from_text(text: str, source: str, columns: list[str] | None) -> StoredTrace:
    """Columns of time, amplitude and optionally its standard error."""
    usual = ("time", "amplitude")
    table, roles = read_columns(text, source, _role_of, usual, columns)
    roles = [None if role == "transverse" else role for role in roles]
    if max(roles.count(role) for role in ("axis", "value", "sigma")) > 1:
        raise MissingFactError(
            f"{source}: several columns could be the time, amplitude or error. Choose them, as "
            'in columns = ["time", "amplitude", "-"].',
            ["columns"],
        )
    times = table.numbers(roles.index("axis"))
    if table.columns and "ms" in words_of(table.columns[roles.index("axis")]):
        times /= 1000
    order = np.argsort(times, kind="stable")
    samples = table.numbers(roles.index("value"))[order]
    trace = StoredTrace(source, describe_columns(table, roles, usual), times[order], samples)
    if "sigma" in roles:
        trace.sigma = table.numbers(roles.index("sigma"), gaps=True)[order]
    # BayHunter names its files so, and rotates them to P-SV, which takes direct P away.
    name = Path(source).name.lower()
    if name.endswith("_srf.dat"):
        refuse_s_wave("S", source)
    if name.endswith("_prf.dat") and np.interp(0, trace.times, samples) < 0.7 * samples.max():
        trace.likely["component"] = "sv", "its name, which is BayHunter's, and its weak direct P"
    return trace

"""Settling the facts of a trace between what its file says and what the job says."""

from typing import Any, cast

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._great_circle import EARTH_RADIUS
from invertcore._base._types import FloatArray
from invertcore.data._records import (
    KM_PER_DEGREE,
    MAX_RAY_PARAMETER,
)
from invertcore.formats.text._facts import (
    MissingFactError,
    Remarks,
    listed,
)
from invertcore.formats.text._text import printable
from invertcore.formats.traces._pulse import pulse_width
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_keys import TraceFacts

_KM_PER_UNIT = {"s/km": 1.0, "s/deg": KM_PER_DEGREE, "s/rad": EARTH_RADIUS}
#: Even PKIKP at 175° has a larger ray parameter, in s/km.
_MIN_RAY_PARAMETER = 0.002
_NAMES = {
    "ray_parameter": "ray parameter",
    "gauss": "Gaussian width",
    "amplitude": "amplitude convention",
    "onset": "time of direct P",
    "component": "component",
    "phase": "incident wave",
    "convention": "convention for S receiver functions",
    "incidence": "angle of incidence",
    "surface_vp": "Vp of the rotation",
    "surface_vs": "Vs of the rotation",
}
#: The component of the traces that each key of a rotation applies to.
_ROTATION_KEYS = {"incidence": "q", "surface_vp": "sv", "surface_vs": "sv"}


def wanted_traces(
    stored: list[StoredTrace], facts: TraceFacts, remarks: Remarks
) -> list[StoredTrace]:
    """`stored` without the other components that a file or a folder keeps beside those sought."""
    # The rf package keeps the source component, deconvolved from itself, beside the others.
    stored = [one for one in stored if not (one.is_source_pulse or one.undeconvolved)] or stored
    parts = [one.stated.get("component", one.likely.get("component", [""])[0]) for one in stored]
    others = {"vertical", "radial", "q", "sv"}
    if facts.component != "transverse":
        others = {"vertical", "transverse"}
    pairs = list(zip(stored, parts, strict=True))
    mixed = {one.folder for one, part in pairs if part not in others} - {None}
    # N or E may be the stale name of a radial, but not beside traces that are called radial.
    named = {one.folder for one, part in pairs if part == "radial"} - {None}
    kept = []
    for trace, part in pairs:
        if trace.folder in (mixed if part in others else named if part == "horizontal" else ()):
            remarks.note(f"the {part} traces are left out")
        else:
            kept.append(trace)
    return kept


def only_in_plane(
    stored: list[StoredTrace], facts: TraceFacts, remarks: Remarks
) -> list[StoredTrace]:
    """Refuse transverse traces, except those in one file with others, which are left out."""
    components = [_fact("component", trace, facts, Remarks()) or "radial" for trace in stored]
    mixed = {one.file for one, part in zip(stored, components, strict=True) if part != "transverse"}
    kept = []
    for trace, part in zip(stored, components, strict=True):
        if part == "transverse" and trace.file in mixed:
            remarks.note("the transverse traces are left out")
        elif part == "transverse":
            reason = trace.likely.get("component", (None, ""))[1] if not facts.component else ""
            raise InputError(
                f"{trace.source}: is transverse{f', by {reason}' if reason else ''}, and flat "
                "layers give no transverse motion. Give radial receiver functions only"
                + ('; if this is one, set component = "radial".' if reason else ".")
            )
        else:
            kept.append(trace)
    return kept


def resolve_facts(trace: StoredTrace, facts: TraceFacts, remarks: Remarks) -> dict[str, Any]:
    """Each fact of `trace`, from its file or from `facts`; None where neither says."""
    names = [name for name in _NAMES if name not in ("ray_parameter", *_ROTATION_KEYS)]
    known = {name: _fact(name, trace, facts, remarks) for name in names}
    known["phase"] = known["phase"] or "P"
    if known["component"] == "vertical" and known["phase"] == "S":
        raise InputError(
            f"{trace.source}: is the source pulse of an S receiver function. Give its L or Z trace."
        )
    if known["component"] in ("vertical", "horizontal"):
        raise InputError(
            f"{trace.source}: is a {known['component']} component, not a receiver function. Leave "
            "it out, or deconvolve the records with `invertcore rf`. If the channel's name is "
            'stale, set component = "radial".'
        )
    if known["convention"] not in (None, "natural", "negated") and known["phase"] == "P":
        raise InputError(
            f'{trace.source}: convention belongs to S receiver functions. Set phase = "S", or '
            "remove it."
        )
    known["ray_parameter"] = _ray_parameter(trace, facts, remarks, known["phase"])
    return known | _rotation(trace, known, facts, remarks)


def _rotation(
    trace: StoredTrace, known: dict[str, Any], facts: TraceFacts, remarks: Remarks
) -> dict[str, Any]:
    """The angle of an LQT rotation, or the velocities of one to P-SV."""
    component = known["component"]
    if component not in ("q", "sv", "transverse"):
        for key in (*_ROTATION_KEYS, "incidence_header"):
            if getattr(facts, key) is not None:
                raise InputError(
                    f'{trace.source}: {key} belongs to a rotated trace. Set rotation = "lqt" or '
                    '"psv", or remove it.'
                )
    if component == "q" and facts.incidence is None:
        speed = facts.surface_vp if known["phase"] == "P" else facts.surface_vs
        sine = (speed or 0) * (known["ray_parameter"] or 0)
        angle = float(np.degrees(np.arcsin(min(sine, 1)))) or None
        if facts.incidence_header:
            angle = trace.headers.get(facts.incidence_header.replace("-", "_"))
            if not isinstance(angle, int | float):
                raise InputError(
                    f"{trace.source}: header {printable(facts.incidence_header).upper()} holds no "
                    f"number{_user_headers(trace)}. Check incidence_header."
                )
        facts = facts.model_copy(update={"incidence": angle})
    return {
        key: _fact(key, trace, facts, remarks) if component == own else None
        for key, own in _ROTATION_KEYS.items()
    }


def _fact(name: str, trace: StoredTrace, facts: TraceFacts, remarks: Remarks) -> Any:
    given, stated = getattr(facts, name), trace.stated.get(name)
    if given is not None and stated in ("vertical", "horizontal"):  # a stale channel name
        return given
    return _settle(name, trace, given, stated, facts.override, remarks)


def _settle(
    name: str, trace: StoredTrace, given: Any, stated: Any, override: bool, remarks: Remarks
) -> Any:
    """The file's word, then the job's, then what is likely."""
    if stated is not None and given is not None:
        if _agree(given, stated):
            return given if override else stated
        if override:
            remarks.note(f"the {_NAMES[name]} that was given overrides the files' own")
            return given
        remarks.doubt(
            trace.source,
            f"{name} = {_shown(given)} contradicts the {_NAMES[name]} in the file "
            f"({trace.layout}), which is used instead. Remove {name}, or set override = true.",
        )
    if stated is None and given is None and name in trace.likely:
        value, reason = trace.likely[name]
        key = 'ray_parameter_header = "user0"' if name == "ray_parameter" else name
        key = "rotation" if name == "component" and value != "transverse" else key
        if name in trace.titled:
            remarks.note(f"the {_NAMES[name]} is taken from {reason}")
            return value
        remarks.doubt(
            trace.source,
            f"no label gives the {_NAMES[name]}; it is taken from {reason}. Set {key} to be sure.",
        )
        return value
    if stated is None and name in trace.titled and not override:
        value, reason = trace.likely[name]
        # A trace that is negated keeps its natural time.
        if not _agree(given, value) and (given, value) != ("negated", "natural"):
            remarks.doubt(
                trace.source,
                f"{name} = {_shown(given)} is used, but by {reason} it is {_shown(value)}. "
                f"Remove {name}, or set override = true.",
            )
    return given if stated is None else stated


def _agree(given: Any, own: Any) -> bool:
    return bool(given == own or (not isinstance(given, str) and np.isclose(given, own, rtol=0.02)))


def _shown(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:.4g}"


def _ray_parameter(
    trace: StoredTrace, facts: TraceFacts, remarks: Remarks, phase: str
) -> float | None:
    """In s/km."""
    unit = facts.ray_parameter_unit or "s/km"
    given = facts.ray_parameter
    if facts.ray_parameter_header is not None:
        header = facts.ray_parameter_header.replace("-", "_")
        if isinstance(trace.headers.get(header), int | float | np.number):
            given = float(trace.headers[header])
        elif given is None and "ray_parameter" not in trace.stated:
            raise InputError(
                f"{trace.source}: header {printable(header).upper()} holds no number"
                f"{_user_headers(trace)}. Check ray_parameter_header."
            )
    if given is not None:
        given = _in_s_per_km(given, unit, trace.source)
    stated = trace.stated.get("ray_parameter")
    if stated is not None and not (facts.override and given is not None):
        own = trace.ray_parameter_unit
        # Units differ a hundredfold, so at most one of them makes a header's value possible.
        if not _is_possible(stated, own) and facts.ray_parameter_unit:
            own = unit
        elif facts.ray_parameter_unit not in (None, own) and given is None:
            remarks.doubt(
                trace.source,
                f'ray_parameter_unit = "{unit}" contradicts the file ({trace.layout}), whose {own} '
                "is used instead. Remove ray_parameter_unit.",
            )
        if own != "s/km":
            remarks.note(f"ray parameters converted from {own}")
        stated = _in_s_per_km(stated, own, trace.source)
    value = _settle("ray_parameter", trace, given, stated, facts.override, remarks)
    if value is not None and not 0.012 <= value <= (0.125 if phase == "P" else 0.145):
        usual = "0.04 to 0.08" if phase == "P" else "0.09 to 0.12"
        remarks.doubt(
            trace.source,
            f"the ray parameter is far outside the {usual} s/km of teleseismic {phase}. Check it.",
        )
    return cast(float | None, value)


def _is_possible(value: float, unit: str) -> bool:
    return _MIN_RAY_PARAMETER <= value / _KM_PER_UNIT[unit] <= MAX_RAY_PARAMETER


def _in_s_per_km(value: float, unit: str, source: str) -> float:
    if _is_possible(value, unit):
        return value / _KM_PER_UNIT[unit]
    start = f"{source}: ray parameter {value:g} {unit} is impossible"
    for other, kilometres in _KM_PER_UNIT.items():
        if 0.012 <= value / kilometres <= 0.13:
            raise InputError(f'{start}; it looks like {other}. Set ray_parameter_unit = "{other}".')
    raise InputError(f"{start}. Teleseismic P has 0.04 to 0.08 s/km, or 4.4 to 8.9 s/deg.")


def _user_headers(trace: StoredTrace) -> str:
    found = [
        f"{name.upper()} = {value:g}"
        for name, value in trace.headers.items()
        if name[:-1] == "user" and not isinstance(value, str)
    ]
    return f" (it has {', '.join(found)})" if found else ""


def missing_facts(trace: StoredTrace, missing: list[str], times: FloatArray) -> MissingFactError:
    width = pulse_width(times, trace.samples) if "gauss" in missing else None
    cures = {
        "ray_parameter": "ray_parameter (s/km)"
        + (f" or ray_parameter_header{_user_headers(trace)}" if _user_headers(trace) else ""),
        "gauss": "gauss (a of exp(-ω²/4a²)"
        + (f"; the pulse suggests about {width:.2g})" if width else ")"),
        "amplitude": 'amplitude ("unit-peak" or "unit-area")',
        "convention": 'convention ("natural" for CPS, BayHunter and PyGLImER, "mirrored" for the '
        'rf package, "mirrored-negated" for seispy and SEIS_FILO)',
        "incidence": "incidence (degrees), incidence_header, or for the ray's own angle the "
        "surface_vp of P or surface_vs of S",
    }
    return MissingFactError(
        f"{trace.source}: does not give its {listed([_NAMES[name] for name in missing])}. "
        f"Set {listed([cures[name] for name in missing])}.",
        missing,
    )

"""Dispersion curves from files, in s and km/s."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._validation import validate
from invertcore.data._records import DispersionCurve
from invertcore.formats.curves._curve_checks import (
    check_one_curve,
    check_trend,
    check_velocity,
    unclear_axis,
)
from invertcore.formats.curves._curve_columns import to_periods, to_velocity
from invertcore.formats.curves._curve_files import find_curve_files as find_curve_files
from invertcore.formats.curves._curve_files import load_curves as load_curves
from invertcore.formats.curves._surf96 import StoredCurve
from invertcore.formats.text._facts import (
    CurveFacts,
    MissingFactError,
    Remarks,
    band_of,
    choose_sigma,
    listed,
    span_of,
    subset,
)
from invertcore.formats.text._text import PathLike, counted
from invertcore.formats.text._units import UNITS

_CURES = {
    "wave": ("the wave", 'wave = "rayleigh" or "love"'),
    "kind": ("the kind of velocity", 'kind = "phase" or "group"'),
    "mode": ("the mode", "mode (0 is the fundamental)"),
}
#: From ultrasound to the gravest free oscillation, in s.
_PERIOD_RANGE = (1e-6, 3600.0)


def read_dispersion(
    path: PathLike,
    *,
    wave: str | None = None,
    kind: str | None = None,
    mode: int | None = None,
    sigma: float | None = None,
    periods: tuple[float, float] | None = None,
    period_unit: str | None = None,
    velocity_unit: str | None = None,
    columns: list[str] | None = None,
    override: bool = False,
) -> list[DispersionCurve]:
    """Read the curves of a file, one for each wave, kind and mode, sorted by period.

    Parameters
    ----------
    path
        SURF96, a table, picks of MFT96 or AFTAN, a Geopsy target, or a folder of these.
    wave, kind, mode
        "rayleigh" or "love"; "phase" or "group"; 0 for the fundamental. They label a file that
        does not say, and choose among the curves of one that does.
    sigma
        Standard error, in the file's own unit of velocity, for a file without errors.
    periods
        The range to keep, in s.
    period_unit, velocity_unit
        Such as "s", "Hz" or "m" (wavelength); such as "km/s", "m/s" or "s/m" (slowness).
    columns
        Names for a table's columns, such as ``["period", "-", "velocity", "error"]``.
    override
        Use the facts given here even where the file says otherwise, and take rows whose
        periods start again as one curve.
    """
    given = dict(locals())
    del given["path"]
    facts = validate(CurveFacts, given, str(path))
    files = find_curve_files([path], facts=facts) if os.path.isdir(path) else [Path(path)]  # noqa: PTH112
    curves = []
    for file in files:
        stored = load_curves(file, facts.columns)
        curves += convert_curves(stored, facts, str(file), Remarks(), job=False)
    return curves


def convert_curves(
    stored: list[StoredCurve], facts: CurveFacts, source: str, remarks: Remarks, *, job: bool = True
) -> list[DispersionCurve]:
    """Records of `stored`, checked, with what was understood noted in `remarks`."""
    chosen = _chosen(stored, facts, source, remarks)
    # A job's keys may be meant to label the whole file, by someone who has not seen its end.
    for block in stored if job and not facts.override else []:
        if block.title and not any(block is one for one in chosen):
            remarks.doubt(
                source,
                f"the curve under {block.title} is left out by the job's wave, kind or mode. "
                "Remove that key to use it too; override = true silences this.",
            )
    whole = _joined(chosen, facts, source, remarks)
    low, high = facts.periods or _PERIOD_RANGE
    curves, parts = [], []
    for curve in whole:
        keep = (curve.periods >= low * (1 - 1e-9)) & (curve.periods <= high * (1 + 1e-9))
        if not keep.any():
            remarks.note(f"{curve.label} has no point in the range of periods")
            continue
        curves.append(cut := subset(curve, keep))
        count = counted(keep.size, "point") if keep.all() else f"{keep.sum()} of {keep.size} points"
        speeds = f"{span_of(cut.velocity, 3)} km/s"
        if cut.periods.max() <= 1:
            speeds = f"{span_of((1000 * cut.velocity).round())} m/s"
        parts.append(
            f"{curve.label}, {count}, {band_of(cut.periods)}, {speeds}, "
            f"{'no errors given' if curve.sigma is None else 'with errors'}"
        )
    if not curves:
        everything = np.concatenate([curve.periods for curve in whole])
        raise InputError(
            f"{source}: periods = [{low:g}, {high:g}] keeps none of its points, which lie at "
            f"{span_of(everything)} s. Widen the range."
        )
    if stored[0].layout.startswith("MFT96"):
        remarks.doubt(source, "holds raw envelope peaks, not a picked curve. Look at them first.")
    remarks.notes[:0] = [stored[0].layout, *parts]
    remarks.flush()
    return curves


def _chosen(
    stored: list[StoredCurve], facts: CurveFacts, source: str, remarks: Remarks
) -> list[StoredCurve]:
    """The curves whose own labels agree with the job's wave, kind and mode."""
    given = {name: value for name in _CURES if (value := getattr(facts, name)) is not None}

    def own(curve: StoredCurve, name: str) -> Any:
        # Side by side, columns C and U are told apart by their names alone.
        hint = curve.hints.get(name, (None, "")) if len(stored) > 1 else (None, "")
        value = getattr(curve, name)
        return hint[0] if value is None and hint[1].startswith("the column") else value

    def label(curve: StoredCurve) -> str:
        mode = None if curve.mode is None else f"mode {curve.mode}"
        return " ".join(filter(None, [(curve.wave or "").title(), own(curve, "kind"), mode]))

    agree = [all(own(one, name) in (None, given[name]) for name in given) for one in stored]
    others = [label(curve) for curve, fits in zip(stored, agree, strict=True) if not fits]
    if any(agree):
        if others:
            remarks.note(f"left out, as the job asks: {listed(list(dict.fromkeys(others)))}")
        return [curve for curve, fits in zip(stored, agree, strict=True) if fits]
    if facts.override and len(stored) == 1:
        remarks.note(f"the job overrides the file's own label, {others[0]}")
        return stored
    asked = listed([f"{name} = {value!r}".replace("'", '"') for name, value in given.items()])
    raise InputError(
        f"{source}: holds {listed(others[:6])}, which contradicts {asked}. Remove that from the "
        f"job{', or set override = true' if len(stored) == 1 else ''}."
    )


def _branch(curve: StoredCurve, facts: CurveFacts, source: str, remarks: Remarks) -> dict[str, Any]:
    branch = {}
    for name in _CURES:
        given, stated = getattr(facts, name), getattr(curve, name)
        hint, reason = curve.hints.get(name, (None, ""))
        branch[name] = next((value for value in (given, stated, hint) if value is not None), None)
        if branch[name] is None and reason:
            raise MissingFactError(
                f"{source}: {reason} leaves {_CURES[name][0]} open. Set {_CURES[name][1]}.", [name]
            )
        if stated is None and hint is not None:
            if given is None:
                remarks.note(f'{name} "{hint}" is taken from {reason}')
            elif given != hint and not facts.override:
                remarks.doubt(
                    source,
                    f"{name} = {json.dumps(given)} is used, though {reason} says {hint}. "
                    "Check it; override = true silences this.",
                )
    if branch["mode"] is None and not curve.layout.startswith(("MFT96", "SURF96")):
        branch["mode"] = 0
    if missing := [name for name, value in branch.items() if value is None]:
        what, cures = zip(*(_CURES[name] for name in missing), strict=True)
        raise MissingFactError(
            f"{source}: does not give {listed(what)}. Set {listed(cures)}.", missing
        )
    return branch


def _unit(name: str, curve: StoredCurve, facts: CurveFacts, source: str) -> str | None:
    given, stated = getattr(facts, name), getattr(curve, name)
    if given and stated and given != stated and not facts.override:
        raise InputError(
            f'{source}: {name} = "{given}" contradicts the file, which says {stated}. '
            f"Remove {name}, or set override = true."
        )
    return given or stated


def _convert(
    curve: StoredCurve, facts: CurveFacts, source: str, remarks: Remarks
) -> DispersionCurve:
    """The points of `curve` in s and km/s, in the file's order."""
    for name, values in (("period or frequency", curve.axis), ("velocity", curve.velocity)):
        if values.min() < 1e-9:
            raise InputError(
                f"{source}: a {name} of {values.min():g} is impossible. Remove that row."
            )
    period_unit = _unit("period_unit", curve, facts, source)
    axis = UNITS[period_unit or "s"]
    speed = UNITS[_unit("velocity_unit", curve, facts, source) or "km/s"]
    velocity = to_velocity(curve.velocity, speed)
    periods = to_periods(curve.axis, axis, velocity)
    check_velocity(periods, velocity, speed, source)
    if not _PERIOD_RANGE[0] <= periods.min() <= periods.max() <= _PERIOD_RANGE[1]:
        raise InputError(
            f"{source}: periods of {span_of(periods)} s are impossible. Check the column's unit."
        )
    branch = _branch(curve, facts, source, remarks)
    if axis.quantity == "length" and branch["kind"] == "group":
        raise InputError(
            f"{source}: a wavelength gives the period only with phase velocity. "
            "Give group velocity against period or frequency."
        )
    if "period_unit" in curve.hints and period_unit is None:
        raise unclear_axis(source, *curve.hints["period_unit"])
    if facts.period_unit is None:
        check_trend(periods, velocity, branch["kind"], period_unit, source, remarks)
    for unit in (axis, speed):
        if unit.name not in ("s", "km/s"):
            remarks.note(f"converted from {unit.name}")
    for doubt in [] if facts.override else curve.doubts:
        remarks.doubt(source, doubt)
    sigma: Any = choose_sigma(curve.sigma, facts, source, remarks)
    if sigma is not None:
        # A slowness has the same relative error as its velocity.
        sigma = sigma * (speed.scale if speed.quantity == "velocity" else velocity / curve.velocity)
        if np.median(sigma) > 0.6 * np.median(velocity):
            remarks.doubt(
                source,
                "the errors are as large as the velocities. Check their unit; if that column is "
                'something else, set columns = ["period", "velocity", "-"].',
            )
    return DispersionCurve(periods, velocity, sigma, source=source, **branch)


def _joined(
    stored: list[StoredCurve], facts: CurveFacts, source: str, remarks: Remarks
) -> list[DispersionCurve]:
    """One curve for each wave, kind and mode, sorted by period."""
    branches: dict[str, list[tuple[DispersionCurve, list[int]]]] = {}
    for one in stored:
        curve = _convert(one, facts, source, remarks)
        branches.setdefault(curve.label, []).append((curve, one.lines))
    curves = []
    for parts in branches.values():
        periods = np.concatenate([curve.periods for curve, _ in parts])
        velocity = np.concatenate([curve.velocity for curve, _ in parts])
        sigma: Any = np.concatenate(
            [0 * curve.periods if curve.sigma is None else curve.sigma for curve, _ in parts]
        )
        lines = np.concatenate([lines for _, lines in parts])
        if lines.size and not facts.override:
            check_one_curve(periods, velocity, sigma, lines, source, remarks)
        order = np.lexsort((sigma, velocity, periods))
        sigma = choose_sigma(sigma[order], CurveFacts(), source, remarks)
        curves.append(
            replace(parts[0][0], periods=periods[order], velocity=velocity[order], sigma=sigma)
        )
    return sorted(curves, key=lambda one: (one.wave == "love", one.kind == "group", one.mode))

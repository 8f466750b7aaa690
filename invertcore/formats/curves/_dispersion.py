"""Dispersion curves from files, in s and km/s."""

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
    in_range,
)
from invertcore.formats.curves._curve_columns import to_periods, to_velocity, to_velocity_error
from invertcore.formats.curves._curve_files import find_curve_files as find_curve_files
from invertcore.formats.curves._curve_files import load_curves as load_curves
from invertcore.formats.curves._curve_labels import BRANCH
from invertcore.formats.curves._surf96 import StoredCurve
from invertcore.formats.text._claims import CURES, decide
from invertcore.formats.text._facts import (
    CurveFacts,
    MissingFactError,
    Remarks,
    band_of,
    choose_sigma,
    listed,
    span_of,
    subset,
    with_gaps_filled,
)
from invertcore.formats.text._text import PathLike, counted
from invertcore.formats.text._units import UNITS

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
    sheet: str | None = None,
    station: str | tuple[float, float] | None = None,
    override: bool = False,
) -> list[DispersionCurve]:
    """Read the curves of a file, one for each wave, kind and mode, sorted by period.

    Parameters
    ----------
    path
        SURF96, a table, a workbook, picks of MFT96 or AFTAN, a Geopsy target, or a folder of these.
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
    sheet
        The name of the sheet to read, in a workbook.
    station
        A name, or a latitude and a longitude in degrees, to choose among the places of a table.
    override
        Use the facts given here even where the file says otherwise, and take rows whose
        periods start again as one curve.
    """
    given = {key: value for key, value in locals().items() if key not in ("path", "station")}
    facts = validate(CurveFacts, given, str(path))
    files = find_curve_files([path], facts=facts) if os.path.isdir(path) else [Path(path)]  # noqa: PTH112
    curves = []
    for file in files:
        stored = load_curves(file, facts, remarks := Remarks(), station)
        curves += convert_curves(stored, facts, str(file), remarks, job=False)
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
    kept = in_range([curve.periods for curve in whole], facts.periods, source)
    curves, parts = [], []
    for curve, keep in zip(whole, kept, strict=True):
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
    if stored[0].layout.startswith("MFT96"):
        remarks.doubt(source, "holds raw envelope peaks, not a picked curve. Look at them first.")
    remarks.notes[:0] = [stored[0].layout, *parts]
    remarks.flush()
    return curves


def _chosen(
    stored: list[StoredCurve], facts: CurveFacts, source: str, remarks: Remarks
) -> list[StoredCurve]:
    """The curves whose own labels agree with the job's wave, kind and mode."""

    def label(curve: StoredCurve) -> str:
        wave, kind, mode = (curve.says(name, firmly=True) for name in BRANCH)
        words = str(wave or "").title(), kind, None if mode is None else f"mode {mode}"
        return " ".join(map(str, filter(None, words)))

    others = [label(curve) for curve in stored if not curve.agrees(facts, firmly=True)]
    if chosen := [curve for curve in stored if curve.agrees(facts, firmly=True)]:
        if others:
            remarks.note(f"left out, as the job asks: {listed(list(dict.fromkeys(others)))}")
        return chosen
    if facts.override and len(stored) == 1:
        remarks.note(f"the job overrides the file's own label, {others[0]}")
        return stored
    given = facts.model_dump(include=set(BRANCH), exclude_none=True)
    asked = listed([f"{name} = {value!r}".replace("'", '"') for name, value in given.items()])
    raise InputError(
        f"{source}: holds {listed(others[:6])}, which contradicts {asked}. Remove that from the "
        "job, or correct the file."
    )


def _branch(curve: StoredCurve, facts: CurveFacts, source: str, remarks: Remarks) -> dict[str, Any]:
    branch = {}
    for name in BRANCH:
        branch[name] = decide(name, facts, curve.claims, source, remarks)
        if (claim := curve.claims.get(name)) and not claim.firm and getattr(facts, name) is None:
            remarks.note(f'{name} "{claim.value}" is taken from {claim.origin}')
    branch["mode"] = branch["mode"] or 0
    if missing := [name for name, value in branch.items() if value is None]:
        what, cures = zip(*(CURES[name] for name in missing), strict=True)
        raise MissingFactError(
            f"{source}: does not give {listed(what)}. Set {listed(cures)}.", missing
        )
    return branch


def _convert(
    curve: StoredCurve, facts: CurveFacts, source: str, remarks: Remarks
) -> DispersionCurve:
    """The points of `curve` in s and km/s, in the file's order."""
    for name, values in (("period or frequency", curve.axis), ("velocity", curve.velocity)):
        if values.min() < 1e-9:
            raise InputError(
                f"{source}: a {name} of {values.min():g} is impossible. Remove that row."
            )
    period_unit = decide("period_unit", facts, curve.claims, source, remarks)
    velocity_unit = decide("velocity_unit", facts, curve.claims, source, remarks)
    axis, speed = UNITS[period_unit or "s"], UNITS[velocity_unit or "km/s"]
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
    if facts.period_unit is None:
        check_trend(periods, velocity, branch["kind"], period_unit, source, remarks)
    for unit in (axis, speed):
        if unit.name not in ("s", "km/s"):
            remarks.note(f"converted from {unit.name}")
    sigma: Any = choose_sigma(curve.sigma, facts, source, remarks)
    if sigma is not None:
        sigma = to_velocity_error(sigma, curve.velocity, speed)
        if np.median(sigma) > 0.6 * np.median(velocity):
            remarks.doubt(
                source,
                "the errors are as large as the velocities. Check their unit; if that column is "
                'something else, skip it with "-" in the key columns.',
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
        sigma = with_gaps_filled(sigma[order], source, remarks)
        curves.append(
            replace(parts[0][0], periods=periods[order], velocity=velocity[order], sigma=sigma)
        )
    return sorted(curves, key=lambda one: (one.wave == "love", one.kind == "group", one.mode))

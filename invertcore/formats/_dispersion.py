"""Dispersion curves from files, in s and km/s."""

from pathlib import Path
from typing import Any

import numpy as np

from invertcore._errors import InputError
from invertcore._types import FloatArray
from invertcore._validation import validate
from invertcore.data._records import MAX_VELOCITY, DispersionCurve
from invertcore.formats._dispersion_table import parse_dispersion_table
from invertcore.formats._facts import (
    CurveFacts,
    MissingFactError,
    Remarks,
    choose_sigma,
    listed,
    span_of,
    subset,
)
from invertcore.formats._geopsy import GZIP_MARK, parse_target
from invertcore.formats._surf96 import StoredCurve, has_records, parse_mft96, parse_surf96
from invertcore.formats._text import PathLike, counted, read_bytes, read_text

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
        SURF96, a table, picks of MFT96 or AFTAN, or a Geopsy target.
    wave, kind, mode
        "rayleigh" or "love"; "phase" or "group"; 0 for the fundamental. They label a file that
        does not say, and choose among the curves of one that does.
    sigma
        Standard error, in the file's own unit of velocity, for a file without errors.
    periods
        The range to keep, in s.
    period_unit, velocity_unit
        "s" or "Hz" for the first column; "km/s" or "m/s".
    columns
        Names for a table's columns, such as ``["period", "-", "velocity", "error"]``.
    override
        Use the facts given here even where the file says otherwise.
    """
    given = dict(locals())
    del given["path"]
    facts = validate(CurveFacts, given, str(path))
    return convert_curves(load_curves(Path(path), facts.columns), facts, str(path), Remarks())


def load_curves(path: Path, columns: list[str] | None) -> list[StoredCurve]:
    """The curves of a file, whose format is told by its content."""
    if read_bytes(path, first=2) == GZIP_MARK:
        return parse_target(read_bytes(path), str(path))
    text = read_text(path)
    if has_records(text, "SURF96"):
        return parse_surf96(text, str(path))
    if has_records(text, "MFT96"):
        return parse_mft96(text, str(path))
    with np.errstate(over="ignore"):
        return parse_dispersion_table(text, str(path), columns)


def convert_curves(
    stored: list[StoredCurve], facts: CurveFacts, source: str, remarks: Remarks
) -> list[DispersionCurve]:
    """Records of `stored`, checked, with what was understood noted in `remarks`."""
    chosen = _chosen(stored, facts, source, remarks)
    whole = [_convert(curve, facts, source, remarks) for curve in chosen]
    whole.sort(key=lambda curve: (curve.wave == "love", curve.kind == "group", curve.mode))
    low, high = facts.periods or _PERIOD_RANGE
    curves, parts = [], []
    for curve in whole:
        keep = (curve.periods >= low * (1 - 1e-9)) & (curve.periods <= high * (1 + 1e-9))
        if not keep.any():
            remarks.note(f"{curve.label} has no point in the range of periods")
            continue
        curves.append(cut := subset(curve, keep))
        count = counted(keep.size, "point") if keep.all() else f"{keep.sum()} of {keep.size} points"
        parts.append(
            f"{curve.label}, {count}, {span_of(cut.periods)} s, {span_of(cut.velocity, 3)} "
            f"km/s, {'no errors given' if curve.sigma is None else 'with errors'}"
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
        return hint[0] if value is None and "column" in hint[1] else value

    def label(curve: StoredCurve) -> str:
        mode = None if curve.mode is None else f"mode {curve.mode}"
        return " ".join(filter(None, [(curve.wave or "").title(), own(curve, "kind"), mode]))

    agree = [all(own(one, name) in (None, given[name]) for name in given) for one in stored]
    others = [label(curve) for curve, fits in zip(stored, agree, strict=True) if not fits]
    if any(agree):
        if others:
            remarks.note(f"left out, as the job asks: {listed(others)}")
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
        if stated is None and hint is not None:
            if given is None:
                remarks.note(f'{name} "{hint}" is taken from {reason}')
            elif given != hint and not facts.override:
                remarks.doubt(
                    source,
                    f'{name} = "{given}" is used, though {reason} says {hint}. '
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
    for name, values in (("period or frequency", curve.axis), ("velocity", curve.velocity)):
        if values.min() < 1e-9:
            raise InputError(
                f"{source}: a {name} of {values.min():g} is impossible. Remove that row."
            )
    period_unit = _unit("period_unit", curve, facts, source)
    periods = 1 / curve.axis if period_unit == "hz" else curve.axis
    scale = 1e-3 if _unit("velocity_unit", curve, facts, source) == "m/s" else 1.0
    velocity = scale * curve.velocity
    _check_velocity(periods, velocity, scale != 1, source)
    if not _PERIOD_RANGE[0] <= periods.min() <= periods.max() <= _PERIOD_RANGE[1]:
        raise InputError(
            f"{source}: periods of {span_of(periods)} s are impossible. Check the column's unit."
        )
    branch = _branch(curve, facts, source, remarks)
    if "period_unit" in curve.hints and period_unit is None:
        raise _maybe_hertz(source, "its title speaks of frequency")
    if facts.period_unit is None:
        _check_trend(periods, velocity, branch["kind"], period_unit, source, remarks)
    if period_unit == "hz":
        remarks.note("converted from Hz")
    if scale != 1:
        remarks.note("converted from m/s")
    order = np.lexsort(
        (velocity, periods) if curve.sigma is None else (curve.sigma, velocity, periods)
    )
    sigma: Any = choose_sigma(curve.sigma, facts, source, remarks)
    if sigma is not None:
        sigma = scale * np.broadcast_to(sigma, periods.shape)[order]
        if np.median(sigma) > 0.6 * np.median(velocity):
            remarks.doubt(
                source,
                "the errors are as large as the velocities. Check their unit; if that column is "
                'something else, set columns = ["period", "velocity", "-"].',
            )
    return DispersionCurve(periods[order], velocity[order], sigma, source=source, **branch)


def _check_velocity(periods: FloatArray, velocity: FloatArray, scaled: bool, source: str) -> None:
    start = f"{source}: velocities of {span_of(velocity)} km/s are impossible"
    if velocity.max() > MAX_VELOCITY:
        if not scaled and 30 <= velocity.min() <= velocity.max() <= 1000 * MAX_VELOCITY:
            raise MissingFactError(
                f'{start}; they look like m/s. Set velocity_unit = "m/s".', ["velocity_unit"]
            )
        if periods.max() < MAX_VELOCITY:
            raise InputError(
                f'{start}. If velocity comes first, set columns = ["velocity", "period"].'
            )
        raise InputError(f"{start}. Check the columns, and remove rows that mark missing values.")
    if velocity.min() < MAX_VELOCITY / 1000:
        cure = "Give velocity, not slowness, and remove rows that mark missing values."
        if scaled:
            cure = 'Remove any thousands marks, or set velocity_unit = "km/s".'
        raise InputError(f"{start}. {cure}")


def _maybe_hertz(source: str, reason: str) -> MissingFactError:
    return MissingFactError(
        f'{source}: {reason}, so the first column looks like frequency. Set period_unit = "Hz"; '
        'or period_unit = "s" if it is period.',
        ["period_unit"],
    )


def _check_trend(
    periods: FloatArray,
    velocity: FloatArray,
    kind: str,
    unit: str | None,
    source: str,
    remarks: Remarks,
) -> None:
    """Longer waves reach deeper, faster rock. Frequencies taken for periods show the reverse."""
    if np.unique(periods).size < 3:
        return
    short, long = (np.median(velocity[part]) for part in _thirds(periods))
    # Group velocity does fall towards an Airy phase, so only its scale can give it away.
    crustal = periods.max() <= 1 and np.median(periods) < 0.3 and velocity.min() > 2
    falls = long < 0.95 * short and kind == "phase"
    if unit is None and (
        (falls and (periods.min() < 1 or short < 1.5)) or (crustal and long < short)
    ):
        raise _maybe_hertz(source, f"velocity falls with period, at {span_of(periods)} s")
    if falls or (crustal and unit is None):
        found = "phase velocity falls with period" if falls else "the periods are very short"
        remarks.doubt(
            source,
            f"{found}, as when Hz and s are mixed up. Set period_unit to confirm the unit.",
        )


def _thirds(periods: FloatArray) -> tuple[Any, Any]:
    """Masks of the shortest and the longest third of `periods`."""
    low, high = np.quantile(periods, [1 / 3, 2 / 3])
    return periods <= low, periods >= high

"""Ellipticity curves from tables of H/V or Z/H, their logarithms or their angles."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore._base._validation import Table, validate
from invertcore.data._ellipticity import EllipticityCurve
from invertcore.formats.curves._curve_checks import check_one_curve, in_range
from invertcore.formats.curves._curve_columns import axis_claim, settings_of, to_periods
from invertcore.formats.curves._curve_errors import (
    CONFIDENCE,
    LOGARITHMS,
    MULTIPLE,
    error_of,
    standard_errors,
)
from invertcore.formats.curves._curve_labels import label
from invertcore.formats.curves._curve_table import Series, read_series
from invertcore.formats.curves._geopsy import GZIP_MARK
from invertcore.formats.curves._ratio_columns import (
    ELLIPTICITY,
    ratio_claims,
    scale_in,
    spelt_ratio,
)
from invertcore.formats.text._claims import Claim, decide
from invertcore.formats.text._facts import (
    AxisUnit,
    Folded,
    MissingFactError,
    Mode,
    Positive,
    Remarks,
    Span,
    band_of,
    choose_sigma,
    listed,
    span_of,
    with_gaps_filled,
)
from invertcore.formats.text._reading import Field, Reading
from invertcore.formats.text._sheets import has_header, read_sheets
from invertcore.formats.text._text import PathLike, counted, printable, read_bytes
from invertcore.formats.text._units import UNITS

#: No ordinary ground has a median H/V outside this range, but a logarithm mostly lies below it.
_USUAL_RATIO = (0.3, 30.0)
_PERIOD_RANGE = (1e-4, 3600.0)
#: In radians.
_ANGLES = {"radians": 1.0, "degrees": np.pi / 180}
#: For each scale: the largest number that is possible on it, and what `check` calls it.
_SCALES = {
    "linear": (1e12, "{}"),
    "log10": (12, "log10 of {}"),
    "ln": (12, "ln of {}"),
    "db": (240, "{} in dB"),
    "radians": (1.571, "atan({}) in radians"),
    "degrees": (90, "atan({}) in degrees"),
}


class EllipticityFacts(Table):
    """The keys of an ``[[ellipticity]]`` table, other than its files."""

    periods: Span | None = None
    ratio: Annotated[Literal["h/v", "z/h"] | None, BeforeValidator(spelt_ratio)] = None
    scale: Annotated[
        Literal["linear", "log10", "ln", "db", "radians", "degrees"] | None, Folded
    ] = None
    sign: Annotated[Literal["none", "retrograde", "prograde"] | None, Folded] = None
    mode: Mode | None = None
    sigma: Positive | None = None
    period_unit: AxisUnit | None = None
    columns: list[str] | None = None
    sheet: str | None = None
    override: bool = False


def read_ellipticity(
    path: PathLike,
    *,
    ratio: str | None = None,
    scale: str | None = None,
    sign: str | None = None,
    mode: int | None = None,
    sigma: float | None = None,
    periods: tuple[float, float] | None = None,
    period_unit: str | None = None,
    columns: list[str] | None = None,
    sheet: str | None = None,
    station: str | tuple[float, float] | None = None,
    override: bool = False,
) -> EllipticityCurve:
    """Read a table of period or frequency, ellipticity and perhaps its standard error.

    Parameters
    ----------
    path
        A table, a workbook, Geopsy's ``.hv`` or hvsrpy's CSV.
    ratio, scale
        "h/v" or "z/h"; "linear", "log10", "ln", "db", or "radians" or "degrees" for the angle whose
        tangent is the ratio. They serve a file that does not say.
    sign
        The motion that is positive, "retrograde" or "prograde"; "none" for absolute values.
    sigma
        Standard error on the file's own scale, for a file without errors.
    mode, periods, period_unit, columns, sheet, station, override
        As in `read_dispersion`.
    """
    given = {key: value for key, value in locals().items() if key not in ("path", "station")}
    facts = validate(EllipticityFacts, given, str(path))
    return load_ellipticity(Path(path), facts, Remarks(), station)


def load_ellipticity(
    path: Path, facts: EllipticityFacts, remarks: Remarks, station: Any = None
) -> EllipticityCurve:
    """The curve of one file, checked, with what was understood noted in `remarks`."""
    source, settings = str(path), settings_of(facts, station)
    if read_bytes(path, first=2) == GZIP_MARK:
        raise InputError(
            f"{source}: is compressed, as a Geopsy target is, and only the dispersion of a target "
            "is read. Export the ellipticity as a table of frequency and H/V, or unpack the file."
        )
    sheets = read_sheets(path, has_header(ELLIPTICITY), settings, remarks)
    mode, chosen = _of_one_mode(
        read_series(sheets, path, ELLIPTICITY, settings, remarks), facts, path, remarks
    )
    for series in chosen:
        series.claims |= ratio_claims(series, facts.scale is not None)
    with np.errstate(all="ignore"):
        parts = [_points(series, facts) for series in chosen]
    periods, values, errors, inverse, lines = np.hstack([points for points, _ in parts])
    sigma = with_gaps_filled(errors, source, remarks)
    if not facts.override:
        check_one_curve(periods, values, errors, lines, source, remarks, of_ratios=True)
    said = {} if facts.sign == "none" else chosen[0].claims
    sign = decide("sign", facts, said, source, remarks)
    sign = sign or _sign(periods, values, mode, source, remarks)
    angle = np.arctan(-values if sign == "prograde" else values)
    angle = np.where(inverse, np.copysign(np.pi / 2, angle) - angle, angle)
    order = np.lexsort((angle, periods))
    kept = order[in_range([periods[order]], facts.periods, source)[0]]
    curve = EllipticityCurve(
        periods[kept],
        (abs(angle) if sign == "none" else angle)[kept],
        None if sigma is None else (sigma / (1 + values**2))[kept],
        signed=sign != "none",
        mode=mode,
        source=source,
    )
    remarks.notes[:0] = [
        chosen[0].reading.with_unused(f"table of {parts[0][1]}"),
        f"{curve.label}, {counted(kept.size, 'point')}, {band_of(curve.periods)}, H/V "
        f"{span_of(curve.h_over_v, 3)}, {'no errors given' if sigma is None else 'with errors'}",
    ]
    remarks.flush()
    return curve


def _of_one_mode(
    curves: list[Series], facts: EllipticityFacts, path: Path, remarks: Remarks
) -> tuple[int, list[Series]]:
    """The mode, and the series that belong to it."""
    if named := label("mode", path.stem):
        for series in curves:
            series.claims.setdefault("mode", Claim(named, "the file's name", firm=False))
    modes = [series.claims.get("mode", Claim(0)).value for series in curves]
    if len(set(modes)) == 1:
        return decide("mode", facts, curves[0].claims, str(path), remarks) or 0, curves
    labels = [
        f"mode {'?' if mode is None else mode}" + f" under {one.title}" * bool(one.title)
        for mode, one in zip(modes, curves, strict=True)
    ]
    if facts.mode is None or facts.mode not in modes:
        raise MissingFactError(
            f"{path}: holds {listed(labels[:6])}. Set mode to one of them.", ["mode"]
        )
    others = [text for mode, text in zip(modes, labels, strict=True) if mode != facts.mode]
    remarks.note(f"left out, as the job asks: {listed(others[:6])}")
    return facts.mode, [one for mode, one in zip(modes, curves, strict=True) if mode == facts.mode]


def _points(series: Series, facts: EllipticityFacts) -> tuple[FloatArray, str]:
    """Rows of period, ratio, its error or 0, whether it is Z/H, and line; and what was stored."""
    reading, value, claims = series.reading, series.value, series.claims
    source, remarks = reading.source, reading.remarks
    if step := axis_claim(reading["axis"], facts.period_unit):
        claims["period_unit"] = step
    unit = decide("period_unit", facts, claims, source, remarks)
    if unit is None or UNITS[unit].quantity == "length":
        # Bare numbers are not taken for periods, since H/V is as often given against Hz.
        raise MissingFactError(
            f'{source}: does not give periods or frequencies by name. Set period_unit = "s" or '
            '"Hz".',
            ["period_unit"],
        )
    if (ratio := decide("ratio", facts, claims, source, remarks)) is None:
        raise MissingFactError(
            f'{source}: does not say whether it holds H/V or Z/H. Set ratio = "h/v" or "z/h".',
            ["ratio"],
        )
    scale = decide("scale", facts, claims, source, remarks)
    error, blank = error_of(reading, value), False
    if error:  # a logarithm may be 0, but hardly with an error of 0 where the others have one
        zeros = reading.numbers(value, gaps=True) == 0
        blank = zeros.any() and (zeros == (reading.numbers(error, gaps=True) == 0)).all()
    reading = reading.with_values(value, "ratio", positive=blank or scale in (None, "linear"))
    axis, stored = reading.numbers(reading["axis"]), reading.numbers(value)
    periods = to_periods(axis.clip(1e-30), UNITS[unit], axis)
    if not _PERIOD_RANGE[0] <= periods.min() <= periods.max() <= _PERIOD_RANGE[1]:
        raise InputError(
            f"{source}: its first column, {span_of(axis)} {unit}, is impossible. Check its unit, "
            "and remove rows at 0."
        )
    values, slope = _ratios(stored, scale, source)
    scale = scale or "linear"
    errors = _errors(reading, value, values, slope, scale)
    sigma = choose_sigma(errors, facts, source, remarks)
    rows = periods, values, slope * (0 if sigma is None else sigma), 0 * values + (ratio == "z/h")
    described = _SCALES[scale][1].format(ratio.upper())
    return np.array([*rows, reading.table.lines]), described


def _ratios(stored: FloatArray, scale: str | None, source: str) -> tuple[FloatArray, FloatArray]:
    """The ratios that the numbers `stored` on `scale` stand for, and their derivatives by those."""
    if scale is None and not _USUAL_RATIO[0] <= np.median(abs(stored)) <= _USUAL_RATIO[1]:
        raise MissingFactError(
            f"{source}: its values, {span_of(stored, 3)}, are unlike a ratio of amplitudes, which "
            'is near 1. Set scale to what they are: "log10", "ln", or "linear" for the ratio.',
            ["scale"],
        )
    if abs(stored).max() > _SCALES[scale or "linear"][0]:
        raise InputError(f"{source}: a value of {abs(stored).max():g} is impossible. Check scale.")
    if scale in LOGARITHMS:
        values = np.exp(LOGARITHMS[scale] * stored)
        return values, LOGARITHMS[scale] * values
    if scale in _ANGLES:
        values = np.tan((_ANGLES[scale] * stored).clip(-np.pi / 2, np.pi / 2))
        return values, _ANGLES[scale] * (1 + values**2)
    return stored, np.ones_like(stored)


def _errors(
    reading: Reading, value: Field, values: FloatArray, slope: FloatArray, scale: str
) -> FloatArray | None:
    """Standard errors on the file's own `scale`, whose `slope` gives those of the `values`."""
    source, error = reading.source, error_of(reading, value)
    name = " ".join(error.names) if error else ""
    # Wider intervals of a ratio are lopsided, so they are not scaled as those of a velocity are.
    if CONFIDENCE.search(name) or ((multiple := MULTIPLE.search(name)) and multiple[1] != "1"):
        raise InputError(
            f'{source}: column "{printable(name)}" is not one standard error. Give that, or skip '
            'the column with "-" in the key columns.'
        )
    per_share = None if scale == "linear" else abs(values) / slope
    errors = standard_errors(reading, value, per_share=per_share)
    if errors is None:
        return None
    if error and (unit := scale_in(error.name)) in _ANGLES:
        errors = errors * _ANGLES[unit] * (1 + values**2) / slope
    if scale == "linear" and np.mean(errors > abs(values)) > 0.5:
        reading.doubt(
            "its errors are larger than the ratios. If they are in % or factors, name the column "
            '"error (%)" or "error factor".',
        )
    return errors


def _sign(periods: FloatArray, values: FloatArray, mode: int, source: str, remarks: Remarks) -> str:
    """The fundamental is retrograde at both ends of a wide band, which shows the convention."""
    if values.min() >= 0:
        return "none"
    ordered = values[np.argsort(periods)]
    # A signed curve passes through a peak, and a logarithm only through 0.
    peaked = (abs(np.diff(np.sign(ordered)) * np.diff(ordered)) > 4).any()
    if mode == 0 and ordered[0] > 0 and ordered[-1] > 0.3 and peaked:
        remarks.note("signed, with retrograde motion positive as at both ends of the curve")
        return "retrograde"
    raise MissingFactError(
        f"{source}: has negative values. Set sign to the motion that is positive, "
        '"retrograde" or "prograde"; or set scale to "log10" or "ln" if they are logarithms; or '
        "remove those rows if they mark missing values.",
        ["sign"],
    )

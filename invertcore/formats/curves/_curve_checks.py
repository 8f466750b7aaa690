"""Signs that the numbers of a table are not the one dispersion curve that they were taken for."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.data._records import MAX_VELOCITY
from invertcore.formats.text._facts import MissingFactError, Remarks, span_of
from invertcore.formats.text._units import Unit

#: Relative differences between two series of picks: repeats agree to the first, and another
#: wave, kind or mode is usually further off than the second.
_REPEATED, _ANOTHER = 0.01, 0.05


def check_velocity(periods: FloatArray, velocity: FloatArray, unit: Unit, source: str) -> None:
    """Raise if `velocity`, converted from `unit` to km/s, is impossible."""
    start = f"{source}: velocities of {span_of(velocity)} km/s are impossible"
    plain = unit.name == "km/s"
    if velocity.max() > MAX_VELOCITY:
        if plain and 30 <= velocity.min() <= velocity.max() <= 1000 * MAX_VELOCITY:
            raise MissingFactError(
                f'{start}; they look like m/s. Set velocity_unit = "m/s".',
                ["velocity_unit"],
                {"velocity_unit": '"m/s"'},
            )
        if plain and periods.max() < MAX_VELOCITY:
            raise InputError(f"{start}. If velocity comes first, name the columns in a header.")
        raise InputError(f"{start}. Check the columns, and remove rows that mark missing values.")
    if velocity.min() < MAX_VELOCITY / 1000:
        if plain and 1e-4 < velocity.min() <= velocity.max() < 0.1:
            raise MissingFactError(
                f'{start}; they look like slowness. Set velocity_unit = "s/m".',
                ["velocity_unit"],
                {"velocity_unit": '"s/m"'},
            )
        cure = "Check the unit, and remove rows that mark missing values."
        if unit.name == "m/s":
            cure = 'Remove any thousands marks, or set velocity_unit = "km/s".'
        raise InputError(f"{start}. {cure}")


def in_range(
    periods: list[FloatArray], span: tuple[float, float] | None, source: str
) -> list[BoolArray]:
    """Which of the `periods` of each curve lie in the `span` that the user keeps."""
    low, high = span or (0, np.inf)
    kept = [(one >= low * (1 - 1e-9)) & (one <= high * (1 + 1e-9)) for one in periods]
    if not any(one.any() for one in kept):
        raise InputError(
            f"{source}: periods = [{low:g}, {high:g}] keeps none of its points, which lie at "
            f"{span_of(np.concatenate(periods))} s. Widen the range."
        )
    return kept


def ask_for_axis(quantity: str, reason: str) -> str:
    """The question about a first column that may be a frequency or a wavelength, and no period."""
    return (
        f"{reason}, so the first column looks like {quantity}. Set period_unit = "
        f'"{"Hz" if quantity == "frequency" else "m"}"; or period_unit = "s" if it is period.'
    )


def check_trend(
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
        reason = f"velocity falls with period, at {span_of(periods)} s"
        raise MissingFactError(f"{source}: {ask_for_axis('frequency', reason)}", ["period_unit"])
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


def check_one_curve(
    periods: FloatArray,
    velocity: FloatArray,
    sigma: FloatArray,
    lines: IntArray | FloatArray,
    source: str,
    remarks: Remarks,
    of_ratios: bool = False,
) -> None:
    """Raise or warn if the periods, in the file's order, start again with other values.

    Repeated measurements `of_ratios` scatter far more than velocities, and only get a warning.
    """
    gaps = []
    for first, second in _pairs_of_series(periods, lines):
        first = first[np.argsort(periods[first])]
        shared = second[
            (periods[second] >= periods[first[0]]) & (periods[second] <= periods[first[-1]])
        ]
        if shared.size > 1:
            expected = np.interp(np.log(periods[shared]), np.log(periods[first]), velocity[first])
            difference = np.abs(velocity[shared] - expected)
            if np.median(difference - 2 * sigma[shared]) > 0:
                gaps.append(
                    (float(np.median(difference / abs(expected).clip(1e-9))), int(lines[second[0]]))
                )
    gap, line = max(gaps, default=(0.0, 0))
    found = f"the periods start again, with values that differ by {100 * gap:.0f} %"
    cure = (
        "Put a title above each curve that names its wave, kind, mode or station, or give each "
        "its own file. If all rows measure one curve, set override = true."
    )
    if gap > _ANOTHER and not of_ratios:
        raise InputError(f"{source}, line {line}: {found}. {cure}")
    if gap > (_ANOTHER if of_ratios else _REPEATED):
        remarks.doubt(source, f"at line {line} {found}; all is read as one curve. {cure}")


def _pairs_of_series(
    periods: FloatArray, lines: IntArray | FloatArray
) -> Iterator[tuple[IntArray, IntArray]]:
    """Neighbouring series of rows: parted by other lines, or by a turn of the periods."""
    steps = np.sign(np.diff(periods))
    turns = steps == (-1 if steps.sum() >= 0 else 1)
    # One curve may run up the periods and the next one down.
    moves = np.flatnonzero(steps)
    reversals = np.zeros(steps.size, dtype=bool)
    reversals[moves[1:][np.diff(steps[moves]) != 0]] = True
    for cuts, fewest in ((np.diff(lines) > 1, 2), (turns, 3), (reversals, 4)):
        series = np.split(np.arange(periods.size), np.flatnonzero(cuts) + 1)
        series = [rows for rows in series if np.unique(periods[rows]).size >= fewest]
        if sum(map(len, series)) >= 0.8 * periods.size:  # else the rows are in no order
            yield from pairwise(series)

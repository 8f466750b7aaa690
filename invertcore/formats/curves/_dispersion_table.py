"""A dispersion curve from the columns of a table."""

import re

from invertcore._base._errors import InputError
from invertcore.formats.curves._curve_checks import ask_for_axis
from invertcore.formats.curves._curve_columns import (
    FREQUENCY,
    PERIOD,
    WAVELENGTH,
    axis_claim,
    speed_unit,
    unit_claim,
)
from invertcore.formats.curves._curve_errors import standard_errors
from invertcore.formats.curves._curve_table import Series
from invertcore.formats.curves._surf96 import StoredCurve
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._claims import Claim
from invertcore.formats.text._columns import has_words
from invertcore.formats.text._facts import CurveFacts
from invertcore.formats.text._reading import Reading
from invertcore.formats.text._units import UNITS

_ELLIPTICITY = re.compile(r"(?i)ellipticity (?:mode|curve)|^\W*ellipticity\W*$")
_SWPREPOST = ["frequency", "velocity", "velstd"]


def stored_curve(series: Series, facts: CurveFacts) -> StoredCurve:
    """The points of `series`, with the units that its table gives."""
    reading, value = (
        series.reading.with_values(series.value, "velocity", positive=True),
        series.value,
    )
    table, axis, claims = reading.table, reading["axis"], dict(series.claims)
    if any(map(_ELLIPTICITY.search, table.heading)):
        raise InputError(
            f"{table.source}: holds ellipticity. Give that block a file of its own, under "
            "[[ellipticity]]."
        )
    values, speed = reading.numbers(value), speed_unit(reading, value)
    likely = speed or UNITS[facts.velocity_unit or ("m/s" if (values > 10).any() else "km/s")]
    if words_of(" ".join(table.columns)) == _SWPREPOST and values.max() > 10:
        speed = speed or UNITS["m/s"]
    step = axis_claim(axis, facts.period_unit)
    if axis.column.name == "wavelength" or (axis.unit and axis.unit.quantity == "length"):
        claims.setdefault("kind", Claim("phase", "its use of wavelength", firm=False))
        if step is None and facts.period_unit is None:
            step = Claim("km" if "km" in likely.name else "ft" if "ft" in likely.name else "m")
            reading.doubt(f"its wavelength has no unit, and is taken in {step.value}. Add one.")
    step = step or _other_axis(reading, near_surface=likely.name != "km/s" or values.max() < 1.5)
    units = {"period_unit": step, "velocity_unit": unit_claim(value, speed)}
    claims |= {key: claim for key, claim in units.items() if claim}
    sigma = standard_errors(reading, value, likely)
    layout = reading.describe()
    if step and step.value and UNITS[step.value].quantity == "frequency":
        layout = layout.replace("period", "frequency", 1)
    return StoredCurve(
        layout, reading.numbers(axis), values, sigma, claims, table.lines, series.title
    )


def _other_axis(reading: Reading, near_surface: bool) -> Claim | None:
    """A question, if the titles speak of another quantity than the period."""
    titles = words_of(" ".join(reading.table.heading + reading.table.footer))
    for quantity, words in (
        ("frequency", FREQUENCY),
        ("wavelength", WAVELENGTH if near_surface else ""),
    ):
        if has_words(words, titles) and not has_words(PERIOD, titles):
            return Claim(None, question=ask_for_axis(quantity, f"its title speaks of {quantity}"))
    return None

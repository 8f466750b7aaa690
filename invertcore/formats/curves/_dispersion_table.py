"""A dispersion curve from the columns of a table."""

import re

from invertcore._base._errors import InputError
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
from invertcore.formats.text._columns import has_words
from invertcore.formats.text._facts import CurveFacts, Remarks
from invertcore.formats.text._settle import Claim
from invertcore.formats.text._units import UNITS


def stored_curve(series: Series, facts: CurveFacts, remarks: Remarks) -> StoredCurve:
    """The points of `series`, with the units that its table gives."""
    reading, value = series.with_values("velocity", remarks), series.value
    table, axis, claims = reading.table, reading["axis"], dict(series.claims)
    if any(
        re.search(r"(?i)ellipticity (?:mode|curve)|^\W*ellipticity\W*$", t) for t in table.heading
    ):
        raise InputError(
            f"{table.source}: holds ellipticity. Give that block a file of its own, under "
            "[[ellipticity]]."
        )
    values, speed = reading.numbers(value), speed_unit(reading, value)
    likely = speed or UNITS[facts.velocity_unit or ("m/s" if (values > 10).any() else "km/s")]
    if (
        words_of(" ".join(table.columns)) == ["frequency", "velocity", "velstd"]
        and values.max() > 10
    ):
        speed = speed or UNITS["m/s"]  # the header of swprepost
    step = axis_claim(axis, facts.period_unit)
    if axis.column.name == "wavelength" or (axis.unit and axis.unit.quantity == "length"):
        claims["kind"] = claims.get("kind") or Claim("phase", "its use of wavelength", firm=False)
        if step is None and facts.period_unit is None:
            step = Claim("km" if "km" in likely.name else "ft" if "ft" in likely.name else "m")
            remarks.doubt(
                table.source, f"its wavelength has no unit, and is taken in {step.value}. Add one."
            )
    titles = words_of(" ".join(table.heading + table.footer))
    if step is None and not has_words(PERIOD, titles):
        near_surface = likely.name != "km/s" or values.max() < 1.5
        if has_words(FREQUENCY, titles):
            step = Claim(None, "frequency")
        elif near_surface and has_words(WAVELENGTH, titles):
            step = Claim(None, "wavelength")
    units = {"period_unit": step, "velocity_unit": unit_claim(value, speed)}
    claims |= {key: claim for key, claim in units.items() if claim}
    sigma = standard_errors(reading, value, remarks, likely)
    layout = reading.describe()
    if step and step.value and UNITS[step.value].quantity == "frequency":
        layout = layout.replace("period", "frequency", 1)
    return StoredCurve(
        layout, reading.numbers(axis), values, sigma, claims, table.lines, series.title
    )

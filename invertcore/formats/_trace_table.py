"""A receiver function in columns."""

from pathlib import Path

import numpy as np

from invertcore._types import FloatArray
from invertcore.formats._cells import words_of
from invertcore.formats._columns import ERROR_WORDS, OTHER_WORDS, describe_columns, read_columns
from invertcore.formats._facts import MissingFactError
from invertcore.formats._stored_trace import StoredTrace, refuse_s_wave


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


def _unrounded(times: FloatArray) -> FloatArray:
    """Even times, if `times` are such with too few decimals, as 0.03, 0.05, 0.08 are at 40 Hz."""
    if times.size < 3 or abs(times).max() > 1e10:
        return times
    index = np.arange(times.size)
    step, start = np.polyfit(index, times, 1)
    even = start + step * index
    for last_digit in (0.1, 0.01, 0.001):
        if np.allclose(times / last_digit, np.round(times / last_digit), rtol=0, atol=1e-3):
            # With a last digit under half a step, a missing row cannot pass for rounding.
            rounded = 1e-9 < abs(times - even).max() <= 0.75 * last_digit < 0.375 * step
            # Ties may all round one way, so a sample that near to 0 s is put there.
            nearest = even[np.argmin(abs(even))]
            return even - nearest * (abs(nearest) < last_digit / 2) if rounded else times
    return times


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
    times = _unrounded(times[order])
    trace = StoredTrace(source, describe_columns(table, roles, usual), times, samples)
    if "sigma" in roles:
        trace.sigma = table.numbers(roles.index("sigma"), gaps=True)[order]
    # BayHunter names its files so, and rotates them to P-SV, which takes direct P away.
    name = Path(source).name.lower()
    if name.endswith("_srf.dat"):
        refuse_s_wave("S", source)
    if name.endswith("_prf.dat") and np.interp(0, trace.times, samples) < 0.7 * samples.max():
        trace.likely["component"] = "sv", "its name, which is BayHunter's, and its weak direct P"
    return trace

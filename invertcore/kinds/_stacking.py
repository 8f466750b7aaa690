"""Preparing receiver functions for a fit: stacking, thinning, and an error for every point."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.data._records import ReceiverFunction, facts_of_stack
from invertcore.formats.text._facts import span_of

#: The error of a trace that states none and shows no scatter, in unit-peak amplitude.
DEFAULT_RF_SIGMA = 0.02
#: Samples closer than this over the Gaussian width a add nothing: at that Nyquist frequency the
#: filter is exp(-39).
_FINEST_STEP = 0.25
#: Sp moves out so much faster than Ps that its bins of ray parameter get this share of the width.
_S_BIN = 0.3


def _common_times(family: list[ReceiverFunction]) -> FloatArray:
    coarsest = max(family, key=lambda record: round(record.step, 6))
    slack = 1e-3 * coarsest.step
    start = max(record.times[0] for record in family) - slack
    end = min(record.times[-1] for record in family) + slack
    times = coarsest.times[(coarsest.times >= start) & (coarsest.times <= end)]
    stride = int(_FINEST_STEP / coarsest.gauss / coarsest.step + 1e-3)
    times = times[:: max(1, min(stride, times.size // 8))]
    if times.size < 2:
        raise InputError(f"{coarsest.source}: under two samples are left. Widen the window.")
    return times


def _resample(record: ReceiverFunction, times: FloatArray) -> FloatArray:
    position = (times - record.times[0]) / record.step
    if np.abs(position - position.round()).max() < 0.01 or np.isin(times, record.times).all():
        return record.amplitude[position.round().astype(int)]
    from scipy.interpolate import CubicSpline

    return CubicSpline(record.times, record.amplitude)(times)


def _bins(ray_parameters: FloatArray, width: float) -> list[list[int]]:
    """Split sorted `ray_parameters` into runs narrower than `width`."""
    bins: list[list[int]] = []
    for index, value in enumerate(ray_parameters):
        if not bins or value - ray_parameters[bins[-1][0]] >= width * (1 - 1e-4):
            bins.append([])
        bins[-1].append(index)
    return bins


def _scatter(traces: FloatArray, bins: list[list[int]]) -> FloatArray | None:
    """Standard deviation of one trace about its bin's mean, pooled over bins; None if unknown.

    A variance from few traces is rough, and zero where deconvolution put no spike, so each
    sample's is averaged with that of the whole window.
    """
    freedom = len(traces) - len(bins)
    if freedom == 0:
        return None
    variance = sum(len(rows) * traces[rows].var(axis=0) for rows in bins) / freedom
    return np.sqrt((variance + np.mean(variance)) / 2) if np.any(variance) else None


def stack_alike(
    family: list[ReceiverFunction], misfit: Mapping[str, Any], notes: list[str]
) -> list[ReceiverFunction]:
    """Stack traces of one frame, Gaussian width and window, as the job's `misfit` table says."""
    family = sorted(family, key=lambda record: (record.ray_parameter, record.amplitude.sum()))
    times = _common_times(family)
    traces = np.array([_resample(record, times) for record in family])
    ray_parameters = np.array([record.ray_parameter for record in family])
    frame = family[0].frame
    width = misfit["ray_parameter_bin"] * (_S_BIN if frame.phase == "S" else 1)
    bins = _bins(ray_parameters, width)
    given = [np.interp(times, one.times, one.sigma) for one in family if one.sigma is not None]
    if given:
        sigma, origin = np.array(given), "as given"
    elif (scatter := _scatter(traces, bins)) is not None:
        sigma, origin = np.broadcast_to(scatter, traces.shape), "from their scatter"
    else:
        sigma, origin = np.full(traces.shape, DEFAULT_RF_SIGMA), f"the default {DEFAULT_RF_SIGMA}"

    stacks, raised, floor = [], False, misfit["receiver_function_floor"]
    for rows in bins if misfit["stack"] else [[row] for row in range(len(family))]:
        weights = 1 / np.mean(sigma[rows] ** 2, axis=1)
        weights /= weights.sum()
        error = np.sqrt(weights**2 @ sigma[rows] ** 2)
        raised |= bool(error.min() < floor)
        stack = replace(
            family[rows[0]],
            times=times,
            amplitude=weights @ traces[rows],
            ray_parameter=float(weights @ ray_parameters[rows]),
            sigma=np.maximum(error, floor),
        )
        if frame.incidence is not None:
            angles = np.array([family[row].incidence for row in rows])
            stack = replace(stack, incidence=float(weights @ angles))
        if len(rows) > 1:
            facts = facts_of_stack([family[row] for row in rows])
            facts["stack_bin"] = width
            stack = replace(stack, back_azimuth=None, **facts)
        stacks.append(stack)
    notes.append(
        f"{frame.plural}, a = {family[0].gauss:.3g}: {len(family)} fitted as {len(stacks)} "
        f"at p = {ray_parameters[0]:.4f} to {ray_parameters[-1]:.4f} s/km, {times[0]:.1f} to "
        f"{times[-1]:.1f} s every {stacks[0].step:.3g} s; errors {origin}"
        + (f", raised to the floor {floor:g}" if raised else "")
        + _rotation_in_words(stacks)
    )
    return stacks


def _rotation_in_words(stacks: list[ReceiverFunction]) -> str:
    first = stacks[0]
    if first.rotation == "lq":
        return f"; rotated by {span_of([one.incidence or 0 for one in stacks], 3)}°"
    if first.rotation == "psv" and first.surface_vs is None:
        return "; without surface_vp and surface_vs, rotated with each model's top layer"
    if first.rotation == "psv":
        return f"; rotated with Vp {first.surface_vp:g} and Vs {first.surface_vs:g} km/s"
    return ""

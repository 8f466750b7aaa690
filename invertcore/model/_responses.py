"""The public forward calculations: input checked, then shared among the cores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._checks import as_spelt
from invertcore._base._errors import InputError, warn
from invertcore._base._frame import Frame, Incident, Rotation
from invertcore._base._limits import MAX_PERIODS
from invertcore._base._types import Earth, FloatArray, VelocityKind, Wave
from invertcore._parallel._threads import map_slices
from invertcore.data._records import KM_PER_DEGREE, check_branch, check_even_times
from invertcore.model._attenuation import attenuates, body_wave_rows, losses
from invertcore.model._layered import LayeredModel
from invertcore.model._surface_waves import ELLIPTICITY, Branch

#: Below this Qs the first order in 1/Q can be off by over 0.4 % in phase and 3 % in group velocity.
_LEAST_ACCURATE_QS = 20


def as_batch(model: LayeredModel) -> LayeredModel:
    """`model`, with an axis of models even if it is one."""
    if not isinstance(model, LayeredModel):
        raise InputError(f"model: {type(model).__name__} is no model. Pass a LayeredModel.")
    return model if model.vs.ndim == 2 else model.like(model.array[None])


def doubt_low_quality(models: LayeredModel, thicker_than: float = 0) -> str | None:
    """A warning if the surface waves of `models` are too lossy for the first order in 1/Q.

    Only layers `thicker_than` so many km count.
    """
    if not attenuates(models):
        return None
    loss = losses(models)[:, 1] * (as_batch(models).thickness > thicker_than)
    if loss.max(initial=0) * _LEAST_ACCURATE_QS <= 1 + 1e-9:
        return None
    return (
        f"Qs falls to {1 / loss.max():.3g}. Surface waves are computed to first order in 1/Q, "
        f"which can be several per cent off below Qs = {_LEAST_ACCURATE_QS}, most of all in group "
        "velocity."
    )


def _vector(values: ArrayLike, name: str) -> FloatArray:
    try:
        vector = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: not numeric. Give a list of values in s.") from error
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise InputError(f"{name}: must be finite and one-dimensional. Give a list of values in s.")
    return vector


def checked_branch(periods: ArrayLike, wave: str, kind: str, mode: int, earth: Any) -> Branch:
    """The arguments of `dispersion`, if they are sound; `kind` may also be `ELLIPTICITY`."""
    place = kind if kind == ELLIPTICITY else "dispersion"
    check_branch(wave, "phase" if wave == "rayleigh" and kind == ELLIPTICITY else kind, mode, place)
    if (earth := as_spelt(earth, ("flat", "spherical"))) not in ("flat", "spherical"):
        raise InputError(f"{place}: earth {earth!r} is unknown. Use 'flat' or 'spherical'.")
    vector = _vector(periods, "periods")
    if vector.size > MAX_PERIODS or (vector <= 0).any():
        raise InputError(f"periods: give at most {MAX_PERIODS} values, all above 0 s.")
    return Branch(vector, kind if kind == ELLIPTICITY else wave, int(mode), earth, kind == "group")


def checked_times(
    models: LayeredModel, times: ArrayLike, ray_parameter: float, gauss: float, frame: Frame
) -> tuple[float, float, int, float, float, Frame]:
    """The arguments of `receiver_function` as the kernel takes them, if they are sound."""
    vector = _vector(times, "times")
    if vector.size == 0:
        raise InputError("times: empty. Give evenly spaced times in s.")
    if vector.size > 1:
        check_even_times(vector, "times")
    if not 0 < gauss < np.inf:
        raise InputError(f"gauss = {gauss:g} is impossible. Give a of exp(-ω²/4a²), such as 2.5.")
    frame = frame.checked(ray_parameter, "receiver function")
    if frame.rotation == "lq" and frame.incidence is None:
        raise InputError('receiver function: rotation "lq" needs its angle. Give incidence.')
    check_on_land(models, frame, "model")
    limit = 1 / (models.vp if frame.phase == "P" else models.vs)[:, -1].min(initial=30)
    if len(models.vs) and not 0 <= ray_parameter < limit:
        raise InputError(
            f"ray parameter {ray_parameter:g} s/km: no such {frame.phase} wave travels in the "
            f"half-space. Give 0 to {limit:.3f} s/km; divide s/deg by {KM_PER_DEGREE:.2f}."
        )
    step = (vector[-1] - vector[0]) / (vector.size - 1) if vector.size > 1 else 0.1
    return float(vector[0]), float(step), vector.size, ray_parameter, gauss, frame


def check_on_land(models: LayeredModel, frame: Frame, place: str) -> None:
    """Raise if water lies on a station whose `frame` needs a free surface."""
    if frame[:2] != ("P", "zr") and (models.vs[..., 0] == 0).any():
        raise InputError(
            f"{place}: under water, {frame.ratio} is ill-conditioned at the water's resonances. "
            "Use radial P receiver functions on the sea floor."
        )


def check_solved(
    model: LayeredModel, trace: FloatArray, ray_parameter: float, frame: Frame
) -> None:
    """Raise, with the cause, if one model has no `trace` of an S wave or in a rotated frame."""
    if model.vs.ndim != 1 or frame[:2] == ("P", "zr") or np.isfinite(trace).all():
        return
    fast = np.flatnonzero(ray_parameter * model.vp >= 1)
    cause, cure = "its denominator has a spectral hole, so it rings on and on", "another rotation"
    if fast.size:
        where = "the half-space" if fast[-1] == model.vp.size - 1 else f"layer {fast[0] + 1}"
        cause = f"P is evanescent in {where}, whose Vp is above {1 / ray_parameter:.3g} km/s"
        cure = "a smaller ray parameter" + ', or rotation "psv"' * (frame.rotation != "psv")
    raise InputError(
        f"model: {frame.ratio} at {ray_parameter:g} s/km is ill-conditioned: {cause}. Use {cure}."
    )


def _on_branch(model: LayeredModel, branch: Branch, workers: int | None) -> FloatArray:
    models = as_batch(model)
    if doubt := doubt_low_quality(models):
        warn(f"model: {doubt}")
    parts = map_slices(lambda part: branch.values(models[part])[:, -1], len(models.vs), workers)
    return np.concatenate(parts).reshape(*model.vs.shape[:-1], branch.periods.size)


def dispersion(
    model: LayeredModel,
    periods: ArrayLike,
    wave: Wave = "rayleigh",
    kind: VelocityKind = "phase",
    mode: int = 0,
    earth: Earth = "flat",
    *,
    workers: int | None = None,
) -> FloatArray:
    """Phase or group velocity of one surface-wave mode.

    Parameters
    ----------
    model
        One model or a batch. Love waves see its Vsh; its Q acts to first order.
    periods
        In s, in any order.
    mode
        0 is the fundamental.
    earth
        "spherical" applies the earth-flattening approximation.
    workers
        Threads that share a batch; all cores by default.

    Returns
    -------
    Velocity in km/s, shaped (..., periods); NaN where the mode does not exist.
    """
    as_batch(model)
    wave, kind = check_branch(wave, kind, mode, "dispersion")
    return _on_branch(model, checked_branch(periods, wave, kind, mode, earth), workers)


def ellipticity(
    model: LayeredModel,
    periods: ArrayLike,
    mode: int = 0,
    earth: Earth = "flat",
    *,
    workers: int | None = None,
) -> FloatArray:
    """H/V of one Rayleigh mode at the top of the solid. The arguments are those of `dispersion`.

    Returns
    -------
    Horizontal over vertical displacement, shaped (..., periods): positive if the motion is
    retrograde, and NaN where the mode does not exist. It passes through infinity at a singular
    peak.
    """
    branch = checked_branch(periods, "rayleigh", ELLIPTICITY, mode, earth)
    return np.tan(_on_branch(model, branch, workers))


def receiver_function(
    model: LayeredModel,
    times: ArrayLike,
    ray_parameter: float = 0.06,
    gauss: float = 2.5,
    phase: Incident = "P",
    rotation: Rotation = "zr",
    *,
    incidence: float | None = None,
    surface_vp: float | None = None,
    surface_vs: float | None = None,
    workers: int | None = None,
) -> FloatArray:
    """A receiver function, filtered by ``exp(-ω² / 4a²)``, of unit peak.

    Z is up and R away from the source. Nothing is mirrored or negated: a Moho gives a positive Ps
    after direct P, and a negative Sp before direct S.

    Parameters
    ----------
    model
        One model or a batch. Under water, the station is on the sea floor.
    times
        Evenly spaced, in s after the direct wave.
    ray_parameter
        Horizontal slowness in s/km.
    gauss
        The filter width ``a`` in rad/s.
    phase, rotation
        For the incident wave "P": "zr" is R/Z, "lq" Q/L and "psv" SV/P. For "S", their inverses.
    incidence
        For "lq": the angle of L from the vertical, in degrees.
    surface_vp, surface_vs
        For "psv": the velocities of the free-surface transform in km/s; the top layer's by default.
    workers
        Threads that share a batch; all cores by default.

    Returns
    -------
    Amplitude shaped (..., times). It is NaN for a model of a batch whose half-space does not carry
    the incident wave, or whose ratio is ill-conditioned; one such model alone raises `InputError`.
    """
    from invertcore.forward.body._receiver import amplitudes

    models, frame = as_batch(model), Frame(phase, rotation, incidence, surface_vp, surface_vs)
    arguments = checked_times(models, times, ray_parameter, gauss, frame)
    layers, traces = body_wave_rows(models), np.empty((len(models.vs), arguments[2]))
    map_slices(
        lambda part: amplitudes(layers[part], *arguments, traces[part]), len(layers), workers
    )
    check_solved(model, traces, ray_parameter, arguments[-1])
    return traces.reshape(*model.vs.shape[:-1], traces.shape[1])

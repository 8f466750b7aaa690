"""Rayleigh-wave ellipticity as a kind of data.

What is fitted is the angle atan(H/V), which passes evenly through a singular peak. A signed angle
is compared modulo π. An unsigned one folds back at the peak and at the trough, and both corners are
rounded, so that the misfit has a slope everywhere.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from invertcore._base._palette import shown_as
from invertcore._base._types import BoolArray, Earth, FloatArray
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.contract._hooks import hookimpl
from invertcore.contract._job_files import JobFiles
from invertcore.contract._simulation import Pullback, Simulation
from invertcore.data._ellipticity import EllipticityCurve
from invertcore.formats.curves._ellipticity import EllipticityFacts, load_ellipticity
from invertcore.formats.text._facts import Remarks, band_of, span_of
from invertcore.kinds._curves import across_periods, across_periods_in_words
from invertcore.kinds._file_keys import Files
from invertcore.model._layered import LayeredModel
from invertcore.model._surface_waves import ELLIPTICITY, Branch
from invertcore.model._view import flat

Curves = Sequence[EllipticityCurve]

#: Errors of the angle in radians: of a curve that states none, and the least. At H/V = 1 they are
#: 5 % and 0.4 % of it.
_DEFAULT_SIGMA, _FLOOR = 0.025, 0.002
#: The width in radians of the rounded corners. It moves an H/V of 20 by 0.1 %.
_CORNER = 0.002
#: In km/s: H/V sees to about this times the period, a third of a wavelength in rock.
_REACH = 1.2
_TICKS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, np.inf])


class _Table(EllipticityFacts):
    file: Files


def _as_observed(angle: FloatArray, curve: EllipticityCurve) -> tuple[FloatArray, FloatArray]:
    """The angle that is compared with that of `curve`, and its derivative by the true one."""
    if curve.signed:
        return angle - np.pi * np.round((angle - curve.angle) / np.pi), np.ones_like(angle)
    shrink = np.cos(2 * _CORNER)
    folded = np.arccos(shrink * np.cos(2 * angle))
    return folded / 2, np.nan_to_num(shrink * np.sin(2 * angle) / np.sin(folded))


class _Angles(Simulation):
    def __init__(self, curves: Curves, earth: Earth) -> None:
        self._curves = [(one, Branch(one.periods, ELLIPTICITY, one.mode, earth)) for one in curves]

    def predict(self, models: LayeredModel) -> FloatArray:
        return np.hstack(
            [_as_observed(branch.values(models)[:, 0], curve)[0] for curve, branch in self._curves]
        )

    def _differentiate(
        self, models: LayeredModel, tangent: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The data, their derivatives by layer, and the tangent of those layers."""
        angles, kernels = [], []
        for curve, branch in self._curves:
            values, kernel = branch.derivatives(models)
            angle, slope = _as_observed(values[:, 0], curve)
            angles.append(angle)
            kernels.append(flat(kernel[:, 0]) * slope[:, :, None])
        along = flat(branch.view(models).tangent(models, tangent))
        return np.hstack(angles), np.hstack(kernels), along

    def jacobian(self, models: LayeredModel, tangent: FloatArray) -> tuple[FloatArray, FloatArray]:
        predicted, kernel, along = self._differentiate(models, tangent)
        return predicted, along @ kernel.mT

    def linearize(self, models: LayeredModel, tangent: FloatArray) -> tuple[FloatArray, Pullback]:
        predicted, kernel, along = self._differentiate(models, tangent)

        def pullback(weights: FloatArray, gradient: FloatArray) -> None:
            gradient += (along @ (np.ascontiguousarray(weights)[:, None] @ kernel).mT)[:, :, 0]

        return predicted, pullback


class Ellipticity(DataKind):
    """H/V of Rayleigh waves in any mode, signed or not."""

    name, rank = ELLIPTICITY, 2
    table, record, axis, values = _Table, EllipticityCurve, "periods", "angle"
    labels = "Period (s)", "atan(H/V) (rad)"

    def read(self, table: _Table, files: JobFiles) -> Curves:
        curves = []
        for path in dict.fromkeys(path for name in table.file for path in files.find(name)):
            remarks = Remarks()
            curves.append(load_ellipticity(path, table, remarks, files.station))
            files.note(f"{path.name}: {'; '.join(remarks.notes)}")
        return curves

    def prepare(self, records: Curves, misfit: Mapping[str, Any], notes: list[str]) -> Curves:
        prepared = []
        for curve in records:
            sigma, origin = curve.sigma, "as given"
            if sigma is None:
                sigma = np.full(curve.periods.size, _DEFAULT_SIGMA)
                origin = f"the default {_DEFAULT_SIGMA} rad, 5 % at H/V = 1"
            if raised := np.count_nonzero(sigma < _FLOOR):
                origin += f", {raised} raised to the floor of {_FLOOR} rad"
            prepared.append(replace(curve, sigma=np.maximum(sigma, _FLOOR)))
            notes.append(
                f"{curve.label}: {sigma.size} points, {band_of(curve.periods, 3)}, fitted as "
                f"atan(H/V); errors {origin}"
            )
        return prepared

    def simulation(self, records: Curves, earth: Earth) -> Simulation:
        return _Angles(records, earth)

    def realistic_noise_groups(self, records: Curves, correlated: bool) -> list[NoiseGroup]:
        groups = self.noise_groups(records, correlated)
        return list(map(across_periods, groups, records) if correlated else groups)

    def errors_in_words(self, records: Curves, correlated: bool, realistic: bool) -> list[str]:
        return across_periods_in_words("ellipticity", correlated, realistic)

    def reach(self, record: EllipticityCurve) -> float:
        return _REACH * (1 + record.mode) * record.periods.max()

    def is_usual(self, record: EllipticityCurve) -> bool:
        return record.mode == 0

    def label(self, record: EllipticityCurve) -> str:
        return record.label

    def unpredicted(self, record: EllipticityCurve, missing: BoolArray) -> str:
        return (
            f"{record.label} at {span_of(record.periods[missing])} s ({record.source}). Check the "
            "mode and the periods, or allow a faster half-space in [model]."
        )

    def draw(self, axes: Any, record: EllipticityCurve, predicted: FloatArray | None) -> None:
        """Even in the angle, and labelled with H/V."""
        super().draw(axes, record, predicted)
        low, high = axes.get_ylim()
        ratios = np.union1d(_TICKS, -_TICKS[1:-1])
        angles = np.arctan(ratios) + np.pi * np.array([[-1], [0], [1]])
        labels = np.tile([f"{one:g}".replace("inf", "∞") for one in ratios], 3)
        inside = np.flatnonzero((angles >= low) & (angles <= high))
        if inside.size < 3:
            axes.yaxis.set_major_formatter(lambda angle, _: f"{np.tan(angle):.3g}")
        else:
            shown = inside[:: 1 + inside.size // 10]
            axes.set_yticks(angles.ravel()[shown], labels[shown])
        axes.set(xscale="log", ylim=(low, high), ylabel="H/V" if record.signed else "|H/V|")
        shown_as(axes.yaxis, np.tan)

    def examples(self) -> Curves:
        periods, ratio = np.array([8, 15, 30]), np.array([1.0, 0.85, 0.8])
        return [EllipticityCurve.from_ratio(periods, ratio, signed=one) for one in (False, True)]


@hookimpl
def invertcore_data_kinds() -> list[DataKind]:
    return [Ellipticity()]

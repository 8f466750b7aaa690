"""What a linearised inversion says of its own answer: resolution, errors and the L-curve."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from invertcore._base._palette import BLUE, COLOURS, SKY, VERMILION
from invertcore._base._types import FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.report._names import name_rows
from invertcore.report._profile import depth_shown, draw_profile, staircase
from invertcore.report._sheet import Panel, Series, Sheet
from invertcore.report._style import DIVERGING
from invertcore.results._result import Result

#: Kernels are drawn for the layers at these shares of the depth shown.
_KERNEL_DEPTHS = np.array([0.05, 0.2, 0.4, 0.6, 0.85])
_MOST_NAMES = 40


def _free_layers(result: Result) -> LayeredModel:
    return result.best_model.top_layers(result.problem.outline.layer_count)


def _draw_matrix(axes: Axes, matrix: FloatArray, edges: FloatArray, label: str) -> None:
    limit = np.abs(matrix).max() or 1.0
    mesh = axes.pcolormesh(edges, edges, matrix, cmap=DIVERGING, vmin=-limit, vmax=limit)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.invert_yaxis()


def _draw_kernels(result: Result, resolution: FloatArray, sheet: Sheet) -> None:
    """For one Vs per layer. Kernels are per km, or thick layers would stand out for their size."""
    model, bottom = _free_layers(result), depth_shown(result)
    layers = np.array([parameter.layer for parameter in result.problem.parameters])
    layers = layers[(model.top[layers] < bottom) & (model.thickness[layers] > 0)]
    axes_of = {parameter.layer: axis for axis, parameter in enumerate(result.problem.parameters)}
    shown = [axes_of[layer] for layer in layers]
    kernels = resolution[np.ix_(shown, shown)] / model.thickness[layers]
    edges = np.append(model.top[layers], model.top[layers[-1] + 1])

    matrix, rows = sheet.panes((10, 5), 2, width_ratios=[3, 2])
    _draw_matrix(matrix, kernels, edges, "Resolution (1/km)")
    matrix.set(xlabel="Depth in the Earth (km)", ylabel="Depth in the model (km)")
    chosen = np.unique(np.searchsorted(edges[1:-1], _KERNEL_DEPTHS * edges[-1]))
    for row, colour in zip(chosen, COLOURS, strict=False):
        label = f"{edges[row]:.3g}–{edges[row + 1]:.3g} km"
        rows.stairs(
            kernels[row], edges, orientation="horizontal", baseline=None, color=colour, label=label
        )
    rows.set(xlabel="Resolution (1/km)", ylabel="Depth in the Earth (km)", ylim=edges[[-1, 0]])
    sheet.pane_legend(rows, "Model layer")


def _draw_resolution(result: Result, resolution: FloatArray, sheet: Sheet) -> None:
    names = [parameter.name for parameter in result.problem.parameters]
    axes = sheet.pane((7.6, 6.5))
    _draw_matrix(
        axes,
        resolution,
        np.linspace(-0.5, len(names) - 0.5, len(names) + 1),
        "Resolution (no unit)",
    )
    for axis, turn in ((axes.xaxis, 90), (axes.yaxis, 0)):
        name_rows(axis, names, _MOST_NAMES, rotation=turn, fontsize=8)
    axes.set(xlabel="True parameter", ylabel="Estimated parameter")


def _resolution_panel(result: Result, resolution: FloatArray) -> Panel:
    parameters = result.problem.parameters
    layers = [one.layer for one in parameters if one.quantity == "vs" and one.layer is not None]
    if len(layers) == len(parameters) > 2 and (np.diff(layers) == 1).all():
        model = _free_layers(result)
        if model.top[layers[0]] < depth_shown(result) and model.thickness[layers[0]] > 0:
            caption = (
                "Resolution kernels: the Vs found for a layer is the Earth's, averaged over depth "
                "with the weights of its row. A narrow peak at the layer's own depth is well "
                "resolved."
            )
            return Panel("resolution", partial(_draw_kernels, result, resolution), caption)
    caption = (
        "The resolution matrix, with each parameter as a share of its range. A resolved parameter "
        "has 1 on the diagonal; the rest of its row shows what it trades off with."
    )
    return Panel("resolution", partial(_draw_resolution, result, resolution), caption)


def _draw_errors(result: Result, found: list[FloatArray], sheet: Sheet) -> None:
    errors, top_errors = found
    model, bottom = _free_layers(result), depth_shown(result)
    vs, depths = staircase(model, model.vs, bottom).T
    error = staircase(model, errors, bottom)[:, 0]
    seen = np.repeat(model.top < bottom, 2)
    profile, sizes = sheet.panes((7.5, 5.5), 2, share="y", reflow=False, width_ratios=[3, 2])
    low, high = vs - 2 * error, vs + 2 * error
    profile.fill_betweenx(depths, low, high, color=SKY, alpha=0.6, label="± 2 standard errors")
    draw_profile(profile, model, bottom, color=BLUE, label="model")
    if top_errors.any():
        steps = (model.vs[1:] + model.vs[:-1]) / 2, model.top[1:], 2 * top_errors[1:]
        profile.errorbar(*steps, fmt="none", color=VERMILION, capsize=3, label="depth ± 2 errors")
    profile.set(xlabel="Vs (km/s)", ylabel="Depth (km)", ylim=(bottom, 0))
    profile.set_xlim(low[seen].min() - 0.1, high[seen].max() + 0.1)
    sheet.legend(profile)
    sizes.plot(error, depths, color=BLUE, label="_standard error")
    sizes.set(xlabel="Standard error of Vs (km/s)", xlim=(0, 1.1 * error[seen].max() or 1))


def _draw_l_curve(result: Result, sweep: list[FloatArray], sheet: Sheet) -> None:
    dampings, costs, norms = sweep
    axes = sheet.pane((6, 4.5))
    axes.plot(norms, costs, "o-", color=BLUE, label="one run for each damping λ")
    for damping, place in zip(dampings, zip(norms, costs, strict=True), strict=True):
        axes.annotate(f"{damping:g}", place, (6, 6), textcoords="offset points", fontsize=9)
    used = dampings == result.options.get("damping")
    axes.plot(norms[used], costs[used], "*", color=VERMILION, ms=15, label="the model reported")
    for name, axis, values in (("xscale", axes.xaxis, norms), ("yscale", axes.yaxis, costs)):
        if values.max() > 5 * values.min() > 0:
            axes.set(**{name: "log"})
            if values.max() < 300 * values.min():
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    axes.margins(0.1)
    axes.set(xlabel="Damped norm of the change from the start (no unit)", ylabel="Cost (no unit)")
    columns = {"Damping": dampings, axes.get_xlabel(): norms, axes.get_ylabel(): costs}
    sheet.numbers[axes] = [Series("runs", "", columns)]
    sheet.legend()


def linearised_panels(result: Result) -> list[Panel]:
    """Resolution kernels, model errors and the L-curve, as far as the optimizer gave them."""

    def arrays(shape: tuple[int, ...], *names: str) -> list[FloatArray]:
        # Another plugin may use these names for something else.
        found = [result.extras[name].values for name in names if name in result.extras]
        sound = [np.asarray(one, float) for one in found if one.shape == shape]
        return sound if len(sound) == len(names) and np.isfinite(sound).all() else []

    size, panels = len(result.problem.parameters), []
    if found := arrays((size, size), "resolution"):
        panels.append(_resolution_panel(result, *found))
    if found := arrays((result.problem.outline.layer_count,), "vs_error", "top_error"):
        caption = (
            "Linearised errors: how far independent noise, of the size of the misfit, would move "
            "the damped model. Smoothing, the start and correlated noise add errors that are not "
            "shown."
        )
        panels.append(Panel("model_errors", partial(_draw_errors, result, found), caption))
    runs = result.extras["sweep_cost"].values.size if "sweep_cost" in result.extras else 0
    if runs > 1 and (found := arrays((runs,), "sweep_damping", "sweep_cost", "sweep_norm")):
        caption = (
            "The L-curve: less damping fits better with a rougher model. Past the corner, more "
            "roughness buys little. The norm is in shares of the parameters' ranges."
        )
        panels.append(Panel("l_curve", partial(_draw_l_curve, result, found), caption))
    return panels

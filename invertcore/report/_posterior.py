"""Figures of a posterior: the profile, the crust, the chains and the predicted data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from invertcore._base._palette import BLACK, BLUE, COLOURS, GREY, ORANGE, SKY, VERMILION
from invertcore._base._types import FloatArray
from invertcore.inversion._reach import depth_in_words
from invertcore.inversion._result import Result
from invertcore.inversion.bayes._handing_back import PRIOR_MOHO, QUANTILES
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.model._landmarks import LANDMARKS
from invertcore.model._layered import LayeredModel
from invertcore.report._fit import pages
from invertcore.report._profile import depth_shown, draw_profile
from invertcore.report._site_units import in_units_of
from invertcore.report._style import Panel, finish_pane, new_figure

_MOST_MODELS = 4000
#: A change of Vs by this much within one bin of depth counts as a step, in km/s; and at a site.
_STEP, _SITE_STEP = 0.1, 0.03


def _origin(posterior: Posterior) -> str:
    if posterior.cells is None:
        return "From the sampler's draws of the posterior."
    return "From a neighbourhood appraisal, which only approximates the posterior."


def _draw_interfaces(axes: Axes, models: LayeredModel, bottom: float, step: float) -> None:
    edges = np.linspace(0, bottom, 61)
    change = np.diff(models.vs_at(edges))
    for counted, colour, label in (
        (change > step, BLUE, "Vs rises"),
        (change < -step, VERMILION, "Vs falls"),
    ):
        share = counted.mean(axis=0)
        axes.stairs(
            share, edges, orientation="horizontal", fill=True, color=colour, alpha=0.7, label=label
        )
    axes.set_xlabel(f"Probability of a step\nin each {depth_in_words(edges[1])}")
    axes.legend(loc="lower right", fontsize=9)


def _draw_narrowing(axes: Axes, depths: FloatArray, width: FloatArray, prior: FloatArray) -> None:
    share = 100 * np.divide(width, prior, out=np.ones_like(width), where=prior > 0)
    axes.fill_betweenx(depths, share, color=SKY, linewidth=0)
    axes.axvline(100, color=GREY, linewidth=1, linestyle="-.")
    axes.set(xlim=(0, 120), xlabel="Width of the band,\n% of the prior's")


def profile_panel(result: Result, posterior: Posterior, truth: LayeredModel | None) -> Panel:
    """Vs against depth, the steps, and how far the data narrowed the prior."""
    models = posterior.models[:: -(-len(posterior.models.vs) // _MOST_MODELS)]
    bottom = depth_shown(result)
    if interval := posterior.moho_interval_km:
        bottom = max(bottom, 1.2 * interval[1])
    edges = np.linspace(0, bottom, 301)
    depths = (edges[1:] + edges[:-1]) / 2
    vs = models.vs_at(depths)
    speeds = np.linspace(0.95 * np.quantile(vs, 0.005), 1.03 * vs.max(), 151)
    density = [np.histogram(column, speeds)[0] / len(vs) / np.diff(speeds) for column in vs.T]
    prior = posterior._prior_band(depths)
    widths = [3, 1] if prior is None else [3, 1, 1]
    figure = new_figure(5 + 2 * len(widths), 6.5)
    axes, side, *rest = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    norm = PowerNorm(0.6, 0, max(np.quantile(density, 0.999), 1e-9))
    mesh = axes.pcolormesh(speeds, edges, density, cmap="Blues", norm=norm)
    figure.colorbar(mesh, ax=axes, location="top", aspect=40, label="Probability density (s/km)")
    median, *band = np.quantile(vs, QUANTILES, axis=0)
    axes.plot(median, depths, color=ORANGE, linewidth=1.8, label="median")
    for edge, label in zip(band, ("90 % credible band", None), strict=True):
        axes.plot(edge, depths, color=VERMILION, linewidth=0.8, label=label)
    if prior is not None:
        for edge, label in zip(prior[1:], ("90 % of the prior", None), strict=True):
            axes.plot(edge, depths, color=GREY, linewidth=1, linestyle="-.", label=label)
        _draw_narrowing(rest[0], depths, np.ptp(band, axis=0), prior[2] - prior[1])
    if posterior._moho.resolved and interval:
        axes.axhspan(*interval, xmin=0.97, color=BLACK, linewidth=0, label="Moho, 90 %")
    if truth is not None:
        draw_profile(axes, truth, bottom, color=BLACK, linestyle="--", label="truth")
    axes.set(xlim=speeds[[0, -1]], ylim=(bottom, 0), xlabel="Vs (km/s)", ylabel="Depth (km)")
    axes.legend(loc="lower left", fontsize=9)
    site = result.problem._space.is_site
    _draw_interfaces(side, models, bottom, _SITE_STEP if site else _STEP)
    step = f"{1000 * _SITE_STEP:g} m/s" if site else f"{_STEP} km/s"
    caption = (
        "Density of Vs at each depth, and the probability of a step in which Vs changes "
        f"by more than {step}. {_origin(posterior)}"
    )
    if prior is not None:
        caption += " Where the band is nearly as wide as the prior's, the data have added little."
    return Panel("posterior_profile", figure, caption)


def _draw_histogram(axes: Axes, values: FloatArray, label: str, form: str) -> FloatArray:
    median, lower, upper = np.quantile(values, QUANTILES)
    # A stray draw must not squeeze the rest into one bar.
    limits = np.quantile(values, [0.002, 0.998])
    margin = 0.05 * np.ptp(limits) + 1e-3 * median
    edges = np.linspace(limits[0] - margin, limits[1] + margin, 41)
    axes.axvspan(lower, upper, color=SKY, alpha=0.3, label=f"90 %: {lower:{form}}–{upper:{form}}")
    axes.stairs(np.histogram(values, edges)[0] / values.size, edges, fill=True, color=BLUE)
    axes.axvline(median, color=ORANGE, label=f"median: {median:{form}}")
    axes.set(xlabel=label, ylabel="Probability")
    axes.margins(y=0.45)
    axes.legend(loc="upper right", fontsize=9)
    return edges


def _crust_panel(posterior: Posterior) -> Panel:
    found = np.isfinite(posterior.crust.moho_km)
    moho, vp_vs = posterior.crust.moho_km[found], posterior.crust.crust_vp_vs[found]
    labels = "Moho depth (km)", "Mean crustal Vp/Vs"
    figure = new_figure(11, 3.5)
    first, second, joint = figure.subplots(1, 3)
    edges = (
        _draw_histogram(first, moho, labels[0], ".1f"),
        _draw_histogram(second, vp_vs, labels[1], ".3f"),
    )
    if (prior := posterior._extra(PRIOR_MOHO)) is not None:
        coarse = edges[0][::8]
        shares = np.histogram(prior, coarse)[0] / prior.size / 8
        first.stairs(shares, coarse, color=BLACK, linestyle="-.", baseline=None, label="prior")
        first.legend(loc="upper right", fontsize=9)
    share = np.histogram2d(moho, vp_vs, edges)[0].T / moho.size
    figure.colorbar(joint.pcolormesh(*edges, share, cmap="Blues"), ax=joint, label="Probability")
    joint.set(xlabel=labels[0], ylabel=labels[1])
    caption = f"Moho depth, mean crustal Vp/Vs and their trade-off. {_origin(posterior)}"
    return Panel("posterior_crust", figure, caption)


def _landmark_panels(posterior: Posterior) -> list[Panel]:
    shown = {
        name: draws[np.isfinite(draws)]
        for name, draws in posterior._landmarks.items()
        if np.isfinite(draws).mean() > 0.5 and np.nanstd(draws) > 1e-9
    }
    if not shown:
        return []
    figure = new_figure(1 + 3.6 * len(shown), 3.5)
    for axes, name in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        label, form, unit = LANDMARKS[name]
        _draw_histogram(axes, shown[name], f"{label} ({unit or 'no unit'})", form)
    return [Panel("posterior_landmarks", figure, f"Further values. {_origin(posterior)}")]


def _chains_panel(posterior: Posterior) -> Panel:
    name, label = "moho_km", "Moho depth (km)"
    if "vs30_m_s" in posterior._quantities:
        name, label = "vs30_m_s", "Vs30 (m/s)"
    elif posterior.moho_interval_km is None:
        depth = posterior._depths[len(posterior._depths) // 2]
        name, label = f"vs_at_{depth:g}_km", f"Vs at {depth:g} km (km/s)"
    rows = [(posterior._quantities[name], label)]
    if posterior.log_density is not None:
        rows.append((posterior.log_density, "Log posterior density"))
    figure = new_figure(9, 0.8 + 1.8 * len(rows))
    panes = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, (chains, label) in zip(panes, rows, strict=True):
        for index, (chain, colour) in enumerate(zip(chains, COLOURS, strict=False), 1):
            axes.plot(chain, color=colour, linewidth=0.6, alpha=0.7, label=f"chain {index}")
        axes.set_ylabel(label)
        axes.margins(x=0)
    panes[-1].set_xlabel("Draw after warm-up")
    figure.legend(*panes[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    caption = "The chains. Those that have mixed cover the same range and show no drift."
    return Panel("posterior_chains", figure, caption)


def _predictive_panels(result: Result, posterior: Posterior) -> list[Panel]:
    predictor, predicted, levels = (
        result.problem._predictor,
        posterior._as_observed,
        posterior._record_levels,
    )
    rng = np.random.default_rng(0)
    panels = []
    for name, figure, panes in pages("posterior_predictions", range(len(predictor.records))):
        for index, axes in panes.items():
            (kind, record), span = predictor.records[index], predictor.spans[index]
            kind.draw(axes, record, None if posterior._leads else result._predicted[index])
            along = getattr(record, kind.axis)
            rising = np.argsort(along, kind="stable")
            clean = predicted[:, span]
            errors = levels[:, index, None] * predictor.sigma[span]
            noisy = clean + errors * rng.standard_normal((max(1, 4000 // len(clean)), *clean.shape))
            for values, colour, alpha, order, label in (
                (noisy.reshape(-1, along.size), SKY, 0.35, 0, "90 % of predicted data"),
                (clean, ORANGE, 0.8, 1.5, "90 % without noise"),
            ):
                band = np.quantile(values, QUANTILES[1:], axis=0)
                axes.fill_between(
                    along[rising],
                    *band[:, rising],
                    color=colour,
                    alpha=alpha,
                    lw=0,
                    zorder=order,
                    label=label,
                )
            finish_pane(
                axes, legend=index == min(panes) or kind is not predictor.records[index - 1][0]
            )
        caption = (
            "What the posterior predicts, with noise at the inferred level and without. "
            "About nine in ten observations should lie in the wider band."
        )
        if posterior._multiples is not None:
            caption += " The multiples are weakened as inferred."
        panels.append(Panel(name, figure, caption))
    return panels


def posterior_figures(
    result: Result, truth: LayeredModel | None = None, posterior: Posterior | None = None
) -> list[Panel]:
    """The figures of a sampler's `result`, or of the `posterior` that was appraised from it."""
    posterior = posterior or result.posterior
    if posterior is None:
        return []
    panels = [profile_panel(result, posterior, truth)]
    if posterior.moho_interval_km:
        panels.append(_crust_panel(posterior))
    panels += _landmark_panels(posterior)
    # An appraisal makes no forward calculation, so it has no predictions to show.
    if posterior.cells is None and len(posterior._predicted):
        panels += _predictive_panels(result, posterior)
    panels.append(_chains_panel(posterior))
    return [panel._replace(figure=in_units_of(result.problem, panel.figure)) for panel in panels]

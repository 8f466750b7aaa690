"""A posterior in words: what was sampled, and the reasons to doubt it."""

from typing import TYPE_CHECKING

import numpy as np

from invertcore.model._landmarks import LANDMARKS

if TYPE_CHECKING:
    from invertcore.inversion.bayes._posterior import Posterior

_WORST_R_HAT, _LEAST_EFFECTIVE, _MOST_DIVERGING = 1.05, 100, 0.05
#: For a posterior that is the answer, as that of `sample` is.
_LEAST_EFFECTIVE_TO_LEAD = 200
#: Errors this many times the stated ones mean that the data are not fitted.
_POOR_FIT = 6.0
#: This much blur widens a posterior by about a fifth.
_MOST_BLUR = 0.3
_LABELS = {
    "moho_km": "Moho depth",
    "moho_width_km": "Moho width",
    "sediment_km": "sediment depth",
    "crust_vs": "crustal Vs",
    "crust_vp_vs": "crustal Vp/Vs",
    "sub_moho_vs": "Vs below the Moho",
    **{name: label for name, (label, *_) in LANDMARKS.items()},
}


def _label(name: str) -> str:
    if name.startswith("vs_at_0.") and (depth := float(name.split("_")[2])):
        return f"Vs at {1000 * depth:g} m"
    return _LABELS.get(name, name.replace("vs_", "Vs_").replace("_", " "))


def _worst(posterior: "Posterior") -> list[tuple[str, float | None]]:
    """The label and the value of the worst R-hat, and of the least effective sample size."""
    return [
        (_label(name), value)
        for name, value in map(posterior._worst, ("r_hat", "effective_sample_size"))
    ]


def doubts_of(posterior: "Posterior") -> list[str]:
    """Reasons not to publish these intervals as they are."""
    cure = (
        "Raise the budget; a new run starts from the beginning"
        if posterior.cells is None
        else "Raise `draws`, or use `invertcore sample`"
    )
    (name, disagreement), (scarce, size) = _worst(posterior)
    doubts = []
    if disagreement and disagreement > _WORST_R_HAT:
        moho = posterior._table["moho_km"]["r_hat"]
        aside = f"; {moho:.2f} for the Moho" if moho and moho != disagreement else ""
        doubts.append(
            f"the chains disagree (R-hat {disagreement:.2f} for {name}{aside}), so intervals "
            f"with R-hat above {_WORST_R_HAT} are not to be trusted yet. {cure}."
        )
    elif size is None or size < (
        _LEAST_EFFECTIVE_TO_LEAD if posterior._leads else _LEAST_EFFECTIVE
    ):
        worth = f"about {size:.0f} independent draws of {scarce}" if size else "too few draws"
        doubts.append(f"the chains hold {worth}, so the intervals are rough. {cure}.")
    if (
        posterior.diverging is not None
        and (share := np.mean(posterior.diverging)) > _MOST_DIVERGING
    ):
        doubts.append(
            f"{share:.0%} of the trajectories diverged, so narrow parts of the posterior may "
            "be missed. Raise target_acceptance in [optimizer]."
        )
    if 0.05 < (share := np.isnan(posterior.crust.moho_km).mean()) < 1:
        doubts.append(f"{share:.0%} of the draws have no Moho; its interval is that of the rest.")
    for name, level in posterior._noise_levels if posterior._leads else ():
        if level > _POOR_FIT:
            doubts.append(
                f"layers miss the data ({name}) by {level:.1f} times their stated errors. The "
                "intervals allow for that, but check the units, conventions and errors."
            )
    if posterior.blur is not None and posterior.blur > _MOST_BLUR:
        doubts.append(
            "the evaluated models lie too far apart, so the intervals show the gaps of the "
            "ensemble more than the data, and are likely too wide. Use `invertcore sample`."
        )
    return doubts


def description_of(posterior: "Posterior") -> list[str]:
    """What was sampled and what was found, a line per fact."""
    size = "{} chains of {} draws".format(*posterior.points.shape)
    likelihood, prior = posterior._misfit.likelihood.describe()
    if posterior._own_prior:
        prior = prior.replace("uniform within the model's limits", posterior._own_prior)
    prior += "".join(f"; exp(-T/2) of the term {name}" for name in posterior._misfit.plugin_terms)
    if posterior.cells is None:
        aside = ", and need not hold the best model, which minimises the misfit"
        first = f"Posterior: {size}; intervals are the central 90 %{aside * (not posterior._leads)}"
        lines = [first, likelihood, prior]
    else:
        lines = [
            f"Approximate posterior, by neighbourhood appraisal: {size} around "
            f"{np.unique(posterior.cells).size} evaluated models; intervals are the central 90 %",
            f"{likelihood}; approximated from the stored misfit terms",
            prior,
        ]
    for name, form, unit in (
        ("moho_km", ".1f", " km"),
        ("crust_vp_vs", ".3f", ""),
        ("crust_vs", ".2f", " km/s"),
        *((name, form, f" {unit}".rstrip()) for name, (_, form, unit) in LANDMARKS.items()),
    ):
        row = posterior._table.get(name, {"interval": None})
        if row["interval"] and not posterior._leads:  # or they are the result
            label, (lower, upper) = _LABELS[name], row["interval"]
            lines.append(
                f"{label[0].upper()}{label[1:]}: median {row['median']:{form}}{unit}, "
                f"interval {lower:{form}} to {upper:{form}}{unit}"
            )
    if posterior._leads:
        own = posterior.models.thickness[:, : posterior._misfit.space.layer_count - 1]
        if np.ptp(layers := (own > 0).sum(axis=1)):
            lines.append(f"Layers: {layers.mean():.0f} on average")
    if posterior._multiples is not None:
        lines.append(f"Multiples: {posterior._multiples:.0%} as strong as flat layers predict")
    if posterior._noise_levels:
        levels = "; ".join(f"{level:.1f} for {name}" for name, level in posterior._noise_levels)
        lines.append(f"Noise, in stated errors: {levels}")
    (name, disagreement), (scarce, worth) = _worst(posterior)
    if disagreement and worth:
        lines.append(
            f"Mixing: R-hat at most {disagreement:.3f} ({name}); effective sample size at "
            f"least {worth:.0f} ({scarce})"
            + (
                ""
                if posterior.diverging is None
                else f"; {np.sum(posterior.diverging)} divergences"
            )
        )
    return lines

"""The extras in which a sampler's draws are kept: plain numbers, which need no plugin."""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._objective import Extra
from invertcore.inversion._misfit import Misfit
from invertcore.model._crust import crust_above

CHAINS, LOG_DENSITY, DIVERGING = "chains", "log_density", "diverging"
#: Present if the result's values are those of the posterior, and not of one model.
LEADS = "posterior_leads"
#: Present if a sampler stopped before it had any draws, so that the run has no answer.
NO_ANSWER = "no_answer"
#: Starts the name of a further quantity of each draw.
QUANTITY = "quantity_"
PRIOR_DEPTHS, PRIOR_VS, PRIOR_MOHO = "prior_depth_km", "prior_vs", "prior_moho_km"
#: The median and the ends of the central 90 %.
QUANTILES = (0.5, 0.05, 0.95)


def prior_extras(misfit: Misfit, points: FloatArray) -> dict[str, Extra]:
    """The `QUANTILES` of Vs against depth, and the Moho, of these draws of the prior."""
    models = misfit.space.models(points)
    base = np.quantile(models.top[:, misfit.space.layer_count - 1], 0.95)
    depths = 1.25 * (base or 1.0) * np.linspace(0, 1, 201) ** 2
    return {
        PRIOR_DEPTHS: Extra(depths, ("depth",)),
        PRIOR_VS: Extra(
            np.quantile(models.vs_at(depths), QUANTILES, axis=0), ("quantile", "depth")
        ),
        PRIOR_MOHO: Extra(crust_above(models, misfit.space.moho(points)).moho_km, ("draw",)),
    }

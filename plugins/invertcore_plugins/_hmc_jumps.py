"""A Metropolis move from one known mode to another.

Tempering weighs modes correctly but slowly, since a replica must climb the whole ladder to change
its mode. Where modes are nearly Gaussian, as with few layers, this move does it in one step.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Jumps:
    """Affine maps between Gaussians with these `centres` and `precisions`, two or more."""

    def __init__(self, centres: Array, precisions: Array) -> None:
        self._centres = centres
        stiffness, axes = np.linalg.eigh(precisions)
        roots = np.sqrt(stiffness.clip(1))
        # Symmetric roots leave alone whatever two modes have in common.
        self._whiten = (axes * roots[:, None]) @ axes.mT
        self._colour = (axes / roots[:, None]) @ axes.mT
        self._log_volumes = -np.log(roots).sum(axis=1)

    def _locate(self, position: Array) -> tuple[NDArray[np.intp], Array]:
        """The mode that claims each position, and the position in that mode's own units."""
        offsets = (self._whiten @ (position[:, None] - self._centres)[..., None])[..., 0]
        modes = np.argmin((offsets**2).sum(axis=2) / 2 + self._log_volumes, axis=1)
        return modes, offsets[np.arange(len(position)), modes]

    def propose(self, position: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The like place in another mode, and ln of the Jacobian; -inf if there is no way back."""
        home, offset = self._locate(position)
        away = (home + rng.integers(1, len(self._centres), home.size)) % len(self._centres)
        landing = self._centres[away] + (self._colour[away] @ offset[:, :, None])[:, :, 0]
        stretch = self._log_volumes[away] - self._log_volumes[home]
        return landing, np.where(self._locate(landing)[0] == away, stretch, -np.inf)

"""A Metropolis move from one known mode to another.

Tempering weighs modes correctly but slowly, since a replica must climb the whole ladder to change
its mode. Where modes are nearly Gaussian, as with few layers, this move does it in one step.
"""

import numpy as np

from invertcore._base._types import FloatArray, IntArray


class ModeJumps:
    """Affine maps between Gaussians with these `centres` and `precisions`, two or more."""

    def __init__(self, centres: FloatArray, precisions: FloatArray) -> None:
        self._centres = centres
        stiffness, axes = np.linalg.eigh(precisions)
        roots = np.sqrt(stiffness.clip(1))
        # Symmetric roots leave alone whatever two modes have in common.
        self._whiten = (axes * roots[:, None]) @ axes.mT
        self._colour = (axes / roots[:, None]) @ axes.mT
        self._log_volumes = -np.log(roots).sum(axis=1)

    def _locate(self, position: FloatArray) -> tuple[IntArray, FloatArray]:
        """The mode that claims each position, and the position in that mode's own units."""
        offsets = (self._whiten @ (position[:, None] - self._centres)[..., None])[..., 0]
        modes = np.argmin((offsets**2).sum(axis=2) / 2 + self._log_volumes, axis=1)
        return modes, offsets[np.arange(len(position)), modes]

    def propose(self, position: FloatArray, uniform: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The like place in another mode, which one `uniform` number picks, and ln of the Jacobian.

        That is -inf if there is no way back.
        """
        home, offset = self._locate(position)
        away = (home + 1 + (uniform * (len(self._centres) - 1)).astype(int)) % len(self._centres)
        landing = self._centres[away] + (self._colour[away] @ offset[:, :, None])[:, :, 0]
        stretch = self._log_volumes[away] - self._log_volumes[home]
        return landing, np.where(self._locate(landing)[0] == away, stretch, -np.inf)

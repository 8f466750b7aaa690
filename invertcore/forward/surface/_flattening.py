"""The table of layer constants that the sweeps read, flattened if the Earth is spherical.

The flattening is that of Computer Programs in Seismology: ``h' = R ln(r_top / r_bottom)``,
``v' = v f`` and ``ρ' = ρ f⁻ⁿ`` with ``f = 2R / (r_top + r_bottom)``, the half-space 1 km thick.

For *anisotropic* Love waves the rows of Vp and Vs hold Vsv and Vsh. Such a layer acts exactly like
an isotropic one of velocity Vsh, with its thickness times Vsh/Vsv and its density over that.

The exponent n is 5 for Love and 2.275 for Rayleigh waves. `_dispersion` then divides phase velocity
c, and multiplies group velocity, by ``sqrt(1 + (kc / 2Rω)²)``, with k = 3 for Love and 1 for
Rayleigh waves.
"""

import math

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.simd._lanes import accumulate, like, load, part, store
from invertcore.forward.simd._vector import Lanes

EARTH_RADIUS = 6370.0

# Columns of the table, after the four of a layer array. With βₙ the Vs of the half-space:
P_OFFSET = 4  # 1/βₙ² - 1/α²
S_OFFSET = 5  # 1/βₙ² - 1/β²
S_SLOWNESS = 6  # 1/β
RATIO = 7  # this layer over the one above: density for Rayleigh waves, rigidity for Love waves
INVERSE_RATIO = 8
JUMP = 9  # 2 (μ above - μ) / ρ above
SLOWEST_BELOW = 10  # the largest 1/β from this layer down
RADIUS = 11  # of the top of the layer
COLUMNS = 12


@part
def tabulate(
    layers: FloatArray, love: bool, anisotropic: bool, spherical: bool, table: FloatArray
) -> int:
    """Fill `table` (layers, COLUMNS) from one model; return the index of the top solid layer."""
    count = layers.shape[1]
    radius = EARTH_RADIUS
    for j in range(count):
        thickness, stretch, density = layers[THICKNESS, j], 1.0, layers[DENSITY, j]
        if spherical:
            bottom = radius - (thickness if j < count - 1 else 1.0)
            stretch = 2 * EARTH_RADIUS / (radius + bottom)
            thickness = EARTH_RADIUS * math.log1p(thickness / bottom)
            density *= stretch ** -density_exponent(love)
            table[j, RADIUS] = radius
            radius = bottom if bottom > 0 else math.nan
        if anisotropic and layers[VS, j] > 0:
            ratio = layers[VS, j] / layers[VP, j]
            thickness, density = thickness * ratio, density / ratio
        table[j, THICKNESS] = thickness if j < count - 1 else 0.0
        table[j, VP] = layers[VP, j] * stretch
        table[j, VS] = layers[VS, j] * stretch
        table[j, DENSITY] = density
        table[j, S_SLOWNESS] = 1 / table[j, VS]

    cutoff = table[count - 1, S_SLOWNESS]
    # Over dry land lies a fluid of no thickness, whose density does not matter.
    density_above, rigidity_above = table[0, DENSITY], 0.0
    for j in range(count):
        density, slowness = table[j, DENSITY], table[j, S_SLOWNESS]
        rigidity = density * table[j, VS] * table[j, VS]
        table[j, S_OFFSET] = (cutoff - slowness) * (cutoff + slowness)
        if love:
            table[j, RATIO] = rigidity / rigidity_above
        else:
            table[j, P_OFFSET] = cutoff * cutoff - 1 / (table[j, VP] * table[j, VP])
            table[j, RATIO] = density / density_above
            table[j, INVERSE_RATIO] = density_above / density
            table[j, JUMP] = 2 * (rigidity_above - rigidity) / density_above
        density_above, rigidity_above = density, rigidity
    slowest = cutoff
    for j in range(count - 1, -1, -1):
        slowest = max(slowest, table[j, S_SLOWNESS])
        table[j, SLOWEST_BELOW] = slowest
    return 1 if layers[VS, 0] == 0 and count > 1 else 0


@part
def density_exponent(love: bool) -> float:
    """n of ``ρ' = ρ f⁻ⁿ``."""
    return 5.0 if love else 2.275


@part
def unflatten(
    layers: FloatArray,
    table: FloatArray,
    love: bool,
    anisotropic: bool,
    spherical: bool,
    factor: Lanes,
    kernels: FloatArray,
) -> None:
    """Turn `kernels` of the table into `factor` times derivatives by the values in `layers`.

    Both are laid out (4, layers). Going in, all but those of thickness are by logarithms.
    """
    count = len(table)
    for j in range(count if anisotropic else 0):
        by_thickness = load(kernels, THICKNESS * count + j, factor)
        by_ratio = by_thickness * table[j, THICKNESS] - load(kernels, DENSITY * count + j, factor)
        accumulate(kernels, VS * count + j, by_ratio)
        store(kernels, VP * count + j, -by_ratio)
        if table[j, VS] > 0:
            store(kernels, THICKNESS * count + j, by_thickness * (table[j, VS] / table[j, VP]))
    if spherical:
        deeper = like(0.0, factor)  # the effect of moving all deeper layers down
        for j in range(count - 1, -1, -1):
            radius = table[j, RADIUS]
            bottom = table[j + 1, RADIUS] if j < count - 1 else radius - 1.0
            by_thickness = load(kernels, THICKNESS * count + j, factor)
            by_face = (
                load(kernels, VP * count + j, factor)
                + load(kernels, VS * count + j, factor)
                - load(kernels, DENSITY * count + j, factor) * density_exponent(love)
            ) * (1 / (radius + bottom))
            deeper += by_face + by_thickness * (EARTH_RADIUS / bottom)
            if j < count - 1:
                store(kernels, THICKNESS * count + j, deeper)
            deeper += by_face - by_thickness * (EARTH_RADIUS / radius)
    for row in range(4):
        for j in range(count):
            value = layers[row, j]
            weight = 1.0 if row == THICKNESS else 1 / value if value > 0 else 0.0
            slot = row * count + j
            store(kernels, slot, load(kernels, slot, factor) * factor * weight)

"""Write rayleigh.txt: phase velocities of the Lerma Valley model of Criado-Sutti et al., Table 2.

The periods span those that the paper measured. Run it again to remake the file beside it.
"""

from pathlib import Path

import numpy as np

import invertcore as ic

TOPS = np.array([0, 1, 3.5, 8.5, 36, 46])
VP = np.array([2.90, 4.16, 5.71, 5.81, 6.65, 8.04])
VS = np.array([1.75, 2.83, 2.83, 3.30, 4.33, 4.49])
# The table has no densities; these follow Vp by Brocher (2005), equation 1.
DENSITY = np.polyval([0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0], VP)
MODEL = ic.LayeredModel(np.diff(TOPS, append=TOPS[-1]), VP, VS, DENSITY)
PERIODS = np.geomspace(1.7, 9.9, 24).round(2)
SIGMA = 0.01

if __name__ == "__main__":
    rows = np.column_stack([PERIODS, ic.dispersion(MODEL, PERIODS), np.full(PERIODS.size, SIGMA)])
    header = "Synthetic, without noise: made by make_data.py\nperiod velocity error"
    np.savetxt(Path(__file__).with_name("rayleigh.txt"), rows, "%.4f", header=header)

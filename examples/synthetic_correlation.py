"""Write the noise correlation of two made-up stations on a known crust.

    python synthetic_correlation.py FOLDER

The crust is that of synthetic_records.py, which must lie beside this file. The stations are
445 km apart; correlation.sac holds their vertical correlation, at periods of 4 to 70 s.
"""

import sys
from pathlib import Path

import numpy as np
from obspy.geodetics import gps2dist_azimuth
from obspy.io.sac import SACTrace
from scipy.special import j0
from synthetic_records import CRUST

import invertcore as ic

SAMPLES, LAGS = 4096, 900


def make_correlation(crust=CRUST, noise=0.01, seed=0):
    """Noise from all directions has the cross-spectrum J₀(ωr/c) (Aki 1957)."""
    distance = gps2dist_azimuth(0, -2, 0, 2)[0] / 1000
    frequencies = np.fft.rfftfreq(SAMPLES)[1:]
    velocity = ic.dispersion(crust, 1 / frequencies, earth="spherical")
    band = np.exp(-((frequencies / 0.25) ** 8) - (0.013 / frequencies) ** 4)
    scatter = np.random.default_rng(seed).normal(0, noise, (band.size, 2)) @ [1, 1j]
    spectrum = band * (j0(2 * np.pi * frequencies * distance / velocity) + scatter)
    samples = np.fft.irfft(np.r_[0, spectrum])[np.arange(-LAGS, LAGS + 1)]
    header = {"kevnm": "XX.WEST", "evla": 0, "evlo": -2, "knetwk": "XX", "kstnm": "EAST"}
    header |= {"stla": 0, "stlo": 2, "dist": distance, "kcmpnm": "ZZ"}
    return SACTrace(data=samples.astype(np.float32), delta=1.0, b=-LAGS, **header)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    make_correlation().write(str(folder / "correlation.sac"))

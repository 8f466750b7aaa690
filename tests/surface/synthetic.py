"""Wave trains, noise and path measurements of known Interfaces."""

import numpy as np
from obspy import Inventory, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station
from obspy.io.sac import SACTrace
from scipy.interpolate import CubicSpline

import invertcore as ic
from invertcore.data._surface import Site

CRUST = ic.LayeredModel(
    [2, 15, 18, 0], [4, 6, 6.7, 8.1], [2.2, 3.5, 3.8, 4.5], [2.3, 2.7, 2.9, 3.3]
)
THIN = ic.LayeredModel([28, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
THICK = ic.LayeredModel([45, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
MIDNIGHT = UTCDateTime(2021, 3, 1)


def wavenumber(model, wave, omega):
    """In rad/km at `omega` in rad/s."""
    knots = 2 * np.pi / np.geomspace(600, 1.5, 300)
    spline = CubicSpline(knots, knots / ic.dispersion(model, 2 * np.pi / knots, wave, workers=1))
    inside = np.clip(omega, knots[0], knots[-1])
    return spline(inside) + spline(inside, 1) * (omega - inside)


def band(omega, shortest=3.5, longest=110):
    periods = 2 * np.pi / np.maximum(omega, 1e-9)
    return np.exp(-((shortest / periods) ** 8) - (periods / longest) ** 4)


def wave_train(model, distance, wave="rayleigh", phase=0.0, step=0.5, shape=band):
    """One mode from time 0, of peak 1, with the source `phase`."""
    size = 2 * int((1.5 * distance + 900) / step)
    omega = 2 * np.pi * np.fft.rfftfreq(size, step)
    spectrum = shape(omega) * np.exp(1j * (phase - wavenumber(model, wave, omega) * distance))
    samples = np.fft.irfft(spectrum)[: size // 2]
    return samples / abs(samples).max()


def sac(samples, distance, step=0.5, **header):
    header = {"b": 0.0, "o": 0.0, "kcmpnm": "BHZ", "dist": distance, **header}
    header = {name: value for name, value in header.items() if value is not None}
    return SACTrace(
        data=np.float32(samples), npts=len(samples), delta=step, **header
    ).to_obspy_trace()


def seismometer(corner, gain):
    """A response, and its transfer function of ω for ground velocity."""
    poles = 2 * np.pi / corner * np.array([-0.707 + 0.707j, -0.707 - 0.707j])
    response = Response.from_paz([0, 0], list(poles), gain, output_units="COUNTS")
    return response, lambda omega: gain * -(omega**2) / np.prod(1j * omega - poles[:, None], axis=0)


def inventory(stations):
    """From {site: {channel code: (azimuth, dip, response)}}, in the network XX."""
    built = []
    for site, channels in stations.items():
        place = site.latitude, site.longitude, 0
        built.append(Station(site.name, *place))
        for code, (azimuth, dip, response) in channels.items():
            built[-1].channels.append(
                Channel(code, "", *place, 0, azimuth=azimuth, dip=dip, response=response)
            )
    return Inventory([Network("XX", built)])


def trace(site, channel, samples, start, step=1.0):
    header = {"network": "XX", "station": site.name, "channel": channel, "delta": step}
    header["sac"] = {"stla": site.latitude, "stlo": site.longitude}
    return Trace(np.asarray(samples), {**header, "starttime": start})


def array(rows, columns, step=0.6, centre=(40.0, 10.0), seed=0):
    """A slightly irregular grid of stations."""
    generator = np.random.default_rng(seed)
    return [
        Site(
            f"S{row}{column}",
            *(centre + step * (place + generator.uniform(-0.2, 0.2, 2)) * [1, 1.3]),
        )
        for row in range(rows)
        for column in range(columns)
        for place in [np.array([row - (rows - 1) / 2, column - (columns - 1) / 2])]
    ]


def path_mean(first, second, function):
    """The mean of a function of latitude and longitude on a great circle, by halving arcs."""
    points = np.radians([[first.latitude, first.longitude], [second.latitude, second.longitude]])
    north, east = points.T
    arc = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    for _ in range(8):
        middles = arc[1:] + arc[:-1]
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        arc = np.insert(arc, np.arange(1, len(arc)), middles, axis=0)
    x, y, z = middles.T
    return function(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x))).mean()

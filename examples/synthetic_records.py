"""Write what a data centre would give for a made-up station on a known crust.

    python synthetic_records.py FOLDER

The crust is 36 km thick, with Vp 6.3 km/s and Vp/Vs 1.76. The horizontal channels point at 25°
and 115°, and all three differ in gain, as the StationXML says.
"""

import sys
from pathlib import Path

import numpy as np
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime
from obspy.core.event import Event, Magnitude, Origin
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel

import invertcore as ic

CRUST = ic.LayeredModel([36, 0], [6.3, 8.1], [6.3 / 1.76, 4.55], [2.8, 3.3])
#: Azimuth, dip and counts for each m/s.
CHANNELS = {"BHZ": (0, -90, 6e8), "BH1": (25, 0, 8e8), "BH2": (115, 0, 5e8)}
#: Distance and back-azimuth in degrees, depth in km, and magnitude. The last two are of no use.
EARTHQUAKES = [(34 + 4.5 * n, 137 * n % 360, 30, 6.2) for n in range(12)]
EARTHQUAKES += [(120, 80, 30, 6.8), (55, 200, 30, 4.4)]
TIMES = np.arange(-40, 100, 0.05)


def ground_motion(crust, ray_parameter, generator):
    """Vertical and radial velocity in m/s: a random source, and its convolution with the crust."""
    source = generator.normal(size=200) * np.exp(-np.arange(200) / 40) * 1e-6
    responses = np.exp(-((8 * TIMES) ** 2)), ic.receiver_function(crust, TIMES, ray_parameter, 8)
    return [np.convolve(response, source)[: TIMES.size] for response in responses]


def make_records(crust=CRUST, earthquakes=EARTHQUAKES, noise=0.02, seed=0):
    """The waveforms, catalogue and inventory of the station XX.DEMO at 0° N, 0° E."""
    generator, earth = np.random.default_rng(seed), TauPyModel("iasp91")
    stream, catalogue = Stream(), Catalog()
    for day, (distance, direction, depth, magnitude) in enumerate(earthquakes):
        arc, bearing = np.radians([distance, direction])
        latitude = np.degrees(np.arcsin(np.sin(arc) * np.cos(bearing)))
        longitude = np.degrees(np.arctan2(np.sin(arc) * np.sin(bearing), np.cos(arc)))
        time = UTCDateTime(2020, 1, 1) + 86400 * day
        origin = Origin(time=time, latitude=latitude, longitude=longitude, depth=1000 * depth)
        catalogue.append(Event(origins=[origin], magnitudes=[Magnitude(mag=magnitude)]))

        arrival = earth.get_travel_times(depth, distance, ["p", "P", "Pdiff"])[0]
        vertical, radial = ground_motion(crust, arrival.ray_param / 6371, generator)
        away = gps2dist_azimuth(0, 0, latitude, longitude)[1] + 180
        for code, (azimuth, dip, gain) in CHANNELS.items():
            motion = vertical if dip else radial * np.cos(np.radians(azimuth - away))
            motion = motion + generator.normal(0, noise * abs(vertical).max(), TIMES.size)
            header = {"network": "XX", "station": "DEMO", "channel": code, "delta": 0.05}
            header["starttime"] = time + arrival.time + TIMES[0]
            stream += Trace(np.round(motion * gain).astype(np.int32), header)

    station = Station("DEMO", latitude=0, longitude=0, elevation=0)
    for code, (azimuth, dip, gain) in CHANNELS.items():
        response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, "M/S", "COUNTS"))
        station.channels.append(
            Channel(code, "", 0, 0, 0, 0, azimuth=azimuth, dip=dip, response=response)
        )
    return stream, catalogue, Inventory([Network("XX", [station])])


def write_records(folder):
    """Write waveforms.mseed, events.xml and stations.xml."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    stream, catalogue, inventory = make_records()
    stream.write(folder / "waveforms.mseed", "MSEED")
    catalogue.write(folder / "events.xml", "QUAKEML")
    inventory.write(folder / "stations.xml", "STATIONXML")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    write_records(sys.argv[1])

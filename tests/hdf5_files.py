"""HDF5 files in the layouts of pyasdf 0.8, NoisePy 0.9, SeisGo 1.0 and obspyh5 0.6."""

import io

import h5py
import numpy as np


def open_asdf(path):
    file = h5py.File(path, "w")
    file.attrs.update(file_format=np.bytes_("ASDF"), file_format_version=np.bytes_("1.0.3"))
    for group in ("AuxiliaryData", "Provenance", "Waveforms"):
        file.create_group(group)
    return file


def as_bytes(content, form):
    content.write(buffer := io.BytesIO(), form)
    return np.frombuffer(buffer.getvalue(), "i1")


def write_asdf(path, stream, catalogue=None, inventory=None, **other_tags):
    with open_asdf(path) as file:
        if catalogue is not None:
            file["QuakeML"] = as_bytes(catalogue, "QUAKEML")
        for network in inventory or ():
            for station in network:
                one = inventory.select(network.code, station.code)
                name = f"Waveforms/{network.code}.{station.code}/StationXML"
                file[name] = as_bytes(one, "STATIONXML")
        for tag, traces in {"raw_recording": stream, **other_tags}.items():
            for trace in traces:
                stats = trace.stats
                span = f"{stats.starttime!s:.19}__{stats.endtime!s:.19}"
                name = f"Waveforms/{stats.network}.{stats.station}/{trace.id}__{span}__{tag}"
                file[name] = trace.data
                file[name].attrs.update(
                    starttime=stats.starttime.ns, sampling_rate=stats.sampling_rate
                )
    return path


def write_auxiliary(path, datasets, **attributes):
    with open_asdf(path) as file:
        for name, samples in datasets.items():
            file[f"AuxiliaryData/{name}"] = np.float32(samples)
            file[f"AuxiliaryData/{name}"].attrs.update(attributes)
    return path


def write_obspyh5(path, stream):
    with h5py.File(path, "w") as file:
        file.attrs["file_format"] = "obspyh5"
        for number, trace in enumerate(stream):
            dataset = file.create_dataset(f"waveforms/{number:03}_{trace.id}", data=trace.data)
            for name, value in trace.stats.items():
                if name not in ("endtime", "sampling_rate", "npts"):
                    dataset.attrs[name] = value if isinstance(value, int | float) else str(value)
    return path

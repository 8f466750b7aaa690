"""Chains as NetCDF in ArviZ's layout, for ``arviz.from_netcdf``."""

from pathlib import Path

from invertcore.formats.binary._netcdf import netcdf_stream
from invertcore.results._posterior import Posterior

FORMAT_VERSION = 1


def write_chains(posterior: Posterior, path: Path) -> None:
    """Write the draws and their statistics atomically."""
    import xarray

    root = xarray.Dataset(attrs={"format_version": FORMAT_VERSION})
    tree = xarray.DataTree.from_dict({"/": root, **posterior.datasets()})
    with netcdf_stream(path) as stream:
        tree.to_netcdf(stream, engine="h5netcdf")

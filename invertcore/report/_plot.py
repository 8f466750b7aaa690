"""One function that draws any result."""

from importlib import import_module
from typing import TYPE_CHECKING

from invertcore._base._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By name, so that drawing one kind of result does not import the libraries of all the others.
_FIGURES = {
    "Result": ("_panels", "result_figure"),
    "Problem": ("_observations", "observations_figure"),
    "LayeredModel": ("_profile", "model_figure"),
    "Sensitivity": ("_sensitivity", "plot_sensitivity"),
    "ReceiverFunctionSet": ("_record_sections", "receiver_functions_figure"),
    "BinnedStacks": ("_record_sections", "stacks_figure"),
    "HKResult": ("_hk", "hk_figure"),
    "CCPSection": ("_ccp", "ccp_figure"),
    "FtanResult": ("_surface_curves", "ftan_figure"),
    "TwoStationResult": ("_surface_curves", "two_station_figure"),
    "StationCurves": ("_surface_curves", "station_curves_figure"),
    "Correlations": ("_correlations", "correlations_figure"),
    "VelocityMaps": ("_maps", "map_figure"),
}


def plot(result: object) -> "Figure":
    """The main figure of a model, a problem, an inversion, sensitivity kernels or a measurement.

    It is a matplotlib figure that no window shows: call its ``savefig``.
    """
    kind = type(result).__name__
    if kind not in _FIGURES:
        raise InputError(f"plot: a {kind} has no figure. Pass one of: {', '.join(_FIGURES)}.")
    module, function = _FIGURES[kind]
    return getattr(import_module(f"invertcore.report.{module}"), function)(result)

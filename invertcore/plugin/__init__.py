"""The public contract for plugins: all that a plugin may import."""

from invertcore._base._compile import kernel
from invertcore._base._errors import InputError
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.contract._descents import Descents
from invertcore.contract._hooks import MisfitTerm, Optimizer, Options, Preset, hookimpl
from invertcore.contract._job_files import JobFiles
from invertcore.contract._landscape import Evaluation
from invertcore.contract._objective import Objective
from invertcore.contract._simulation import Simulation
from invertcore.inversion.bayes._density import PosteriorDensity
from invertcore.inversion.bayes._log_density import LogDensity
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameter, Parameterisation
from invertcore.model._properties import Property
from invertcore.model._rocks import density as rock_density
from invertcore.model._view import View

__all__ = [
    "DataKind",
    "Descents",
    "Evaluation",
    "InputError",
    "JobFiles",
    "LayeredModel",
    "LogDensity",
    "MisfitTerm",
    "NoiseGroup",
    "Objective",
    "Optimizer",
    "Options",
    "Parameter",
    "Parameterisation",
    "PosteriorDensity",
    "Preset",
    "Property",
    "Simulation",
    "View",
    "hookimpl",
    "kernel",
    "rock_density",
]

from . import measure as measure
from . import plugin as plugin
from ._errors import InputError as InputError
from ._errors import InvertcoreWarning as InvertcoreWarning
from .data._records import DispersionCurve as DispersionCurve
from .data._records import ReceiverFunction as ReceiverFunction
from .formats._dispersion import read_dispersion as read_dispersion
from .formats._job import load_problem as load_problem
from .formats._model96 import read_model as read_model
from .formats._model96 import write_model as write_model
from .formats._receiver_functions import read_receiver_functions as read_receiver_functions
from .formats._result_file import load_result as load_result
from .inversion._appraisal import appraise as appraise
from .inversion._problem import Problem as Problem
from .inversion._result import Result as Result
from .inversion._run import invert as invert
from .model._crust import crust as crust
from .model._layered import LayeredModel as LayeredModel
from .model._sensitivity import dispersion_sensitivity as dispersion_sensitivity
from .model._sensitivity import receiver_function_sensitivity as receiver_function_sensitivity
from .model._synthetics import dispersion as dispersion
from .model._synthetics import receiver_function as receiver_function
from .report._outputs import save_result as save_result
from .studies._compare import compare as compare
from .studies._suite import synthetic_station as synthetic_station
from .studies._survey import survey as survey

__version__: str

from . import measure as measure
from . import plugin as plugin
from ._errors import InputError as InputError
from ._errors import InvertcoreWarning as InvertcoreWarning
from .data._records import DispersionCurve as DispersionCurve
from .data._records import ReceiverFunction as ReceiverFunction
from .model._layered import LayeredModel as LayeredModel
from .model._synthetics import dispersion as dispersion
from .model._synthetics import receiver_function as receiver_function

__version__: str

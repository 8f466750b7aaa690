"""From seismic records to observations: receiver functions, H-κ, CCP, dispersion, tomography."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

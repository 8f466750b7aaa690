"""Joint inversion of receiver functions and surface-wave dispersion.

The public names are those of this module, ``invertcore.plugin`` and ``invertcore.measure``.
They are listed in the ``.pyi`` stubs and imported on first use.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

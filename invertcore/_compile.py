"""How every numba kernel is compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Says once why the first run is slow. numba sends no such event when its cache answers."""

    announced = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("invertcore") and not self.announced:
            self.announced = True
            logging.getLogger("invertcore").warning(
                "Compiling kernels for this machine. It takes up to a minute, and only once."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a serial kernel that releases the GIL, cached wherever a cache can be written.

    `options` go to ``numba.njit``. The cache is keyed on the kernel's own file, so its callees
    and constants belong in that file.
    """
    settings = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # numba found no writable cache folder
            return cast(Function, numba.njit(**settings)(function))

    return decorate

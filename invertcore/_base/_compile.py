"""How every numba kernel is compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Says once why the first run is slow. numba sends no such event when its cache answers."""

    announced = False
    waiting: ClassVar[list[Callable[[], None]]] = []

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("invertcore") and not self.announced:
            self.announced = True
            logging.getLogger("invertcore").warning(
                "Compiling kernels for this machine. It takes up to a minute, and only once."
            )
            # Without a cache, another process has no way to hand over its work.
            if isinstance(compilation.data["dispatcher"]._cache, _ForgivingCache):
                for action in self.waiting:
                    action()

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


@contextmanager
def on_first_compilation(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` if this process begins inside to compile kernels that it can keep."""
    _Announcer.waiting.append(action)
    try:
        yield
    finally:
        _Announcer.waiting.remove(action)


@cache
def _say_uncached(cause: str) -> None:
    logging.getLogger("invertcore").warning(
        f"The compiled kernels cannot be kept ({cause}), so the next run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder with free space."
    )


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged or cannot be written stops nothing."""

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._forget()  # the index is written first, and may now name a file of older code
            _say_uncached(getattr(error, "strerror", None) or "their cache is damaged")


class SelfContained(Compiler):
    """Makes a kernel round the same whatever the process has compiled or loaded before.

    numba would reuse its helpers, such as complex division, with the fused multiplications of
    their first caller; and a kernel would call the first copy of a part that was loaded.
    """

    _helpers: ClassVar[dict[str, dict[Any, Any]]] = {}

    def compile_extra(self, function: Any) -> Any:
        context, fused = self.state.targetctx, self.state.flags.fastmath
        context.cached_internal_func = self._helpers.setdefault(str(sorted(fused.flags)), {})
        library = context.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        finalize = library._finalize_final_module

        def finalize_with_private_parts() -> None:
            for part in library._final_module.functions:
                if part.name.startswith("_ZN10invertcore") and part.linkage.name == "linkonce_odr":
                    part.linkage = "internal"
            finalize()

        def finalize_without_machine_code() -> None:
            library._finalized = True
            library._get_module_for_linking()  # callers link this copy
            for part in library._final_module.functions:
                if not part.is_declaration:
                    part.linkage = "available_externally"
            finalize()

        library._finalize_final_module = finalize_with_private_parts
        if self.state.flags.no_cpython_wrapper:
            # Only kernels call it, and each optimises and translates its own copy anyway.
            library._optimize_final_module = lambda: None
            library._finalize_final_module = finalize_without_machine_code
        self.state.library = library
        return super().compile_extra(function)


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a serial kernel that releases the GIL, cached wherever a cache can be written.

    `options` go to ``numba.njit``. The cache is keyed on the kernel's own file, so its callees
    and constants belong in that file.
    """
    settings = {"nogil": True, "error_model": "numpy", "pipeline_class": SelfContained, **options}
    signatures = settings.pop("signature_or_function", [])

    def decorate(function: Function) -> Function:
        compiled = numba.njit(**settings)(function)
        if compiled is function:  # NUMBA_DISABLE_JIT
            return function
        with suppress(RuntimeError, OSError):  # numba found no writable cache folder
            compiled._cache = _ForgivingCache(function)
        # Only now, or numba would compile them before it has the cache.
        for signature in signatures if isinstance(signatures, list) else [signatures]:
            compiled.compile(signature)
        if signatures:
            compiled.disable_compile()
        return cast(Function, compiled)

    return decorate

"""Making a kernel round the same whatever the process has compiled or loaded before.

numba would reuse its helpers, such as complex division, with the fused multiplications of their
first caller; and a kernel would call the first copy of a part that was loaded.

This relies on private parts of numba. If they have changed, importing this module raises, or
`pipeline` falls back.
"""

from collections.abc import Callable
from typing import Any

from numba.core.compiler import Compiler

_PATCHED = "_finalize_final_module", "_optimize_final_module", "_finalized"
_HELPERS: dict[str, dict[Any, Any]] = {}


def _hide_parts(library: Any) -> None:
    for part in library._final_module.functions:
        if part.name.startswith("_ZN10invertcore") and part.linkage.name == "linkonce_odr":
            part.linkage = "internal"


def _skip_machine_code(library: Any) -> None:
    library._finalized = True
    library._get_module_for_linking()  # callers link this copy
    for part in library._final_module.functions:
        if not part.is_declaration:
            part.linkage = "available_externally"


def _own_library(state: Any, name: str, on_failure: Callable[[Exception], None]) -> Any:
    context, flags = state.targetctx, state.flags
    library = context.codegen().create_library(name)
    library.enable_object_caching()
    # Reading each first makes a new name an error, and not a patch without effect.
    finalize, _, _ = (getattr(library, one) for one in _PATCHED)
    _ = context.cached_internal_func
    # Only kernels call a part, and each optimises and translates its own copy anyway.
    is_part, helpers = flags.no_cpython_wrapper, str(sorted(flags.fastmath.flags))

    def finalize_our_way(*arguments: Any, **named: Any) -> None:
        try:
            (_skip_machine_code if is_part else _hide_parts)(library)
        except Exception as error:
            on_failure(error)
        finalize(*arguments, **named)

    context.cached_internal_func = _HELPERS.setdefault(helpers, {})
    library._finalize_final_module = finalize_our_way
    if is_part:
        library._optimize_final_module = lambda *_, **__: None
    return library


def pipeline(on_failure: Callable[[Exception], None]) -> type:
    """A ``pipeline_class`` for numba. It tells `on_failure` what it cannot patch, and goes on."""

    class SelfContained(Compiler):
        def compile_extra(self, func: Any, *arguments: Any, **named: Any) -> Any:
            try:
                self.state.library = _own_library(self.state, func.__qualname__, on_failure)
            except Exception as error:
                on_failure(error)
            return super().compile_extra(func, *arguments, **named)

    return SelfContained

"""Short descriptions of objects that hold long arrays, for a prompt or a notebook."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_MOST_LISTED, _LONGEST = 3, 60


def span(values: Any, unit: str = "") -> str:
    """Such as "3.1 to 4.2 km/s", of those `values` that are finite."""
    finite = np.asarray(values, float)[np.isfinite(np.asarray(values, float))]
    if not finite.size:
        return "none"
    low, high = f"{finite.min():.4g}", f"{finite.max():.4g}"
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        return f"[{_short(value.item())}]"
    if isinstance(value, np.ndarray) and value.size > 1:
        size = " × ".join(map(str, value.shape))
        return f"[{size} values{f', {span(value)}' if value.dtype.kind in 'fiu' else ''}]"
    if isinstance(value, float | np.floating):
        return f"{value:.5g}"
    if isinstance(value, Mapping):
        keys = list(map(str, value))
        return f"{{{', '.join(keys) if len(keys) <= 2 * _MOST_LISTED else f'{len(keys)} entries'}}}"
    if isinstance(value, tuple | list):
        if len(value) > _MOST_LISTED or any(map(is_dataclass, value)):
            return f"[{len(value)} {'item' if len(value) == 1 else 'items'}]"
        text = f"({', '.join(map(_short, value))})"
    else:
        text = repr(value)
    if len(text) > _LONGEST and not isinstance(value, str):
        return f"<{type(value).__name__}>"
    return text if len(text) <= _LONGEST else f"'…{text[-_LONGEST:]}"


def brief(self: Any) -> str:
    """A ``__repr__`` for a dataclass, without its arrays' values or its unset fields."""
    parts = []
    for field in fields(self):
        value = getattr(self, field.name)
        usual = value is field.default and not value
        if field.repr and not usual and not field.name.startswith("_"):
            parts.append(f"{field.name}={_short(value)}")
    return f"<{type(self).__name__} {', '.join(parts)}>"

"""What the adapters to other libraries share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray

__all__ = ["Settings", "blaming", "check_settings", "inside"]

Settings: TypeAlias = dict[str, bool | int | float | str]


def inside(points: FloatArray) -> FloatArray:
    """A library's points as a batch in the cube, which rounding or a bold step may have left."""
    return np.nan_to_num(np.atleast_2d(points).astype(float), nan=0.5).clip(0, 1)


def check_settings(place: str, settings: Settings, known: Collection[str]) -> None:
    """Refuse a setting that the library would drop in silence, or that is the adapter's own."""
    for name in settings:
        if name not in known:
            raise InputError(f"{place} has no setting {name!r}. Use {', '.join(sorted(known))}.")


@contextmanager
def blaming(place: str, settings: Settings) -> Iterator[None]:
    """Turn the library's complaint about a user's `settings` into an `InputError`."""
    try:
        yield
    except Exception as error:
        if not settings or isinstance(error, InputError):
            raise
        raise InputError(
            f"{place} failed with the settings {settings}: {error}. Correct or remove them."
        ) from error

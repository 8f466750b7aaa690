"""Opening a user's HDF5 file, which another program may hold locked, and finding its data."""

import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._inputs import note_input
from invertcore._base._limits import MAX_WAVEFORM_BYTES
from invertcore.formats.text._text import PathLike, printable

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
#: What HDF5 says of a file that a writer holds: by a lock, or by a flag in the file.
_IN_USE = ("unable to lock file", "already open for write")
#: A file system without locks answers so, and the file is not in use.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, 524)


@contextmanager
def open_hdf5(path: PathLike, *, is_input: bool = True) -> Iterator[Any]:
    """Yield the `h5py.File` for reading. A damaged file raises h5py's OSError.

    `is_input` is false for a look that only tells what kind of file this is.
    """
    import h5py

    if is_input:
        note_input(path)
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        if error.errno in _NO_LOCKS:
            file = h5py.File(path, "r", locking=False)
        elif any(words in str(error) for words in _IN_USE):
            raise InputError(
                f"{path}: is in use: another program has it open for writing, or ended without "
                "closing it. Close the file there, or let that program finish, and try again."
            ) from error
        elif isinstance(error, PermissionError):
            raise InputError(
                f"{path}: cannot be read. Check its rights, and that no program is writing it."
            ) from error
        else:
            raise
    with file:
        yield file


def datasets_in(group: Any) -> list[Any]:
    """Every data set in an open file or a group, at any depth. No link is followed."""
    import h5py

    items: list[Any] = []
    if isinstance(group, h5py.Group):
        group.visititems(lambda _, item: items.append(item))
    return [item for item in items if isinstance(item, h5py.Dataset)]


def obspyh5_traces(file: Any) -> list[Any]:
    """The data sets that are traces in the layout of obspyh5, which the rf package writes."""
    return [
        item
        for item in datasets_in(file)
        if item.ndim == 1 and isinstance(item.attrs.get("starttime"), str | bytes)
        if "delta" in item.attrs or "sampling_rate" in item.attrs
    ]


def member(group: Any, name: str) -> Any:
    """The data set or group of this `name` that `group` itself holds; else None."""
    import h5py

    held = isinstance(group, h5py.Group) and group.get(name, getlink=True)
    return group[name] if isinstance(held, h5py.HardLink) else None


def attributes_of(item: Any) -> dict[str, Any]:
    """The attributes, with text as `str`, and with those that obspyh5 packs into JSON."""
    found = {
        name: value.decode(errors="replace") if isinstance(value, bytes) else value
        for name, value in item.attrs.items()
    }
    return found | json.loads(found.get("_json", "{}"))


def check_readable(datasets: list[Any], path: PathLike) -> None:
    """Raise unless `datasets` are numbers that lie in the file itself and fit into memory."""
    for item in datasets:
        name = printable(item.name, 100)
        if item.external or item.is_virtual:
            raise InputError(
                f"{path}: keeps the samples of {name} in another file, which is not opened. "
                "Write them into the file itself."
            )
        if item.dtype.kind not in "fiu" or not item.ndim:
            raise InputError(f"{path}: {name} holds no series of real numbers. Leave it out.")
    if sum(item.nbytes for item in datasets) > MAX_WAVEFORM_BYTES:
        raise InputError(f"{path}: unpacks to over {MAX_WAVEFORM_BYTES >> 30} GB. Split it.")

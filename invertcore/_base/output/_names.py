"""Names for files: safe, free, and inside their folder."""

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path, PureWindowsPath

#: The subfolder for the numbers behind the figures.
FIGURE_DATA = "figure-data"
#: Windows takes these for devices, in any case and with any suffix.
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)", re.IGNORECASE)


def _off_devices(stem: str) -> str:
    """`stem`, with "_" after a start such as CON or PRN, which no file can have on Windows."""
    return f"{found[0]}_{stem[found.end() :]}" if (found := _DEVICE.match(stem)) else stem


def safe_stem(name: str, longest: int = 120, empty: str = "unnamed") -> str:
    """`name` made safe as a folder's name or the start of a file's, on any system."""
    return _off_devices(re.sub(r"[^\w.+-]+", "_", name).strip(".")[:longest].rstrip(".") or empty)


def file_stems(names: Sequence[str]) -> list[str]:
    """`names` made safe for files, and numbered where they would coincide."""
    stems: dict[str, str] = {}
    for name in names:
        stem = base = safe_stem(name)
        number = 1
        while stem.casefold() in stems:
            number += 1
            stem = f"{base}-{number}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def free_name(path: Path, suffix: str = "") -> Path:
    """`path`, or if that is taken the first that is not with -2, -3, ... before its `suffix`."""
    if not os.path.lexists(path):
        return path
    stem = path.name.removesuffix(suffix)
    numbered = (path.with_name(f"{stem}-{number}{suffix}") for number in count(2))
    return next(one for one in numbered if not os.path.lexists(one))


def stays_inside(name: object) -> bool:
    """Whether `name`, read from a file, is a relative path that cannot leave its folder."""
    if not isinstance(name, str) or "\0" in name:
        return False
    path = PureWindowsPath(name)  # which knows both separators
    return bool(path.parts) and not path.anchor and ".." not in path.parts

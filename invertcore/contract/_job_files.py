"""What a kind of data is given to read its table of a job."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from invertcore._base._types import FloatArray


class JobFiles(ABC):
    """The files that a job names, from its `folder` and with a survey's placeholders filled."""

    folder: Path
    #: Whether the job's model has water on top.
    under_water = False
    #: The job's ``[station]``, with what the data that were read before add to it.
    station: Mapping[str, Any] = MappingProxyType({})

    @abstractmethod
    def fill(self, pattern: str) -> str:
        """A file's name or a pattern, with placeholders such as ``{station}`` filled."""

    @abstractmethod
    def find(self, pattern: str) -> list[Path]:
        """The files that a name, a folder or a pattern means. They count as inputs."""

    @abstractmethod
    def columns(self, path: Path, **units: str) -> list[FloatArray]:
        """The named columns of a text table, as in ``columns(path, depth="km", time="s")``.

        Any separator, encoding, letter case and order is read. A unit in a column's name is
        converted or refused; a column without one is in the unit asked for. "" is no unit.
        """

    @abstractmethod
    def note(self, line: str) -> None:
        """Say what was understood of a file; ``invertcore check`` and the report show it."""

"""The sources that a text cites, from references.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def _sources() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files("invertcore.report").joinpath("references.toml").read_text("utf-8"))


def _is_cited(short: str, text: str) -> bool:
    """As "Name (year)" or as "Name, year"."""
    names, year = short.removesuffix(")").split(" (")
    return bool(re.search(rf"(?<!& ){re.escape(names)}(, | \(){re.escape(year)}\b", text))


def cited_in(text: str) -> list[str]:
    """The full references; one that was compared with no other record of the work says so."""
    return [
        source["full"]
        + (f" doi:{source['doi']}" if "doi" in source else "")
        + ("" if source["checked"] else " (unchecked)")
        for source in _sources().values()
        if _is_cited(source["short"], text)
    ]

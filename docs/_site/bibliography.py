"""The bibliography, from the list of sources that the reports cite too."""

import re
import tomllib
from importlib.resources import files
from typing import Any


def sources() -> dict[str, dict[str, Any]]:
    return tomllib.loads((files("invertcore.report") / "references.toml").read_text("utf-8"))


def entry(source: dict[str, Any]) -> str:
    """One list item. The short citation takes the place of the authors and the year."""
    work = re.split(r"\((?:\d{4}[a-z]?|n\.d\.)\)\. ", source["full"], maxsplit=1)[1]
    work = re.sub(r"(?<=\. )([A-Z][^.]+?)(?=( \d+(, [\w–]+)?|, [\d–]+)\.$)", r"*\1*", work)
    if doi := source.get("doi"):
        work += f" [doi:{doi}](<https://doi.org/{doi}>)."
    mark = " (opened)" * source.get("opened", False) if source["checked"] else " (unchecked)"
    return f"- **{source['short']}.** {work}{mark} Used for: {source['used_for']}.\n"


def entries() -> str:
    return "\n## Sources\n\n" + "".join(entry(source) for _, source in sorted(sources().items()))

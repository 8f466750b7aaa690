"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import invertcore as ic

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"python", "sh"} & {language for language, _ in blocks(page)}],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = {"__name__": "example"}
    for language, text in blocks(page):
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", text)):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            ran = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert ran.returncode == 0, text + ran.stderr
    if page.name == "tutorial.md":
        assert ic.load_result("best").crust.moho_km == pytest.approx(36, abs=1.5)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_every_public_name_is_listed_and_documented():
    listed = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in ic.__all__ if f"`{name}`" not in listed] == []
    for module in (ic, ic.measure, ic.plugin):
        assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []

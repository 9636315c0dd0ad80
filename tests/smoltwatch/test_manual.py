"""The manual's links and pictures lead somewhere, and none of its files is left unlinked."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))


def prose(page):
    """Without its code blocks, where a comment would pass for a heading."""
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def links(page):
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / to).resolve() if to else page, anchor) for to, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *PAGES], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_every_link_and_picture_leads_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_in_the_contents_and_every_picture_on_a_page():
    contents = [DOCS / "README.md", DOCS / "methods" / "README.md"]
    listed = {path for page in contents for path, _ in links(page)}
    assert set(PAGES) - listed - set(contents) == set()

    shown = {path for page in PAGES for path, _ in links(page)}
    pictures = {path for path in (DOCS / "pictures").glob("*.*") if path.suffix != ".py"}
    assert pictures - shown == set()

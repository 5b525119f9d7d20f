"""Every relative link in README.md, CONTRIBUTING.md and docs/ leads to a file and a heading."""

import re

import pytest

from tests.support.tables import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
CODE_BLOCK = re.compile(r"^```.*?^```", re.M | re.S)
HEADING = re.compile(r"^#+ (.+)$", re.M)
LINK_TARGET = re.compile(r"\]\(([^)\s]+)\)")


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def anchors(page):
    """Returns the anchors that GitHub gives the page's headings."""
    found = set()
    for heading in HEADING.findall(prose(page)):
        without_punctuation = re.sub(r"[^\w\- ]", "", heading.lower())
        found.add(without_punctuation.replace(" ", "-"))
    return found


def broken_links(page):
    broken = []
    for target in LINK_TARGET.findall(prose(page)):
        if "://" in target:
            continue
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        if not linked.exists() or (anchor and anchor not in anchors(linked)):
            broken.append(target)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_and_a_missing_heading_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `plan`: a title\n[a](#the-plan-a-title) [b](#other) [c](gone.md)\n")
    assert broken_links(page) == ["#other", "gone.md"]

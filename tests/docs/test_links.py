"""The manual's links lead somewhere, and to every page."""

import re

import pytest

from tests.docs.pages import PAGES, ROOT, name_of, text_of


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for linked, anchor in links(page):
        assert linked.exists()
        assert not anchor or anchor in anchors(linked), f"{linked.name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {linked for linked, _ in links(PAGES[0])}


def test_pages_and_tools_that_are_named_exist():
    sources = [
        path for folder in ("bmst_stream", "blocks", "flowgraphs", "tools") for path in (ROOT / folder).rglob("*.py")
    ]
    for path in [*PAGES, *sources]:
        for named in re.findall(r"\b(?:docs|tools|tests|flowgraphs)/[\w/.-]+\.(?:md|py|sh|grc|json)\b", text_of(path)):
            assert (ROOT / named).exists(), f"{name_of(path)} names {named}"

"""The README and the pages of the manual."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Block(NamedTuple):
    remark: str  # the comment on the line before it
    language: str
    text: str


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks_of(page):
    found = re.findall(r"^(?:<!-- ([^\n]*) -->\n+)?```(\w*)\n(.*?)^```$", text_of(page), re.DOTALL | re.MULTILINE)
    return [Block(*parts) for parts in found]

"""The manual's pages, blocks of code and tables."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}


class Block(NamedTuple):
    language: str
    title: str
    code: str


def blocks(page):
    return [Block(*found) for found in re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', PAGES[page], re.DOTALL)]


def table(page, heading):
    """Return the rows, as lists of cells, of the first table after a heading."""
    text = PAGES[f"docs/{page}.md"].split(f"# {heading}\n", 1)[1]
    rows = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()[2:]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def names(cell):
    return re.findall(r"`(.*?)`", cell)


def first_column(page, heading):
    return {name for row in table(page, heading) for name in names(row[0])}

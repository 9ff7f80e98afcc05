"""Write figures into the tables of the docs.

A table stands between ``<!-- figures: SECTION -->`` and ``<!-- end -->``, in any number of pages.
A section that has no place yet is added to docs/benchmarks.md.
"""

from __future__ import annotations

import re
from pathlib import Path

from .report import Figure, number

BLOCK = re.compile(r"<!-- figures: (.+?) -->\n.*?<!-- end -->", re.DOTALL)
LAST_HEADING = "## Running the benchmarks\n"


def markdown(figures: list[Figure]) -> str:
    cells = {
        (f.name, f.column or "Measured"): number(f.value) + f" ({f.detail})" * bool(f.detail)
        for f in figures
    }
    names, columns = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    rows = [["", *columns]]
    rows += [[name, *(cells.get((name, column), "") for column in columns)] for name in names]
    header, *body = ("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def tables(figures: list[Figure]) -> dict[str, str]:
    sections = dict.fromkeys(figure.section for figure in figures if figure.section)
    return {name: markdown([f for f in figures if f.section == name]) for name in sections}


def block(section: str, content: str) -> str:
    return f"<!-- figures: {section} -->\n{content}\n<!-- end -->"


def publish(contents: dict[str, str], pages: list[Path], home: Path) -> set[str]:
    """Fill in `pages`, and add new sections to `home`. Returns the sections left as they were."""

    def fill(found: re.Match[str]) -> str:
        return block(found[1], contents[found[1]]) if found[1] in contents else found[0]

    texts = {page: page.read_text("utf-8") for page in pages}
    placed = {section for text in texts.values() for section in BLOCK.findall(text)}
    new = "".join(f"## {s}\n\n{block(s, '')}\n\n" for s in contents if s not in placed)
    before, heading, after = texts[home].partition(LAST_HEADING)
    texts[home] = before + new + heading + after
    for page, text in texts.items():
        page.write_text(BLOCK.sub(fill, text), "utf-8")
    return placed - set(contents)

"""Write figures into the tables of the docs.

A table stands between ``<!-- figures: SECTION -->`` and ``<!-- end -->``, in any number of pages.
A section that has no place yet is added to the appendix.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

from .report import Figure, number

BLOCK = re.compile(r"<!-- figures: (.+?) -->\n(.*?)<!-- end -->", re.DOTALL)
APPENDIX = "benchmark-tables.md"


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


def merged(old: str, new: str) -> str:
    """The new table, with the rows that only the old one has, if their columns are the same."""
    before, after = old.splitlines(), new.splitlines()
    if before[:1] != after[:1]:
        return new
    return "\n".join({line.split(" | ")[0]: line for line in before + after}.values())


def publish(
    contents: dict[str, str], pages: list[Path], home: Path, shared: Collection[str] = ()
) -> set[str]:
    """Fill in `pages`, and add new sections to `home`. Returns the sections left as they were.

    The `shared` sections keep the rows that `contents` lacks.
    """

    def fill(found: re.Match[str]) -> str:
        section, old = found.groups()
        new = contents.get(section)
        return block(section, merged(old, new) if section in shared else new) if new else found[0]

    texts = {page: page.read_text("utf-8") for page in pages}
    placed = {section for text in texts.values() for section, _ in BLOCK.findall(text)}
    texts[home] += "".join(f"\n## {s}\n\n{block(s, '')}\n" for s in contents if s not in placed)
    for page, text in texts.items():
        page.write_text(BLOCK.sub(fill, text), "utf-8")
    return placed - set(contents)

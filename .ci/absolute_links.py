"""Point the README's relative links at one commit on GitHub, so that they work on a package index.

Usage: absolute_links.py REPOSITORY_URL COMMIT. It rewrites README.md in the current folder.
"""

import re
import sys
from pathlib import Path

RELATIVE_LINK = re.compile(r"(!?)(\[[^]]*\])\((?!\w+:|#)([^)]+)\)")


def absolute(text: str, repository: str, commit: str) -> str:
    def replace(link: re.Match[str]) -> str:
        picture, label, path = link.groups()
        return f"{picture}{label}({repository}/{'raw' if picture else 'blob'}/{commit}/{path})"

    return RELATIVE_LINK.sub(replace, text)


if __name__ == "__main__":
    readme = Path("README.md")
    readme.write_text(absolute(readme.read_text("utf-8"), *sys.argv[1:]), "utf-8")

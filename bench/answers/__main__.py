"""Print the figures of some topics, and leave the docs as they are."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..report import load, save, table
from . import figures, topics


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.answers", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"by default all: {', '.join(topics())}")
    parser.add_argument("--save", type=Path, help="write the figures to this JSON file")
    parser.add_argument("--compare", type=Path, help="show the change since this saved run")
    given = parser.parse_args()
    if unknown := set(given.topics) - set(topics()):
        parser.error(f"no topic is named {min(unknown)}; choose from {', '.join(topics())}")
    earlier = {f.label: f.value for f in load(given.compare).figures} if given.compare else {}
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        found = list(figures(*given.topics))
    if given.save:
        save(found, given.save)
    print(*table(found, earlier), sep="\n")


if __name__ == "__main__":
    main()

"""Print and draw the experiments, and leave the docs alone."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..report import RESULTS, table
from .show import figures, show_rates, show_studies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 repeats at small sizes")
    parser.add_argument("--output", type=Path, default=RESULTS, help="the folder for pictures")
    given = parser.parse_args()
    folder = given.output
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        if given.quick:
            found = [*show_studies([500, 2000], 3, folder), *show_rates([10**3, 10**5], 3, folder)]
        else:
            found = list(figures(folder))
    print(*table(found, {}), f"\nThe pictures are in {folder}", sep="\n")


if __name__ == "__main__":
    main()

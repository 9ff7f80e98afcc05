"""Run the studies and the rates, print their tables, and draw them."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from . import rates, studies


def show_studies(sizes: Sequence[int], repeats: int, folder: Path) -> None:
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    axes = figure.subplots(2, len(studies.STUDIES), sharex=True, sharey="row")
    with tqdm(desc="studies", total=len(studies.STUDIES) * len(sizes) * repeats) as bar:
        results = [studies.run(study, sizes, repeats, bar.update) for study in studies.STUDIES]
    for study, found, (above, below) in zip(studies.STUDIES, results, axes.T, strict=True):
        print(f"\n{study.name}: mean W1 (median ms) at n = {', '.join(map(str, sizes))}")
        for index, method in enumerate(studies.METHODS):
            errors, times = found.errors[..., index], 1e3 * np.median(found.seconds[..., index], 1)
            cells = (f"{e:.3f} ({t:.3g})" for e, t in zip(errors.mean(1), times, strict=True))
            print(f"  {method:<14}" + "".join(f"{cell:<18}" for cell in cells))
            shifted = np.multiply(sizes, 1.03**index)
            spread = errors.std(axis=1, ddof=1) / repeats**0.5
            above.errorbar(shifted, errors.mean(axis=1), spread, marker=".", label=method)
            below.loglog(sizes, times, marker=".")
        print(
            "  classical moments have no solution: "
            + " ".join(f"{u:.0%}" for u in found.unsolvable)
        )
        above.set(title=study.name, yscale="log")
        below.set_xlabel("n")
    axes[0, 0].set_ylabel("mean W1, with its standard error")
    axes[1, 0].set_ylabel("median milliseconds")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.savefig(folder / "studies.png", dpi=90)


def show_rates(sizes: Sequence[int], repeats: int, folder: Path) -> None:
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax = figure.subplots()
    with tqdm(desc="rates", total=len(rates.RATES) * len(sizes)) as bar:
        results = [rates.run(rate, sizes, repeats, bar.update) for rate in rates.RATES]
    print("\nslope of log error on log n")
    for rate, risks in zip(rates.RATES, results, strict=True):
        slope = np.polyfit(np.log(sizes), np.log(risks), 1)[0]
        print(f"  {rate.name}: measured {slope:.3f}, theory {rate.theory:.3f}")
        (line,) = ax.loglog(sizes, risks, "o", label=rate.name)
        theory = np.power(sizes, rate.theory)
        ax.loglog(sizes, theory * np.exp(np.log(risks / theory).mean()), color=line.get_color())
    ax.set(
        xlabel="n", ylabel="mean error", title="Measured errors, and lines of the theory's slope"
    )
    ax.legend(frameon=False)
    figure.savefig(folder / "rates.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 repeats at small sizes")
    parser.add_argument("--output", type=Path, default=Path("bench/results"), help="for figures")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        if given.quick:
            show_studies([500, 2000], 3, given.output)
            show_rates([10**3, 10**4, 10**5], 3, given.output)
        else:
            show_studies([500, 1000, 2000, 5000, 20_000], 20, given.output)
            show_rates([10**3, 10**4, 10**5, 10**6, 10**7], 20, given.output)
    print(f"\nThe figures are in {given.output}")


if __name__ == "__main__":
    main()

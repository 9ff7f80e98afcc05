"""The tables and pictures of the studies and the rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

from .. import report
from ..effort import size
from ..study import in_turn
from . import rates, studies


def tabulate(study: studies.Study, found: studies.Results) -> Iterator[report.Figure]:
    """At the last size."""
    cell = {"section": "The paper's studies", "column": study.name.capitalize()}
    errors, times = found.errors[-1].mean(axis=0), 1e3 * np.median(found.seconds[-1], axis=0)
    for method, error, time in zip(studies.METHODS, errors, times, strict=True):
        yield report.Figure(method, error, report.number(time), **cell)
    name = "Classical moments have no solution, %"
    yield report.Figure(name, 100 * found.unsolvable[-1], **cell)
    rivals = dict(zip(studies.METHODS[2:], errors[2:], strict=True))
    for kind, error in zip(("moments", "refined"), errors, strict=False):
        yield from report.losses(f"The paper's study, {study.name}, {kind}: W1", error, rivals)


def show_screening(sizes: Sequence[int], repeats: int) -> Iterator[report.Figure]:
    for n in sizes:
        for name, value in zip(("Atoms", "W1"), studies.screening(n, repeats), strict=True):
            yield report.Figure(name, value, section="Screening", column=f"n = {n:,}")


def show_studies(sizes: Sequence[int], repeats: int, folder: Path) -> Iterator[report.Figure]:
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    axes = figure.subplots(2, len(studies.STUDIES), sharex=True, sharey="row")
    with tqdm(desc="studies", total=len(studies.STUDIES) * len(sizes) * repeats) as bar:
        results = [studies.run(study, sizes, repeats, bar.update) for study in studies.STUDIES]
    for study, found, (above, below) in zip(studies.STUDIES, results, axes.T, strict=True):
        yield from tabulate(study, found)
        for index, method in enumerate(studies.METHODS):
            errors, times = found.errors[..., index], 1e3 * np.median(found.seconds[..., index], 1)
            shifted = np.multiply(sizes, 1.03**index)
            spread = errors.std(axis=1, ddof=1) / repeats**0.5
            above.errorbar(shifted, errors.mean(axis=1), spread, marker=".", label=method)
            below.loglog(sizes, times, marker=".")
        above.set(title=study.name, yscale="log")
        below.set_xlabel("n")
        below.set_xticks(sizes, map(str, sizes))
        below.set_xticks([], minor=True)
    axes[0, 0].set_ylabel("mean W1, with its standard error")
    axes[1, 0].set_ylabel("median CPU milliseconds")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    figure.savefig(folder / "studies.png", dpi=90)


def show_rates(sizes: Sequence[int], repeats: int, folder: Path) -> Iterator[report.Figure]:
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax = figure.subplots()
    with tqdm(desc="rates", total=len(rates.RATES) * len(sizes)) as bar:
        results = [rates.run(rate, sizes, repeats, bar.update) for rate in rates.RATES]
    for rate, risks in zip(rates.RATES, results, strict=True):
        slope = np.polyfit(np.log(sizes), np.log(risks), 1)[0]
        for column, value in (("Measured slope", slope), ("Theory", rate.theory)):
            yield report.Figure(rate.name, value, section="Convergence", column=column)
        (line,) = ax.loglog(sizes, risks, "o", label=rate.name)
        theory = np.power(sizes, rate.theory)
        ax.loglog(sizes, theory * np.exp(np.log(risks / theory).mean()), color=line.get_color())
    ax.set(
        xlabel="n", ylabel="mean error", title="Measured errors, and lines of the theory's slope"
    )
    ax.legend(frameon=False)
    figure.savefig(folder / "rates.png", dpi=90)


def figures() -> Iterator[report.Figure]:
    folder = size(report.ROOT, report.TRIAL) / "docs" / "figures"
    return in_turn(
        partial(show_studies, *size(([500, 1500, 5000], 20), ([200, 300], 2)), folder),
        partial(show_screening, [1000, 5000, 20_000, 100_000], size(100, 2)),
        partial(show_rates, [10**3, 10**4, 10**5, 10**6], size(40, 1), folder),
    )

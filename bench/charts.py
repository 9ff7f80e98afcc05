"""The charts of the README and docs/benchmarks.md, drawn from the same figures as their tables."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from .report import Figure

# By row, and then by column.
Table = dict[str, dict[str, float]]

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"
STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}
LINES = {
    "dmm, refined": {"color": BLUE, "marker": "o", "linewidth": 2.5},
    "dmm, moments": {"color": BLUE, "marker": "o", "linestyle": ":", "markerfacecolor": "white"},
    "scikit-learn": {"color": ORANGE, "marker": "s"},
    "scikit-learn, converged": {"color": ORANGE, "marker": "x", "linestyle": "--"},
    "mclust": {"color": GREEN, "marker": "^"},
    "mclust, converged": {"color": GREEN, "marker": "+", "linestyle": "--"},
}
PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")
DURATION = FuncFormatter(lambda ms, _: f"{ms:g} ms" if ms < 1000 else f"{ms / 1000:g} s")


def time_against_n(ax: Axes, times: Table) -> None:
    for name, row in times.items():
        sizes = [int(n.replace(",", "")) for n in row]
        ax.loglog(sizes, list(row.values()), label=name, **LINES[name])
    ax.set(title="Time to fit three Gaussians", xlabel="Values", ylabel="CPU time, one thread")
    ax.xaxis.set_major_formatter(PLAIN)
    ax.yaxis.set_major_formatter(DURATION)


def error_against_time(ax: Axes, times: Table, errors: Table) -> None:
    for name, row in times.items():
        ax.loglog(list(row.values()), [errors[name][n] for n in row], label=name, **LINES[name])
    ax.set(
        title="The error that the time buys: each step is ten times the values",
        xlabel="CPU time, one thread",
        ylabel="Distance from the truth (W1)",
    )
    ax.xaxis.set_major_formatter(DURATION)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter(PLAIN)


def real_beside_simulated(ax: Axes, reads: Table) -> None:
    # A long call breaks after its second comma.
    calls = [name.strip("`").replace("True, ", "True,\n") for name in reads]
    simulated, median, tail, worst = zip(*(row.values() for row in reads.values()), strict=True)
    ax.plot(simulated, calls, "D", color=GREY, markerfacecolor="white", label="Simulated", zorder=3)
    ax.plot(median, calls, "o", color=BLUE, markersize=8, label="Real: median")
    ax.hlines(calls, median, tail, BLUE, linewidth=4, alpha=0.5, label="to the 90th percentile")
    ax.plot(worst, calls, "|", color=BLUE, markersize=10, label="Slowest column")
    ax.set(title="Real columns beside simulated ones", xscale="log")
    ax.set_xlabel("Time, as a multiple of x.sum() or X.std(axis=1)")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.tick_params("y", labelfontfamily="monospace", labelsize=9)
    ax.invert_yaxis()


# The name of each file, what draws it, and the sections that it shows.
CHARTS: dict[str, tuple[Callable[..., None], list[str]]] = {
    "time": (time_against_n, ["Time against n"]),
    "error": (error_against_time, ["Time against n", "Error against n"]),
    "real": (real_beside_simulated, ["Real columns, in reads"]),
}


def table_of(figures: list[Figure], section: str) -> Table:
    table: Table = {}
    for figure in figures:
        if figure.section == section:
            table.setdefault(figure.name, {})[figure.column] = figure.value
    return table


def draw(figures: list[Figure], folder: Path) -> list[str]:
    """Draw each chart whose figures are given, and return their names."""
    drawn = []
    for name, (chart, sections) in CHARTS.items():
        tables = [table_of(figures, section) for section in sections]
        if not all(tables):
            continue
        with rc_context(STYLE):
            canvas = Canvas(figsize=(8, 4.4), layout="constrained")
            chart(ax := canvas.subplots(), *tables)
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_minor_locator(NullLocator())
            entries = len(ax.get_legend_handles_labels()[0])
            canvas.legend(loc="outside lower center", ncols=entries if entries < 5 else 3)
            canvas.savefig(folder / f"{name}.png", dpi=130)
        drawn.append(name)
    return drawn

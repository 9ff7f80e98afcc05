"""One-dimensional fits to projections of the samples."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from ..._base.types import Array, Floats
from ..._data.arrays import Column
from ..._fit.options import Options
from ..._fit.solve import solve
from ..._model.mixture import Mixture
from ..._summary.native import Summary
from ..._summary.reduce import Reducer, empty_summary
from .samples import Centred, Samples

# Blocks are scanned together, since each scan and merge of bins has a fixed cost.
_VALUES_AT_ONCE = 1 << 18


def _summarise(directions: Floats, reducer: Reducer, samples: Centred) -> list[Summary]:
    summaries = [empty_summary(reducer.plan)] * len(directions)
    waiting: list[tuple[Floats, Floats]] = []

    def scan_waiting() -> None:
        projections, shares = (np.concatenate(part, axis=-1) for part in zip(*waiting, strict=True))
        weights = shares * samples.size if samples.rows.weighted else None
        for j, values in enumerate(projections):
            more = reducer.after(summaries[j]).scan(Column(values, None, weights))
            summaries[j] = summaries[j].merged(more)
        waiting.clear()

    for block, shares in samples.blocks():
        if len(waiting) * len(block) * len(directions) > _VALUES_AT_ONCE:
            scan_waiting()
        waiting.append((directions @ block.T, shares))
    scan_waiting()
    return summaries


def _merge(ours: list[Summary], theirs: list[Summary]) -> list[Summary]:
    return [one.merged(other) for one, other in zip(ours, theirs, strict=True)]


def fit_lines(samples: Samples, directions: Floats, options: Sequence[Options]) -> list[Mixture]:
    """Fit the centred samples along each row of `directions`, in one pass."""
    reducer = Reducer(options[0].plan("raise"))
    summaries = samples.fold(partial(_summarise, directions, reducer), _merge)
    return [solve(s, own, own.k)[0] for s, own in zip(summaries, options, strict=True)]


def fit_line(parts: Iterable[tuple[Array, Array | None]], options: Options) -> Mixture:
    """Fit vectors of values and their weights. Doubts are left in the `info`."""
    reducer = Reducer(options.plan("raise"))
    summary = empty_summary(reducer.plan)
    for values, weights in parts:
        summary = summary.merged(reducer.after(summary).scan(Column(values, None, weights)))
    return solve(summary, options, options.k)[0]

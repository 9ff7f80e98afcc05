"""One summary from any kind of data that `fit` and `select` accept."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .._base.doubts import Doubt
from .._base.faults import describe_fault
from .._base.native import Fault
from .._data.lazy import is_dask, is_large, unwrap
from .._data.parts import is_stream
from .._family.base import describe_support
from .._model.mixture import Mixture
from .._moments.median import median_summary
from .._summary.native import Summary
from .._summary.plan import FINER_BINS
from .._summary.reduce import Reducer
from .._summary.sketch import Sketch
from .options import Options


def _of_sketch(sketch: Sketch, sample_weight: Any, reducer: Reducer) -> Summary:
    plan, summary = reducer.plan, sketch._summary
    if sample_weight is not None or plan.omit_nan or reducer.workers != 1:
        raise ValueError("with a Sketch, pass sample_weight, nan_policy and workers to its update")
    if reducer.batches > 1:
        raise ValueError("batches needs the samples, which a Sketch no longer has")
    if plan.few_values > sketch.max_k:
        raise ValueError(f"the Sketch has max_k={sketch.max_k}, too few for k={plan.few_values}")
    if plan.bins and not sketch.bins:
        raise ValueError("refinement needs bins, but the Sketch was made with bins=0")
    if summary.rows:
        support = describe_support(reducer.family)
        for value in (summary.low, summary.high):
            if not plan.low <= value <= plan.high:
                raise ValueError(describe_fault(Fault.OUTSIDE_SUPPORT, -1, value, support))
        if plan.whole_only and not summary.whole:
            raise ValueError(f"the Sketch holds fractions, outside the support of {support}")
    return summary.by_scale() if plan.geometric else summary


def workers_to_read(data: Any, workers: int) -> int:
    """Of workers that have other work too. A sketch is read already, and Dask has a scheduler."""
    return 1 if isinstance(data, Sketch) or is_dask(data) else workers


def summarise(data: Any, sample_weight: Any, reducer: Reducer, options: Options) -> Summary:
    if options.intervals is not None:
        if sample_weight is not None:
            raise ValueError("with Intervals, give the weights as its counts")
        # The centres only start the climb.
        data, sample_weight = options.intervals[:, 0], options.intervals[:, 1]
    if isinstance(data, Sketch):
        return _of_sketch(data, sample_weight, reducer)
    whole, *batches = reducer.summarise(data, sample_weight)
    return median_summary(whole, batches, reducer.plan.few_values) if batches else whole


def finer_summaries(
    data: Any, sample_weight: Any, reducer: Reducer, options: Options
) -> Iterator[Summary]:
    """Further passes with ever more bins, if the samples are in memory."""
    if isinstance(data, Sketch) or options.intervals is not None:
        return
    if any(is_stream(c) or is_dask(c) or is_large(c) for c in map(unwrap, (data, sample_weight))):
        return
    for bins in FINER_BINS:
        finer = reducer._replace(plan=reducer.plan._replace(bins=bins))
        yield summarise(data, sample_weight, finer, options)


def is_coarse(fitted: Mixture) -> bool:
    return fitted.info is not None and Doubt.COARSE_BINS in fitted.info.doubts

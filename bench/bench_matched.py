"""Each peer at the loosest tolerance at which it reaches the likelihood of the refined fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pytest

import dmm

from . import peers
from .baselines import Estimate, Floats, log_likelihood
from .conftest import Record
from .effort import size
from .peers import Peer, Run, run_each
from .report import losses, number
from .workloads import varied, varied_rows

SECTION = "At the same likelihood"
SHARES_THE_MACHINE = True
TOLERANCES = [10.0**-power for power in range(3, size(11, 4))]
# In total log-likelihood, for the median sample. No test could tell such fits apart.
NEAR_ENOUGH = 0.1
SLOW_SECONDS = 8


class Job(NamedTuple):
    name: str
    samples: Callable[[], Floats]
    ours: Callable[..., Any]
    orders: Sequence[int]
    equal_variance: bool


def refined(X: Floats, **options: Any) -> Any:
    return dmm.fit_many(X, 3, refine=True, **options)


def selected(X: Floats, **options: Any) -> Any:
    return dmm.select_many(X, 4, **options)


def one_sample(X: Floats, **options: Any) -> Any:
    return [dmm.fit(X[0], 3, refine=True, **options)]


N = size(10**5, 1000)
ROWS, UNEQUAL = partial(varied_rows, size(20, 2)), ", unequal variances"
JOBS = {
    "rows": Job("Refined `fit_many`, 20 rows of 1000", ROWS, refined, [3], True),
    "rows_unequal": Job(f"Refined `fit_many`, 20 rows of 1000{UNEQUAL}", ROWS, refined, [3], False),
    "select": Job("`select_many` up to 4, 20 rows of 1000", ROWS, selected, range(1, 5), True),
    "large": Job("Refined `fit`, n = 1e5", lambda: varied(N, 0)[None], one_sample, [3], True),
}


def score(x: Floats, fit: Any, job: Job) -> float:
    """The log-likelihood, less BIC's penalty where the job is to choose the order."""
    if fit is None:
        return -math.inf
    k = len(fit.means)
    if isinstance(fit, dmm.Mixture):
        fit = Estimate(fit.weights, fit.means, np.resize(fit.sigma, k))
    parameters = (2 if job.equal_variance else 3) * k if len(job.orders) > 1 else 0
    return log_likelihood(x, fit) - parameters * math.log(len(x)) / 2


def scores(X: Floats, runs: list[Run], job: Job) -> Floats:
    """For each sample, the best of its fits in `runs`."""
    return np.max([[score(x, run.fits[i], job) for i, x in enumerate(X)] for run in runs], axis=0)


def loosest(peer: Peer, X: Floats, job: Job, goal: Floats) -> tuple[Peer, float, float]:
    """The peer at that tolerance or else the last, its shortfall, and its seconds."""
    for tolerance in TOLERANCES:
        peer = peer._replace(tolerance=tolerance)
        runs = [peer.recall(X, k, job.equal_variance) for k in job.orders]
        if (shortfall := np.median(goal - scores(X, runs, job))) <= NEAR_ENOUGH:
            break
    if sum(run.seconds for run in runs) < SLOW_SECONDS:
        runs = [peer.run(X, k, job.equal_variance) for k in job.orders]
    return peer, shortfall, sum(run.seconds for run in runs)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def bench_matched(record: Record, job: Job) -> None:
    X, call = job.samples(), partial(job.ours, equal_variance=job.equal_variance)
    runs = [run_each(call, [X]) for _ in range(7)]
    seconds = median(run.seconds for run in runs)
    goal, times = scores(X, [Run(runs[0].fits[0], seconds)], job), {}
    record(job.name, 1e3 * seconds, column="dmm, ms")
    for default in (peer for peer in peers.installed() if not peer.tolerance):
        peer, shortfall, took = loosest(default, X, job, goal)
        setting = f"tolerance {peer.tolerance:.0e}"
        setting += f", still {number(shortfall)} below" * bool(shortfall > NEAR_ENOUGH)
        record(job.name, took / seconds, setting, at_least=1, column=f"{peer.name} / dmm")
        times[f"{peer.name}, {setting}"] = 1e3 * took
    for figure in losses(f"{job.name}: ms", 1e3 * seconds, times):
        record(**figure._asdict())

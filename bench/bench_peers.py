"""The same job for dmm and each peer: the time, and the error that it buys."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy.stats import norm

import dmm

from . import peers
from .baselines import Floats
from .columns import chosen, resampled
from .conftest import Record
from .effort import size
from .peers import Peer, Run, run_each
from .report import losses, number
from .workloads import error, random_means, spaced, standard

SECTION = "Like for like"
SHARES_THE_MACHINE = True
REFINED, MOMENTS = "dmm, refined", "dmm, moments"
SLOW_SECONDS = 2
# The jobs that the README shows.
HEADLINE = {
    "n = 1e5": "100,000 values",
    "n = 1e7": "10 million values",
    "100 rows of 1000": "100 samples of 1000",
    "n = 1e6, d = 10": "A million rows of 10 columns",
}


class Outcome(NamedTuple):
    seconds: float
    error: float


def mean_error(run: Run, truth: dmm.Mixture | Floats) -> float:
    return np.mean([error(fit, truth) for fit in run.fits if fit is not None])


def measure(method: Callable[[], Run], truth: dmm.Mixture | Floats) -> Outcome:
    """The median CPU time of as many as 21 runs that begin within a second."""
    runs, end = [], time.perf_counter() + 1
    while len(runs) < size(21, 1) and time.perf_counter() < end:
        runs.append(method())
    return Outcome(median(run.seconds for run in runs), mean_error(runs[0], truth))


def theirs(peer: Peer, samples: Sequence[Floats], k: int, truth: dmm.Mixture | Floats) -> Outcome:
    """A quick peer is timed afresh, beside dmm. A slow one comes from the cache."""
    earlier = peer.recall(samples, k)
    if earlier.seconds > SLOW_SECONDS:
        return Outcome(earlier.seconds, mean_error(earlier, truth))
    return measure(partial(peer.run, samples, k), truth)


def ours(samples: Sequence[Floats], k: int, refine: bool) -> Run:
    if isinstance(samples, np.ndarray):
        (fits,), seconds = run_each(partial(dmm.fit_many, k=k, refine=refine), [samples])
        return Run(fits, seconds)
    fit = dmm.fit if samples[0].ndim == 1 else dmm.fit_multivariate
    return run_each(partial(fit, k=k, refine=refine), samples)


def headline(record: Record, job: str, own: Outcome, peer: Outcome) -> None:
    cells = {
        "dmm, ms": 1e3 * own.seconds,
        "scikit-learn, ms": 1e3 * peer.seconds,
        "Times faster": peer.seconds / own.seconds,
        "dmm's error": own.error,
        "scikit-learn's error": peer.error,
    }
    for column, value in cells.items():
        record(job, float(f"{value:.2g}"), section="Headline", column=column)


def contest(
    record: Record,
    job: str,
    samples: Sequence[Floats],
    k: int,
    truth: dmm.Mixture | Floats,
    only: Sequence[str] = (),
) -> dict[str, float]:
    """Record a row for the job, and return the seconds. A matrix of samples goes to `fit_many`."""
    entered = [peer for peer in peers.installed() if not only or peer.name in only]
    rivals = {peer.name: theirs(peer, samples, k, truth) for peer in entered}
    refined, moments = (measure(partial(ours, samples, k, r), truth) for r in (True, False))
    outcomes = {REFINED: refined, MOMENTS: moments, **rivals}
    for name, outcome in outcomes.items():
        record(job, 1e3 * outcome.seconds, f"{outcome.error:.2g}", column=name)
    if job in HEADLINE:
        headline(record, HEADLINE[job], refined, rivals["scikit-learn"])
    for name, outcome in rivals.items():
        record(job, outcome.seconds / refined.seconds, section="Times slower", column=name)
    times = {f"{name}, with error {o.error:.2g}": 1e3 * o.seconds for name, o in rivals.items()}
    errors = {f"{name}, in {number(1e3 * o.seconds)} ms": o.error for name, o in rivals.items()}
    lost = losses(f"{job}, refined: ms", 1e3 * refined.seconds, times)
    lost += losses(f"{job}, refined: error", refined.error, errors)
    for figure in lost + losses(f"{job}, moments: error", moments.error, errors):
        record(**figure._asdict())
    return {name: outcome.seconds for name, outcome in outcomes.items()}


def hold_to(record: Record, name: str, ratio: float, least: float) -> None:
    """These targets set moments against EM. That is unlike work, so the docs do not show them."""
    record(name, ratio, at_least=least, section="")


def bench_large(record: Record) -> None:
    contest(record, "n = 1e5", [standard(size(10**5, 1000))], 3, spaced())


def bench_largest(record: Record) -> None:
    took = contest(record, "n = 1e7", [standard(size(10**7, 10**4))], 3, spaced(), ["scikit-learn"])
    hold_to(record, "n = 1e7: scikit-learn / moments", took["scikit-learn"] / took[MOMENTS], 1000)


def bench_rows(record: Record) -> None:
    contest(record, "100 rows of 1000", standard(size(10**5, 2000)).reshape(-1, 1000), 3, spaced())


def bench_too_many_components(record: Record) -> None:
    rows = standard(size(10**4, 2000)).reshape(-1, 1000)
    contest(record, "10 rows of 1000, k = 8 for 3", rows, 8, spaced())


def bench_multivariate(record: Record) -> None:
    means, X = random_means(10, size(10**6, 2000), 0)
    only = ["scikit-learn", "scikit-learn, converged"]
    took = contest(record, "n = 1e6, d = 10", [X], 3, means, only)
    known = measure(lambda: run_each(partial(dmm.fit_multivariate, k=3, cov=1), [X]), means)
    for cov, seconds in ((None, took[MOMENTS]), (1, known.seconds)):
        name = f"n = 1e6, d = 10, cov={cov}: scikit-learn / moments"
        hold_to(record, name, took["scikit-learn"] / seconds, 10)


def bench_small_multivariate(record: Record) -> None:
    means, X = random_means(10, size(5000, 500), 0, 8)
    contest(record, "n = 5000, d = 10, k = 8", [X], 8, means)


def misfit(fit: Any, x: Floats) -> float:
    """The Kolmogorov distance, taken between the distinct values, where rounding does not show."""
    values, counts = np.unique(x, return_counts=True)
    sigmas = fit.sigma if isinstance(fit, dmm.Mixture) else fit.sigmas
    # A point mass has a sigma of 0, which SciPy refuses.
    below = norm.cdf((values[1:, None] + values[:-1, None]) / 2, fit.means, sigmas + 1e-100)
    return np.abs(below @ fit.weights - counts.cumsum()[:-1] / len(x)).max()


@pytest.mark.parametrize("equal_variance", [True, False])
def bench_real_columns(record: Record, equal_variance: bool) -> None:
    refined = partial(dmm.fit, k=3, refine=True, equal_variance=equal_variance)
    found = []
    for x in (resampled(column, size(10**5, 1000)) for column in chosen()):
        runs = run_each(refined, [x]), peers.scikit_learn([x], 3, equal_variance, None)
        found.append([(run.seconds, misfit(run.fits[0], x)) for run in runs])
    own, peer = (Outcome(*medians) for medians in np.median(found, axis=0))
    job = "Real columns of 100,000" + ("" if equal_variance else ", a sigma each")
    headline(record, job, own, peer)
    lost = losses(f"{job}: ms", 1e3 * own.seconds, {"scikit-learn": 1e3 * peer.seconds})
    for figure in lost + losses(f"{job}: misfit", own.error, {"scikit-learn": peer.error}):
        record(**figure._asdict())

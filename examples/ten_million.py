"""Fit ten million samples, and compare the time with that of adding them up."""

import statistics
import timeit
from collections.abc import Callable

import dmm


def milliseconds(call: Callable[[], object]) -> str:
    return f"{1e3 * statistics.median(timeit.repeat(call, number=1, repeat=9)):5.1f} ms"


truth = dmm.Mixture([0.2, 0.5, 0.3], [-2, 0, 2], sigma=1)
x = truth.sample(10_000_000, rng=0)

print("truth            ", truth)
print("moments ", milliseconds(lambda: dmm.fit(x, 3)), dmm.fit(x, 3))
print("refined ", milliseconds(lambda: dmm.fit(x, 3, refine=True)), dmm.fit(x, 3, refine=True))
print("x.sum() ", milliseconds(x.sum))

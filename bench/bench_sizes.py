"""Time and error as the sample grows, for dmm and each peer. charts.py draws them."""

from __future__ import annotations

from functools import partial

import pytest

from . import peers
from .bench_peers import MOMENTS, REFINED, measure, ours, theirs
from .conftest import Record
from .effort import size
from .workloads import draw, spaced

TIMES, ERRORS = "Time against n", "Error against n"
SHARES_THE_MACHINE = True
# The number of samples of each size.
SAMPLES = size({10**3: 20, 10**4: 10, 10**5: 5, 10**6: 2, 10**7: 1}, {100: 2, 1000: 1})
# The largest n at which a fit takes under half a minute.
REACH = {"scikit-learn": 10**7, "mclust": 10**6}
CONVERGED_REACH = 10**5


@pytest.mark.parametrize("n", SAMPLES)
def bench_size(record: Record, n: int) -> None:
    truth = spaced()
    samples = [draw(truth, n, seed) for seed in range(SAMPLES[n])]
    outcomes = {
        name: measure(partial(ours, samples, 3, refine), truth)
        for name, refine in ((REFINED, True), (MOMENTS, False))
    }
    for peer in peers.installed():
        if n <= REACH.get(peer.name, CONVERGED_REACH):
            outcomes[peer.name] = theirs(peer, samples, 3, truth)
    for name, outcome in outcomes.items():
        record(name, 1e3 * outcome.seconds / len(samples), section=TIMES, column=f"{n:,}")
        record(name, outcome.error, section=ERRORS, column=f"{n:,}")

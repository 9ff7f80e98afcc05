"""The other libraries, each at its defaults and converged, behind one call."""

from __future__ import annotations

import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sklearn
from sklearn.mixture import GaussianMixture

from .baselines import Estimate, Floats
from .cache import remember
from .effort import size
from .report import mclust_version

# The gain in mean log-likelihood at which EM counts as converged. For mclust it is relative.
CONVERGED = 1e-8
_MOST_STEPS = size(10_000, 20)

_MCLUST = """
suppressMessages(library(mclust))
given <- commandArgs(TRUE)
k <- as.integer(given[2]); d <- as.integer(given[3]); model <- given[4]
control <- emControl()
if (given[5] != "default") {
    control$tol[1] <- as.numeric(given[5]); control$itmax[1] <- as.integer(given[6])
}
set.seed(0)
invisible(Mclust(rnorm(99), G = 2, verbose = FALSE))
source <- file(given[1], "rb")
for (n in as.integer(given[-(1:6)])) {
    x <- drop(matrix(readBin(source, "double", n * d), n, d, byrow = TRUE))
    seconds <- system.time(gcFirst = FALSE, found <- tryCatch(
        Mclust(x, G = k, modelNames = model, control = control, verbose = FALSE)$parameters,
        error = function(e) NULL
    ))
    variances <- if (d == 1) found$variance$sigmasq
    cat(format(c(sum(seconds[1:2]), found$pro, found$mean, variances), digits = 15), "\\n")
}
"""


class Run(NamedTuple):
    """A fit for each sample, or None where the method gave up, and their total CPU time."""

    fits: list[Any]
    seconds: float


def run_each(fit: Callable[[Floats], Any], samples: Sequence[Floats]) -> Run:
    began = time.process_time()
    return Run([fit(x) for x in samples], time.process_time() - began)


def tied(X: Floats, k: int) -> GaussianMixture:
    """scikit-learn's default fit with one covariance."""
    return GaussianMixture(k, covariance_type="tied", random_state=0).fit(X.reshape(len(X), -1))


def scikit_learn(
    samples: Sequence[Floats], k: int, equal_variance: bool, tolerance: float | None
) -> Run:
    settings = {"tol": tolerance, "max_iter": _MOST_STEPS} if tolerance else {}
    kind = "tied" if equal_variance else "full"

    def fit(x: Floats) -> Estimate:
        peer = GaussianMixture(k, covariance_type=kind, random_state=0, **settings)
        peer.fit(x.reshape(len(x), -1))
        variances = np.resize(peer.covariances_, k) if x.ndim == 1 else np.empty(0)
        return Estimate(peer.weights_, peer.means_.reshape(k, *x.shape[1:]), np.sqrt(variances))

    return run_each(fit, samples)


def mclust(samples: Sequence[Floats], k: int, equal_variance: bool, tolerance: float | None) -> Run:
    """Timed inside R, so that its start and the transfer of the data do not count."""
    shape = samples[0].shape[1:]
    d = int(np.prod(shape))
    model = ("E" if equal_variance else "V") * (3 if shape else 1)
    settings = [k, d, model, tolerance or "default", _MOST_STEPS, *map(len, samples)]
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "x")
        script.write_text(_MCLUST)
        np.concatenate(samples).tofile(data)
        output = subprocess.check_output(["Rscript", script, data, *map(str, settings)], text=True)
    lines = [np.array(line.replace("NA", "nan").split(), float) for line in output.splitlines()]

    def read(numbers: Floats) -> Estimate | None:
        if not len(numbers) or np.isnan(numbers).any():
            return None
        weights, means, variances = np.split(numbers, [k, k + k * d])
        return Estimate(weights, means.reshape(k, *shape), np.resize(variances, k) ** 0.5)

    return Run([read(line[1:]) for line in lines], sum(float(line[0]) for line in lines))


class Peer(NamedTuple):
    name: str
    function: Callable[[Sequence[Floats], int, bool, float | None], Run]
    # None leaves the peer at its defaults.
    tolerance: float | None
    version: str

    def run(self, samples: Sequence[Floats], k: int, equal_variance: bool = True) -> Run:
        return self.function(samples, k, equal_variance, self.tolerance)

    def recall(self, samples: Sequence[Floats], k: int, equal_variance: bool = True) -> Run:
        """As `run`, but from the cache if it has been run before."""
        arguments = (list(samples), k, equal_variance, self.tolerance)
        return remember(self.function, *arguments, version=self.version)


def installed() -> list[Peer]:
    libraries = [
        ("scikit-learn", scikit_learn, sklearn.__version__),
        ("mclust", mclust, mclust_version()),
    ]
    return [
        Peer(name + suffix, function, tolerance, version)
        for name, function, version in libraries
        if version
        for suffix, tolerance in (("", None), (", converged", CONVERGED))
    ]

"""The data and the peers that several benchmarks share."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture

import dmm

from .baselines import Estimate, Floats

_MCLUST = """
suppressMessages(library(mclust))
given <- commandArgs(TRUE)
x <- readBin(given[1], "double", file.size(given[1]) / 8)
fit <- function() Mclust(x, G = as.integer(given[2]), modelNames = "E", verbose = FALSE)
times <- sapply(seq_len(as.integer(given[3])), function(i) {
    start <- Sys.time(); found <<- fit()$parameters; as.numeric(Sys.time() - start, units = "secs")
})
cat(format(c(median(times), sqrt(found$variance$sigmasq), found$pro, found$mean), digits = 15))
"""


@lru_cache(maxsize=2)
def standard(n: int, k: int = 3) -> Floats:
    """Equal parts of means -2, 0, 2, ... and unit variance."""
    return dmm.Mixture(np.full(k, 1 / k), 2 * np.arange(k) - 2, sigma=1).sample(n, rng=0)


def random_means(dimension: int, n: int, seed: int) -> tuple[Floats, Floats]:
    """Three means of norm 2.5, and samples around them with identity covariance."""
    rng = np.random.default_rng([dimension, seed])
    means = rng.standard_normal((3, dimension))
    means *= 2.5 / np.linalg.norm(means, axis=1, keepdims=True)
    return means, rng.choice(means, n) + rng.standard_normal((n, dimension))


def tied(X: Floats, k: int) -> GaussianMixture:
    """scikit-learn's default fit with one covariance."""
    return GaussianMixture(k, covariance_type="tied", random_state=0).fit(X.reshape(len(X), -1))


def scikit_learn(x: Floats, k: int) -> Estimate:
    peer = tied(x, k)
    return Estimate(peer.weights_, peer.means_.ravel(), np.full(k, peer.covariances_.item() ** 0.5))


@cache
def has_mclust() -> bool:
    command = ["Rscript", "-e", "library(mclust)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def mclust(x: Floats, k: int, rounds: int = 1) -> tuple[Estimate, float]:
    """R's fit with one variance, and its median time in seconds, taken inside R."""
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "x")
        script.write_text(_MCLUST)
        x.tofile(data)
        output = subprocess.check_output(["Rscript", script, data, str(k), str(rounds)])
    seconds, sigma, *rest = map(float, output.split())
    return Estimate(np.array(rest[:k]), np.array(rest[k:]), np.full(k, sigma)), seconds

"""Families with fitted shapes: beside one read of the data, and beside peers at one likelihood."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pytest

import dmm
from dmm import families

from .answers.fitted_shapes import climb
from .baselines import Floats
from .bench_memory import extra_megabytes
from .cache import remember
from .conftest import Record
from .effort import size

SECTION = "Two fitted shapes"
N, PEERS_N = size(10**7, 10**4), size(10**5, 10**3)
TRUTHS = {
    "StudentT": {"df": [3, 8], "loc": [0, 9], "scale": [1, 2]},
    "SkewNormal": {"a": [4, -2], "loc": [0, 9], "scale": [1, 2]},
    "LogNormal": {"s": [0.5, 0.3], "scale": [2, 15]},
    "Gamma": {"a": [2, 12], "scale": [1, 1.5]},
    "Weibull": {"c": [1.3, 4], "scale": [1, 15]},
    "Beta": {"a": [2, 12], "b": [8, 3]},
    "NegativeBinomial": {"n": [2, 20], "p": [0.5, 0.35]},
}
# A peer has the same likelihood if it is within this many nats a value.
SAME = 1e-4
# mixtools fits gamma mixtures, and lognormal ones as Gaussians on the logarithms.
_MIXTOOLS = """
given <- commandArgs(TRUE); x <- readBin(given[1], "double", 1e8); set.seed(1)
suppressMessages(library(mixtools)); sink("/dev/null"); tolerance <- 1e-6 * length(x)
took <- system.time(loglik <- if (given[2] == "Gamma") {
    gammamixEM(x, k = 2, epsilon = tolerance)$loglik
} else {
    normalmixEM(log(x), k = 2, epsilon = tolerance)$loglik - sum(log(x))
})
sink(); cat(took[["user.self"]], loglik / length(x))
"""


def sample(name: str, n: int) -> Floats:
    truth = dmm.Mixture.from_parameters([0.4, 0.6], getattr(families, name)(), **TRUTHS[name])
    return truth.sample(n, rng=0).astype(float)


def by_mixtools(name: str, x: Floats) -> tuple[float, float]:
    """Seconds inside R, and the mean log-likelihood."""
    with tempfile.TemporaryDirectory() as folder:
        x.tofile(data := Path(folder, "x"))
        script = Path(folder, "fit.R")
        script.write_text(_MIXTOOLS)
        seconds, value = subprocess.check_output(["Rscript", script, data, name]).split()
    return float(seconds), float(value)


def by_scipy(name: str, x: Floats) -> tuple[float, float]:
    """L-BFGS-B on the distinct values, started from a split at the true weights."""
    began, (values, counts) = time.process_time(), np.unique(x, return_counts=True)
    keys = np.log1p(x) if name == "NegativeBinomial" else x
    if name in ("LogNormal", "Gamma", "Weibull", "Beta"):
        keys = np.log(x / (1 - x) if name == "Beta" else x)
    parts = np.split(np.sort(keys), [int(0.4 * len(x))])
    spreads = np.log([part.std() for part in parts])
    start = np.r_[
        -0.4, [part.mean() for part in parts], spreads, 1, 1 if name == "StudentT" else -1
    ]
    value = climb(name, values, counts / len(x), start)[0]
    return time.process_time() - began, value


def has_mixtools() -> bool:
    command = ["Rscript", "-e", "library(mixtools)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


@pytest.mark.parametrize("name", TRUTHS)
def bench_beside_one_read(ratio: Record, name: str) -> None:
    x, family = sample(name, N), getattr(families, name)()
    ratio(name, lambda: dmm.fit(x, 2, family=family), x.sum, at_most=5, column="1e7 / `x.sum()`")


@pytest.mark.parametrize("name", TRUTHS)
def bench_peers(record: Record, name: str) -> None:
    x, family, times = sample(name, PEERS_N), getattr(families, name)(), []
    for _ in range(9):
        began, fit = time.process_time(), dmm.fit(x, 2, family=family)
        times.append(time.process_time() - began)
    ours = (fit.logpmf if name == "NegativeBinomial" else fit.logpdf)(x).mean()
    peers = {"SciPy": by_scipy}
    if name in ("LogNormal", "Gamma") and has_mixtools():
        peers["mixtools"] = by_mixtools
    for peer, function in peers.items():
        seconds, value = remember(function, name, x)
        detail = "" if abs(value - ours) < SAME else f"{value - ours:+.2g} nats a value"
        record(name, seconds / median(times), detail, column=f"{peer} / dmm, 1e5")


def bench_memory(record: Record) -> None:
    worst = max(
        extra_megabytes(f"dmm.fit(data, 2, family=dmm.families.{name}())")
        for name in ("SkewNormal", "Weibull")
    )
    record("`fit` of 1e7 with a fitted shape", worst, at_most=10, section="Memory")

"""Clusters in labelled tables: the adjusted Rand index and the held-out likelihood of each fit."""

from __future__ import annotations

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sklearn
from sklearn import mixture
from sklearn.metrics import adjusted_rand_score

import dmm
from dmm.sklearn import GaussianMixture

from ..cache import remember
from ..effort import size
from ..report import Figure, mclust_version
from ..study import in_turn
from .labelled import SET_ASIDE, SIMULATED, TUNING, Split, simulated, split

SPLITS, SEEDS = size(6, 1), size(20, 1)
# Fewer seeds for the kinds with more rows than this.
MANY_ROWS, FEW_SEEDS = 3000, size(6, 1)
# In the adjusted Rand index.
CLEARLY_WORSE = 0.1
# Nats a row. One held-out row off a flat component costs thousands, and would decide any mean.
MOST_NATS = 1
PEER, DEFAULT = "scikit-learn", "dmm"

_MCLUST = """
suppressMessages(library(mclust))
given <- commandArgs(TRUE)
sizes <- matrix(as.integer(given[-(1:2)]), 4)
source <- file(given[1], "rb")
read <- function(n, d) matrix(readBin(source, "double", n * d), n, d, byrow = TRUE)
set.seed(0)
for (i in seq_len(ncol(sizes))) {
    d <- sizes[3, i]; x <- read(sizes[1, i], d); held <- read(sizes[2, i], d)
    model <- if (d == 1) "V" else given[2]
    found <- tryCatch({
        seconds <- system.time(gcFirst = FALSE,
            fit <- Mclust(x, G = sizes[4, i], modelNames = model, verbose = FALSE))
        logs <- dens(data = held, modelName = model, parameters = fit$parameters, logarithm = TRUE)
        c(sum(seconds[1:2]), mean(logs), predict(fit, rbind(x, held))$classification)
    }, error = function(e) NULL)
    cat(found, "\\n")
}
"""


class Answer(NamedTuple):
    rand_index: float
    held_out: float
    warned: bool
    seconds: float


# What a method that gives no fit is charged.
REFUSED = Answer(0.0, -np.inf, True, np.nan)


def answer(fit: Callable[[], Any], case: Split) -> Answer:
    with warnings.catch_warnings(record=True, action="always") as caught:
        began = time.process_time()
        try:
            model = fit()
        except ValueError:
            return REFUSED
        seconds = time.process_time() - began
    labels = model.predict(np.vstack([case.training, case.held_out]))
    logs = (model.logpdf if hasattr(model, "logpdf") else model.score_samples)(case.held_out)
    return Answer(adjusted_rand_score(case.labels, labels), logs.mean(), bool(caught), seconds)


def of_estimator(kind: type, cases: list[Split], **options: Any) -> list[Answer]:
    return [
        answer(partial(kind(case.k, random_state=seed, **options).fit, case.training), case)
        for seed, case in enumerate(cases)
    ]


def of_function(cases: list[Split], **options: Any) -> list[Answer]:
    return [answer(partial(dmm.fit_multivariate, c.training, c.k, **options), c) for c in cases]


def scikit_learn(cases: list[Split], options: dict[str, Any]) -> list[Answer]:
    return of_estimator(mixture.GaussianMixture, cases, **options)


def mclust(cases: list[Split], model: str) -> list[Answer]:
    sizes = [n for c in cases for n in (len(c.training), *c.held_out.shape, c.k)]
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "x")
        script.write_text(_MCLUST)
        np.concatenate([part.ravel() for case in cases for part in case[:2]]).tofile(data)
        command = ["Rscript", script, data, model, *map(str, sizes)]
        output = subprocess.check_output(command, text=True)
    lines = [np.array(line.replace("NA", "nan").split(), float) for line in output.splitlines()]
    return [
        Answer(adjusted_rand_score(case.labels, line[2:]), line[1], False, line[0])
        if len(line) and not np.isnan(line).any()
        else REFUSED
        for line, case in zip(lines, cases, strict=True)
    ]


def of_peer(cases: list[Split], **options: Any) -> list[Answer]:
    return remember(scikit_learn, cases, options, version=sklearn.__version__)


def methods(cases: list[Split]) -> dict[str, list[Answer]]:
    """All with full covariances."""
    found = {
        DEFAULT: of_estimator(GaussianMixture, cases),
        **{
            f'dmm, `search="{search}"`': of_estimator(GaussianMixture, cases, search=search)
            for search in ("likeliest", "none")
        },
        PEER: of_peer(cases),
        "scikit-learn, `n_init=10`": of_peer(cases, n_init=10),
    }
    if version := mclust_version():
        found["mclust"] = remember(mclust, cases, "VVV", version=version)
    return found


def compare(answers: list[Answer], peer: list[Answer]) -> dict[str, float]:
    (index, held_out, warned, seconds), theirs = np.array(answers).T, np.array(peer).T
    with np.errstate(invalid="ignore"):
        gains = np.nan_to_num(held_out - theirs[1]).clip(-MOST_NATS, MOST_NATS)
    return {
        "Rand index": index.mean(),
        "Held-out nats a row": gains.mean(),
        "Clearly worse, %": 100 * (index < theirs[0] - CLEARLY_WORSE).mean(),
        "Clearly better, %": 100 * (index > theirs[0] + CLEARLY_WORSE).mean(),
        "Warns or fails, %": 100 * warned.mean(),
        "Median ms": 1e3 * np.nanmedian(seconds),
    }


def real_cases(sources: list[str]) -> list[Split]:
    return [split(source, seed) for source in size(sources, sources[:2]) for seed in range(SPLITS)]


def simulated_cases(kind: str) -> list[Split]:
    seeds = FEW_SEEDS if SIMULATED[kind][1] > MANY_ROWS else SEEDS
    return [simulated(kind, seed) for seed in range(seeds)]


def real_tables() -> Iterator[Figure]:
    for name, sources in (("tuning", TUNING), ("set aside", SET_ASIDE)):
        found = methods(real_cases(sources))
        targets = {
            "Rand index": {"at_least": compare(found[PEER], found[PEER])["Rand index"] + 0.03},
            "Held-out nats a row": {"at_least": 0},
            "Clearly worse, %": {"at_most": 3},
        }
        for method, answers in found.items():
            for column, value in compare(answers, found[PEER]).items():
                target = targets.get(column, {}) if method == DEFAULT else {}
                cell = {"section": f"Answers on real tables: {name}", "column": column}
                yield Figure(method, round(value, 3) + 0.0, **cell, **target)


def covariance_types() -> Iterator[Figure]:
    cases = real_cases(TUNING + SET_ASIDE)
    for kind in ("tied", "diag", "spherical"):
        peer = of_peer(cases, covariance_type=kind)
        ours = of_estimator(GaussianMixture, cases, covariance_type=kind)
        for method, answers in ((DEFAULT, ours), (PEER, peer)):
            for column, value in compare(answers, peer).items():
                cell = {"section": "Answers on real tables: other types", "column": column}
                yield Figure(f"{method}, {kind}", round(value, 3) + 0.0, **cell)


def the_function() -> Iterator[Figure]:
    cases = real_cases(TUNING + SET_ASIDE)
    for text, options in {
        "": {},
        ", refine=True": {"refine": True},
        ', covariance_type="full"': {"covariance_type": "full"},
    }.items():
        found = compare(of_function(cases, **options), of_peer(cases))
        for column in ("Rand index", "Held-out nats a row", "Warns or fails, %", "Median ms"):
            cell = {"section": "Answers on real tables: fit_multivariate", "column": column}
            yield Figure(f"`fit_multivariate(X, k{text})`", round(found[column], 3), **cell)


def simulated_kinds() -> Iterator[Figure]:
    for kind in size(list(SIMULATED), list(SIMULATED)[:2]):
        found = methods(simulated_cases(kind))
        least = compare(found[PEER], found[PEER])["Rand index"] - 0.02
        for method, answers in found.items():
            index, *others = compare(answers, found[PEER]).values()
            detail = "{:+.2f}, {:.0f}%, {:.0f}%".format(round(others[0], 2) + 0.0, *others[1::2])
            cell = {"section": "Answers on simulated tables", "column": method}
            target = least if method == DEFAULT else -np.inf
            yield Figure(kind, round(index, 3), detail, at_least=target, **cell)


def figures() -> Iterator[Figure]:
    return in_turn(real_tables, covariance_types, the_function, simulated_kinds)

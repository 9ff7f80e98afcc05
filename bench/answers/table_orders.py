"""Labelled tables whose order is not given: `select_multivariate` beside ``Mclust(X)``."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import dmm

from ..cache import remember
from ..effort import size
from ..report import Figure, mclust_version
from .labelled import SET_ASIDE, TUNING, Split, split
from .tables import MOST_NATS, Answer, answer

# mclust's default.
MAX_K = 9
# Beyond these, mclust can take minutes for a table.
MOST_ROWS, MOST_COLUMNS = 1000, 13

_MCLUST = """
suppressMessages(library(mclust))
given <- commandArgs(TRUE)
sizes <- as.integer(given[-1])
source <- file(given[1], "rb")
read <- function(n) matrix(readBin(source, "double", n * sizes[3]), n, byrow = TRUE)
x <- read(sizes[1]); held <- read(sizes[2])
set.seed(0)
seconds <- system.time(gcFirst = FALSE, fit <- Mclust(x, verbose = FALSE))
logs <- dens(data = held, modelName = fit$modelName, parameters = fit$parameters, logarithm = TRUE)
cat(sum(seconds[1:2]), mean(logs), predict(fit, rbind(x, held))$classification)
"""


def mclust_choice(case: Split) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "choose.R"), Path(folder, "x")
        script.write_text(_MCLUST)
        np.vstack([case.training, case.held_out]).tofile(data)
        sizes = map(str, (len(case.training), *case.held_out.shape))
        line = np.array(subprocess.check_output(["Rscript", script, data, *sizes]).split(), float)
    return Answer(adjusted_rand_score(case.labels, line[2:]), line[1], False, line[0])


def cases_of(sources: list[str]) -> list[Split]:
    """One split of each table, and every other one standardised."""
    cases = [split(source, seed) for seed, source in enumerate(size(sources, sources[:1]))]
    return [c for c in cases if np.less_equal(c.training.shape, (MOST_ROWS, MOST_COLUMNS)).all()]


def _choice(X: np.ndarray) -> dmm.MultivariateMixture:
    return dmm.select_multivariate(X, MAX_K).best


def figures() -> Iterator[Figure]:
    if not (version := mclust_version()):
        return
    found = {
        name: [
            (answer(partial(_choice, c.training), c), remember(mclust_choice, c, version=version))
            for c in cases_of(sources)
        ]
        for name, sources in (("tuning", TUNING), ("set aside", SET_ASIDE))
    }
    for name, pairs in (found | {"all": found["tuning"] + found["set aside"]}).items():
        ours, theirs = np.array(pairs).transpose(1, 2, 0)
        gains = (ours[1] - theirs[1]).clip(-MOST_NATS, MOST_NATS)
        row = partial(Figure, section="Answers on real tables: choosing the order", column=name)
        yield row("Rand index, mclust", round(theirs[0].mean(), 3))
        yield row("Rand index, dmm", round(ours[0].mean(), 3), at_least=round(theirs[0].mean(), 3))
        yield row("Held-out nats a row, over mclust", round(gains.mean(), 3), at_least=0)
        yield row("Time, over mclust's", round(ours[3].sum() / theirs[3].sum(), 3), at_most=0.1)
        yield row("The same, median table", round(np.median(ours[3] / theirs[3]), 3))
        yield row("Warns, %", round(100 * ours[2].mean()))

"""Many small fits, sketches and prediction."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pytest

import dmm

from .baselines import Floats
from .conftest import Record
from .effort import size
from .peers import tied
from .workloads import standard

SECTION = "Many small fits"
N, ROWS = size((10**7, 10**5), (10**5, 1000))

SHAPES: dict[str, Callable[[], Floats]] = {
    "plain": lambda: standard(N),
    "sorted": lambda: np.sort(standard(N)),
    "tied": lambda: standard(N).round(1),
    "heavy-tailed": lambda: np.random.default_rng(0).standard_cauchy(N),
    "far-apart": lambda: dmm.Mixture([0.3, 0.3, 0.4], [0, 3, 1e8], sigma=1).sample(N, rng=0),
}


def many_rows() -> Floats:
    """Ten copies of the same rows take as long to read and fit, and less to draw."""
    return np.tile(standard(N), 10).reshape(ROWS, 1000)


def bench_many(ratio: Record) -> None:
    X = many_rows()
    name = "`fit_many` / `X.std(axis=1)`, 1e5 rows"
    ratio(name, lambda: dmm.fit_many(X, 3), lambda: X.std(axis=1), 5, at_most=2)


def bench_many_beside_a_loop(ratio: Record) -> None:
    """Moments against EM is unlike work, so the docs do not show this."""
    X = many_rows()
    ratio(
        "1e5 rows: scikit-learn loop (from 100 rows) / fit_many",
        lambda: [tied(x, 3) for x in X[:100]],
        lambda: dmm.fit_many(X, 3),
        5,
        scale=ROWS / 100,
        at_least=1000,
        section="",
    )


def bench_many_projected(ratio: Record) -> None:
    X = np.random.default_rng(0).standard_normal((ROWS, 1000))
    name = "`fit_many` / `X.std(axis=1)`, 1e5 rows of N(0, 1) with `sigma=1`, mostly projected"
    ratio(name, lambda: dmm.fit_many(X, 3, sigma=1), lambda: X.std(axis=1), 3, at_most=20)


@pytest.mark.parametrize(("bins", "most"), [(0, 1.5), (4096, 4)])
@pytest.mark.parametrize("shape", SHAPES)
def bench_sketch(ratio: Record, shape: str, bins: int, most: float) -> None:
    x, target = SHAPES[shape](), {"at_most": most} if shape == "plain" else {}
    cell = {"section": "Sketches", "column": f"`bins={bins}`"}
    ratio(shape.capitalize(), lambda: dmm.Sketch(3, bins=bins).update(x), x.sum, **cell, **target)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("predict", "predict"), ("predict_proba", "predict_proba"), ("logpdf", "score_samples")],
)
def bench_prediction(ratio: Record, ours: str, theirs: str) -> None:
    x = standard(N)
    method, peer = getattr(dmm.fit(x, 3), ours), getattr(tied(x[:10_000], 3), theirs)
    name = f"scikit-learn / `{ours}`"
    ratio(name, lambda: peer(x[:, None]), lambda: method(x), 5, at_least=5, section="Prediction")

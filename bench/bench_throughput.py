"""Many small fits, sketches and prediction."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pytest

import dmm
from dmm import families

from .baselines import Floats
from .conftest import Call, Record
from .effort import size
from .peers import tied
from .workloads import standard, varied_rows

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


@pytest.mark.parametrize(("refine", "target"), [(False, 4), (True, 30)])
def bench_short_rows(ratio: Record, refine: bool, target: float) -> None:
    X = varied_rows(size(1000, 10)).reshape(-1, 50)
    name = f"`fit_many(X, 2, refine={refine})` / `X.std(axis=1)`, rows of 50"
    ratio(name, lambda: dmm.fit_many(X, 2, refine=refine), lambda: X.std(axis=1), at_most=target)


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


WEIGHTS = [0.2, 0.3, 0.5]
OF_PARAMETERS = partial(dmm.Mixture.from_parameters, WEIGHTS)
GAUSSIAN = dmm.Mixture(WEIGHTS, [-2, 0, 2], sigma=1)
MIXTURES = {
    "Gaussian": GAUSSIAN,
    "With a point mass": dmm.Mixture(WEIGHTS, [0, 2, 5], sigma=[0, 1, 2]),
    "Poisson": dmm.Mixture(WEIGHTS, [2, 9, 20], family=families.Poisson()),
    "NegativeBinomial": OF_PARAMETERS(families.NegativeBinomial(), n=[2, 3, 9], p=[0.5, 0.2, 0.1]),
}
SHAPES_OF_FAMILIES = {
    "Gamma": {"a": [2, 5, 30], "scale": 1},
    "LogNormal": {"s": 0.5, "scale": [1, 3, 9]},
    "Weibull": {"c": 2, "scale": [1, 3, 9]},
    "SkewNormal": {"a": 3, "loc": [0, 3, 6], "scale": 1},
    "StudentT": {"df": 4, "loc": [0, 3, 6], "scale": 1},
    "Beta": {"a": [2, 5, 9], "b": [9, 5, 2]},
}
BESIDE_LOGPDF = {"cdf": 3, "sf": 3, "ppf": 30}


def call_of(mixture: dmm.Mixture, method: str, n: int) -> Call:
    given = np.random.default_rng(0).random(n) if method == "ppf" else mixture.sample(n, rng=0)
    return partial(getattr(mixture, method), given)


@pytest.mark.parametrize("method", [*BESIDE_LOGPDF, "density"])
@pytest.mark.parametrize("name", MIXTURES)
def bench_distribution_functions(ratio: Record, name: str, method: str) -> None:
    cell = {"section": "Beside a Gaussian mixture's `logpdf`", "column": f"`{method}`"}
    target = {"at_most": BESIDE_LOGPDF.get(method, 3)}
    if method == "density":
        cell["column"] = "`logpdf` or `logpmf`"
        method, target = ("logpmf", target) if MIXTURES[name].family else ("logpdf", {})
    top, bottom = call_of(MIXTURES[name], method, N // 10), call_of(GAUSSIAN, "logpdf", N // 10)
    ratio(name, top, bottom, **cell, **target)


@pytest.mark.parametrize("method", BESIDE_LOGPDF)
@pytest.mark.parametrize("name", SHAPES_OF_FAMILIES)
def bench_distribution_functions_of_shapes(ratio: Record, name: str, method: str) -> None:
    mixture = OF_PARAMETERS(getattr(families, name)(), **SHAPES_OF_FAMILIES[name])
    top, bottom = call_of(mixture, method, N // 100), call_of(mixture, "logpdf", N // 100)
    cell = {"section": "Beside the family's own `logpdf`", "column": f"`{method}`"}
    ratio(name, top, bottom, at_most=BESIDE_LOGPDF[method], **cell)

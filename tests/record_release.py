"""Store results with the installed release, and record what it sees in every stored file.

Run ``python -m tests.record_release tests/fixtures/RELEASE`` with that release installed.
Files that exist are kept. ``expected.jsonl`` gets a line for each file. A new release needs an
entry in ``OBSERVERS`` that covers what it added.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import dmm
from dmm import families
from dmm.sklearn import MomentMixture

from .helpers import draw
from .observe import open_stored
from .observe_added import OBSERVERS

FAMILIES = {
    "poisson": (families.Poisson(), [2, 11]),
    "binomial": (families.Binomial(12), [0.2, 0.7]),
    "negative-binomial": (families.NegativeBinomial(6.5), [2, 20]),
    "exponential": (families.Exponential(), [1, 9]),
    "gamma": (families.Gamma(3.5), [1, 6]),
    "normal-scale": (families.NormalScale(), [1, 16]),
}


def of_families():
    for name, (family, atoms) in FAMILIES.items():
        x = dmm.Mixture([0.4, 0.6], atoms, family=family).sample(4000, rng=1)
        yield f"family-{name}", family
        yield f"fit-{name}", dmm.fit(x, 2, family=family, refine=True)
        yield f"many-{name}", dmm.fit_many(x.reshape(2, -1), 2, family=family)
    counts = np.random.default_rng(2).poisson([2, 9], (500, 2)).ravel()
    yield "selection-poisson", dmm.select(counts, 3, family=families.Poisson())
    outside = [counts, np.r_[counts[1:], -1]]
    yield "many-outside-support", dmm.fit_many(outside, 2, family=families.Poisson())


def of_fit_many():
    X = draw([0, 5], 3000).reshape(3, -1)
    labels = np.resize(["north", "east", "west"], X.size)
    yield "many-groups", dmm.fit_many(X.ravel(), 2, groups=labels, sigma=1)
    yield "many-unequal", dmm.fit_many(X, 2, refine=True, equal_variance=False)
    bounded = {"sigma": 1, "interval": (0.5, 4.5)}
    yield "many-weighting", dmm.fit_many(X, 2, weighting=np.diag([3.0, 2, 1]), **bounded)
    yield "many-sdp", dmm.fit_many(X, 2, weighting="identity", solver="sdp", **bounded)
    troubled = np.vstack([X[:1], np.ones(1000), X, X[:1]])
    troubled[2, 7], troubled[3, 8], troubled[4, 9] = np.nan, np.inf, 1e4
    fits = dmm.fit_many(troubled, 2)
    yield "many-troubled", fits
    assert fits.reasons[2]
    yield "many-troubled-reasons-cached", fits
    yield "many-troubled-groups", dmm.fit_many(troubled.ravel(), 2, groups=np.arange(6000) // 1000)


def of_one_dimension():
    x = draw([0, 5], 3000)
    yield "info", dmm.fit(x, 2, refine=True).info
    yield "info-projected", dmm.fit(x, 2, sigma=1, interval=(1, 4), solver="sdp").info
    yield "info-doubtful", dmm.fit(x, 2, sigma=9).info
    yield "unbounded-left-out", dmm.fit_unbounded(draw([0, 1e3, 1e9], 3000), 2)
    tied = np.r_[x[:300], np.full(60, 2.5)]
    yield "selection-collapsed", dmm.select(tied, 3, equal_variance=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dmm.fit([1, 2], 2)
    yield "warning", caught[0].message


def of_several_dimensions():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(3000, 2)) + rng.choice([[0, 5], [4, 1]], 3000)
    yield "multivariate-doubtful", dmm.fit_multivariate(np.r_[X, [[90, 90]]], 2, refine=True)
    yield "multivariate-oversized", dmm.fit_multivariate(X, 2, cov=30)
    yield "multivariate-random", dmm.fit_multivariate(X, 2, cov=1, method="random")
    yield "estimator-frame", MomentMixture(2).fit(pd.DataFrame(X, columns=["a", "b"]))
    yield "estimator-unfitted", MomentMixture(1, refine=False, reg_covar=0.5, random_state=4)


def record(folder):
    warnings.simplefilter("ignore", dmm.FitWarning)
    for results in (of_families, of_fit_many, of_one_dimension, of_several_dimensions):
        for name, result in results():
            if not (path := folder / f"{name}.pickle").exists():
                path.write_bytes(pickle.dumps(result))
    observe = OBSERVERS[folder.name]
    stored = sorted(path for path in folder.iterdir() if path.suffix in (".json", ".pickle"))
    lines = (json.dumps([path.name, observe(open_stored(path))]) + "\n" for path in stored)
    (folder / "expected.jsonl").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))

"""Mixtures as density estimates, where no labels matter: the held-out likelihood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from sklearn import datasets
from sklearn.feature_extraction.image import extract_patches_2d

from dmm.sklearn import GaussianMixture

from ..baselines import Floats
from ..effort import size
from ..report import Figure
from .labelled import Split, principal_components
from .tables import of_estimator, of_peer


def patches() -> Floats:
    grey = datasets.load_sample_image("china.jpg").mean(axis=2)
    found = extract_patches_2d(grey, (8, 8), max_patches=size(8000, 800), random_state=0)
    return principal_components(found.reshape(-1, 64), 64)


def digits() -> Floats:
    return principal_components(datasets.load_digits(n_class=5).data, 10)


# The rows, the components, the covariance type and the seeds.
CASES = {
    "Image patches, d = 64, k = 64, diag": (patches, 64, "diag", size(3, 1)),
    "Five digits, d = 10, k = 2, spherical": (digits, 2, "spherical", size(20, 1)),
}


def figures() -> Iterator[Figure]:
    for name, (load, k, kind, seeds) in CASES.items():
        X = np.random.default_rng(0).permutation(load())
        cases = [Split(*np.split(X, [len(X) * 3 // 4]), np.zeros(len(X)), k)] * seeds
        ours = of_estimator(GaussianMixture, cases, covariance_type=kind)
        theirs = of_peer(cases, covariance_type=kind)
        gains = [a.held_out - b.held_out for a, b in zip(ours, theirs, strict=True)]
        for column, value in (("Mean", np.mean(gains)), ("Worst seed", min(gains))):
            yield Figure(name, round(value, 3) + 0.0, section="Answers as densities", column=column)

"""Needles and false findings in small samples, and narrow components that are real."""

import numpy as np
import pytest

import dmm

from ..helpers import allow_doubts, draw, gaussians

pytestmark = allow_doubts
SEEDS = range(200)


@pytest.mark.parametrize("n", [30, 60])
def test_needles_are_rare(n):
    fits = [dmm.fit(draw([0, 3], n, seed), 2, equal_variance=False) for seed in SEEDS]
    assert np.mean([fit.sigma.min() < 0.15 for fit in fits]) <= 0.03


def test_a_true_narrow_component_is_found():
    samples = [np.r_[draw([0], 45, seed), draw([1.5], 15, seed + 1, sigma=0.02)] for seed in SEEDS]
    sigmas = np.array([dmm.fit(x, 2, equal_variance=False).sigma.min() for x in samples])
    assert np.mean((sigmas > 0.005) & (sigmas < 0.04)) >= 0.95


@pytest.mark.parametrize("equal_variance", [True, False])
@pytest.mark.parametrize(
    ("means", "n", "share"), [([0], 10, 0.95), ([0], 20, 0.95), ([0], 50, 0.95), ([0, 5], 30, 0.9)]
)
def test_select_finds_the_order(means, n, share, equal_variance):
    orders = [dmm.select(draw(means, n, s), 5, equal_variance=equal_variance).k for s in SEEDS]
    assert np.mean(np.equal(orders, len(means))) >= share


@pytest.mark.parametrize("n", [2000, 1_000_000])
@pytest.mark.parametrize(
    "truth",
    [
        gaussians(
            [-1, -0.5, 0, 0.01, 0.5, 1], [0.1, 0.1, 0.5, 0.1, 0.1, 0.1], [0.1, 0.1, 1] + [0.1] * 3
        ),
        gaussians([-0.5, 0, 1], [0.02, 0.96, 0.02], [0.03, 1, 0.01]),
    ],
    ids=["claw", "rare"],
)
def test_narrow_components_are_not_lost_in_pooling(truth, n):
    x = truth.sample(n, rng=0)
    fit = dmm.fit(x, len(truth.atoms), equal_variance=False)
    assert fit.logpdf(x).sum() > truth.logpdf(x).sum()

"""Mixture.thresholds against `predict` on a fine grid, and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmm
from dmm import families

from ..helpers import gaussians

LINE = np.sinh(np.linspace(-9, 9, 40_000))
POSITIVE, COUNTS = np.geomspace(1e-9, 1e4, 20_000), np.arange(3000)
# Name: the largest atom, the options, and a grid.
KINDS = {
    "shared": (9, lambda rng, k: {"sigma": rng.uniform(0.2, 2)}, LINE),
    "separate": (9, lambda rng, k: {"sigma": rng.uniform(0.1, 3, k)}, LINE),
    "zero": (9, lambda rng, k: {"sigma": 0}, LINE),
    "scale": (9, families.NormalScale(), LINE),
    "exponential": (9, families.Exponential(), POSITIVE),
    "gamma": (9, families.Gamma(0.5), POSITIVE),
    "poisson": (20, families.Poisson(), COUNTS),
    "negative binomial": (20, families.NegativeBinomial(3), COUNTS),
    "binomial": (1, families.Binomial(30), COUNTS[:31]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_predict_changes_there_and_nowhere_else(kind):
    largest, options, grid = KINDS[kind]
    rng, found = np.random.default_rng(0), 0
    for k in [1, 2, 3, 4, 6] * 4:
        given = options(rng, k) if callable(options) else {"family": options}
        mixture = dmm.Mixture(rng.dirichlet(np.ones(k)), rng.uniform(0, largest, k), **given)
        cuts = mixture.thresholds()
        changes = np.flatnonzero(np.diff(mixture.predict(grid)))
        assert_array_equal(np.searchsorted(grid, cuts[cuts < grid[-1]]) - 1, changes)
        margin = 0.5 if grid.dtype.kind == "i" else 1e-9 * np.abs(cuts)
        assert (mixture.predict(cuts - margin) != mixture.predict(cuts + margin)).all()
        found += len(cuts)
    assert found >= 10


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-200, 0), (1e200, 0), (1, 1e9)])
def test_closed_form_in_any_units(scale, offset):
    mixture = gaussians(offset + scale * np.array([0, 4]), [0.2, 0.8], sigma=scale)
    assert_allclose((mixture.thresholds() - offset) / scale, [2 - np.log(4) / 4])


def test_exponentials_decades_apart():
    mixture = dmm.Mixture([0.5, 0.5], [1e-6, 1e6], family=families.Exponential())
    assert_allclose(mixture.thresholds(), [np.log(1e12) / (1e6 - 1e-6)])


def test_components_that_never_win_or_nearly_tie():
    assert_allclose(gaussians([0, 1, 2], [0.49, 0.02, 0.49]).thresholds(), [1])
    assert gaussians([0, 0], [0.1, 0.9], sigma=[1, 2]).thresholds().shape == (0,)
    assert_allclose(gaussians([0, 4], sigma=[1, 1 + 1e-12]).thresholds(), [2])
    assert_allclose(gaussians([0, 1e200]).thresholds(), [5e199])


def test_a_rate_of_zero_takes_only_zeros():
    assert dmm.Mixture([0.3, 0.7], [0, 5], family=families.Poisson()).thresholds() == [0.5]


def test_a_point_mass_is_cut_out():
    mixture = gaussians([0, 1, 4], [0.25, 0.5, 0.25], sigma=[1, 0, 1])
    assert_allclose(mixture.thresholds(), [1, 1, 2])
    for right in (False, True):
        assert_array_equal(np.digitize([0.999, 1, 1.001, 3], mixture.thresholds(), right), range(4))

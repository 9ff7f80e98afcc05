"""The single steps in dmm.moments."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dmm
from dmm import moments

from . import oracle


def equally_spaced(k):
    atoms = [Fraction(2 * i, k - 1) - 1 for i in range(k)]
    return np.array(atoms, float), [sum(a**r for a in atoms) / k for r in range(2 * k)]


def test_thirty_atoms_from_exact_moments():
    atoms, exact = equally_spaced(30)
    assert_allclose(moments.quadrature(exact), [atoms, np.full(30, 1 / 30)], rtol=0, atol=1e-12)


@pytest.mark.parametrize("k", [2, 5, 8, 10, 15, 18])
def test_floats_give_the_quadrature_of_those_same_floats(k):
    floats = [float(m) for m in equally_spaced(k)[1]]
    want = oracle.quadrature([oracle.exact(m) for m in floats])
    assert_allclose(moments.quadrature(floats), want, rtol=0, atol=1e-9)


def test_gaussian_moments_give_the_gauss_hermite_rule():
    nodes, masses = np.polynomial.hermite_e.hermegauss(6)
    rule = moments.quadrature([stats.norm.moment(r) for r in range(12)])
    assert_allclose(rule, [nodes, masses / masses.sum()], atol=1e-10)


@pytest.mark.parametrize("number", [float, Fraction])
def test_moments_of_fewer_atoms_give_those_atoms(number):
    m = [(number(-1) ** r + 3 * number(2) ** r) / 4 for r in range(10)]
    assert_allclose(moments.quadrature(m), [[-1, 2], [0.25, 0.75]], atol=1e-10)


@pytest.mark.parametrize(
    "m", [[1, 0, -1, 0], [1.0, 2, 3, 4], [1, 0, 0, 1], [1.0, 0, 1, 0, 0.5], [1, 0, 1, 0, 1, 7]]
)
def test_a_vector_that_no_distribution_has_is_refused(m):
    with pytest.raises(ValueError, match="no distribution"):
        moments.quadrature(m)


def test_hermite_and_lindsay_undo_gaussian_noise():
    noisy = [
        0.3 * stats.norm(-1, 0.7).moment(r) + 0.7 * stats.norm(2, 0.7).moment(r) for r in range(5)
    ]
    mixing = [0.3 * (-1) ** r + 0.7 * 2**r for r in range(5)]
    assert_allclose(moments.hermite(noisy, 0.7), mixing)
    found, sigma = moments.lindsay(noisy)
    assert_allclose([*found, sigma], [*mixing, 0.7])


def test_lindsay_finds_a_multiple_root():
    mixing, sigma = moments.lindsay([1, 0, 2, 0, 12])
    assert_allclose([*mixing, sigma**2], [1, 0, 0, 0, 0, 2], atol=1e-12)


def test_lindsay_warns_of_the_footnote_moments():
    with pytest.warns(dmm.FitWarning, match="no mixture"):
        moments.lindsay([1, 0, 2, 0, 14])


@pytest.mark.parametrize("k", range(1, 9))
def test_a_matching_pair_shares_all_but_the_last_moment(k):
    points = np.random.default_rng(k).permutation(np.linspace(-1, 1.3, 2 * k))
    pair = moments.matching_pair(points)
    first, second = (w @ np.vander(x, 2 * k, increasing=True) for x, w in pair)
    assert_allclose(first[:-1], second[:-1], atol=1e-13)
    assert abs(first[-1] - second[-1]) > 1e-7
    assert all(len(x) == k and (w > 0).all() for x, w in pair)
    assert sorted([*pair[0][0], *pair[1][0]]) == sorted(points)


@pytest.mark.parametrize(
    ("step", "arguments", "cause"),
    [
        (moments.quadrature, ([0.5, 1],), "m0 = 1"),
        (moments.quadrature, ([1],), "length"),
        (moments.quadrature, ([1, np.nan],), "finite"),
        (moments.lindsay, ([1, 0, 1, 0],), "even moment"),
        (moments.lindsay, ([1, 0, -1],), "no distribution"),
        (moments.hermite, ([1, 0], -1), "negative"),
        (moments.project, ([1, 0], (1, 0)), "low < high"),
        (moments.project, ([1, 0, 1], (0, 1), np.eye(3)), "2 by 2"),
        (moments.sample_moments, ([], 2), "empty"),
        (moments.sample_moments, ([1e200], 2), "overflow"),
        (moments.matching_pair, ([1, 2, 3],), "even length"),
        (moments.matching_pair, ([1, 1],), "distinct"),
    ],
)
def test_bad_arguments(step, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        step(*arguments)

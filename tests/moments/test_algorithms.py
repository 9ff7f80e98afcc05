"""Algorithms 1 to 3 against the 60-digit oracle and known fits."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm

from .. import oracle
from ..helpers import assert_same_fit, draw, gaussians, quietly, real_column, run_python

SIGMA = 0.5


def separated(k):
    return draw(3 * np.arange(k) - 1.4 * k, 1501, seed=k, sigma=SIGMA)


@cache
def expected(k, known):
    x = separated(k)
    return (*oracle.known_sigma(x, k, SIGMA), SIGMA) if known else oracle.lindsay(x, k)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("k", range(1, 7))
def test_fit_matches_the_oracle(simd, k, known):
    fit = quietly(dmm.fit, separated(k), k, sigma=SIGMA if known else None)
    atoms, weights, sigma = expected(k, known)
    assert_allclose(fit.atoms, atoms, rtol=0, atol=1e-8)
    assert_allclose(fit.weights, weights, rtol=0, atol=1e-8)
    assert fit.sigma == pytest.approx(sigma, abs=1e-8)
    assert fit.info.method == ("dmm" if known else "lindsay")


@pytest.mark.parametrize("k", range(1, 7))
def test_the_public_steps_match_the_oracle(simd, k):
    raw = dmm.moments.sample_moments(separated(k), 2 * k)
    known = dmm.moments.quadrature(dmm.moments.hermite(raw[:-1], SIGMA))
    assert_allclose(known, expected(k, True)[:2], rtol=0, atol=1e-8)
    mixing, sigma = dmm.moments.lindsay(raw)
    assert_allclose(dmm.moments.quadrature(mixing[:-1]), expected(k, False)[:2], rtol=0, atol=1e-8)
    assert sigma == pytest.approx(expected(k, False)[2], abs=1e-8)


def test_old_faithful(simd):
    fit = dmm.fit(real_column("datasets", "faithful", "waiting"), 2)
    assert_allclose(fit.means, [54.68553, 80.24079], rtol=0, atol=1e-5)
    assert_allclose(fit.weights, [0.36563, 0.63437], rtol=0, atol=1e-5)
    assert fit.sigma == pytest.approx(5.71557, abs=1e-5)
    info = fit.info
    assert (info.n, info.projected, info.solver, info.digits) == (272, False, None, 15)
    assert info.residual < 1e-12 and info.log_likelihood is None and info.warnings == ()


def test_an_ill_conditioned_fit_takes_more_digits_and_stays_right():
    import mpmath

    before = mpmath.mp.dps
    x = draw(4 * np.arange(10), 4000, sigma=0.3)
    fit = quietly(dmm.fit, x, 10)
    atoms, weights, sigma = oracle.lindsay(x - 18, 10)
    assert fit.info.digits > 15 and mpmath.mp.dps == before
    assert_same_fit(fit, gaussians(atoms + 18, weights, sigma), 1e-5)


def test_the_environment_chooses_the_instruction_set():
    code = """
        import os
        os.environ["DMM_SIMD"] = "abacus"
        try:
            import dmm
        except ValueError as error:
            print(error)
    """
    assert "DMM_SIMD is 'abacus'" in run_python(code)

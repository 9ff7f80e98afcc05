"""Double-double arithmetic, against mpmath on the very same moments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm._fit.options import Options
from dmm._fit.solve import solve
from dmm._moments import precise
from dmm._summary.native import restore_summary

from ..helpers import allow_doubts, draw, real_column


def standard_moments(x, order):
    """Of mean 0 and a variance from 1 to 4, so that the solver takes them as they are."""
    z = 1.5 * (x - x.mean()) / x.std()
    moments = np.array([np.mean(z**r) for r in range(order + 1)])
    moments[1] = 0
    return moments, 1.5 / x.std()


@pytest.mark.parametrize(("k", "known"), [(10, False), (12, False), (14, True)])
def test_it_agrees_with_mpmath(k, known):
    moments, scale = standard_moments(draw(8 * np.arange(k), 4000), 2 * k)
    sigma = 0.9 * scale if known else None
    summary = restore_summary(rows=4000, low=-9, high=9, centre=0, exponent=0, sums=moments)
    fit = solve(summary, Options(k, sigma), k)[0]
    law = (sigma**2, 0, 0) if known else None
    atoms, weights, variance, _ = precise.solve(moments[: 2 * k + (not known)], law)
    assert fit.info.digits == 31
    assert_allclose(fit.atoms, atoms, rtol=0, atol=1e-13)
    assert_allclose([*fit.weights, fit.sigma**2], [*weights, variance], rtol=1e-12)


@allow_doubts
def test_sixteen_components_need_no_mpmath(monkeypatch):
    monkeypatch.delattr(precise, "solve")
    for x in (draw([-2, 0, 2], 100_000), real_column("ggplot2", "diamonds", "depth")):
        assert dmm.fit(x, 16).info.digits == 31

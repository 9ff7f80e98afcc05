"""Families other than the Gaussian location mixture."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import dmm
from dmm.families import Binomial, Exponential, Gamma, NegativeBinomial, NormalScale, Poisson
from dmm.metrics import wasserstein

from .. import oracle
from ..helpers import allow_doubts, assert_same_fit, assert_valid, real_column

TRUTHS = [
    dmm.Mixture([0.4, 0.6], atoms, family=family)
    for family, atoms in [
        (Poisson(), [2, 9]),
        (Poisson(), [1e6, 1.004e6]),
        (Binomial(12), [0.2, 0.7]),
        (Binomial(10**7), [0.5, 0.5006]),
        (NegativeBinomial(5), [2, 12]),
        (Exponential(), [1, 5]),
        (Gamma(3), [1, 4]),
        (NormalScale(), [1, 9]),
    ]
]
each_truth = pytest.mark.parametrize("truth", TRUTHS, ids=lambda t: f"{t.family}{t.atoms[0]:g}")


def log_likelihood(mixture, x):
    return (mixture.logpmf if x.dtype.kind == "i" else mixture.logpdf)(x).sum()


@each_truth
def test_moments_alone_recover_two_components(truth):
    for seed in range(3):
        fit = dmm.fit(truth.sample(1_000_000, rng=seed), 2, family=truth.family)
        assert wasserstein(fit, truth) < 0.04 * np.ptp(truth.atoms)
        assert fit.family == truth.family and fit.sigma is None


@pytest.mark.parametrize(
    ("truth", "estimate"),
    [
        (TRUTHS[0], lambda x, r: special.perm(x, r)),
        (TRUTHS[2], lambda x, r: special.perm(x, r) / special.perm(12, r)),
        (TRUTHS[4], lambda x, r: special.perm(x, r) * 5.0**r / special.poch(5, r)),
        (TRUTHS[5], lambda x, r: x**r / special.factorial(r)),
        (TRUTHS[6], lambda x, r: x**r * 3.0**r / special.poch(3, r)),
        (TRUTHS[7], lambda x, r: x ** (2 * r) / np.prod(np.arange(1, 2 * r, 2))),
    ],
)
def test_the_textbook_unbiased_moments(simd, truth, estimate):
    x = truth.sample(50_000, rng=0)
    want = oracle.quadrature([oracle.exact(estimate(x, r).mean()) for r in range(4)])
    fit = dmm.fit(x, 2, family=truth.family)
    assert_allclose([fit.atoms, fit.weights], want, rtol=1e-9)


def test_geisslers_saxon_families():
    boys, count = (real_column("vcd", "Saxony", name) for name in ("nMales", "Freq"))
    fit = dmm.fit(boys, 2, family=Binomial(12), sample_weight=count)
    assert_allclose(
        [fit.atoms, fit.weights], [[0.474433, 0.602734], [0.650959, 0.349041]], atol=1e-6
    )
    assert_allclose(fit.means, 12 * fit.atoms)


@each_truth
def test_refine_reaches_the_maximum_that_scipy_finds(truth):
    x, gap = truth.sample(1500, rng=0), np.ptp(truth.atoms)

    def loss(p):
        atoms, first = truth.atoms + 0.1 * gap * np.tanh(p[:2]), special.expit(p[2])
        return -log_likelihood(dmm.Mixture([first, 1 - first], atoms, family=truth.family), x)

    best = -optimize.minimize(loss, np.zeros(3), method="Nelder-Mead").fun
    fit = dmm.fit(x, 2, family=truth.family, refine=True)
    assert log_likelihood(fit, x) >= best - 1e-4
    assert fit.info.log_likelihood == pytest.approx(log_likelihood(fit, x), abs=1e-3)


@pytest.mark.parametrize("refine", [False, True])
@each_truth
def test_weights_sketches_and_rows_agree(truth, refine):
    x, options = truth.sample(20_000, rng=1), {"family": truth.family, "refine": refine}
    counts = 1 + np.arange(len(x)) % 3
    want = dmm.fit(np.repeat(x, counts), 2, **options)
    sketch = dmm.Sketch(2).update(x[:99], counts[:99]) + dmm.Sketch(2).update(x[99:], counts[99:])
    assert_same_fit(dmm.fit(x, 2, sample_weight=counts, **options), want, 1e-7)
    assert_same_fit(dmm.fit(sketch, 2, **options), want, 1e-7)
    assert_same_fit(dmm.fit_many([x, x], 2, sample_weight=counts, **options)[1], want, 1e-7)


@each_truth
def test_select(truth):
    assert dmm.select(truth.sample(20_000, rng=2), 4, family=truth.family).k == 2


@allow_doubts
@pytest.mark.parametrize("refine", [False, True])
@each_truth
def test_excess_components_stay_in_the_domain(truth, refine):
    for seed in range(8):
        x = truth.sample(300, rng=seed)
        fit = dmm.fit(x, 3 + seed % 4, family=truth.family, refine=refine)
        assert_valid(fit, 6, 0)
        assert fit.moment(2) == pytest.approx(np.mean(x**2.0), rel=0.25)
        assert not refine or log_likelihood(fit, x) > log_likelihood(truth, x)
        assert_same_fit(dmm.Mixture(fit.weights, fit.atoms, family=truth.family), fit)


@pytest.mark.parametrize("refine", [False, True])
def test_a_poisson_rate_of_zero(refine):
    truth = dmm.Mixture([0.3, 0.7], [0, 4], family=Poisson())
    fits = [
        dmm.fit(truth.sample(10**5, rng=s), 2, family=Poisson(), refine=refine) for s in range(9)
    ]
    assert min(fit.atoms[0] for fit in fits) == 0
    assert max(wasserstein(fit, truth) for fit in fits) < 0.1
    with pytest.warns(dmm.FitWarning, match="constant"):
        assert dmm.fit([0, 0, 0], 2, family=Poisson(), refine=refine).atoms.tolist() == [0]


@pytest.mark.parametrize(
    ("family", "bad"),
    [
        (Poisson(), -1),
        (Poisson(), 1.5),
        (Binomial(5), 6),
        (NegativeBinomial(2), 0.5),
        (Exponential(), -1e-9),
        (Gamma(2), 0),
    ],
)
def test_values_outside_the_support(simd, family, bad):
    x = np.r_[np.tile([1, 2, 3, 4], 5000), bad, 1]
    with pytest.raises(ValueError, match="position 20000, outside the support"):
        dmm.fit(x, 2, family=family)
    with pytest.raises(ValueError, match="outside the support"):
        dmm.fit(dmm.Sketch(2).update(x), 2, family=family)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dmm.fit([0, 1, 2], 3, family=Binomial(4)), "at most 2 components"),
        (lambda: dmm.fit([0, 1], 1, family=Binomial(4), interval=(0, 4)), "probabilities"),
        (lambda: dmm.fit([0, 0], 1, family=Exponential()), "all zero"),
        (lambda: Binomial(0), "trials"),
        (lambda: Gamma(-1), "shape"),
        (lambda: NegativeBinomial(0), "size"),
        (lambda: NegativeBinomial(1e15), "use Poisson"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_step_of_one_asks_for_the_likelihood_as_any_other_does():
    counts, family = (
        np.random.default_rng(0).poisson([2, 9], (500, 2)).ravel(),
        dmm.families.Poisson(),
    )
    refined, plain = (dmm.fit(counts, 2, family=family, refine=flag) for flag in (True, False))
    assert dmm.fit(counts, 2, family=family, resolution=1) == refined != plain
    assert dmm.fit_many(counts[None], 2, family=family, resolution=1)[0] == refined
    assert dmm.fit(counts, 2, family=family, resolution=1, refine=False) == plain

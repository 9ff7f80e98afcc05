"""A time for every public call and option, and how time and memory grow with the data."""

from __future__ import annotations

from functools import partial

import pytest

from . import surface
from .conftest import Record
from .cost import cost, needs_glibc, record_growth
from .inputs import DATA, names_in, prepare

SHARES_THE_MACHINE = True
BUDGET_SECONDS = 0.1
# Linear growth gives 10, and more where only the smaller data fits in cache. Quadratic gives 100.
MOST_GROWTH = 20

TABLES = {
    "Calls that fit one sample": """
        fit(x, 3)
        fit(x, "auto")
        fit(x, 3, sigma=1.5)
        fit(z, 5, sigma=1)
        fit(z, 5, sigma=1, interval=(-1, 1))
        fit(z, 5, sigma=1, weighting="identity")
        fit(z, 5, sigma=1, solver="sdp")
        fit(x, 5, screen=0.5)
        fit(x, 3, batches=31)
        fit(x, 3, sample_weight=w)
        fit(gaps, 3, nan_policy="omit")
        fit(x, 3, workers=2)
        fit(x, 3, refine=True)
        fit(x, 3, refine=True, equal_variance=False)
        fit(rounded, 3, resolution=0.5)
        fit(clipped, 3, clipped=(-4, 4))
        fit(inside, 3, truncated=(-4, 4))
        fit(x, 3, outliers=True)
        fit(x, 3, fixed=[0])
        fit(counts, 3, family=Poisson())
        fit(counts, 3, family=Binomial(40))
        fit(counts, 3, family=NegativeBinomial(size=50))
        fit(waits, 3, family=Exponential())
        fit(waits, 3, family=Gamma(0.9))
        fit(x, 3, family=NormalScale())
        fit(counts, 3, family=Poisson(), refine=True)
        fit(waits, 3, family=Exponential(), refine=True)
        fit(x, 3, family=Gaussian(), refine=True)
        fit(x, 3, family=SkewNormal())
        fit(waits, 3, family=LogNormal())
        fit(waits, 3, family=Weibull())
        fit(shares, 3, family=Beta())
        select(x, 5)
        populations(x)
        bootstrap(x, 3, n_resamples=99, confidence_level=0.9, rng=0)
        order_test(x, 2, n_resamples=19, rng=0)
        fit_unbounded(x, 3)
        fit_unbounded(x, 3, L=10, tau=0.01, n_prime=1000)
        Sketch(3).update(x)
        Sketch(3, bins=0).update(x)
    """,
    "Calls that fit many samples": """
        fit_many(X, 3)
        fit_many(X.T, 3, axis=0)
        fit_many(X, 3, refine=True)
        fit_many(X, 3, refine=True, progress=True)
        fit_many(x, 3, groups=labels)
        select_many(X, 4)
        select_many(x, 4, groups=labels)
    """,
    "Calls in several dimensions": """
        fit_multivariate(Y, 3)
        fit_multivariate(Y, 3, cov=1)
        fit_multivariate(Y, 3, cov=1, method="random", rho=5, rng=0)
        fit_multivariate(Y, 3, refine=True)
        fit_multivariate(Y, 3, covariance_type="full", workers=1)
        fit_multivariate(Y, 3, outliers=True)
        fit_multivariate(Y, 3, family=StudentT())
        fit_multivariate(Y, 3, covariance_type="full", search="none")
        select_multivariate(Y, 4, rng=0)
        GaussianMixture(3, random_state=0).fit(Y)
        GaussianMixture(3, random_state=0).partial_fit(Y)
        GaussianMixture(3, random_state=0, search="likeliest").fit(Y)
        GaussianMixture(3, tol=1e-6, n_init=2, random_state=0, verbose=0).fit_predict(Y)
        GaussianMixture(3, max_iter=5, init_params="random", warm_start=True, tol=1).fit(Y)
        gaussian.predict(Y)
        gaussian.predict_proba(Y)
        gaussian.score_samples(Y)
        gaussian.score(Y)
        gaussian.aic(Y)
        gaussian.bic(Y)
        gaussian.sample(n)
        joint.outlier_proba(Y)
        joint.plot(Y, columns=(0, 1))
        joint.impute(Y)
        joint.logpdf(Y)
        joint.pdf(Y)
        joint.predict(Y)
        joint.predict_proba(Y)
        joint.sample(n)
        MomentMixture(n_components=3, reg_covar=0, random_state=0).fit(Y)
        MomentMixture(3, covariance_type="tied").fit_predict(Y)
        MomentMixture(3).partial_fit(x[:, None])
        estimator.predict(Y)
        estimator.predict_proba(Y)
        estimator.score_samples(Y)
        estimator.score(Y)
        estimator.aic(Y)
        estimator.bic(Y)
        estimator.sample(n_samples=n)
    """,
    "Calls that deconvolve": """
        deconvolve(t, sigma=1)
        deconvolve(t, sigma=errors)
        deconvolve(t, sigma=errors, k=3)
        deconvolve(t, sigma=errors, shape="scales", null_rows=9)
        deconvolve(t, sigma=errors, shape="scales", mode=0.5)
        deconvolve(t, sigma=errors, shape="smooth")
        deconvolve(c, trials=40)
        deconvolve(c, exposure=errors)
        prior.posterior(t, sigma=errors).mean
        prior.posterior(t, sigma=errors).interval()
        prior.posterior(t, sigma=errors).cdf(0)
        prior.cdf(t)
        prior.plot(x=t, sigma=errors)
    """,
    "Calls on a mixture": """
        mixture.logpdf(t)
        mixture.pdf(t)
        mixture.cdf(t)
        mixture.sf(t)
        mixture.ppf(q)
        mixture.predict(t)
        mixture.predict_proba(t)
        mixture.posterior_mean(t)
        robust.outlier_proba(t)
        mixture.sample(n)
        mixture.plot(data=t)
        found.predict(t)
        found.plot(data=t)
        poisson.logpmf(c)
        poisson.pmf(c)
        sample_moments(x, 6)
    """,
    "Calls that read no samples": """
        fit(sketch, 3)
        fit(sketch, 3, refine=True)
        fit(Intervals.from_histogram(*histogram), 3)
        fits.to_frame()
        selection.to_frame()
        selection.plot()
        sketch + sketch
        Sketch.from_json(sketch.to_json())
        Mixture.from_json(mixture.to_json())
        Mixture.from_parameters([0.7, 0.3], LogNormal(), s=0.3, scale=[20, 150])
        MultivariateMixture.from_json(joint.to_json())
        MultivariateMixture.from_parameters(joint.weights, joint.means, joint.cov, df=4)
        joint.marginal([0, 1])
        joint.conditional({0: 1})
        Prior.from_json(prior.to_json())
        mixture.moment(4)
        mixture.thresholds()
        mixture.to_scipy()
        wasserstein(mixture, other)
        hausdorff(mixture, other)
        total_variation(mixture, other)
        wasserstein(joint, joint)
        total_variation(joint, joint)
        hermite(m, 1)
        project(m, (-1, 1), weight=None)
        lindsay(m)
        quadrature(m)
        matching_pair(range(6))
    """,
}
ROWS = {line.strip(): name for name, text in TABLES.items() for line in text.strip().splitlines()}
# These change no work: where to draw, how often to print, and what scikit-learn passes and dmm
# ignores. bench_tables.py times the starts that users give.
FREE = {"ax=", "y=", "verbose_interval=", "weights_init=", "means_init=", "precisions_init="}


@needs_glibc
@pytest.mark.parametrize("code", ROWS)
def bench_call(record: Record, code: str) -> None:
    cell, call = partial(record, f"`{code}`", section=ROWS[code]), prepare(code)
    # The first call imports what it needs.
    call()
    small = cost(call, BUDGET_SECONDS)
    if names_in(code) & set(DATA):
        record_growth(cell, small, cost(prepare(code, 10), BUDGET_SECONDS), MOST_GROWTH)
    else:
        cell(1e3 * small.seconds, column="ms")


def bench_nothing_is_left_out(record: Record) -> None:
    used = {name for code in ROWS for name in surface.used(code, lambda part: prepare(part)())}
    missing = sorted(surface.public() - used - FREE)
    record("Calls and options with no row", len(missing), " ".join(missing), at_most=0, section="")

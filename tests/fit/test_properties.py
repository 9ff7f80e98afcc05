"""Whatever the data and the options, the result is a valid mixture or a clear error.

A refusal or a doubt passes any one case, so each search also has floors on the share of its cases
that give a sound fit with the data's own mean. Three cases in five are ordinary, and the others are
hostile. Each kind has its own floor, just under its least share over four seeds, since the cases
shift with Hypothesis's version. For a longer search, pass pytest ``--hypothesis-profile=long``.
"""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import dmm
from dmm import families, metrics, moments
from dmm.sklearn import MomentMixture

from ..helpers import assert_valid

# A clear error names an argument or the data.
NAMES = re.compile(
    r"\b(data|X|x|m|k|sigma|interval|sample_weight|batches|screen|equal_variance|cov|Sketch"
    r"|components|moments|points|weighting|weight|sample|clipped|truncated|resolution|fixed)\b"
)
# A generous bound that catches a search that does not end, not a slow one.
bounded = settings(deadline=60_000)

SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n) + rng.choice([0, 3, 9], n),
    "counts": lambda rng, n: rng.poisson(rng.choice([0.1, 3], n)).clip(0, 9).astype(float),
    "positive": lambda rng, n: rng.exponential(rng.choice([1, 30], n)),
    "heavy": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "far": lambda rng, n: rng.normal(size=n) + rng.choice([0, 3, 1e9], n),
    "tied": lambda rng, n: rng.choice([0.0, 1, 2], n),
    "spike": lambda rng, n: rng.normal(size=n) * (rng.random(n) < 0.1),
    "any scale": lambda rng, n: 10 ** rng.uniform(-30, 30, n),
}
FAMILIES = [
    families.Poisson(),
    families.Binomial(9),
    families.NegativeBinomial(0.5),
    families.Exponential(),
    families.Gamma(40),
    families.NormalScale(),
]
seeds = st.integers(0, 2**20)
widths = st.sampled_from([1, 0.01, 30, 1e-200, 1e200])


@st.composite
def ordinary_samples(draw):
    """Three groups of sigma 1, from 4 to 7 apart, of which the first lies at 0."""
    rng, n = np.random.default_rng(draw(seeds)), draw(st.sampled_from([400, 1500, 9000]))
    means = np.cumsum([0, *rng.uniform(4, 7, 2)])
    x = rng.choice(means, n, p=rng.dirichlet([12] * 3)) + rng.normal(size=n)
    return x.round(draw(st.sampled_from([15, 2, 1])))


@st.composite
def hostile_samples(draw):
    if draw(st.integers(0, 4)) == 0:
        return np.array(draw(st.lists(st.floats(allow_infinity=False), max_size=24)))
    rng, n = np.random.default_rng(draw(seeds)), draw(st.sampled_from([2, 12, 60, 400, 9000]))
    scale, shift = draw(st.sampled_from([(1, 0)] * 4 + [(1e-150, 0), (1e150, 0), (1, 1e12)]))
    return SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, n) * scale + shift


HOSTILE_CHOICES = {
    "sigma": widths,
    "family": st.sampled_from(FAMILIES),
    "interval": st.sampled_from([(0, 1), (-5, 5), (0.5, 0.5001), (1, 1e30), (-1e300, 1e300)]),
    "weighting": st.just("identity"),
    "solver": st.just("sdp"),
    "screen": st.sampled_from([1e-3, 0.5]),
    "batches": st.sampled_from([2, 5]),
    "refine": st.just(True),
    "equal_variance": st.just(False),
    "sample_weight": st.tuples(seeds, st.sampled_from([0, 1, 40])),
    "nan_policy": st.just("omit"),
    "workers": st.just(2),
    "L": widths,
    "tau": st.sampled_from([1e-9, 0.3]),
    "n_prime": st.sampled_from([1, 30]),
    "cov": widths,
    "method": st.just("random"),
    "resolution": st.sampled_from([0, 1e-200, 0.1, 1, 30]),
    "clipped": st.sampled_from([(0, None), (None, 2), (-1e300, 1e300)]),
    "truncated": st.sampled_from([(0, None), (None, 9), (-1e300, 1e300)]),
    "outliers": st.just(True),
    "fixed": st.sampled_from([[0], [1, 3]]),
}
# Values that suit `ordinary_samples`.
ORDINARY_CHOICES = {
    **{
        name: HOSTILE_CHOICES[name]
        for name in ("weighting", "refine", "equal_variance", "nan_policy", "workers", "outliers")
    },
    "sigma": st.just(1),
    "cov": st.just(1),
    "sample_weight": st.tuples(seeds, st.just(0)),
    "clipped": st.just((-10, 30)),
    "truncated": st.just((-20, None)),
    "fixed": st.just([0]),
}


def ordinary_matrix(x, columns):
    return np.column_stack([*np.random.default_rng(0).normal(size=(columns - 1, len(x))), x])


def hostile_matrix(x, columns):
    return np.column_stack([np.roll(x, lag) for lag in range(columns)])


@dataclass
class Inputs:
    """The strategies for one kind of case."""

    samples: st.SearchStrategy
    choices: dict
    orders: Callable
    matrix: Callable
    widths: st.SearchStrategy
    compatible: Callable

    def options(self, names):
        known = [name for name in names.split() if name in self.choices]
        chosen = st.sets(st.sampled_from(known), max_size=4).filter(self.compatible)
        return chosen.flatmap(
            lambda keys: st.fixed_dictionaries({key: self.choices[key] for key in sorted(keys)})
        )

    @property
    def matrices(self):
        return st.builds(self.matrix, self.samples.map(lambda x: x[:400]), st.integers(1, 4))


ORDINARY = Inputs(
    ordinary_samples(),
    ORDINARY_CHOICES,
    lambda most: st.just(3),
    ordinary_matrix,
    st.just(1),
    lambda names: not {"sigma", "equal_variance"} <= names,
)
HOSTILE = Inputs(
    hostile_samples(),
    HOSTILE_CHOICES,
    lambda most: st.integers(1, min(most, 5)) | st.integers(1, most),
    hostile_matrix,
    widths,
    lambda names: True,
)


def weights_from(options, n):
    if "sample_weight" not in options:
        return np.ones(n)
    seed, spread = options["sample_weight"]
    rng = np.random.default_rng(seed)
    return rng.integers(0, 3, n) * np.exp(spread * rng.normal(size=n))


def attempt(function, data, *arguments, **options):
    """The result, or None after a clear error. No warning but a FitWarning may escape."""
    if "sample_weight" in options:
        n = np.shape(data)[-(function is dmm.fit_many)]
        options["sample_weight"] = weights_from(options, n)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", dmm.FitWarning)
        try:
            return function(data, *arguments, **options)
        except ValueError as error:
            assert type(error).__module__ != "numpy.linalg" and NAMES.search(str(error)), error
            return None


def check_mean(found, x, options, tolerance):
    """`found` is the weighted mean of `x`, to that share of the range and to rounding."""
    weights = weights_from(options, len(x))
    kept = ~np.isnan(x) & (weights > 0)
    scale = np.abs(x[kept]).max() or 1
    z, shares = x[kept] / scale, weights[kept] / weights[kept].sum()
    assert abs(found / scale - z @ shares) <= tolerance * np.ptp(z) + 1e-13 + 1e-322 / scale


def check_sound(mixture, x, options):
    """Whether the fit is one that must have the data's mean. If so, it has."""
    info, scale_family = mixture.info, options.get("family") == families.NormalScale()
    # These findings are about the data, and leave the moments matched.
    doubts = info.doubts - {dmm.Doubt.ROUGH, dmm.Doubt.PILED_UP, dmm.Doubt.STRAYS}
    if doubts or scale_family or {"interval", "batches"} & set(options):
        return False
    exact = not info.projected and info.log_likelihood is None and info.method != "unbounded"
    check_mean(mixture.weights @ mixture.means, x, options, 1e-6 if exact else 0.2)
    return True


def search(strategies, *, ordinary, hostile, effort=1):
    """Run a test that counts its sound results in `tally`, and require these shares of them.

    `strategies` gives those of its other arguments, from an `Inputs`.
    """

    def decorate(check_case):
        def run(inputs, cases, phases):
            tally = Tally()
            chosen = settings(bounded, max_examples=int(effort * cases), phases=phases)
            chosen(given(*strategies(inputs))(check_case))(tally)
            return tally.sound / tally.cases

        def test():
            cases = settings.default.max_examples
            assert run(ORDINARY, 1.5 * cases, set(Phase) - {Phase.explicit}) >= ordinary
            assert run(HOSTILE, cases, set(Phase)) >= hostile

        return test

    return decorate


@dataclass
class Tally:
    cases: int = 0
    sound: int = 0


def check(mixture, k, options):
    assert_valid(mixture, k, *options.get("interval", ()))
    assert dmm.Mixture.from_json(mixture.to_json()) == mixture
    assert metrics.wasserstein(mixture, mixture) == 0
    assert "nan" not in repr(mixture)


COMMON = "sigma family interval equal_variance sample_weight nan_policy workers"
RECORDING = "family equal_variance sample_weight resolution clipped truncated outliers fixed"


@search(
    lambda of: (
        of.samples,
        of.orders(16) | (st.just("auto") if of is HOSTILE else st.nothing()),
        of.options(f"{COMMON} weighting solver screen batches refine"),
    ),
    effort=4,
    ordinary=0.98,
    hostile=0.22,
)
@example(np.array([1e-151, -1e-151]), 2, {"sigma": 1, "weighting": "identity"})
@example(np.arange(-9, 9) ** 5, 3, {"equal_variance": False, "interval": (0, 1)})
@example(np.sqrt(np.arange(60)) * 1e-150, 3, {"interval": (0.5, 0.5001)})
@example(10.0 ** -np.arange(121, 175), 4, {"family": FAMILIES[-1], "refine": True})
def test_fit(tally, x, k, options):
    tally.cases += 1
    if "equal_variance" in options:
        options["refine"] = True
    if mixture := attempt(dmm.fit, x, k, **options):
        check(mixture, 8 if k == "auto" else k, options)
        tally.sound += check_sound(mixture, x, options)


@search(
    lambda of: (
        of.samples,
        of.orders(16),
        st.sampled_from([0, 4, 4096] if of is HOSTILE else [4096]),
        of.options("sigma family refine screen"),
    ),
    ordinary=0.98,
    hostile=0.12,
)
def test_sketch(tally, x, k, bins, options):
    tally.cases += 1
    if sketch := attempt(dmm.Sketch(k, bins=bins).update, iter(np.array_split(x, 3))):
        assert dmm.Sketch.from_json(sketch.to_json()) == sketch and sketch.n == len(x)
        if mixture := attempt(dmm.fit, sketch, k, **options):
            check(mixture, k, options)
            tally.sound += check_sound(mixture, x, options)


@search(
    lambda of: (of.samples, of.orders(16), of.options(f"{COMMON} weighting refine")),
    ordinary=0.98,
    hostile=0.18,
)
def test_fit_many(tally, x, k, options):
    tally.cases += 1
    rows = np.array([x, -x])
    if fits := attempt(dmm.fit_many, rows, k, **options):
        for index in range(2):
            alone = attempt(dmm.fit, rows[index], k, **options)
            row = fits[index] if fits.ok[index] else None
            # Only `fit` reads the data again for finer bins.
            assert alone == row or dmm.Doubt.COARSE_BINS in row.info.doubts
        tally.sound += fits.ok[0] and check_sound(fits[0], x, options)


@search(lambda of: (of.samples, of.orders(6), of.options(COMMON)), ordinary=0.98, hostile=0.21)
def test_select(tally, x, k, options):
    tally.cases += 1
    if selection := attempt(dmm.select, x, k, **options):
        check(selection.best, k, options)
        assert "nan" not in str(selection)
        tally.sound += check_sound(selection.best, x, options)


@search(lambda of: (of.samples, of.orders(4), of.options(RECORDING)), ordinary=0.95, hostile=0.24)
@example(np.array([0.1, -0.1]), 3, {"fixed": [0], "outliers": True, "sample_weight": (171389, 40)})
@example(np.array([0.1]), 2, {"outliers": True, "resolution": 1e-200})
def test_recorded_data(tally, x, k, options):
    tally.cases += 1
    if selection := attempt(dmm.select, x[:400], k, **options):
        check(selection.best, k, options)
        assert 0 <= selection.best.info.outliers < 1 and "nan" not in str(selection)
        # These two say that the model is too small for the data, not that the fit went wrong.
        tally.sound += selection.best.info.doubts <= {dmm.Doubt.POOR_FIT, dmm.Doubt.ORDER_AT_LIMIT}


@search(
    lambda of: (
        of.samples,
        of.orders(6),
        of.options("sigma L tau n_prime sample_weight nan_policy"),
    ),
    ordinary=0.98,
    hostile=0.18,
)
@example(np.array([0, 9e307, 9e307]), 2, {})
def test_fit_unbounded(tally, x, k, options):
    tally.cases += 1
    if mixture := attempt(dmm.fit_unbounded, x, k, **options):
        check(mixture, k, options)
        tally.sound += check_sound(mixture, x, options)


@search(
    lambda of: (
        of.matrices,
        of.orders(5),
        of.options("cov method refine sample_weight nan_policy"),
    ),
    ordinary=0.96,
    hostile=0.15,
)
def test_fit_multivariate(tally, X, k, options):
    tally.cases += 1
    if mixture := attempt(dmm.fit_multivariate, X, k, **options):
        assert len(mixture.weights) <= k and abs(mixture.weights.sum() - 1) < 1e-12
        assert (mixture.weights > 0).all() and (mixture.cov.diagonal() > 0).all()
        assert np.isfinite(mixture.logpdf(mixture.means)).all()
        if not (mixture.info.warnings or "method" in options or np.isnan(X).any()):
            check_mean(mixture.weights @ mixture.means[:, -1], X[:, -1], options, 0.2)
            tally.sound += 1


@search(
    lambda of: (of.matrices, of.orders(4), st.booleans(), st.sampled_from([0, 1e-6])),
    ordinary=0.98,
    hostile=0.33,
)
@example(np.array([[0], [3e154]]), 1, False, 0)
def test_moment_mixture(tally, X, k, refine, ridge):
    tally.cases += 1
    if model := attempt(MomentMixture(k, refine=refine, reg_covar=ridge).fit, X):
        assert model.means_.shape == (k, X.shape[1]) and np.isfinite(model.precisions_).all()
        assert np.allclose(model.predict_proba(X).sum(axis=1), 1)
        # No more rows than columns is a singular covariance, whose warning `info` does not hold.
        if not model.mixture_.info.warnings and len(X) > X.shape[1]:
            check_mean(model.weights_ @ model.means_[:, -1], X[:, -1], {}, 0.2)
            tally.sound += 1


@search(
    lambda of: (
        of.samples,
        st.integers(1, 12) if of is HOSTILE else st.sampled_from([2, 4, 6]),
        of.widths,
    ),
    ordinary=0.98,
    hostile=0.18,
)
def test_moment_steps(tally, x, order, sigma):
    tally.cases += 1
    raw = attempt(moments.sample_moments, x, order)
    if raw is None:
        return
    check_mean(raw[1], x, {}, 1e-12)
    solved = set()
    for m in (raw, attempt(moments.hermite, raw, sigma)):
        for step, extra in (
            (moments.project, [(-2, 3)]),
            (moments.quadrature, []),
            (moments.lindsay, []),
        ):
            if m is not None and (result := attempt(step, m, *extra)) is not None:
                assert np.isfinite(np.hstack(result)).all()
                solved.add(step)
                if step is moments.quadrature:
                    check_mean(np.dot(*result), x, {}, 1e-6)
    tally.sound += len(solved) == 3

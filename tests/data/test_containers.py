"""Containers by roles by entry points by missing values: all give what plain NumPy gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm.sklearn import MomentMixture

from ..helpers import allow_doubts, draw
from .containers import CONTAINERS, close_files, masked, nans

pytestmark = [allow_doubts, pytest.mark.usefixtures("synchronous")]

N = 180
RNG = np.random.default_rng(0)
VECTOR = draw([30, 70], N, sigma=6).round()
MATRIX = np.column_stack([VECTOR, (VECTOR / 2 + RNG.normal(0, 5, N)).round()])
WEIGHTS = RNG.integers(0, 4, N).astype(float)
LABELS = RNG.choice([3.0, 5.0, 900.0], N, p=[0.6, 0.3, 0.1])
LINE = dmm.Mixture([0.4, 0.6], [30, 70], sigma=6)
PLANE = dmm.fit_multivariate(MATRIX, 2)
ESTIMATOR = MomentMixture(2).fit(MATRIX)
OMIT = {"nan_policy": "omit"}


def estimator(X, **options):
    return MomentMixture(1).fit(X, **options).mixture_


# For each role: the plain array, and the calls that take it.
ROLES = {
    "data": (
        VECTOR,
        {
            "fit": lambda x: dmm.fit(x, 2),
            "fit omit": lambda x: dmm.fit(x, 2, refine=True, **OMIT),
            "select": lambda x: dmm.select(x, 2, **OMIT).best,
            "update": lambda x: dmm.fit(dmm.Sketch(2).update(x, **OMIT), 2),
            "unbounded": lambda x: dmm.fit_unbounded(x, 2, **OMIT),
            "groups": lambda x: dmm.fit_many(x, 2, groups=LABELS, sample_weight=WEIGHTS),
            "groups omit": lambda x: dmm.fit_many(x, 2, groups=LABELS, **OMIT),
            "moments": lambda x: dmm.moments.sample_moments(x, 3),
        },
    ),
    "matrix": (
        MATRIX,
        {
            "columns": lambda X: dmm.fit_many(X, 2, axis=0, sample_weight=WEIGHTS),
            "columns omit": lambda X: dmm.fit_many(X, 2, axis=0, **OMIT),
            "rows": lambda X: dmm.fit_many(X, 1, sigma=1),
            "multivariate": lambda X: dmm.fit_multivariate(X, 1, cov=1),
            "multivariate omit": lambda X: dmm.fit_multivariate(
                X, 1, sample_weight=WEIGHTS, **OMIT
            ),
            "estimator": estimator,
            "score": ESTIMATOR.score,
        },
    ),
    "column": (
        VECTOR[:, None],
        {
            "fit": lambda X: dmm.fit(X, 2, **OMIT),
            "estimator": estimator,
            "partial_fit": lambda X: MomentMixture(2).partial_fit(X).mixture_,
        },
    ),
    "weights": (
        WEIGHTS,
        {
            "fit": lambda w: dmm.fit(VECTOR, 2, sample_weight=w),
            "update": lambda w: dmm.fit(dmm.Sketch(2).update(VECTOR, w), 2),
            "unbounded": lambda w: dmm.fit_unbounded(VECTOR, 2, sample_weight=w),
            "groups": lambda w: dmm.fit_many(VECTOR, 2, groups=LABELS, sample_weight=w),
            "multivariate": lambda w: dmm.fit_multivariate(MATRIX, 1, cov=1, sample_weight=w),
            "estimator": lambda w: estimator(VECTOR[:, None], sample_weight=w),
        },
    ),
    "weight matrix": (
        MATRIX % 3,
        {"columns": lambda w: dmm.fit_many(MATRIX, 2, axis=0, sample_weight=w)},
    ),
    "groups": (
        LABELS,
        {
            "raise": lambda g: dmm.fit_many(VECTOR, 2, groups=g),
            "omit": lambda g: dmm.fit_many(VECTOR, 2, groups=g, sample_weight=WEIGHTS, **OMIT),
        },
    ),
    "points": (
        VECTOR,
        {
            name: lambda x, name=name: getattr(LINE, name)(x).ravel()
            for name in ("logpdf", "cdf", "predict", "predict_proba", "posterior_mean")
        },
    ),
    "rows of points": (
        MATRIX,
        {"logpdf": PLANE.logpdf, "predict": PLANE.predict, "estimator": ESTIMATOR.predict_proba},
    ),
}


def numbers_of(result):
    if hasattr(result, "ok"):
        # A frame's fits are named after its columns, which its NumPy twin does not have.
        grouped = len(result) == len(np.unique(LABELS))
        labels = result.groups.astype(float) if grouped else []
        parts = (result.weights, result.atoms, result.sigma, result.ok, labels)
    elif hasattr(result, "means"):
        spread = result.cov if hasattr(result, "cov") else result.sigma
        parts = (result.weights, result.means, spread, result.info.n)
    else:
        parts = (result,)
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.fixture(autouse=True)
def _files():
    yield
    close_files()


@pytest.mark.filterwarnings("ignore:X has feature names")
@pytest.mark.usefixtures("small_slices")
@pytest.mark.parametrize("missing", [False, True], ids=["whole", "missing"])
@pytest.mark.parametrize(
    ("name", "role"),
    [
        (name, role)
        for name, container in CONTAINERS.items()
        for role, (plain, _) in ROLES.items()
        if plain.ndim in container.dimensions
    ],
)
def test_the_result_is_that_of_numpy(name, role, missing):
    container, (plain, calls) = CONTAINERS[name], ROLES[role]
    gone = np.zeros(plain.shape, bool)
    gone.reshape(N, -1)[[7, 100, N - 1], 0] = missing
    given, twin = container.make(plain, gone), (masked if container.masks else nans)(plain, gone)
    for entry, call in calls.items():
        if entry == "unbounded" and role == "data" and name.startswith("dask"):
            with pytest.raises(TypeError, match="several times"):
                call(given)
            continue
        try:
            want = numbers_of(call(twin))
        except ValueError:
            assert missing, entry
            with pytest.raises(ValueError, match=r"NaN|nan|missing"):
                call(given)
        else:
            assert_allclose(numbers_of(call(given)), want, rtol=1e-6, atol=1e-9, err_msg=entry)


@pytest.mark.parametrize("hide", [masked, nans])
def test_numpy_itself_leaves_out_just_what_is_missing(hide):
    gone = np.arange(N) % 9 == 0
    x, X = hide(VECTOR, gone), hide(MATRIX, np.column_stack([gone, 0 * gone]).astype(bool))
    assert dmm.fit(x, 1, **OMIT).means == pytest.approx(VECTOR[~gone].mean())
    assert dmm.fit_multivariate(X, 1, **OMIT).means[0] == pytest.approx(MATRIX[~gone].mean(axis=0))
    fits = dmm.fit_many(VECTOR, 1, groups=hide(LABELS, gone), **OMIT)
    assert fits.atoms[:, 0] == pytest.approx(
        [VECTOR[~gone & (g == LABELS)].mean() for g in (3, 5, 900)]
    )
    if hide is masked:
        assert estimator(x[:, None]).means == pytest.approx(VECTOR[~gone].mean())
        assert estimator(X).means[0] == pytest.approx(MATRIX[~gone].mean(axis=0))
        assert ESTIMATOR.score(X) == pytest.approx(ESTIMATOR.score_samples(MATRIX[~gone]).mean())
    with pytest.raises(ValueError, match="missing value at position 0"):
        LINE.pdf(x)

"""MomentMixture beside GaussianMixture."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import dmm
from dmm.sklearn import MomentMixture

from .helpers import allow_doubts, draw

X = np.column_stack([draw([0, 4, 9], 1500), draw([0], 1500, seed=1)])
each_width = pytest.mark.parametrize("X", [X[:, :1], X], ids=["one column", "two columns"])


@allow_doubts
@parametrize_with_checks([MomentMixture(), MomentMixture(2), MomentMixture(refine=False)])
def test_estimator_checks(estimator, check):
    check(estimator)


@each_width
def test_it_agrees_with_a_converged_gaussian_mixture(X):
    options = {"n_components": 3, "covariance_type": "tied", "reg_covar": 1e-6, "random_state": 0}
    ours, peer = MomentMixture(**options), GaussianMixture(**options, tol=1e-12, max_iter=9999)
    labels, order = ours.fit_predict(X), np.argsort(peer.fit(X).means_[:, 0])
    assert ours.converged_
    assert_array_equal(order[labels], peer.predict(X))
    for name in ("weights_", "means_"):
        assert_allclose(getattr(ours, name), getattr(peer, name)[order], atol=1e-4, strict=True)
    for name in ("covariances_", "precisions_", "precisions_cholesky_"):
        assert_allclose(getattr(ours, name), getattr(peer, name), atol=1e-4, strict=True)
    assert_allclose(ours.predict_proba(X), peer.predict_proba(X)[:, order], atol=1e-4)
    for name in ("score", "score_samples", "aic", "bic"):
        assert_allclose(getattr(ours, name)(X), getattr(peer, name)(X), atol=1e-3, strict=True)
    points, labels = ours.sample(50_000)
    assert_allclose(np.bincount(labels) / 50_000, ours.weights_, atol=0.01)
    assert_allclose(
        np.cov((points - ours.means_[labels]).T), ours.covariances_.squeeze(), atol=0.03
    )


@each_width
def test_weights_act_as_repeats(X):
    counts = np.arange(len(X)) % 3
    repeated = np.repeat(X, counts, axis=0)
    weighted, plain = MomentMixture(3).fit(X, sample_weight=counts), MomentMixture(3).fit(repeated)
    assert_allclose(weighted.means_, plain.means_, atol=1e-4)
    assert weighted.bic(X, sample_weight=counts) == pytest.approx(plain.bic(repeated))
    assert weighted.score(X, sample_weight=counts) == pytest.approx(plain.score(repeated))


@allow_doubts
@pytest.mark.parametrize("refine", [False, True])
def test_partial_fit_equals_fit(refine):
    model = MomentMixture(3, refine=refine)
    for chunk in np.split(X[:, :1], [1, 2, 700]):
        model = pickle.loads(pickle.dumps(model.partial_fit(chunk)))
    assert_allclose(model.means_, MomentMixture(3, refine=refine).fit(X[:, :1]).means_, atol=1e-8)
    with pytest.raises(ValueError, match="one column"):
        MomentMixture(3).partial_fit(X)
    assert not hasattr(MomentMixture(3).fit(X), "partial_fit")


def test_a_failed_fit_changes_nothing():
    frame = pd.DataFrame({"a": X[:, 0]})
    model = MomentMixture(3).fit(frame)
    before = pickle.dumps(model)
    for method, data in ((model.fit, X), (model.partial_fit, frame)):
        with pytest.raises(ValueError, match="sample_weight"):
            method(data, sample_weight=-np.ones(len(X)))
    with pytest.raises(ValueError, match="feature names"):
        model.partial_fit(frame.rename(columns={"a": "b"}))
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("data", [[[1], [1], [5]], np.c_[X[:, 0], np.ones(len(X))]])
def test_degenerate_data_keeps_the_shapes_and_warns(data):
    with pytest.warns(dmm.FitWarning):
        model = MomentMixture(3).fit(data)
    assert model.weights_.shape == (3,) and model.means_.shape == (3, np.shape(data)[1])
    assert model.predict_proba(data).shape == (len(data), 3)
    assert np.isfinite(model.score(data))


def test_small_units_are_not_swamped():
    assert MomentMixture(3).fit(X * 1e-6).covariances_[0, 0] == pytest.approx(1e-12, rel=0.1, abs=0)


@allow_doubts
@each_width
def test_grid_search_over_a_pipeline(X):
    grid = {"momentmixture__n_components": [1, 2, 3]}
    search = GridSearchCV(make_pipeline(StandardScaler(), MomentMixture()), grid, cv=3).fit(X)
    assert search.best_params_ == {"momentmixture__n_components": 3}


@pytest.mark.parametrize(
    "options", [{"n_components": 17}, {"covariance_type": "full"}, {"reg_covar": -1}], ids=str
)
def test_bad_parameters(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        MomentMixture(**options).fit(X)

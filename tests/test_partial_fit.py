import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import dmm
from dmm.sklearn import GaussianMixture

KINDS = ["full", "tied", "diag", "spherical"]


def clusters(n=20_000, apart=12):
    rng = np.random.default_rng(0)
    y = rng.choice(4, n, p=[0.4, 0.3, 0.2, 0.1])
    return apart * np.eye(4, 6)[y] + rng.normal(size=(n, 6)) * (1 + y[:, None] / 6), y


def streamed(batches, **options):
    model = GaussianMixture(4, random_state=0, **options)
    for batch in batches:
        model = pickle.loads(pickle.dumps(model.partial_fit(batch)))
    return model


@pytest.mark.parametrize("apart", [12, 3.5])
@pytest.mark.parametrize("kind", KINDS)
def test_one_pass_ends_near_the_fit(kind, apart):
    X, _ = clusters(apart=apart)
    whole = GaussianMixture(4, covariance_type=kind, random_state=0).fit(X)
    assert streamed(np.split(X, 20), covariance_type=kind).score(X) > whole.score(X) - 0.01


def test_far_clusters_get_their_own_moments_however_the_batches_are_cut():
    X, y = clusters(4000, apart=100)
    model = streamed(np.split(X + 1e6, [500, 501, 503, 1500]), reg_covar=0.01)
    for j, label in enumerate(model.predict(100 * np.eye(4, 6) + 1e6)):
        assert model.weights_[label] == pytest.approx((y == j).mean())
        np.testing.assert_allclose(model.means_[label] - 1e6, X[y == j].mean(axis=0), atol=1e-7)
        own = np.cov(X[y == j].T, bias=True) + 0.01 * np.eye(6)
        np.testing.assert_allclose(model.covariances_[label], own, atol=1e-7)


def test_weights_are_repeats_and_fit_starts_afresh():
    X, _ = clusters(2000, apart=30)
    first, counts = GaussianMixture(4, random_state=0).fit(X[:1000]), np.arange(1000) % 3
    weighted = copy.copy(first).partial_fit(X[1000:], sample_weight=counts)
    repeated = copy.copy(first).partial_fit(X[1000:].repeat(counts, axis=0))
    np.testing.assert_allclose(weighted.covariances_, repeated.covariances_, atol=1e-9)
    assert not np.allclose(weighted.means_, first.means_)
    np.testing.assert_array_equal(weighted.fit(X[:1000]).means_, first.means_)


def test_sorted_batches_warn():
    X, y = clusters()
    with pytest.warns(dmm.FitWarning, match="Shuffle"):
        streamed(np.split(X[np.argsort(y, kind="stable")], 20))


def test_a_bad_batch_changes_nothing():
    frame = pd.DataFrame(clusters(1000)[0].astype(np.float32), columns=list("abcdef"))
    model = streamed([frame, frame])
    assert model.means_.dtype == np.float32
    before = pickle.dumps(model)
    for batch, text in [(frame.shift(), "NaN"), (frame.iloc[:, ::-1], "feature names")]:
        with pytest.raises(ValueError, match=text):
            model.partial_fit(batch)
    assert pickle.dumps(model) == before
    with pytest.raises(ValueError, match="earlier batches were fitted with 4"):
        model.set_params(n_components=3).partial_fit(frame)

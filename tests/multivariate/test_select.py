import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.metrics import homogeneity_score

import dmm
from dmm._data import lazy

CENTRES = 7 * np.array([[0, 0, 0], [1, 0, 1], [0, 1, 1]])
TURNED = np.array([[1, 0.8, 0], [0, 0.6, 0.7], [0, 0, 0.5]])
ROOTS = {
    "spherical": [s * np.eye(3) for s in (0.5, 1, 1.5)],
    "diag": [np.diag(np.roll([0.4, 1, 1.5], j)) for j in range(3)],
    "tied": [TURNED] * 3,
    "full": [np.roll(TURNED, j, axis=1) for j in range(3)],
}


def table(kind="full", n=600, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=n)
    return CENTRES[y] + np.einsum("na,nab->nb", rng.normal(size=(n, 3)), np.array(ROOTS[kind])[y])


@pytest.mark.parametrize("kind", ROOTS)
def test_finds_the_order_and_the_type(kind):
    choice = dmm.select_multivariate(X := table(kind), 5)
    assert (choice.k, choice.covariance_type) == (3, kind)
    best = choice.best
    parts = zip(best.weights, best.means, best.covariances, strict=True)
    loglik = np.log(sum(w * multivariate_normal(m, c).pdf(X) for w, m, c in parts)).sum()
    free = 11 + {"spherical": 3, "diag": 9, "tied": 6, "full": 18}[kind]
    assert choice.bic[3] == pytest.approx(free * np.log(len(X)) - 2 * loglik)
    alone = dmm.fit_multivariate(X, 3, covariance_type=kind, refine=True)
    np.testing.assert_allclose(best.means, alone.means, atol=1e-3)


@pytest.mark.parametrize("standardise", [False, True])
@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.9, 0.1], [0.98, 0.02]])
def test_an_unrelated_discrete_column_adds_no_groups(shares, standardise):
    rng = np.random.default_rng(1)
    y = rng.integers(2, size=1000)
    X = np.column_stack(
        [rng.normal(size=(1000, 2)) + 4 * y[:, None], rng.choice(2, 1000, p=shares)]
    )
    X = X / X.std(axis=0) if standardise else X
    choice = dmm.select_multivariate(X, 5)
    assert choice.k == 2
    assert (choice.best.predict(X) == y).mean() > 0.98


@pytest.mark.filterwarnings("ignore:the best order is max_k")
@pytest.mark.parametrize("levels", [3, 4, 5])
def test_a_column_of_a_few_levels_counts_only_by_how_it_goes_with_the_others(levels):
    rng = np.random.default_rng(0)
    y, code = rng.integers(2, size=5000), rng.integers(levels, size=5000)
    X = np.column_stack([rng.normal(size=(5000, 2)) + 4 * y[:, None], code])
    assert dmm.select_multivariate(X, 5).k == 2
    X[:, 0] += 9 * (moved := y & (code > 0))
    assert homogeneity_score(y + moved, dmm.select_multivariate(X, 6).best.predict(X)) > 0.95


def test_a_group_that_is_flat_in_one_column_is_still_a_group():
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=900)
    X = np.column_stack([CENTRES[y] + rng.normal(size=(900, 3)), rng.normal(size=900) * (y > 0)])
    assert dmm.select_multivariate(X, 5).k == 3


@pytest.mark.parametrize("n", [12, 40, 300])
def test_one_gaussian_is_one_group(n):
    tables = np.random.default_rng(n).normal(size=(5, n, 3))
    assert [dmm.select_multivariate(X, 4).k for X in tables] == [1] * 5


@pytest.mark.filterwarnings("ignore:the best order is max_k")
def test_workers_and_weights():
    X, counts = table(n=300), np.random.default_rng(0).integers(1, 4, 300)
    one, two = (
        dmm.select_multivariate(X, 4, workers=w, rng=np.random.default_rng(3)) for w in (1, 2)
    )
    assert one == two
    weighted = dmm.select_multivariate(X, 3, sample_weight=counts, covariance_type="full").bic
    repeated = dmm.select_multivariate(X.repeat(counts, axis=0), 3, covariance_type="full").bic
    assert weighted[3] == pytest.approx(repeated[3])


def test_a_long_table_is_searched_on_a_sample_and_scored_on_all(monkeypatch):
    monkeypatch.setattr(lazy, "SLICE_VALUES", 6000)
    choice = dmm.select_multivariate(X := table("tied", 30_000), 4)
    assert (choice.k, choice.covariance_type) == (3, "tied")
    exact = dmm.fit_multivariate(X, 3, refine=True).info.log_likelihood
    assert choice.best.info.log_likelihood == pytest.approx(exact, abs=0.05)


def test_table_frame_plot_and_pickle():
    frame = pd.DataFrame(table(), columns=list("abc"))
    choice = dmm.select_multivariate(frame, 4, covariance_type=["full", "diag"])
    assert isinstance(choice, dmm.Selection)
    assert repr(choice).splitlines()[1].split()[:2] == ["full", "3"]
    listed = choice.to_frame()
    assert len(listed) == 8
    assert listed.score.is_monotonic_increasing
    assert listed.fit[0] is choice.best
    again = pickle.loads(pickle.dumps(choice))
    assert (again, repr(again)) == (choice, repr(choice))
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert [line.get_label() for line in choice.plot(figure.subplots()).lines] == ["full", "diag"]


def test_doubts_and_errors():
    X = table(n=300)
    with pytest.warns(dmm.FitWarning, match="only diagonal and spherical"):
        dmm.select_multivariate(np.column_stack([X, X.sum(axis=1)]), 2)
    with pytest.warns(dmm.FitWarning, match="Raise max_k"):
        dmm.select_multivariate(np.vstack([X, X + 40]), 3)
    with pytest.warns(dmm.FitWarning, match="frequencies"):
        dmm.select_multivariate(X, 2, sample_weight=np.full(300, 0.1))
    for data, options, text in [
        (np.column_stack([X, np.ones(300)]), {}, "column 3 of X is constant"),
        (np.vstack([X, [[0, np.nan, 0]]]), {}, "row 300, column 1"),
        (X, {"covariance_type": []}, "at least one"),
        (X, {"covariance_type": "VEV"}, "covariance_type"),
    ]:
        with pytest.raises(ValueError, match=text):
            dmm.select_multivariate(data, 2, **options)


def test_heavy_tails_and_missing_cells():
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=900)
    noise = rng.normal(size=(900, 3)) @ TURNED
    heavy = 2 * CENTRES[y] + noise / np.sqrt(rng.chisquare(4, (900, 1)) / 4)
    choice = dmm.select_multivariate(heavy, 5, family=dmm.families.StudentT())
    assert (choice.k, choice.covariance_type) == (3, "tied")
    assert 2.5 < np.median(choice.best.df) < 6
    holed = np.where(rng.random((900, 3)) < 0.15, np.nan, CENTRES[y] + noise)
    choice = dmm.select_multivariate(holed, 5, nan_policy="marginalize")
    assert (choice.k, choice.covariance_type) == (3, "tied")
    assert choice.best.info.n == (~np.isnan(holed)).any(axis=1).sum()

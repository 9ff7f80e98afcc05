"""`select` among several families."""

import pickle
from pathlib import Path

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dmm
from dmm.families import (
    Beta,
    Binomial,
    Gamma,
    Gaussian,
    LogNormal,
    NegativeBinomial,
    Poisson,
    StudentT,
    Weibull,
)

from ..helpers import quietly


def two(frozen, n=10_000, seed=0):
    """From SciPy's distribution with a pair for each parameter."""
    rng = np.random.default_rng(seed)
    return frozen.rvs((n, 2), rng)[np.arange(n), (rng.random(n) < 0.4).astype(int)]


def with_share(x, value, share):
    return np.where(np.random.default_rng(1).random(len(x)) < share, value, x)


X = two(stats.lognorm([0.6, 0.5], scale=[1, 8]))
SOME = [Gaussian(), LogNormal(), Weibull()]


@pytest.mark.parametrize(
    ("family", "frozen"),
    [
        (None, stats.norm([-1, 4], [1, 2])),
        (LogNormal(), stats.lognorm([0.6, 0.5], scale=[1, 8])),
        (Gamma(), stats.gamma([2, 12], scale=[0.5, 1])),
        (Weibull(), stats.weibull_min([1.5, 6], scale=[1, 6])),
        (Beta(), stats.beta([2, 9], [12, 2])),
        (StudentT(), stats.t(3, [0, 8])),
        (Poisson(), stats.poisson([1, 9])),
        (NegativeBinomial(), stats.nbinom([3, 20], [0.5, 0.3])),
    ],
)
def test_auto_finds_the_family_and_the_order(family, frozen):
    selection = dmm.select(two(frozen), 3, family="auto")
    assert (selection.best.family, selection.k) == (family, 2)
    assert list(selection.fits) == [1, 2, 3]


def test_each_order_has_the_best_of_the_listed_families():
    x = X[:2000]
    selection = dmm.select(x, 3, family=SOME)
    alone = [quietly(dmm.select, x, 3, family=f, equal_variance=False) for f in SOME]
    for k in (1, 2, 3):
        winner = min(alone, key=lambda one: one.scores[k])
        assert (selection.fits[k], selection.scores[k]) == (winner.fits[k], winner.scores[k])


@pytest.mark.parametrize("families", [[Gaussian(), Gamma(), Poisson()], [Weibull(), Poisson()]])
def test_scores_of_counts_are_those_of_the_same_unit_cells(families):
    x = np.random.default_rng(0).poisson(1.5, 5000)
    table = dmm.select(x, 2, family=families, resolution=1).to_frame()
    for row in table[table.k == 1].itertuples():
        log_likelihood = np.log(row.fit.cdf(x + 0.5) - row.fit.cdf(x - 0.5)).sum()
        assert row.score == pytest.approx(
            row.n_parameters * np.log(5000) - 2 * log_likelihood, abs=1
        )


@pytest.mark.parametrize(
    ("x", "family", "masses"),
    [
        (with_share(stats.lognorm(1).rvs(10_000, 0), 0, 0.3), LogNormal(), {0: 0.3}),
        (with_share(stats.poisson(4).rvs(10_000, 0), 0, 0.3), Poisson(), {0: 0.3}),
        (np.append(stats.beta(2, 1.5).rvs(7000, 0), [0, 0, 1] * 1000), Beta(), {0: 0.2, 1: 0.1}),
        # These zeros come from rounding alone.
        (stats.weibull_min(0.7, scale=30).rvs(10_000, 0).round() / 10, Weibull(), {}),
    ],
    ids=["zeros", "counts", "proportions", "rounded"],
)
def test_values_on_an_edge_get_a_mass_if_they_need_one(x, family, masses):
    selection = quietly(dmm.select, x, 3, family="auto")
    assert (selection.best.family, selection.k) == (family, 1 + len(masses))
    assert selection.to_frame().fixed[0] == tuple(masses)
    weights = dict(zip(selection.best.atoms, selection.best.weights, strict=True))
    assert_allclose([weights[atom] for atom in masses], list(masses.values()), atol=0.02)


@pytest.mark.parametrize(
    "wrap",
    [lambda x: iter(np.split(x, 4)), lambda x: da.from_array(x, 3000), dmm.Sketch(2).update],
    ids=["stream", "dask", "sketch"],
)
def test_containers_and_workers_change_nothing(wrap):
    expected = dmm.select(X, 2, family=SOME).to_frame()
    found = dmm.select(wrap(X), 2, family=SOME, workers=2).to_frame()
    assert found.family.tolist() == expected.family.tolist()
    assert_allclose(found.score, expected.score, atol=0.01)


def test_intervals_weights_and_limits():
    counts, edges = np.histogram(X, np.geomspace(0.05, 100, 40))
    values, repeats = np.unique(X.round(2), return_counts=True)
    for data, options in [
        (dmm.Intervals.from_histogram(counts, edges), {}),
        (values, {"sample_weight": repeats}),
        (X.clip(max=15), {"clipped": (None, 15)}),
        (X[X > 0.5], {"truncated": (0.5, None)}),
    ]:
        best = dmm.select(data, 2, family="auto", **options).best
        assert best.family == LogNormal()
        assert_allclose(best.parameters["scale"], [1, 8], rtol=0.05)


def test_pruning_spares_work_and_keeps_the_answer():
    x = X[:3000]
    table = dmm.select(x, 4, family="auto").to_frame()
    assert table.groupby("family").k.max()[["LogNormal", "SkewNormal"]].tolist() == [4, 2]
    assert table.fit[0] == dmm.select(x, 4, family=[*SOME, Gamma(), StudentT()]).best


def test_a_binomial_stops_at_the_orders_it_can_identify():
    x = stats.binom(3, 0.4).rvs(2000, 0)
    table = dmm.select(x, 3, family=[Binomial(3), Poisson()]).to_frame()
    assert (table.family[0], table.k[table.family == table.family[0]].max()) == (
        "Binomial(trials=3)",
        2,
    )


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (X, {"family": "best"}, TypeError, "'auto'"),
        (X, {"family": []}, ValueError, "empty list"),
        (X, {"family": [Gamma]}, TypeError, "instance"),
        (X, {"family": "auto", "sigma": 1}, ValueError, "sigma is for"),
        (X, {"family": "auto", "clipped": (1, 2)}, ValueError, "outside clipped"),
        (X - 1, {"family": SOME}, ValueError, "outside the support of LogNormal"),
        (X, {"family": [None, Poisson()]}, ValueError, "fractions"),
        ([], {"family": "auto"}, ValueError, "empty"),
    ],
)
def test_refusals(data, options, error, message):
    with pytest.raises(error, match=message):
        dmm.select(data, 2, **options)


@pytest.mark.parametrize("x", [[3.5] * 20, [0] * 20, [0, 1] * 20, [0, 0, 0, 0.5], [-1, 2, 7]])
def test_scant_data_gets_every_order(x):
    assert list(quietly(dmm.select, x, 3, family="auto").fits) == [1, 2, 3]


def test_the_table_the_frame_and_the_plot_agree():
    selection = dmm.select(X, 2, family=SOME)
    table, lines = selection.to_frame(), repr(selection).splitlines()
    assert len(table) == 6 and table.score.is_monotonic_increasing
    assert table.fit[0] is selection.best and lines[1].endswith("best")
    assert [line.split()[:2] for line in lines[1:]] == table[["family", "k"]].astype(
        str
    ).values.tolist()
    ax = selection.plot()
    for line in ax.lines:
        rows = table[table.family == line.get_label()].sort_values("k")
        assert_allclose(line.get_xydata(), rows[["k", "behind"]])
    assert len(ax.lines) == 3
    plt.close(ax.figure)


def test_pickles_keep_every_model():
    stored = pickle.loads((Path(__file__).parents[1] / "fixtures/selection-v3.pickle").read_bytes())
    table = stored.to_frame()
    assert (stored.k, table.family[0], table.fixed[0], len(table)) == (2, "Gamma", (0,), 3)
    again = pickle.loads(pickle.dumps(stored))
    assert again == stored and again.to_frame().equals(table)


def test_rounded_zeros_need_no_mass_among_more_values_than_bins():
    x = np.random.default_rng(0).gamma(0.4, 3000, 50_000).round()
    assert dmm.select(x, 2, family=[Gamma()]).k == 1

"""select, screen and k="auto"."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import dmm

from ..helpers import allow_doubts, assert_same_fit, draw, real_column


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_select_finds_the_true_order(k):
    chosen = [dmm.select(draw(3 * np.arange(k), 10_000, seed), 6).k for seed in range(20)]
    assert chosen.count(k) >= 18


@pytest.mark.parametrize(
    ("options", "parameters"), [({}, 4), ({"sigma": 6}, 3), ({"equal_variance": False}, 5)]
)
def test_bic_is_the_textbook_one(options, parameters):
    x = real_column("datasets", "faithful", "waiting")
    selection = dmm.select(x, 4, **options)
    assert list(selection.fits) == list(selection.bic) == [1, 2, 3, 4]
    assert selection.best == dmm.fit(x, 2, refine=True, **options)
    want = parameters * np.log(272) - 2 * selection.best.logpdf(x).sum()
    assert selection.bic[2] == pytest.approx(want)


def test_select_reads_the_data_once_and_prints_the_runners_up():
    selection = dmm.select(iter(np.split(draw([0, 4], 3000), 3)), 3)
    header, *rows = str(selection).splitlines()
    assert "BIC" in header and rows[0].endswith("best")
    assert [row.split()[0] for row in rows] == ["2", "3", "1"]


def test_select_warns_of_weights_that_are_not_frequencies():
    with pytest.warns(dmm.FitWarning, match="frequencies"):
        dmm.select(draw([0, 4], 1000), 3, sample_weight=np.full(1000, 1e-3))


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("tau", [0.005, 0.05, 0.5, 50])
def test_screening_follows_the_papers_rule(tau, sigma):
    x = draw([-1, 0.5], 5000)
    z = stats.zscore(x)
    rejected = next((j for j in range(1, 11) if np.var(z**j) / len(x) > tau), 11)
    # k atoms need 2k - 1 moments, and an unknown sigma one more.
    k = max((rejected - (sigma is None)) // 2, 1)
    assert_same_fit(dmm.fit(x, 5, sigma=sigma, screen=tau), dmm.fit(x, k, sigma=sigma))


def test_normalised_weights_do_not_change_the_screening():
    x = draw([-2, 2], 10_000)
    fit = dmm.fit(x, 5, screen=0.5, sample_weight=np.full(len(x), 1e-4))
    assert_same_fit(fit, dmm.fit(x, 5, screen=0.5), 1e-7)


@allow_doubts
def test_auto_converges_to_a_uniform_mixing_distribution():
    def error(n, seed):
        rng = np.random.default_rng(seed)
        fit = dmm.fit(rng.uniform(-4, 4, n) + rng.normal(size=n), "auto", sigma=1)
        assert len(fit.atoms) <= np.log(n) / np.log(np.log(n))
        return stats.wasserstein_distance(fit.atoms, np.linspace(-4, 4, 2001), fit.weights)

    errors = [np.mean([error(n, seed) for seed in range(5)]) for n in (100, 10_000, 1_000_000)]
    assert errors[0] > 1.15 * errors[1] > 1.15**2 * errors[2]


def test_auto_respects_a_sketch_and_a_binomial():
    x = draw([-4, 0, 4], 100_000)
    assert_same_fit(dmm.fit(dmm.Sketch(2).update(x), "auto"), dmm.fit(x, 2))
    counts, family = np.digitize(x, [-3, 0, 3]), dmm.families.Binomial(3)
    assert_same_fit(dmm.fit(counts, "auto", family=family), dmm.fit(counts, 2, family=family))


def test_a_stored_selection_keeps_the_order_that_its_scores_chose():
    stored = Path(__file__).parents[1] / "fixtures" / "selection-v2.pickle"
    selection = pickle.loads(stored.read_bytes())
    assert (selection.k, min(selection.bic, key=selection.bic.get)) == (1, 2)
    assert selection.fits[1].atoms[0] == pytest.approx(3.5)
    assert pickle.loads(pickle.dumps(selection)).scores == selection.scores


def test_an_order_at_the_limit_is_a_doubt_of_the_call_alone():
    x = draw([0, 5, 10], 2000)
    with pytest.warns(dmm.FitWarning, match="max_k=3") as caught:
        selection = dmm.select(x, 3)
    assert [warning.message.doubt for warning in caught] == [dmm.Doubt.ORDER_AT_LIMIT]
    assert list(selection.fits) == [1, 2, 3] and not selection.best.info.doubts
    assert not dmm.select_many([x], 3).doubtful.any()
    assert dmm.select(x, 4).k == 3 and dmm.select(draw([0, 5], 2000), 2).k == 2

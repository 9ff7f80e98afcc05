"""The order test: its statistic, its level, and the samples that it simulates."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import softmax

import dmm
from dmm import Doubt, families
from dmm._fit.options import Options
from dmm._fit.solve import solve
from dmm._fit.source import summarise
from dmm._resampling.simulate import Simulator
from dmm._summary.reduce import Reducer

from ..helpers import allow_doubts, draw, quietly, real_column

X = draw([0, 4], 300)
EDGES = np.array([-np.inf, -1, 0, 0.5, 2, 3, 4, 6, np.inf])


def run(data, k=1, **options):
    return dmm.order_test(data, k, **{"n_resamples": 39, "rng": 0, **options})


def test_old_faithful_has_two_components():
    waiting = real_column("datasets", "faithful", "waiting")
    result = run(waiting, resolution=0)
    single = stats.norm.logpdf(waiting, waiting.mean(), waiting.std()).sum()
    # The likelihood of two components is that of the mixtools vignette.
    assert result.statistic == pytest.approx(2 * (-1034.002 - single), abs=0.01)
    assert result.pvalue == 1 / 40 and len(result.null_distribution) == 39
    assert (len(result.null.atoms), len(result.alternative.atoms)) == (1, 2)
    assert run(waiting, 2).pvalue > 0.05


@allow_doubts
@pytest.mark.parametrize(
    ("record", "n", "options"),
    [
        (np.asarray, 200, {}),
        (np.asarray, 30_000, {}),
        (np.round, 500, {}),
        (lambda x: x.clip(-0.5), 200, {"clipped": (-0.5, None)}),
        (lambda x: x[x < 1], 200, {"truncated": (None, 1)}),
        (lambda x: dmm.Intervals.from_histogram(*np.histogram(x, EDGES)), 500, {}),
        (np.asarray, 200, {"fixed": [0], "sigma": 1}),
    ],
    ids=["exact", "large", "rounded", "clipped", "truncated", "intervals", "fixed"],
)
def test_the_null_distribution_is_that_of_fresh_samples(record, n, options):
    samples = [record(draw([0], n, seed)) for seed in range(150)]
    fits = [dmm.select(sample, 2, **options).fits for sample in samples]
    gains = [2 * (fit[2].info.log_likelihood - fit[1].info.log_likelihood) for fit in fits]
    simulated = run(samples[0], n_resamples=150, **options).null_distribution
    assert stats.ks_2samp(np.round(gains, 2), simulated.round(2), method="asymp").pvalue > 0.005


def simulated(data, k, **given):
    """The fit, and the rows of (value, count, lower, upper) of one sample from it."""
    options = Options(k, refine=True, data=data, **{"resolution": None, **given})
    summary = summarise(data, None, Reducer(options.plan("raise"), options.family), options)
    fit = solve(summary, options, k)[0]
    sample, options = Simulator(fit, summary, options).draw(np.random.default_rng(0))
    assert sample.weight == summary.weight
    return fit, sample.bins()[:, [0, 1, 0, 0]] if options.intervals is None else options.intervals


def assert_counts_follow(counts, chances):
    expected = counts.sum() * chances
    assert (np.abs(counts - expected) < 4.5 * np.sqrt(expected) + 2).all()


def test_samples_are_rounded_and_clipped_as_the_data_was():
    x = (0.3 + 0.7 * np.round(draw([0, 4], 100_000) / 0.7)).clip(-0.35, 5)
    fit, rows = simulated(x, 2, clipped=(-0.35, 5))
    assert_allclose(rows[:, 0], np.unique(x.round(9)))
    assert_counts_follow(rows[:, 1], np.diff([0, *fit.cdf(rows[1:-1, 0] - 0.35), fit.cdf(4.85), 1]))


@pytest.mark.parametrize(
    ("family", "atoms"), [(families.Gamma(0.5), [1, 30]), (families.NormalScale(), [1, 30])]
)
def test_samples_are_truncated_as_the_data_was(family, atoms):
    x = dmm.Mixture([0.5, 0.5], atoms, family=family).sample(4000, rng=1)
    fit, rows = simulated(x[x > 0.2], 2, family=family, truncated=(0.2, None))
    assert rows[0, 0] > 0.2 and (rows[:, 1] == 1).all()
    assert stats.kstest(rows[:, 0], lambda x: 1 - fit.sf(x) / fit.sf(0.2)).pvalue > 0.01


def test_counts_stay_whole_and_keep_their_limits():
    x = np.random.default_rng(0).poisson(2, 50_000)
    fit, rows = simulated(
        x[x > 0].clip(max=5), 1, family=families.Poisson(), truncated=(1, None), clipped=(None, 5)
    )
    assert rows[:, 0].tolist() == [1, 2, 3, 4, 5]
    assert_counts_follow(rows[:, 1], np.append(fit.pmf([1, 2, 3, 4]), fit.sf(4)) / fit.sf(0))


def test_samples_have_the_strays_and_the_point_masses():
    x = np.concatenate([draw([5], 2500), np.zeros(1000), np.linspace(-100, 100, 500)])
    _, rows = simulated(x, 2, equal_variance=False, outliers=True)
    values, counts = rows.T[:2]
    kinds = [values == 0, np.abs(values - 5) > 20, (values != 0) & (np.abs(values - 5) <= 20)]
    assert_counts_follow(
        np.array([counts[kind].sum() for kind in kinds]), np.array([0.25, 0.1, 0.65])
    )


def test_a_large_sample_is_drawn_as_counts():
    fit, rows = simulated(draw([0, 4], 100_000).clip(-1), 2, clipped=(-1, None))
    assert len(rows) < 1000 and rows[0, 2:].tolist() == [-np.inf, -1]
    assert_counts_follow(rows[:, 1], fit.cdf(rows[:, 3]) - fit.cdf(rows[:, 2]))
    result = run(draw([0], 1000).round(1), sample_weight=np.full(1000, 1e12))
    assert result.null_distribution.max() < 30


def test_intervals_beside_exact_values_are_kept():
    x = draw([0, 4], 2000)
    data = dmm.Intervals(np.where(x < 0, -np.inf, x), x.clip(0))
    fit, rows = simulated(data, 2)
    assert rows[0, 2:].tolist() == [-np.inf, 0] and (rows[1:, 2] == rows[1:, 3]).all()
    assert_counts_follow(np.array([rows[0, 1], len(rows) - 1]), np.array([fit.cdf(0), fit.sf(0)]))


@allow_doubts
def test_samples_follow_the_null_even_where_the_data_does_not():
    rng = np.random.default_rng(0)
    even = 2 * rng.poisson(0.6, 5000)
    skewed = rng.exponential(1, 5000)
    for result in (run(even, family=families.Poisson(), resolution=2), run(skewed, outliers=True)):
        assert np.median(result.null_distribution) < 10


@pytest.mark.parametrize("n", [500, 50_000])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_point_mass_is_a_component_in_any_units(n, scale):
    x = scale * np.append(draw([5], n), np.zeros(n // 50 + 20))
    options = {"equal_variance": False, "n_resamples": 19}
    assert quietly(run, x, 1, **options).pvalue == 1 / 20
    enough = quietly(run, x, 2, **options)
    assert enough.pvalue > 0.05 and enough.null_distribution.max() < 30


def test_counts_have_power():
    x = dmm.Mixture([0.5, 0.5], [2, 6], family=families.Poisson()).sample(300, rng=0)
    assert run(x, family=families.Poisson()).pvalue == 1 / 40
    assert run(x, 2, family=families.Poisson()).pvalue > 0.05


def test_no_gain_has_a_pvalue_of_one():
    with pytest.warns(dmm.FitWarning, match="does not describe"):
        result = run(np.tile([3, 4, 5], 30), family=families.Poisson())
    assert result.statistic < 1e-6 and result.pvalue == 1


def test_the_seed_alone_decides(capsys):
    first = run(X, 2)
    for other in (run(X, 2, workers=3, progress=True), run(dmm.Sketch(3).update(X), 2, workers=2)):
        assert_allclose(other.null_distribution, first.null_distribution, atol=1e-4)
    assert_array_equal(run(X, 2, workers=2).null_distribution, first.null_distribution)
    assert run(X, 2, rng=1).null_distribution.sum() != first.null_distribution.sum()
    assert "39/39" in capsys.readouterr().err


def test_a_fault_of_both_fits_warns():
    with pytest.warns(dmm.FitWarning) as caught:
        run(draw([0], 2000).clip(-0.5))
    assert Doubt.PILED_UP in {warning.message.doubt for warning in caught}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X, {"k": 16}, "k must be from 1 to 15"),
        (X, {"refine": False}, "refine cannot be False"),
        (X, {"fixed": [0, 4]}, "fixed atoms count in k"),
        (X, {"clipped": (0, None)}, "outside clipped"),
        ([1, 1, 1], {}, "too few distinct values"),
        ([1, 2, 1, 2], {}, "too few distinct values"),
        (dmm.Sketch(1).update(X), {}, "max_k=1"),
        (dmm.Intervals(X - 1, X + 1), {}, "overlap"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        run(data, **options)


def test_pickles():
    new = run(real_column("datasets", "faithful", "waiting"), resolution=0)
    old = (Path(__file__).parents[1] / "fixtures/order-test-v1.pickle").read_bytes()
    assert b"dmm._resampling" not in pickle.dumps(new)
    for result in map(pickle.loads, (old, pickle.dumps(new))):
        assert repr(result) == repr(new) and result.null_distribution.shape == (39,)
        assert_allclose(result.alternative.atoms, new.alternative.atoms, rtol=1e-5)


@pytest.mark.parametrize("n", [2000, 50_000])
@pytest.mark.parametrize("side", [1, -1])
def test_samples_are_right_far_out_in_a_tail(side, n):
    x = side * (1 + np.random.default_rng(0).pareto(1, n))
    limits = (1, np.inf) if side > 0 else (-np.inf, -1)
    fit, rows = simulated(x, 1, truncated=limits)
    ends = (np.array(limits) - fit.atoms[0]) / fit.sigma
    assert np.abs(ends).min() > 30
    levels = stats.truncnorm(*ends, fit.atoms[0], fit.sigma).cdf(rows[:, 3])
    assert np.abs(levels - np.cumsum(rows[:, 1]) / n).max() < 2 / np.sqrt(n)


def test_families_are_right_far_out_in_a_tail():
    rng = np.random.default_rng(0)
    waits = 1000 + rng.exponential(1, 3000)
    fit, rows = simulated(waits, 1, family=families.Exponential(), truncated=(1000, None))
    assert stats.kstest(rows[:, 0], stats.expon(1000, fit.atoms[0]).cdf).pvalue > 0.01
    counts = 999 + rng.geometric(0.8, 3000)
    fit, rows = simulated(counts, 1, family=families.Poisson(), truncated=(1000, None))
    assert_counts_follow(rows[:, 1], softmax(stats.poisson.logpmf(rows[:, 0], fit.atoms[0])))


@allow_doubts
@pytest.mark.parametrize(("k", "outliers"), [(1, False), (2, True)])
def test_a_heavy_tail_is_not_a_truncated_gaussian(k, outliers):
    x = 1 + np.random.default_rng(0).pareto(1, 2000)
    result = run(x, k, truncated=(1, None), outliers=outliers, n_resamples=19)
    assert result.pvalue == 1 / 20 and np.median(result.null_distribution) < 8


def test_there_is_no_pvalue_without_simulations():
    # The weights sum to 2, and two values cannot be fitted with two components.
    with pytest.raises(ValueError, match="no p-value"):
        quietly(run, X, sample_weight=np.full(300, 2 / 300))

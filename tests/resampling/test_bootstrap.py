"""Standard errors against theory and against resampled rows, and what makes them doubtful."""

import pickle
import pickletools
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmm
from dmm import Doubt, families
from dmm._resampling.matching import Matcher

from ..helpers import allow_doubts, draw, quietly, real_column

X = draw([0, 4], 600, weights=[0.3, 0.7])
LARGE = draw([0, 4], 50_000, weights=[0.3, 0.7])


def flat(parameters):
    sigma = [] if parameters.sigma is None else parameters.sigma
    return np.hstack([parameters.weights, parameters.atoms, sigma])


def run(data, k=2, **options):
    return dmm.bootstrap(data, k, **{"n_resamples": 199, "rng": 0, **options})


def doubts_of(*args, **options):
    with pytest.warns(dmm.FitWarning) as caught:
        run(*args, **options)
    return {warning.message.doubt for warning in caught}


def fisher_errors(x, log_density, estimate):
    """From the outer product of numerical scores."""
    steps = 1e-5 * np.diag(np.abs(estimate))
    scores = [
        (log_density(x, *estimate + h) - log_density(x, *estimate - h)) / h.sum() for h in steps
    ]
    return 2 * np.sqrt(np.linalg.inv(np.inner(scores, scores)).diagonal())


@pytest.mark.parametrize("n", [500, 100_000])
def test_one_gaussian_has_the_textbook_errors(n):
    x = 7 + 3 * np.random.default_rng(1).standard_normal(n)
    result = run(x, 1, n_resamples=999, confidence_level=0.9)
    error, (low, high) = x.std() / np.sqrt(n), result.confidence_interval
    assert_allclose(flat(result.standard_error), [0, error, error / np.sqrt(2)], rtol=0.1)
    assert_allclose(
        [*low.atoms, *high.atoms], stats.norm.interval(0.9, x.mean(), error), atol=0.2 * error
    )


@pytest.mark.parametrize(
    ("family", "atoms", "law"),
    [
        (families.Poisson(), [2, 9], stats.poisson.pmf),
        (families.Poisson(), [1e6, 1.004e6], stats.poisson.pmf),
        (families.Binomial(20), [0.2, 0.6], lambda x, p: stats.binom.pmf(x, 20, p)),
        (families.Exponential(), [1, 20], lambda x, mean: stats.expon.pdf(x, 0, mean)),
        (families.NormalScale(), [1, 30], lambda x, v: stats.norm.pdf(x, 0, np.sqrt(v))),
    ],
)
def test_families_meet_the_fisher_information(family, atoms, law):
    x = dmm.Mixture([0.4, 0.6], atoms, family=family).sample(20_000, rng=0)
    result = run(x, family=family, refine=True)
    expected = fisher_errors(
        x,
        lambda x, w, a, b: np.log(w * law(x, a) + (1 - w) * law(x, b)),
        flat(result.fit)[[0, 2, 3]],
    )
    assert_allclose(flat(result.standard_error)[1:], expected, rtol=0.2)
    assert result.standard_error.sigma is None and "sigma" not in repr(result)


@allow_doubts
@pytest.mark.parametrize("x", [X, LARGE[:8000]], ids=["exact", "binned"])
@pytest.mark.parametrize(
    "options",
    [{}, {"sigma": 1}, {"refine": True}, {"refine": True, "equal_variance": False}],
    ids=str,
)
def test_cells_agree_with_resampled_rows(x, options):
    rng = np.random.default_rng(1)
    rows = [flat(dmm.fit(rng.choice(x, len(x)), 2, **options)) for _ in range(200)]
    result = run(x, **options)
    assert result.fit == dmm.fit(x, 2, **options)
    assert_allclose(flat(result.standard_error), np.std(rows, axis=0), rtol=0.25)


EDGES = np.array([-np.inf, -1, 0, 1, 2, 3, 4, 5, 6, np.inf])


@allow_doubts
@pytest.mark.parametrize("n", [1000, 8000], ids=["exact", "binned"])
@pytest.mark.parametrize(
    ("record", "k", "options"),
    [
        (lambda x: 1.5 * np.round(x / 1.5), 2, {"refine": True}),
        (np.round, 2, {"resolution": 1}),
        (lambda x: x.clip(-0.3, 5), 2, {"clipped": (-0.3, 5)}),
        (lambda x: x[x > -0.5], 2, {"truncated": (-0.5, None)}),
        (lambda x: np.where(x * 1e3 % 1 < 0.03, x * 1e5 % 100 - 50, x), 2, {"outliers": True}),
        (np.asarray, 2, {"fixed": [0]}),
        (lambda x: np.where(x * 1e3 % 1 < 0.2, 2.1, x), 3, {"equal_variance": False}),
        (lambda x: dmm.Intervals.from_histogram(*np.histogram(x, EDGES)), 2, {}),
    ],
    ids=["detected", "step", "clipped", "truncated", "strays", "fixed", "spike", "intervals"],
)
def test_recorded_data_agrees_with_fresh_samples(record, k, options, n):
    samples = [record(draw([0, 4], n, seed)) for seed in range(80)]
    fits = [dmm.fit(sample, k, **options) for sample in samples]
    result = run(samples[0], k, n_resamples=79, **options)
    assert result.fit == fits[0] and result.unstable < 0.05
    spread = np.std([flat(fit) for fit in fits], axis=0)
    assert_allclose(flat(result.standard_error), spread, rtol=0.4, atol=1e-12)


def test_intervals_cover_the_truth():
    hits = []
    for seed in range(60):
        low, high = run(draw([0, 3.5], 800, seed), n_resamples=79, rng=seed).confidence_interval
        truth = np.array([0.5, 0.5, 0, 3.5, 1])
        hits.append((flat(low) <= truth) & (truth <= flat(high)))
    assert 0.9 <= np.mean(hits) <= 0.99


def test_every_container_gives_the_same_errors():
    want = flat(run(LARGE).standard_error)
    chunks = np.array_split(LARGE, 3)
    sketch = sum(dmm.Sketch(2).update(chunk) for chunk in chunks)
    for data in (sketch, iter(chunks), da.from_array(LARGE, 20_000)):
        assert_allclose(flat(run(data, workers=2).standard_error), want, rtol=0.2)


def test_weights_are_frequencies_however_large():
    counts = np.arange(600) % 3
    repeated = run(np.repeat(X, counts)).standard_error
    assert_allclose(flat(run(X, sample_weight=counts).standard_error), flat(repeated), rtol=1e-6)
    many = run(X, sample_weight=counts * 1e12).standard_error
    assert_allclose(flat(many) * 1e6, flat(repeated), rtol=0.2)
    assert doubts_of(X, sample_weight=np.full(600, 0.2)) == {Doubt.SCALED_WEIGHTS}


def test_binning_does_not_move_the_intervals():
    sketch = dmm.Sketch(2, bins=64).update(LARGE, np.full(len(LARGE), 1000))
    result = run(sketch)
    centre = sum(map(flat, result.confidence_interval)) / 2
    assert (abs(centre - flat(result.fit)) < 0.5 * flat(result.standard_error)).all()
    assert Doubt.COARSE_BINS in doubts_of(dmm.Sketch(2, bins=8).update(LARGE))


def test_a_step_that_is_held_does_not_move_the_intervals():
    weights = real_column("ratdat", "complete", "weight")
    result = quietly(run, weights, truncated=(4, None), n_resamples=39)
    low, high = result.confidence_interval
    assert (flat(low) < flat(result.fit)).all() and (flat(result.fit) < flat(high)).all()


def test_batches_keep_wild_values_out_of_the_resamples():
    x = np.append(LARGE[:3000], [1e6, -1e7])
    result = run(x, batches=9, n_resamples=99)
    assert_allclose(flat(result.fit), flat(dmm.fit(x, 2, batches=9)), rtol=1e-8)
    streamed = run(iter(np.array_split(x, 3)), batches=9, n_resamples=39)
    assert_allclose(flat(streamed.fit), flat(result.fit), rtol=1e-8)
    assert 0.02 < result.standard_error.atoms.max() < 0.2


def test_screen_chooses_the_order_once():
    result = quietly(run, X, 6, screen=0.1)
    assert result.fit == dmm.fit(X, 6, screen=0.1) and len(result.standard_error.atoms) < 6


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_errors_follow_the_units(scale):
    with np.errstate(all="raise"):
        result = run(X * scale)
    assert_allclose(result.standard_error.atoms / scale, run(X).standard_error.atoms, rtol=1e-6)
    assert max(map(len, repr(result).splitlines())) < 70


def test_the_seed_alone_decides():
    first, *same = (
        run(LARGE, refine=True, n_resamples=43, rng=rng, workers=workers)
        for rng, workers in [(5, 1), (5, 3), (np.random.default_rng(5), -1)]
    )
    for other in same:
        assert_array_equal(other.bootstrap_distribution.atoms, first.bootstrap_distribution.atoms)
    assert len(set(first.bootstrap_distribution.sigma)) == 43
    assert run(X, rng=None).standard_error.sigma != run(X, rng=None).standard_error.sigma


def test_components_with_one_centre_are_told_apart_by_sigma():
    x = dmm.Mixture([0.5, 0.5], [0, 0], sigma=[1, 5]).sample(2000, rng=0)
    result = run(x, refine=True, equal_variance=False, n_resamples=99)
    assert result.unstable == 0 and result.standard_error.sigma.max() < 0.3
    first, second = result.bootstrap_distribution.atoms
    assert 0 < np.mean(first < second) < 1


@pytest.mark.parametrize(
    ("atoms", "weights", "matched", "kept"),
    [
        ([1, 4, 9], [0.2, 0.3, 0.5], [1, 4, 9], True),
        ([0, 8, 10], [0.2, 0.3, 0.5], [0, 8, 10], False),
        ([0, 9], [0.2, 0, 0.8], [0, 9, 9], False),
        ([4], [0, 1, 0], [4, 4, 4], False),
    ],
)
def test_matching(atoms, weights, matched, kept):
    matcher = Matcher(dmm.Mixture([0.2, 0.3, 0.5], [0, 5, 10], sigma=1))
    table, alike = matcher.match(dmm.Mixture([w for w in weights if w], atoms, sigma=1))
    assert (table[0].tolist(), table[1].tolist(), alike) == (weights, matched, kept)


def test_doubtful_intervals_warn():
    assert Doubt.UNSTABLE in doubts_of(X, 3, refine=True)
    assert Doubt.UNSTABLE in doubts_of(np.append(X, 30), 3, refine=True)
    assert doubts_of(X, n_resamples=38) == {Doubt.FEW_RESAMPLES}
    assert doubts_of([3, 3, 3]) == {Doubt.FEW_VALUES, Doubt.UNSTABLE}
    assert run(X, n_resamples=39).unstable == 0


def silent_misses(gap, n, weight, samples, **options):
    """The share of the samples that warn, and for each parameter the share that miss silently."""
    truth, warned, missed = np.array([1 - weight, weight, 0, gap, 1]), 0, np.zeros(5)
    for seed in range(samples):
        x = draw([0, gap], n, seed, weights=truth[:2])
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = run(x, n_resamples=39, rng=seed, **options)
        estimate, low, high = map(flat, (result.fit, *result.confidence_interval))
        assert (low <= estimate).all() and (estimate <= high).all()
        warned += bool(caught)
        missed += 0 if caught else (truth < low) | (high < truth)
    return warned / samples, missed / samples


@pytest.mark.parametrize("refine", [False, True])
def test_overlap_seldom_misses_in_silence(refine):
    assert silent_misses(1, 1000, 0.2, 50, refine=refine)[1].max() <= 0.08


@pytest.mark.parametrize("weight", [0.2, 0.5])
def test_separated_groups_seldom_warn(weight):
    assert silent_misses(3, 800, weight, 50)[0] < 0.05


def test_weak_separation_is_named_and_more_data_mends_it():
    with pytest.warns(dmm.FitWarning, match="too weakly separated"):
        assert run(draw([0, 2], 400), refine=True).unstable < 0.05
    run(draw([0, 2], 4000), refine=True)


def test_moment_intervals_that_exclude_the_likeliest_fit_warn():
    x = draw([0, 3, 6], 800)
    with pytest.warns(dmm.FitWarning, match="one side of the likeliest fit.*refine=True"):
        run(x[np.abs(x - 3) < 4.8], 3)


def test_an_interval_holds_its_estimate_at_any_level():
    result = run(X[:100], 1, confidence_level=0.01)
    low, high = map(flat, result.confidence_interval)
    assert (low <= flat(result.fit)).all() and (flat(result.fit) <= high).all()


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (X, {"k": "auto"}, TypeError, "k must be an integer"),
        (X, {"n_resamples": 1}, ValueError, "n_resamples must be at least 2"),
        (X, {"confidence_level": 95}, ValueError, "between 0 and 1"),
        (X, {"workers": 0}, ValueError, "workers"),
        (X, {"progress": "yes"}, TypeError, "progress"),
        (X, {"sample_weight": np.full(600, 1 / 600)}, ValueError, "frequencies"),
        (X, {"sample_weight": np.full(600, 1e30)}, ValueError, "frequencies"),
        ([], {}, ValueError, "data is empty"),
        ([1, np.nan], {}, ValueError, "nan_policy"),
        (dmm.Sketch(2, bins=0).update(X), {}, ValueError, "resampling needs bins"),
        (dmm.Sketch(2).update(X), {"batches": 3}, ValueError, "batches needs the samples"),
        ([0, 0, 0, 1], {"k": 1, "family": families.Exponential()}, ValueError, "too scant"),
    ],
)
def test_bad_input(data, options, error, message):
    with pytest.raises(error, match=message):
        run(data, **options)


def test_progress(capsys):
    run(X, progress=True)
    assert "199/199" in capsys.readouterr().err


def test_pickles():
    result = run(X)
    for part in (result, result.standard_error, result.confidence_interval):
        stored = pickle.dumps(part)
        assert not [arg for _, arg, _ in pickletools.genops(stored) if str(arg).startswith("dmm.")]
        assert repr(pickle.loads(stored)) == repr(part)


def test_the_first_stored_form_opens():
    old = pickle.loads((Path(__file__).parents[1] / "fixtures/bootstrap-v1.pickle").read_bytes())
    waiting = real_column("datasets", "faithful", "waiting")
    new = run(waiting, refine=True, equal_variance=False)
    assert_allclose(flat(old.fit), flat(new.fit), rtol=0.01)
    assert_allclose(flat(old.standard_error), flat(new.standard_error), rtol=0.4)
    assert old.bootstrap_distribution.sigma.shape == (2, 39) and old.confidence_level == 0.95
    assert (flat(old.confidence_interval.low) < flat(old.confidence_interval.high)).all()

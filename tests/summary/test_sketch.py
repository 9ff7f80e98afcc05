"""However the data is split, ordered or merged, the sketch is the same."""

import copy
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmm

from ..helpers import assert_same_fit, draw, histogram

RNG = np.random.default_rng(0)
SHAPES = {
    "plain": draw([-2, 0, 3], 60_000),
    "tied": draw([-20, 30], 60_000, sigma=9).round(),
    "tied more finely later": np.r_[draw([0], 20_000).round(), draw([0], 40_000).round(2), -999],
    "tied far from zero": 1e17 + 32 * draw([0], 60_000, sigma=9).round(),
    "heavy": RNG.standard_cauchy(60_000),
    "far": draw([0, 3, 1e8], 60_000),
    "offset": draw([1e12, 1e12 + 4], 60_000),
    "every scale": RNG.choice([-1, 1], 60_000) * 10 ** RNG.uniform(-320, 308, 60_000),
    "subnormal": RNG.integers(-9000, 9000, 60_000) * 5e-324,
}


def slow_histogram(x, bins):
    """The design's definition: the finest power-of-two grid with at most `bins` occupied."""

    def edges(exponent):
        with np.errstate(all="ignore"):
            index = np.ldexp(x, -exponent)
            index = np.where((index == 0) & (x < 0), -1, np.floor(index))
            edge = np.where(np.abs(index) < 2**52, np.ldexp(index, exponent), x)
        return np.unique(edge.clip(-np.finfo(float).max), return_counts=True)

    failing, fitting = -1075, 1023
    while fitting - failing > 1:
        middle = (failing + fitting) // 2
        failing, fitting = (failing, middle) if len(edges(middle)[0]) <= bins else (middle, fitting)
    found, counts = edges(fitting)
    return {"exponent": fitting, "edges": found.tolist(), "counts": counts.tolist()}


def shards(x, seed):
    """Uneven pieces, among them empty ones and single values."""
    cuts = np.random.default_rng(seed).integers(0, len(x), 6)
    return np.split(x, np.sort([0, 1, 1, *cuts, *(cuts + 1)]))


@pytest.mark.parametrize("bins", [4, 100, 4096])
@pytest.mark.parametrize("shape", SHAPES)
def test_bins_depend_on_the_values_alone(simd, shape, bins):
    x, want = SHAPES[shape], slow_histogram(SHAPES[shape], bins)
    assert histogram(dmm.Sketch(2, bins=bins).update(x)) == want
    assert histogram(dmm.Sketch(2, bins=bins).update(np.sort(x), np.ones(len(x)))) == want
    assert histogram(dmm.Sketch(2, bins=bins).update(iter(shards(x, 0)))) == want
    parts = [dmm.Sketch(2, bins=bins).update(part) for part in shards(np.sort(x), 1)]
    assert histogram(sum(reversed(parts))) == want


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.integers(4, 9))
def test_bins_of_any_floats(values, bins):
    x = np.array(values)
    parts = sum(dmm.Sketch(1, bins=bins).update(value) for value in values)
    assert histogram(parts) == histogram(dmm.Sketch(1, bins=bins).update(x))
    assert histogram(parts) == slow_histogram(x, bins)


@pytest.mark.parametrize("options", [{}, {"sigma": 1}, {"refine": True}, {"screen": 0.5}])
@pytest.mark.parametrize("means", [[-2, 0, 3], [1e6, 1e6 + 15, 1e6 + 30]])
def test_the_fit_equals_the_one_shot_fit(means, options):
    x = draw(means, 60_000)
    want = dmm.fit(x, 3, **options)
    for seed, ordered in enumerate([x, np.sort(x)]):
        parts = shards(ordered, seed)
        sketches = [dmm.Sketch(4).update(part) for part in parts]
        tree = (sum(sketches[1::3]) + sum(sketches[::3])) + sum(sketches[2::3])
        for data in (iter(parts), sum(sketches), sum(sketches[::-1]), tree):
            assert_same_fit(dmm.fit(data, 3, **options), want)


def test_many_single_values():
    x, sketch = np.sort(draw([0, 4], 5000)), dmm.Sketch(2, bins=0)
    for value in x:
        sketch.update(value)
    assert_same_fit(dmm.fit(sketch, 2), dmm.fit(x, 2))


@pytest.mark.parametrize(
    "arguments",
    [
        ([1, np.nan],),
        (np.r_[np.zeros(50_000), np.inf],),
        (["a"],),
        ([1, 2], [1, -1]),
        ([1, 2], [1e150, 1e150]),
        (iter([[1, 2], [np.nan]]),),
    ],
)
def test_a_rejected_chunk_changes_nothing(arguments):
    sketch = dmm.Sketch(2).update(SHAPES["plain"])
    before = sketch.to_json()
    with pytest.raises((ValueError, TypeError)):
        sketch.update(*arguments)
    assert sketch.to_json() == before


def test_sums_and_copies_share_no_state():
    sketch = dmm.Sketch(2)
    assert sketch.update([1, 2]) is sketch
    for other in (sum([sketch]), sketch + dmm.Sketch(2), copy.copy(sketch)):
        assert (other.update([3]).n, sketch.n) == (3, 2)


def test_a_stream_holds_one_chunk_at_a_time():
    alive = []

    def make(seed):
        assert all(reference() is None for reference in alive)
        chunk = draw([0, 4], 1000, seed)
        alive.append(weakref.ref(chunk))
        return chunk

    assert dmm.fit(map(make, range(5)), 2).info.n == 5000


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: s + dmm.Sketch(3, bins=0), "cannot merge .* max_k and bins must be the same"),
        (lambda s: s + dmm.Sketch(2), "cannot merge .* max_k and bins must be the same"),
        (lambda s: dmm.fit(s, 3), "max_k=2"),
        (lambda s: dmm.fit(s, 2, refine=True), "bins=0"),
        (lambda s: dmm.fit(s, 2, batches=3), "needs the samples"),
        (lambda s: dmm.fit(s, 2, sample_weight=[1]), "to its update"),
        (lambda s: dmm.fit(s, 2, family=dmm.families.Poisson()), "support"),
        (lambda s: dmm.fit(dmm.Sketch(2), 2), "empty"),
        (lambda s: dmm.fit(iter([[1]]), 2, sample_weight=[1]), "cannot follow a stream"),
        (lambda s: dmm.Sketch(2, bins=1), "bins"),
        (lambda s: dmm.Sketch(17), "max_k"),
    ],
)
def test_misuse(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(dmm.Sketch(2, bins=0).update([0.5, 1, 2, 7]))

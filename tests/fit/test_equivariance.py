"""Moving the data moves the fit, and nothing else does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm

from ..helpers import assert_same_fit, draw, gaussians

# Name: true means, k and options.
CASES = {
    "lindsay": ([-3, 0, 4], 3, {}),
    "known": ([-3, 0, 4], 3, {"sigma": 1}),
    "projected": ([0], 4, {"sigma": 1}),
    "identity": ([0], 3, {"sigma": 1, "weighting": "identity"}),
    "screened": ([-2, 2], 5, {"screen": 0.01}),
    "refined": ([-3, 0, 4], 3, {"refine": True}),
}
MAPS = [(1e9, 1), (0, 1e-100), (0, 1e100), (0, -1), (-7e3, 1e-3), (0, 1e300), (0, 1e-300)]


@pytest.mark.parametrize(("shift", "scale"), MAPS)
@pytest.mark.parametrize("case", CASES)
def test_affine_maps(simd, case, shift, scale):
    means, k, options = CASES[case]
    y = shift + scale * draw(means, 20_000)
    # Mapping back keeps the rounding of the input in both fits.
    plain = dmm.fit((y - shift) / scale, k, **options)
    moved = dmm.fit(y, k, **{**options, **({"sigma": abs(scale)} if "sigma" in options else {})})
    back = gaussians((moved.atoms - shift) / scale, moved.weights, moved.sigma / abs(scale))
    # Bins lie on a grid anchored at zero, which does not move with the data.
    assert_same_fit(back, plain, 2e-4 if case == "refined" else 1e-6)


@pytest.mark.parametrize("case", CASES)
def test_order_does_not_matter(simd, case):
    means, k, options = CASES[case]
    x = draw(means, 100_000)
    for ordered in (np.sort(x), np.sort(x)[::-1]):
        assert_same_fit(dmm.fit(ordered, k, **options), dmm.fit(x, k, **options), 1e-8)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("refine", [False, True])
def test_workers_change_no_bit(refine, weighted):
    x = draw([-2, 0, 2], 7_000_001)
    weights = np.abs(x[::-1]) if weighted else None
    fits = [dmm.fit(x, 3, refine=refine, sample_weight=weights, workers=w) for w in (1, 2, 5, -1)]
    assert len({fit.to_json() for fit in fits}) == 1


@pytest.mark.parametrize("case", CASES)
def test_weights_act_as_repeats(simd, case):
    means, k, options = CASES[case]
    x, counts = draw(means, 20_000), np.random.default_rng(1).integers(0, 4, 20_000)
    weighted = dmm.fit(x, k, sample_weight=counts, **options)
    assert_same_fit(weighted, dmm.fit(np.repeat(x, counts), k, **options), 1e-7)
    assert weighted.info.n == counts.sum()


@pytest.mark.parametrize("factor", [1e-100, 1e-4, 1e100])
def test_the_scale_of_the_weights_does_not_matter(factor):
    x, weights = draw([0, 4], 5000), np.random.default_rng(1).random(5000)
    scaled = dmm.fit(x, 2, sample_weight=factor * weights)
    assert_allclose(scaled.atoms, dmm.fit(x, 2, sample_weight=weights).atoms, atol=1e-10)

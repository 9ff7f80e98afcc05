"""`fit` keeps its validated options between calls, which must never show."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dmm

X = np.random.default_rng(0).normal([-2, 2], 1, (500, 2)).ravel()


@pytest.mark.parametrize(
    ("good", "equal"),
    [({"k": 1}, {"k": True}), ({"k": 2}, {"k": 2.0}), ({"batches": 1}, {"batches": 1.0})],
)
def test_an_equal_value_of_the_wrong_type_is_still_refused(good, equal):
    dmm.fit(X, **{"k": 2} | good)
    with pytest.raises(TypeError):
        dmm.fit(X, **{"k": 2} | equal)


def test_an_option_changed_in_place_is_read_again():
    interval = [-5, 5]
    assert dmm.fit(X, 2, sigma=1, interval=interval).means[1] > 1.8
    interval[1] = 1.8
    assert dmm.fit(X, 2, sigma=1, interval=interval).means[1] <= 1.8


@pytest.mark.parametrize("refine", [False, True])
def test_threads_share_the_options(refine):
    def means(shift):
        return dmm.fit(X + shift, 2, refine=refine).means.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(means, range(200))) == list(map(means, range(200)))

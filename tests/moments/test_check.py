"""The cheap check on plain moment fits."""

import numpy as np
import pytest

import dmm
from dmm import Doubt, families

from ..helpers import draw, quietly, real_column

TWO = draw([0, 4], 100_000)
FINDINGS = {Doubt.ROUGH, Doubt.PILED_UP, Doubt.STRAYS}


def of_weights(x, k, **options):
    values, counts = np.unique(x, return_counts=True)
    return dmm.fit(values, k, sample_weight=counts, **options)


ROUTES = {
    "array": dmm.fit,
    "sorted": lambda x, k, **options: dmm.fit(np.sort(x), k, **options),
    "float32": lambda x, k, **options: dmm.fit(x.astype(np.float32), k, **options),
    "weights": of_weights,
    "stream": lambda x, k, **options: dmm.fit(iter(np.array_split(x, 37)), k, **options),
    "sketch": lambda x, k, **options: dmm.fit(dmm.Sketch(k).update(x), k, **options),
    "row": lambda x, k, **options: dmm.fit_many(x[None], k, **options)[0],
}
each_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def advice(route, x, k, **options):
    return " ".join(quietly(route, x, k, **options).info.warnings)


@each_route
@pytest.mark.parametrize("name", ["ggplot2 diamonds price", "AER Affairs affairs"])
def test_a_far_off_fit_names_refinement(route, name):
    assert "refine=True" in advice(route, real_column(*name.split()), 5)


def test_a_far_off_fit_of_a_family_names_refinement(simd):
    x = np.random.default_rng(0).beta(0.5, 0.5, 5000) * 400 // 1
    assert Doubt.ROUGH in quietly(dmm.fit, x, 2, family=families.Poisson()).info.doubts


@each_route
@pytest.mark.parametrize("limits", [(0.5, None), (None, 5), (-1, 9)])
def test_a_pile_at_an_end_names_clipping(route, limits):
    assert "clipped=" in advice(route, TWO.clip(*limits), 2)


@each_route
@pytest.mark.parametrize(("spread", "sentinels"), [(1000, 0), (0, 20), (1000, 20), (100, 0)])
def test_strays_name_outliers(route, spread, sentinels):
    rng = np.random.default_rng(1)
    x = rng.permutation(np.r_[TWO, rng.uniform(-100, 100, spread), np.full(sentinels, -999)])
    assert "outliers=True" in advice(route, x, 2)


@pytest.mark.parametrize("route", [dmm.fit, ROUTES["sketch"]], ids=["array", "sketch"])
@pytest.mark.parametrize("step", [1e-9, 1])
def test_true_mixtures_raise_few_alarms(route, step):
    rng, alarms = np.random.default_rng(2), 0
    for seed in range(300):
        k, n = rng.integers(1, 5), rng.choice([300, 1000, 5000])
        x = draw(np.cumsum(rng.uniform(1, 4, k)), n, seed, rng.dirichlet(np.full(k, 5)))
        alarms += bool(quietly(route, step * np.round(x / step), k).info.doubts & FINDINGS)
    assert alarms < 3


def test_only_the_faulty_row_is_marked():
    rows = TWO[:5000].reshape(5, 1000).copy()
    rows[3] = rows[3].clip(0.5)
    fits = quietly(dmm.fit_many, rows, 2)
    assert [Doubt.PILED_UP in fit.info.doubts for fit in fits] == [False] * 3 + [True, False]

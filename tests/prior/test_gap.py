"""No prior is more likely on the exact rows by more than `gap`, however the search went."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

import dmm
from dmm._prior import npmle, reduce, tilt
from dmm._prior.cells import describe
from dmm._prior.cubics import bound_between
from dmm._prior.likelihood import Likelihood
from dmm._prior.native import EXTENTS
from dmm._prior.noise import NOISES
from dmm._prior.rows import Reader
from dmm._prior.shapes import Locations, Scales

from ..helpers import allow_doubts
from . import direct
from .direct import NOISE_OF, each_model, simulate

# The simulated rows are not centred on 0, which does not affect the bound.
pytestmark = pytest.mark.filterwarnings("ignore:shape='scales' is symmetric")


def plain(x, noise, argument, shape, **options):
    null_rows = 0 if shape == "scales" else None
    return dmm.deconvolve(x, **{argument: noise}, shape=shape, null_rows=null_rows, **options)


def cells_of(x, column, argument):
    noise = NOISES[NOISE_OF[argument]]
    reader, columns = Reader(noise, False).columns(x, column)
    return describe(noise, reduce.Pooler(reader).pool(columns))


@each_model
@pytest.mark.parametrize("smooth", [False, True])
def test_pooling_loses_less_than_the_gap(argument, shape, smooth, monkeypatch):
    x, noise, _ = simulate(argument, 4000, smooth=smooth)
    best = direct.log_likelihood(plain(x, noise, argument, shape), x, noise)
    monkeypatch.setattr(reduce, "MOST_EXACT", 10)
    prior = plain(x, noise, argument, shape)
    reached = direct.log_likelihood(prior, x, noise)
    assert max(best - reached, abs(prior.log_likelihood - reached)) <= prior.gap < 0.1


@allow_doubts
@each_model
@pytest.mark.parametrize("most_exact", [10, 8192])
@pytest.mark.parametrize("rounds", [0, 2, 5])
def test_the_gap_of_an_unfinished_search(argument, shape, most_exact, rounds, monkeypatch):
    x, noise, _ = simulate(argument, 400, smooth=True)
    best = direct.log_likelihood(plain(x, noise, argument, shape), x, noise)
    monkeypatch.setattr(reduce, "MOST_EXACT", most_exact)
    monkeypatch.setattr(npmle, "_MOST_ROUNDS", rounds)
    prior = plain(x, noise, argument, shape)
    assert best - direct.log_likelihood(prior, x, noise) <= prior.gap


@pytest.mark.parametrize("most_exact", [10, 8192])
@pytest.mark.parametrize("options", [{"k": 1}, {"k": 2}, {"shape": "scales", "null_rows": 500}])
def test_the_gap_counts_what_a_restriction_gave_up(options, most_exact, monkeypatch):
    x, sigma, _ = simulate("sigma", 3000)
    best = plain(x, sigma, "sigma", options.get("shape", "atoms")).log_likelihood
    monkeypatch.setattr(reduce, "MOST_EXACT", most_exact)
    prior = dmm.deconvolve(x, sigma=sigma, **options)
    lost = best - direct.log_likelihood(prior, x, sigma)
    assert 1 < lost <= prior.gap < lost + 0.1


@each_model
def test_cells_bracket_the_likelihood_of_any_prior(argument, shape, simd, monkeypatch):
    monkeypatch.setattr(reduce, "MOST_EXACT", 10)
    x, noise, _ = simulate(argument, 4000, smooth=True)
    cells, rng = cells_of(x, noise, argument), np.random.default_rng(3)
    grid = direct.grid_for(argument, shape, x, noise, 200)[1:-1]
    priors = [
        dmm.Prior(
            rng.dirichlet(np.ones(k)), rng.choice(grid, k), noise=NOISE_OF[argument], shape=shape
        )
        for k in (2, 5, 20, 40)
    ]
    upper, lower = Likelihood(cells, shape == "scales"), Likelihood(cells, shape == "scales")
    addend = tilt.bound_from_above(upper, priors[-1].atoms, priors[-1].weights)
    for prior in priors:
        exact = (direct.log_likelihood(prior, x, noise) - cells.constant) / cells.n
        assert tilt.evaluate(lower, prior.atoms, prior.weights)[0] <= exact + 1e-12
        assert exact <= upper.set_prior(prior.atoms, prior.weights) + addend + 1e-12


@each_model
def test_the_gradient_stays_under_its_upper_bound(argument, shape):
    x, noise, _ = simulate(argument, 5)
    cells = cells_of(x, noise, argument)
    fit, space = Likelihood(cells, shape == "scales"), (Locations, Scales)[shape == "scales"](cells)
    atoms, weights = space.start()
    fit.set_prior(atoms, weights)
    terms = direct.log_terms(argument, shape, x, noise, atoms)
    log_densities = logsumexp(terms, axis=1, b=weights, keepdims=True)
    ends = direct.grid_for(argument, shape, x, noise, 40)
    inside = np.linspace(ends[:-1], ends[1:], 50).T
    ratios = np.exp(direct.log_terms(argument, shape, x, noise, inside.ravel()) - log_densities)
    gradient = ratios.mean(axis=0).reshape(inside.shape)
    at_ends = gradient[:, [0, -1]].max(axis=1)
    assert (gradient.max(axis=1) > at_ends).any()
    assert (
        gradient.max(axis=1) <= space.upper_bound(fit, ends[:-1], ends[1:], at_ends) + 1e-12
    ).all()


@pytest.mark.parametrize("argument", NOISE_OF)
@pytest.mark.parametrize(("rows", "most_exact"), [(2, 10), (5, 10), (300, 10), (300, 8192)])
@pytest.mark.parametrize("room", [1, 1e-2, 1e-5])
def test_the_gradient_stays_under_its_cubics(argument, rows, most_exact, room, monkeypatch):
    monkeypatch.setattr(reduce, "MOST_EXACT", most_exact)
    x, noise, _ = simulate(argument, rows, smooth=True)
    cells = cells_of(x, noise, argument)
    fit, start = Likelihood(cells), Locations(cells).start()
    fit.set_prior(*start)
    if cells.moments is not None:
        tilt.bound_from_above(fit, *start)
    grid = direct.grid_for(argument, "atoms", x, noise, 40)
    nodes, _, ceilings = bound_between(fit, grid, np.full(39, room))
    inside = np.linspace(nodes[:-1], nodes[1:], 20).T
    upper, lower = (side.reshape(inside.shape) for side in fit.bracket(inside.ravel()))
    assert (lower <= upper).all()
    assert (lower.max(axis=1) <= ceilings + 1e-12).all()
    assert np.median(ceilings - upper.max(axis=1)) < room


@pytest.mark.parametrize("argument", NOISE_OF)
def test_the_bracket_holds_the_mean_over_the_rows_of_a_cell(argument, simd, monkeypatch):
    monkeypatch.setattr(reduce, "MOST_EXACT", 1)
    x, noise = np.array([250, 258, 262]), np.array([1000, 1030, 1050])
    if argument == "sigma":
        x, noise = np.array([0.05, -0.04, 0.05]), np.array([0.99, 1.01, 1.0])
    cells = cells_of(x, noise, argument)
    assert len(cells.m) == 1
    width = cells.noise.width(cells.m, cells.b)
    atoms, points = cells.m + width * [-1, 2], cells.m + width * np.linspace(-2.5, 4, 30)
    fit = Likelihood(cells)
    tilt.bound_from_above(fit, atoms, np.array([0.5, 0.5]))
    upper, lower = fit.bracket(points)

    def tilts(at):
        terms = direct.log_terms(argument, "atoms", x, noise, at)
        return terms + cells.b * cells.noise.divergence(cells.m, at)

    centres = np.exp(-cells.b * cells.noise.divergence(cells.m, atoms))
    posterior = centres / centres.sum()
    means = (tilts(atoms) @ posterior)[:, None]
    q, most_q = (tilts(atoms) - means) ** 2 @ posterior / 2, fit.table[EXTENTS + 2, 0]
    mean = (1 + np.expm1(-most_q) / most_q * q) @ np.exp(tilts(points) - means) / 3
    exact = mean * np.exp(fit.offsets[0] - cells.b * cells.noise.divergence(cells.m, points))
    assert (lower <= exact).all()
    assert (exact <= upper).all()
    np.testing.assert_allclose(lower, upper, rtol=0.01)


def test_five_nodes_with_their_margin_bound_the_remainder_under_a_scale():
    """`pooling_factor` relies on this for y = a + b z + c z z, as far as a cell can reach."""
    a, b, c = np.meshgrid(
        np.linspace(-6, 6, 121), np.linspace(0, 3, 31), np.linspace(-1, 1, 9) / 14
    )
    means = []
    for count, remainder in [
        (60, lambda y: np.expm1(y) - y - y**2 / 2 - y**3 / 6),
        (5, lambda y: 2 * y**4 / 24 * np.exp(np.abs(y))),
    ]:
        z, weights = hermegauss(count)
        means.append(remainder(a[..., None] + b[..., None] * z + c[..., None] * z * z) @ weights)
    assert (means[0] <= means[1] + 1e-15).all()

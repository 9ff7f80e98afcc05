"""The two ways in which GaussianMixture fits: by a search, or by scikit-learn's own steps."""

from __future__ import annotations

import copy
import math
import time
from collections import deque
from typing import Any, NamedTuple, NoReturn

import numpy as np
from sklearn.utils import check_random_state

from .._base.doubts import Doubt
from .._base.threads import joblib_workers
from .._data.matrix import Rows
from .._multivariate.doubts import doubts_of_estimator
from .._multivariate.em.models import KINDS, count_parameters, variances_of
from .._multivariate.em.rows import table_of
from .._multivariate.large.passes import PlainSteps, maximise
from .._multivariate.large.sample import Sample, draw_sample, sample_size
from .._multivariate.native import Ascent, Gaussians, Kind, Rules, Table, flat_columns
from .._multivariate.paper.space import LEAST_VARIANCE
from .._multivariate.search.candidates import PLAIN_TOLERANCE, SAME_MAXIMUM, Candidate
from .._multivariate.search.explore import SHORT_RUN, Search
from .._multivariate.search.maximum import find_maximum
from .._multivariate.search.problem import Pilot, Problem, one_gaussian
from .first_guess import completed, first_guess
from .parameters import Given, current_model, read_given, with_covariances
from .reading import NAN_REMEDY

# A smaller max_iter asks for a few steps from one start, and not for a maximum.
LEAST_SEARCHED = 20
# The values that a start by `init_params` looks at, and the least rows for each component.
_MOST_GUESSED, _FEWEST_GUESSED = 1 << 21, 100
# How near the maximum a search goes, while passes are cheap.
_NATS_TO_GO = 0.01
# They are cheap within the search's budget, or up to this many rows times parameters in all.
_CHEAP_WORK = 2.5e7
# If there are rows enough for this many matrices, a lack of rows is down to n_components, which
# users raise on purpose as they scan it.
_FEW_COMPONENTS = 5
ILL_DEFINED = (
    "Fitting the mixture model failed because some components have ill-defined empirical "
    "covariance (for instance caused by singleton or collapsed samples). Try to decrease the "
    "number of components, increase reg_covar, or scale the input data."
)
_SWAMPED = (
    "reg_covar exceeds the variance of column {} of X, and so hides any structure in it. "
    "Standardise the columns, or lower reg_covar"
)
_TOO_WIDE = (
    "X has too few rows for covariances of so many columns, so reg_covar decides the fit. "
    "Use covariance_type='diag', or fewer columns"
)


class Outcome(NamedTuple):
    model: Gaussians
    scores: list[float]
    converged: bool
    notes: dict[Doubt, str]


class Narrator:
    """Prints the lines of scikit-learn's `verbose`, which scripts parse."""

    def __init__(self, estimator: Any, index: int) -> None:
        self._level, self._interval = estimator.verbose, estimator.verbose_interval
        self._began = self._last = time.perf_counter()
        self._say(f"Initialization {index}", "")

    def _say(self, text: str, detail: str) -> None:
        if self._level:
            print(text + detail * (self._level > 1))

    def step(self, number: int, change: float) -> None:
        if self._level and number % self._interval == 0:
            before, self._last = self._last, time.perf_counter()
            lapse = self._last - before
            self._say(
                f"  Iteration {number}", f"\t time lapse {lapse:.5f}s\t ll change {change:.5f}"
            )

    def end(self, score: float, converged: bool) -> None:
        lapse = time.perf_counter() - self._began
        self._say(
            f"Initialization {'converged' if converged else 'did not converge'}.",
            f" time lapse {lapse:.5f}s\t lower bound {score:.5f}.",
        )


class Fitting:
    """One call of `fit`. It reads the estimator and does not change it."""

    def __init__(self, estimator: Any, rows: Rows, dtype: Any) -> None:
        self.is_single = dtype == np.float32
        self.kind, self.k = KINDS[estimator.covariance_type], int(estimator.n_components)
        self.given = read_given(estimator, rows.dimension)
        if rows.is_remote:
            size = sample_size(rows.dimension, self.k, self.kind in (Kind.FULL, Kind.TIED))
            rows = draw_sample(rows, size, self.k, False, NAN_REMEDY)
        self.estimator, self.rows = estimator, rows
        self.resumes = estimator.warm_start and hasattr(estimator, "converged_")
        # Whether the start, and the order of the components, are ours to choose.
        self.is_free = (
            not self.resumes
            and estimator.max_iter >= LEAST_SEARCHED
            and all(part is None for part in self.given)
        )

    def best(self) -> Outcome:
        rng = check_random_state(self.estimator.random_state)
        if self.is_free and self.estimator.search != "none":
            return self._search(rng)
        table = table_of(self.rows, joblib_workers(), self.is_single)
        tries = 1 if self.resumes else self.estimator.n_init
        outcomes = (self._step(table, index, rng) for index in range(tries))
        if not self.estimator.max_iter:
            # With no scores to compare, scikit-learn keeps the last.
            return deque(outcomes, maxlen=1)[0]
        return max(outcomes, key=lambda outcome: outcome.scores[-1])

    def _fail(self, table: Table) -> NoReturn:
        self.rows.check_finite(NAN_REMEDY)
        measured = table.measure(False)
        if not (variances_of(measured).max() < 1e290 and np.abs(measured.means).max() < 1e145):
            raise ValueError("the covariance of X overflows float64; rescale it")
        raise ValueError(ILL_DEFINED)

    def _rules(self, variances: Any, least: Any = 0.0) -> Rules:
        ridge = np.full(self.rows.dimension, float(self.estimator.reg_covar))
        size = max(self.rows.total, self.rows.count)
        return Rules(self.kind, ridge, np.maximum(ridge / 2, least), variances + ridge, size)

    def _guess(self, pilot: Pilot, rules: Rules, rng: np.random.RandomState) -> Gaussians | None:
        estimator = self.estimator
        return first_guess(estimator.init_params, pilot, rules, self.k, estimator.reg_covar, rng)

    def _first_model(self, table: Table, rules: Rules, rng: np.random.RandomState) -> Gaussians:
        if self.resumes:
            model = current_model(self.estimator)
            if model.d != table.d:
                raise ValueError(f"warm_start needs X with {model.d} columns, not {table.d}")
            return completed(Given(model.weights, model.means, model.factors), None, self.kind)
        guess = None
        if any(part is None for part in self.given):
            size = max(_MOST_GUESSED // table.d, _FEWEST_GUESSED * self.k)
            pilot = Pilot.draw(self.rows, size, np.random.default_rng(0))
            if not np.abs(pilot.values).max() < 1e150:
                self._fail(table)
            # Given precisions replace those of the guess, which may then be singular.
            lenient = rules if self.given.factors is None else self._rules(1.0, 1.0)
            guess = self._guess(pilot, lenient, rng) or self._fail(table)
        return completed(self.given, guess, self.kind)

    def _step(self, table: Table, index: int, rng: np.random.RandomState) -> Outcome:
        narrator, rules = Narrator(self.estimator, index), self._rules(1.0)
        start = self._first_model(table, rules, rng)
        ascent: Ascent | PlainSteps = Ascent(start, rules)
        if isinstance(self.rows, Sample):
            ascent = PlainSteps(
                with_covariances(start), rules, self.estimator.reg_covar, self.rows.source
            )
        before = (
            float(getattr(self.estimator, "lower_bound_", -math.inf)) if self.resumes else -math.inf
        )
        converged = False
        while not converged and len(ascent.scores) < self.estimator.max_iter:
            ascent.step(table)
            if ascent.failed:
                self._fail(table)
            narrator.step(len(ascent.scores), ascent.score - before)
            converged, before = abs(ascent.score - before) < self.estimator.tol, ascent.score
        if ascent.scores:
            narrator.end(ascent.score, converged)
        return Outcome(ascent.model, ascent.scores, converged, {})

    def _prepare(self, kmeans_rng: np.random.RandomState) -> tuple[Problem, Rules, Gaussians]:
        seed, ridge = self.estimator.random_state, self.estimator.reg_covar
        if not isinstance(seed, (int, np.integer)):
            # From a copy, so that k-means still gets the draws that scikit-learn's would.
            seed = copy.copy(kmeans_rng).randint(2**31)
        rng, workers = np.random.default_rng(int(seed)), joblib_workers()
        # A tolerance below the rounding of a score in floats asks for doubles.
        rounding = self.rows.dimension * float(np.finfo(np.float32).eps)
        single = self.is_single and self.estimator.tol >= rounding
        problem = Problem(
            self.rows, self.kind, self.k, rng, workers, kmeans_rng=kmeans_rng, single=single
        )
        spread = problem.small.measure(problem.has_triangles)
        if not ridge and not variances_of(spread).all():
            spread = problem.large.measure(problem.has_triangles)
        variances = variances_of(spread)
        # Without reg_covar the search still needs floors; its last steps do without them.
        floors = (LEAST_VARIANCE * variances).clip(1e-300)
        rules = self._rules(variances, 0 if ridge else floors)
        whole = one_gaussian(rules, spread, ridge) or self._fail(problem.large)
        if ridge and whole.raised:
            # Rounding swallows the ridge in a column that repeats others. With one floor for all
            # components, none gains by that.
            rules = self._rules(
                variances, floors * np.isin(range(whole.d), flat_columns(whole, rules))
            )
        return problem, rules, whole

    def _has_too_few_rows(self, k: int) -> bool:
        d = self.rows.dimension
        return self.rows.count <= {Kind.FULL: k * d, Kind.TIED: d + k - 1}.get(self.kind, 0)

    def _doubts_of_data(self, problem: Problem) -> dict[Doubt, str]:
        if self._has_too_few_rows(min(self.k, _FEW_COMPONENTS)):
            return {Doubt.SINGULAR_COVARIANCE: _TOO_WIDE}
        variances = variances_of(problem.small.measure(False))
        if self.kind == Kind.SPHERICAL:
            variances = np.where(variances == variances.max(), variances, 0)
        swamped = np.flatnonzero((variances > 0) & (variances < self.estimator.reg_covar))
        return {Doubt.SINGULAR_COVARIANCE: _SWAMPED.format(swamped[0])} if len(swamped) else {}

    def _search(self, rng: np.random.RandomState) -> Outcome:
        problem, rules, whole = self._prepare(rng)
        # Where reg_covar decides the likelihood, a higher one is no better.
        effort = 0 if self._has_too_few_rows(self.k) else 1
        settings = self.estimator.search, effort, self.estimator.tol >= PLAIN_TOLERANCE
        search = Search(problem, rules, whole, *settings)
        best, outcome = self._search_once(search, 0)
        for index in range(1, self.estimator.n_init if self.k > 1 else 1):
            rival, found = self._search_once(Search(problem, rules, whole, *settings), index)
            if search.prefers(rival, best, SAME_MAXIMUM):
                best, outcome = rival, found
        notes = self._doubts_of_data(problem) or doubts_of_estimator(search, best)
        if isinstance(self.rows, Sample):
            (last,) = maximise(self.rows, [(outcome.model, rules)], 1)
            converged = last.is_converged or last.nats_to_go < self.estimator.tol * problem.size
            return Outcome(last.model, last.scores, converged, notes)
        return outcome._replace(notes=notes)

    def _search_once(self, search: Search, index: int) -> tuple[Candidate, Outcome]:
        estimator, problem, given = self.estimator, search.problem, []
        narrator, tol = Narrator(estimator, index), estimator.tol
        if estimator.init_params != "kmeans" and len(problem.pilot.values) >= self.k:
            rng = np.random.RandomState(problem.rng.integers(2**31))
            given.append(self._guess(problem.pilot, search.rules, rng))
        # Converge well beyond `tol` for as long as passes are cheap.
        work = self.rows.count * count_parameters(self.kind, self.k, self.rows.dimension)
        cheap = max(search.passes_over(problem.large), _CHEAP_WORK / work, 2)
        tolerance = min(tol, _NATS_TO_GO / problem.size) if search.effort else math.inf
        best = find_maximum(search, tolerance, int(min(cheap, estimator.max_iter - 2)), given)[0]
        ascent, scores = self._converge(best.ascent, problem.large)
        for number, change in enumerate(np.diff(scores, prepend=-math.inf), 1):
            narrator.step(number, change)
        narrator.end(ascent.score, converged := abs(ascent.change) < tol)
        return best, Outcome(ascent.model, scores, converged, {})

    def _converge(self, ascent: Ascent, table: Table) -> tuple[Ascent, list[float]]:
        """Go on until `tol` or `max_iter` says to stop. Also returns the score of each step."""
        tol, most, earlier = self.estimator.tol, self.estimator.max_iter, []
        if not self.estimator.reg_covar and not ascent.failed:
            ascent, earlier = Ascent(ascent.model, self._rules(1.0)), ascent.scores[: most - 2]
        while not ascent.failed and not abs(ascent.change) < tol:
            if (left := most - len(earlier) - len(ascent.scores)) <= 0:
                break
            # One step at a time, until it is slow enough to be worth accelerating.
            ascent.run(table, tol, min(left, SHORT_RUN if len(ascent.scores) > 2 else 1))
        if ascent.failed:
            self._fail(table)
        return ascent, (earlier + ascent.scores)[-most:]

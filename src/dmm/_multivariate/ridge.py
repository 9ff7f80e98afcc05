"""A ridge for covariances that too few complete rows support (Schafer 1997, section 5.2.3).

A hyperplane passes through any d complete rows, and leaves the other rows free. So with that few
the likelihood is unbounded, however many incomplete rows there are, and EM may creep to infinity.
"""

from __future__ import annotations

import math

import numpy as np

from .em.models import column_variances
from .em.predict import predict_rows
from .em.roots import roots_of
from .native import Ascent, Gaussians, Kind, Output, Rules
from .refine import THOROUGH, Effort, Fitted, refine_model
from .search.explore import Strategy
from .search.incomplete_problem import IncompleteProblem

# The ridge is as if each covariance had this many more rows, with uncorrelated columns. On
# the tuning tables of the benchmark, 2 did as well and 1 worse.
_PRIOR_ROWS = 4
# Enough for the widths of the components: no search, and EM to a tenth of a nat a row.
_ROUGH = Effort(search=0, nats_a_row=0.1)
# Without the ridge, EM has these passes to converge, and may shrink a variance to this share.
_PASSES, _LEAST_SHARE = 300, 0.25


def _lacks_complete_rows(problem: IncompleteProblem, model: Gaussians) -> bool:
    if model.kind == Kind.TIED:
        return float(problem.complete_weights.sum()) < problem.fewest_complete + model.k
    posteriors = predict_rows(model, problem.pilot.values, Output.POSTERIOR, marginalize=True)
    # A component that is rare in the pilot may have no complete row there by chance.
    by_share = model.weights * problem.complete_weights.sum()
    counts = problem.complete_weights @ posteriors if problem.small is problem.large else by_share
    return bool(counts.min() < problem.fewest_complete)


def _without_ridge(problem: IncompleteProblem, fit: Fitted) -> Fitted:
    """The maximum of the likelihood itself, if there is one nearby."""
    assert fit.rules is not None
    rules = fit.rules.with_ridge(np.zeros(fit.model.d))
    ascent = Ascent(fit.model, rules).run(problem.large, THOROUGH.tolerance(problem.size), _PASSES)
    if ascent.failed or not ascent.converged:
        return fit
    widths = np.linalg.svd(fit.model.factors @ roots_of(model := ascent.model), compute_uv=False)
    if widths.min() < math.sqrt(_LEAST_SHARE):
        return fit
    ascent.step(problem.large)
    return fit._replace(model=model, log_likelihood=ascent.score * problem.rows.total, rules=rules)


def refine_incomplete(
    problem: IncompleteProblem, rules: Rules, whole: Gaussians, strategy: Strategy
) -> Fitted:
    """As `refine_model`, for matrices that are to be estimated."""
    matrices = 1 if rules.kind == Kind.TIED else problem.k
    must_lack = problem.complete_weights.sum() < matrices * problem.fewest_complete
    fit = refine_model(problem, rules, whole, strategy, [], _ROUGH if must_lack else THOROUGH)
    if not (must_lack or _lacks_complete_rows(problem, fit.model)):
        return fit
    within = (fit.model.weights[:, None] * column_variances(fit.model)).sum(axis=0)
    # No more than a column's variance given the others, or close columns would be blurred.
    variances = np.minimum(within, 1 / (whole.factors[0] ** 2).sum(axis=0))
    ridged = rules.with_ridge(variances * _PRIOR_ROWS * matrices / problem.size)
    return _without_ridge(problem, refine_model(problem, ridged, whole, strategy, []))

"""The reasons to doubt a fit to a table, and their wording."""

from __future__ import annotations

import numpy as np

from .._base.doubts import Doubt
from .em.models import column_variances
from .native import Gaussians, Kind, Rules, flat_columns
from .outliers import count_outlying
from .search.candidates import LARGE_GROUP, Candidate
from .search.explore import Search

# With more components than this left for the other rows, one on an isolated row misleads no one.
_FEW_LEFT = 4
# Standard deviations between the values of a column that counts as discrete. Student t is held to
# the width of the rounding, at which they are sqrt(12) apart.
_LEVELS_APART, _STUDENT_LEVELS_APART = 10, 3
# Tails this heavy have no mean. On a flat component they hold the rows that are off its ties.
_MEANLESS_DF = 1

OUTLIERS = (
    "some rows lie far from every sizeable component, or have components to themselves. If they "
    "are outliers, remove them or use outliers=True; if they are real, use refine=True and a k "
    "that counts them"
)
SINGULAR = (
    "the estimated covariance is singular to rounding, so it was held at a floor: the components "
    "are flat in some direction, or a million standard deviations apart. Drop discrete columns, "
    "use a smaller k, or give cov"
)
_OUTLYING_COMPONENTS = (
    "{} of the components went to a few far rows, or a thin spread of them, and not to clusters. "
    "If those rows are outliers, remove them or use dmm.fit_multivariate with outliers=True"
)
_LEVELS = (
    "every component is flat in some direction, on its own value of column {}, so the fit only "
    "repeats that column. Drop it, unless those are the groups that you want"
)
_FLAT = (
    "a small component is flat in some direction, as on tied values, so its width is only a floor "
    "and the likelihood means little. Use a smaller k, or covariance_type='tied'"
)
_ON_TIES = (
    "a Student t component has narrowed onto tied values, such as zeros, and takes its other rows "
    "as tails, so its width is only a floor. Use Gaussians, or give StudentT a df of 4 or more"
)
_FEW_ROWS = (
    "a component has too few rows for a covariance of its own. If they are outliers, remove them "
    "or use outliers=True; otherwise use a smaller k, or covariance_type='tied'"
)


def _of_levels(model: Gaussians, rules: Rules, whole: Gaussians) -> dict[Doubt, str]:
    """Whether the components are just the values of a discrete column."""
    columns = set(range(model.d)) - set(flat_columns(whole, rules))
    for j in range(model.k):
        if not (columns := columns & set(flat_columns(model, rules, j))):
            return {}
    apart = _STUDENT_LEVELS_APART if rules.df else _LEVELS_APART
    for c in sorted(columns):
        width = np.sqrt(column_variances(model)[:, c].max())
        if np.diff(np.sort(model.means[:, c])).min() > apart * width:
            return {Doubt.COLLAPSED: _LEVELS.format(c)}
    return {}


def _count_outlying(search: Search, model: Gaussians) -> tuple[int, int]:
    return count_outlying(model, search.rules, search.problem.large, search.problem.size)


def doubts_of_function(search: Search, best: Candidate, has_outlier: bool) -> dict[Doubt, str]:
    """For `fit_multivariate`, whose every component is meant to describe a group."""
    model, rules, notes = best.model, search.rules, {}
    if model.kind == Kind.TIED:
        notes = {Doubt.COLLAPSED: SINGULAR} if best.faults.flat >= 0 else {}
    elif model.k > 1:
        notes = _of_levels(model, rules, search.whole)
        light = np.flatnonzero(model.weights < LARGE_GROUP).tolist()
        has_flat = any(flat_columns(model, rules, j) for j in light)
        if has_flat and not notes and best.faults.small < 0:
            notes[Doubt.COLLAPSED] = _FLAT
    flat, df = best.faults.flat, model.df
    if df is not None and flat >= 0 and df[flat] < _MEANLESS_DF:
        notes[Doubt.COLLAPSED] = _ON_TIES
    expects_far_rows = rules.outliers or rules.df
    if has_outlier or (not expects_far_rows and any(_count_outlying(search, model))):
        notes[Doubt.STRAYS] = OUTLIERS
    elif best.faults.small >= 0:
        notes[Doubt.STRAYS] = _FEW_ROWS
    return notes


def doubts_of_estimator(search: Search, best: Candidate) -> dict[Doubt, str]:
    """For `GaussianMixture`, which also serves to estimate densities and to scan the orders."""
    model = best.model
    if best.faults.flat >= 0 and (notes := _of_levels(model, search.rules, search.whole)):
        return notes
    few, thin = _count_outlying(search, model)
    if thin or (few and model.k - few <= _FEW_LEFT):
        return {Doubt.STRAYS: _OUTLYING_COMPONENTS.format(few + thin)}
    return {}

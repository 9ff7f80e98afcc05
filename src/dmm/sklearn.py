"""A scikit-learn estimator. Needs the ``sklearn`` extra."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ._base import checks
from ._base.checks import check_k
from ._base.codes import Fault
from ._base.doubts import Doubt, warn
from ._base.faults import describe_fault
from ._base.underflow import allow_underflow
from ._data.arrays import read_masked
from ._data.frames import is_frame
from ._data.lazy import is_dask, is_large
from ._data.matrix import Rows, finite_rows
from ._data.parts import Slices, open_columns
from ._fit.fit import fit
from ._model.mixture import Mixture
from ._multivariate.fit import estimate
from ._multivariate.mixture import MultivariateMixture
from ._multivariate.samples import read_samples
from ._multivariate.space import SingularScatterError, Space
from ._summary.plan import DEFAULT_BINS
from ._summary.sketch import Sketch

checks.optional_module("sklearn", "sklearn")

from sklearn.base import BaseEstimator, DensityMixin  # noqa: E402
from sklearn.utils import check_array, check_random_state  # noqa: E402
from sklearn.utils.metaestimators import available_if  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._base.types import Array, Floats

__all__ = ["MomentMixture"]

# GaussianMixture's default reg_covar. Added always, it would swamp data in small units.
_RESCUE_RIDGE = 1e-6
_SINGULAR = (
    f"the covariance of X is singular, so {_RESCUE_RIDGE} was added to its diagonal. "
    "Drop constant or redundant columns, or set reg_covar"
)
_NAN_REMEDY = "; drop or impute such rows, or mask them"


def _is_univariate(estimator: MomentMixture) -> bool:
    """Tools take the presence of `partial_fit` as a promise that it works on their data."""
    if getattr(estimator, "n_features_in_", 1) != 1:
        raise AttributeError("partial_fit takes one column, but this was fitted to several")
    return True


def _check_rows(X: Any, estimator: MomentMixture, fewest: int = 1) -> Any:
    """scikit-learn's checks, after the shared reader has kept the masks and nulls."""
    if is_large(X) and len(X.shape) == 2:
        return X
    options = {"ensure_min_samples": fewest, "estimator": estimator, "input_name": "X"}
    try:
        values, mask = read_masked(X, "X")
    except (TypeError, ValueError):
        # Tools expect scikit-learn's own errors, and it takes numbers written as strings.
        values, mask = check_array(X, ensure_all_finite=False, **options), None
    if mask is None:
        return check_array(values, **options)
    return np.ma.array(check_array(np.where(mask, 0, values), **options), mask=mask)


def _read(X: Any, sample_weight: Any, estimator: MomentMixture, fewest: int = 1) -> tuple[Any, Any]:
    X, sample_weight = open_columns({"X": X, "sample_weight": sample_weight}).values()
    return _check_rows(X, estimator, fewest), sample_weight


def _header(X: Any) -> Any:
    """What scikit-learn needs to count and name the columns, without computing a Dask frame."""
    return X._meta if is_dask(X) and hasattr(X, "columns") else X


def _update(sketch: Sketch, X: Any, sample_weight: Any) -> Sketch:
    for start, (block, weights) in Slices({"X": X, "sample_weight": sample_weight}, lambda *b: b):
        if is_large(X):
            finite_rows(np.ma.filled(block, 0), start, "X", _NAN_REMEDY)
        sketch.update(block, weights)
    return sketch


def _root(mixture: Mixture | MultivariateMixture) -> Floats:
    return np.array([[mixture.sigma]]) if isinstance(mixture, Mixture) else mixture._root


def _precision_factor(root: Floats) -> Floats:
    return np.triu(np.linalg.inv(root).T)


class MomentMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """Gaussians with one shared covariance, like ``GaussianMixture(covariance_type="tied")``.

    Parameters
    ----------
    n_components : int
        From 1 to 16. If the data supports fewer, the spare ones get weight 0 and repeat the last
        mean, so that shapes stay fixed.
    refine : bool
        Climb from the moment fit to the maximum-likelihood fit.
    covariance_type : "tied"
        Accepted so that an existing call keeps working.
    reg_covar : float
        Added to the diagonal of the covariance. With 0, only a singular covariance is
        regularised, by 1e-6 and with a `dmm.FitWarning`.
    random_state : int or numpy.random.RandomState, optional
        For `sample`, and for the starts in several dimensions. Fits repeat even without it.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
    means_ : ndarray of shape (n_components, n_features)
    covariances_, precisions_, precisions_cholesky_ : ndarray of shape (n_features, n_features)
    converged_ : bool
    mixture_ : dmm.Mixture, or the result of dmm.fit_multivariate
        The fitted model, with its ``info``.

    Examples
    --------
    >>> import dmm
    >>> from dmm.sklearn import MomentMixture
    >>> x = dmm.Mixture([0.3, 0.7], [10, 14], sigma=1).sample(100_000, rng=0)
    >>> MomentMixture(2).fit(x[:, None]).means_.round(1)
    array([[10.],
           [14.]])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        refine: bool = True,
        covariance_type: str = "tied",
        reg_covar: float = 0.0,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_components = n_components
        self.refine = refine
        self.covariance_type = covariance_type
        self.reg_covar = reg_covar
        self.random_state = random_state

    def _check_parameters(self) -> None:
        check_k(self.n_components, "n_components")
        checks.flag(self.refine, "refine")
        checks.choice(self.covariance_type, "covariance_type", "tied")
        if checks.real(self.reg_covar, "reg_covar") < 0:
            raise ValueError(f"reg_covar must not be negative, but is {self.reg_covar}")
        check_random_state(self.random_state)

    def _seed(self) -> int:
        return int(check_random_state(self.random_state).randint(2**31))

    def _empty_sketch(self) -> Sketch:
        return Sketch(self.n_components, bins=DEFAULT_BINS if self.refine else 0)

    def _fit_sketch(self, sketch: Sketch) -> Mixture:
        found = fit(sketch, self.n_components, refine=self.refine)
        sigma = math.hypot(*np.ravel(found.sigma or 0.0), math.sqrt(self.reg_covar))
        sigma = sigma or math.sqrt(_RESCUE_RIDGE)
        return Mixture._trusted(found.weights, found.atoms, sigma, None, found.info)

    def _fit_columns(self, X: Array, sample_weight: Any) -> MultivariateMixture:
        samples = read_samples(X, sample_weight, omit_nan=False, remedy=_NAN_REMEDY)
        try:
            space = Space(samples, None, self.reg_covar)
        except SingularScatterError:
            warn({Doubt.SINGULAR_COVARIANCE: _SINGULAR})
            space = Space(samples, None, _RESCUE_RIDGE)
        seed = None if self.random_state is None else self._seed()
        return estimate(samples, space, self.n_components, self.refine, seed)

    def _adopt(self, X: Any, mixture: Mixture | MultivariateMixture, sketch: Sketch | None) -> Self:
        """The only step that changes the estimator, so a failed fit leaves it as it was."""
        means, root = mixture.means.reshape(len(mixture.weights), -1), _root(mixture)
        if not 1e-150 < root.diagonal().min() <= np.abs(root).max() < 1e150:
            raise ValueError("the covariance of X or its inverse overflows float64; rescale it")
        validate_data(self, _header(X), skip_check_array=True)
        spare = (0, self.n_components - len(means))
        self.weights_ = np.pad(mixture.weights, spare)
        self.means_ = np.pad(means, (spare, (0, 0)), "edge")
        self.covariances_ = root @ root.T
        self.precisions_cholesky_ = _precision_factor(root)
        self.precisions_ = self.precisions_cholesky_ @ self.precisions_cholesky_.T
        self.converged_ = not mixture.info or Doubt.NOT_CONVERGED not in mixture.info.doubts
        self.mixture_, self._sketch = mixture, sketch
        return self

    @allow_underflow
    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the rows of `X`. A weight of w acts as w repeats, and `y` is ignored."""
        self._check_parameters()
        values, sample_weight = _read(X, sample_weight, self, fewest=2)
        sketch = None
        if values.shape[1] == 1:
            sketch = _update(self._empty_sketch(), values, sample_weight)
        mixture = self._fit_sketch(sketch) if sketch else self._fit_columns(values, sample_weight)
        return self._adopt(X, mixture, sketch)

    @available_if(_is_univariate)  # type: ignore[untyped-decorator]
    @allow_underflow
    def partial_fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Add a chunk of one column. The result is that of `fit` on all the data so far."""
        self._check_parameters()
        earlier = getattr(self, "_sketch", None)
        values, weights = (
            self._read_again(X, sample_weight) if earlier else _read(X, sample_weight, self)
        )
        if values.shape[1] != 1:
            raise ValueError(f"partial_fit takes one column, but X has {values.shape[1]}; use fit")
        sketch = copy.copy(earlier) if earlier else self._empty_sketch()
        return self._adopt(X, self._fit_sketch(_update(sketch, values, weights)), sketch)

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Array:
        """Fit, and return the likeliest component of each row."""
        return self.fit(X, y, sample_weight).predict(X)

    @allow_underflow
    def _current(self) -> tuple[Mixture | MultivariateMixture, Array]:
        """The model of the attributes, which users reorder, and the slot of each component."""
        check_is_fitted(self)
        fitted, weights, means = self.mixture_, np.asarray(self.weights_), np.asarray(self.means_)
        used = np.flatnonzero(weights)
        slots = used[np.lexsort(means[used].T[::-1])]
        root: Array = _root(fitted)
        if not np.array_equal(self.precisions_cholesky_, _precision_factor(root)):
            root = np.linalg.inv(self.precisions_cholesky_).T
        if isinstance(fitted, Mixture):
            return Mixture._trusted(weights[slots], means[slots, 0], root.item(), None, None), slots
        return MultivariateMixture(weights[slots], means[slots], root, None), slots

    def _read_again(self, X: Any, sample_weight: Any = None) -> tuple[Any, Any]:
        """As `_read`, and checks that the columns are those of the fit."""
        if is_frame(header := _header(X)):
            # Wrong names come first: a frame reindexed by them is full of NaN.
            validate_data(self, header, skip_check_array=True, reset=False)
            return _read(X, sample_weight, self)
        read = _read(X, sample_weight, self)
        validate_data(self, header, skip_check_array=True, reset=False)
        return read

    def _points(self, X: ArrayLike) -> Any:
        values = self._read_again(X)[0]
        return values[:, 0] if isinstance(self.mixture_, Mixture) else values

    def predict(self, X: ArrayLike) -> Array:
        """The likeliest component of each row."""
        mixture, slots = self._current()
        return np.asarray(slots[mixture.predict(self._points(X))])

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The posterior probabilities, with a column for each component."""
        mixture, slots = self._current()
        shares: Any = mixture.predict_proba(self._points(X))
        if np.array_equal(slots, np.arange(len(self.weights_))):
            return np.asarray(shares)
        placed = np.zeros((len(shares), len(self.weights_)))
        placed[:, slots] = shares
        return placed

    def score_samples(self, X: ArrayLike) -> Floats:
        """The log density of each row."""
        return np.asarray(self._current()[0].logpdf(self._points(X)))

    @allow_underflow
    def _total_score(self, X: ArrayLike, sample_weight: Any) -> tuple[float, float]:
        """The log-likelihood and the sample size, of the rows that `fit` would use."""
        mixture = self._current()[0]
        rows = Rows(*self._read_again(X, sample_weight))
        rows.check_finite(_NAN_REMEDY)
        if not rows.count:
            raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
        total = 0.0
        for block, weights in rows.blocks():
            scores = mixture.logpdf(block).ravel()
            total += float(scores.sum() if weights is None else scores @ weights)
        return total, rows.total

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log density."""
        total, n = self._total_score(X, sample_weight)
        return total / n

    def _count_parameters(self) -> int:
        k, d = self.means_.shape
        return int(k - 1 + k * d + d * (d + 1) // 2)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Akaike's information criterion; lower is better."""
        return -2 * self._total_score(X, sample_weight)[0] + 2 * self._count_parameters()

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion; lower is better."""
        total, n = self._total_score(X, sample_weight)
        return -2 * total + self._count_parameters() * math.log(n)

    @allow_underflow
    def sample(self, n_samples: int = 1) -> tuple[Floats, Array]:
        """Draw rows, grouped by component, and the component of each."""
        check_is_fitted(self)
        n, rng = checks.integer(n_samples, "n_samples", 1), np.random.default_rng(self._seed())
        used = np.flatnonzero(self.weights_)
        labels = np.repeat(used, rng.multinomial(n, np.asarray(self.weights_)[used]))
        normals = rng.standard_normal((n, self.means_.shape[1]))
        return self.means_[labels] + normals @ np.linalg.inv(self.precisions_cholesky_), labels

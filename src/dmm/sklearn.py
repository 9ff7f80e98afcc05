"""scikit-learn estimators. They need the ``sklearn`` extra."""

from __future__ import annotations

import copy
import math
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ._base import checks
from ._base.checks import check_k
from ._base.doubts import Doubt, warn
from ._base.faults import describe_fault
from ._base.native import Fault
from ._base.underflow import allow_underflow
from ._data.lazy import is_large
from ._data.matrix import Rows, finite_rows
from ._data.parts import Slices
from ._fit.fit import fit
from ._model.mixture import Mixture
from ._multivariate.em.predict import predict_rows, total_log_density
from ._multivariate.estimate import Request, estimate
from ._multivariate.mixture import MultivariateMixture
from ._multivariate.native import Output
from ._multivariate.paper.space import SingularScatterError, Space
from ._multivariate.roots import lower_root
from ._multivariate.samples import check_size, read_samples
from ._summary.plan import DEFAULT_BINS
from ._summary.sketch import Sketch

checks.optional_module("sklearn", "sklearn")

from sklearn.base import BaseEstimator, DensityMixin  # noqa: E402
from sklearn.exceptions import ConvergenceWarning  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.metaestimators import available_if  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

from ._sklearn.fitting import Fitting  # noqa: E402
from ._sklearn.parameters import attributes_of, check_settings, current_model, current_parts  # noqa: E402
from ._sklearn.reading import NAN_REMEDY, header_of, read, read_again  # noqa: E402

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._base.types import Array, Floats

__all__ = ["GaussianMixture", "MomentMixture"]

# GaussianMixture's default reg_covar. Added always, it would swamp data in small units.
_RESCUE_RIDGE = 1e-6
_SINGULAR = (
    f"the covariance of X is singular, so {_RESCUE_RIDGE} was added to its diagonal. "
    "Drop constant or redundant columns, or set reg_covar"
)
_NOT_CONVERGED = (
    "Best performing initialization did not converge. Try different init parameters, or increase "
    "max_iter, tol, or check for degenerate data."
)


class GaussianMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A replacement for ``sklearn.mixture.GaussianMixture``, with the same arguments.

    Left to its own start, it searches for the highest sound maximum of the likelihood. Given any
    of the three ``*_init`` arguments, a fit to resume, or a `max_iter` under 20, it takes
    scikit-learn's EM steps from one start.

    Parameters
    ----------
    n_components : int
        The number of components.
    covariance_type : "full", "tied", "diag" or "spherical"
        A matrix for each component, one for all, a diagonal for each, or a variance for each.
    tol : float
        EM has converged when a step changes the mean log-likelihood by less. A search goes further
        where that is cheap.
    reg_covar : float
        Added to the diagonal of each covariance.
    max_iter : int
        The most EM steps on all the rows. Those of the search do not count.
    n_init : int
        The number of searches, or of starts. The best is kept.
    init_params : "kmeans", "k-means++", "random" or "random_from_data"
        The start of plain EM steps. In a search it is one of many.
    weights_init, means_init, precisions_init : array_like, optional
        Parts of the start, in the shapes of the attributes.
    random_state : int or numpy.random.RandomState, optional
        For the starts, and for `sample`.
    warm_start : bool
        Resume from the attributes of the last fit.
    verbose : int
        1 prints each start and step, and 2 adds times and scores.
    verbose_interval : int
        The steps between printed lines.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        After a search, the components ascend by the first coordinate of their means.
    means_ : ndarray of shape (n_components, n_features)
        Like the other arrays, it is float32 if `X` was, and may be set by hand.
    covariances_, precisions_, precisions_cholesky_ : ndarray
        Of shape (n_components, n_features, n_features) if full, (n_features, n_features) if tied,
        (n_components, n_features) if diagonal, and (n_components,) if spherical.
    converged_ : bool
        Whether the last step changed the mean log-likelihood by less than `tol`.
    n_iter_ : int
        The number of steps on all the rows.
    lower_bound_ : float
        The mean log-likelihood before the last step.
    lower_bounds_ : list of float
        The same for every step.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if they had any.

    See Also
    --------
    dmm.fit_multivariate : The same search, with a known covariance, outliers, JSON and a plot.

    References
    ----------
    Ueda, Nakano, Ghahramani and Hinton (2000). SMEM algorithm for mixture models. Neural
    Computation 12(9).

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from dmm.sklearn import GaussianMixture
    >>> X = load_iris().data
    >>> model = GaussianMixture(3, random_state=0).fit(X)
    >>> model.weights_.round(2), round(model.score(X) * len(X), 1)
    (array([0.33, 0.3 , 0.37]), -180.2)
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        covariance_type: str = "full",
        tol: float = 1e-3,
        reg_covar: float = 1e-6,
        max_iter: int = 100,
        n_init: int = 1,
        init_params: str = "kmeans",
        weights_init: ArrayLike | None = None,
        means_init: ArrayLike | None = None,
        precisions_init: ArrayLike | None = None,
        random_state: int | np.random.RandomState | None = None,
        warm_start: bool = False,
        verbose: int = 0,
        verbose_interval: int = 10,
    ) -> None:
        self.n_components = n_components
        self.covariance_type = covariance_type
        self.tol = tol
        self.reg_covar = reg_covar
        self.max_iter = max_iter
        self.n_init = n_init
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.random_state = random_state
        self.warm_start = warm_start
        self.verbose = verbose
        self.verbose_interval = verbose_interval

    @allow_underflow
    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the rows of `X`. A fit that fails leaves the estimator as it was.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            Rows with a masked entry are skipped.
        y : object
            Ignored.
        sample_weight : array_like of shape (n_samples,), optional
            A weight of w acts as w repeats.

        Returns
        -------
        GaussianMixture
            The estimator itself.
        """
        check_settings(self)
        values, sample_weight = read(X, sample_weight, self, fewest=2)
        rows = check_size(Rows(values, sample_weight))
        if rows.count < self.n_components:
            raise ValueError(
                "Expected n_samples >= n_components but got "
                f"n_components = {self.n_components}, n_samples = {rows.count}"
            )
        fitting, dtype = Fitting(self, rows), _float_type(values)
        best = fitting.best()
        attributes = attributes_of(best.model, dtype, ordered=fitting.searches)
        warn(best.notes)
        if best.scores and not best.converged:
            warnings.warn(_NOT_CONVERGED, ConvergenceWarning, stacklevel=3)
        validate_data(self, header_of(X), skip_check_array=True)
        self.weights_, self.means_ = attributes[:2]
        self.covariances_, self.precisions_, self.precisions_cholesky_ = attributes[2:]
        self.converged_, self.n_iter_ = bool(best.converged), len(best.scores)
        self.lower_bounds_ = [dtype(score) for score in best.scores]
        self.lower_bound_ = self.lower_bounds_[-1] if best.scores else -math.inf
        return self

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Array:
        """Fit, and label the rows.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The likeliest component of each row.
        """
        return self.fit(X, y, sample_weight).predict(X)

    @allow_underflow
    def _evaluate(self, X: ArrayLike, output: Output) -> Array:
        check_is_fitted(self)
        values = read_again(X, None, self)[0]
        dtype = np.result_type(_float_type(values), _float_type(self.means_))
        return np.asarray(predict_rows(current_model(self), values, output, dtype))

    def predict(self, X: ArrayLike) -> Array:
        """Label rows.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            The likeliest component of each.
        """
        return self._evaluate(X, Output.LABEL)

    def predict_proba(self, X: ArrayLike) -> Array:
        """The posterior probabilities of the components.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            Each row sums to 1.
        """
        return self._evaluate(X, Output.POSTERIOR)

    def score_samples(self, X: ArrayLike) -> Array:
        """The log density of the mixture.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            Its value at each row.
        """
        return self._evaluate(X, Output.LOG_DENSITY)

    @allow_underflow
    def _total_score(self, X: ArrayLike, sample_weight: Any) -> tuple[float, float]:
        """The log-likelihood and the sample size, of the rows that `fit` would use."""
        check_is_fitted(self)
        rows = check_size(Rows(*read_again(X, sample_weight, self)))
        return total_log_density(current_model(self), rows, NAN_REMEDY), rows.total

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log density.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Higher is better.
        """
        if sample_weight is None and type(X) is np.ndarray and X.dtype == np.float32:
            # Users compare it with the mean that they take themselves, in single precision.
            return float(self.score_samples(X).mean())
        total, n = self._total_score(X, sample_weight)
        return total / n

    def _n_parameters(self) -> int:
        """The number of free parameters, under scikit-learn's name, which users call."""
        k, d = np.shape(self.means_)
        triangle = d * (d + 1) // 2
        spreads = {"full": k * triangle, "tied": triangle, "diag": k * d, "spherical": k}
        return int(k - 1 + k * d + spreads[self.covariance_type])

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Akaike's information criterion.

        Parameters
        ----------
        X, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Lower is better.
        """
        return -2 * self._total_score(X, sample_weight)[0] + 2 * self._n_parameters()

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion.

        Parameters
        ----------
        X, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Lower is better.
        """
        total, n = self._total_score(X, sample_weight)
        return -2 * total + self._n_parameters() * math.log(n)

    @allow_underflow
    def sample(self, n_samples: int = 1) -> tuple[Floats, Array]:
        """Draw rows. The same attributes and `random_state` give scikit-learn's draws.

        Parameters
        ----------
        n_samples : int
            How many.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, grouped by component.
        y : ndarray of shape (n_samples,)
            The component of each.
        """
        check_is_fitted(self)
        if n_samples < 1:
            raise ValueError(f"Invalid value for 'n_samples': {n_samples}. It must be at least 1")
        weights, means, covariances = current_parts(self)
        rng = check_random_state(self.random_state)
        counts = rng.multinomial(n_samples, weights / weights.sum())
        parts = [
            rng.multivariate_normal(mean, cov, count)
            if cov.ndim == 2
            else mean + np.sqrt(cov) * rng.standard_normal((count, len(mean)))
            for mean, cov, count in zip(means, covariances, counts, strict=True)
        ]
        return np.concatenate(parts), np.arange(len(counts), dtype=np.int64).repeat(counts)


def _float_type(values: Any) -> Any:
    return np.float32 if getattr(values, "dtype", None) == np.float32 else np.float64


def _is_univariate(estimator: MomentMixture) -> bool:
    """Tools take the presence of `partial_fit` as a promise that it works on their data."""
    if getattr(estimator, "n_features_in_", 1) != 1:
        raise AttributeError("partial_fit takes one column, but this was fitted to several")
    return True


def _update(sketch: Sketch, X: Any, sample_weight: Any) -> Sketch:
    for start, (block, weights) in Slices({"X": X, "sample_weight": sample_weight}, lambda *b: b):
        if is_large(X):
            finite_rows(np.ma.filled(block, 0), start, "X", NAN_REMEDY)
        sketch.update(block, weights)
    return sketch


def _root(mixture: Mixture | MultivariateMixture) -> Floats:
    return np.array([[mixture.sigma]]) if isinstance(mixture, Mixture) else mixture._root_of(0)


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
        samples = read_samples(Rows(X, sample_weight), remedy=NAN_REMEDY)
        try:
            space = Space(samples, None, self.reg_covar)
        except SingularScatterError:
            warn({Doubt.SINGULAR_COVARIANCE: _SINGULAR})
            space = Space(samples, None, _RESCUE_RIDGE)
        seed = None if self.random_state is None else self._seed()
        return estimate(samples, space, Request(self.n_components, self.refine, seed))

    def _adopt(self, X: Any, mixture: Mixture | MultivariateMixture, sketch: Sketch | None) -> Self:
        """The only step that changes the estimator, so a failed fit leaves it as it was."""
        means, root = mixture.means.reshape(len(mixture.weights), -1), _root(mixture)
        if not 1e-150 < root.diagonal().min() <= np.abs(root).max() < 1e150:
            raise ValueError("the covariance of X or its inverse overflows float64; rescale it")
        validate_data(self, header_of(X), skip_check_array=True)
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
        """Fit the rows of `X`.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        y : None
            Ignored.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_parameters()
        values, sample_weight = read(X, sample_weight, self, fewest=2)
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
        """Add a chunk of one column. The result is that of `fit` on all the data so far.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        y : None
            Ignored.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_parameters()
        earlier = getattr(self, "_sketch", None)
        values, weights = (
            read_again(X, sample_weight, self) if earlier else read(X, sample_weight, self)
        )
        if values.shape[1] != 1:
            raise ValueError(f"partial_fit takes one column, but X has {values.shape[1]}; use fit")
        sketch = copy.copy(earlier) if earlier else self._empty_sketch()
        return self._adopt(X, self._fit_sketch(_update(sketch, values, weights)), sketch)

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Array:
        """Fit, and return the likeliest component of each row.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        y : None
            Ignored.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        ndarray of shape (n_samples,)
            Positions in `means_`.
        """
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
        if np.triu(root, 1).any():
            root = lower_root(root)
        return MultivariateMixture(weights[slots], means[slots], root[None], None), slots

    def _points(self, X: ArrayLike) -> Any:
        values = read_again(X, None, self)[0]
        return values[:, 0] if isinstance(self.mixture_, Mixture) else values

    def predict(self, X: ArrayLike) -> Array:
        """The likeliest component of each row.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            Positions in `means_`.
        """
        mixture, slots = self._current()
        return np.asarray(slots[mixture.predict(self._points(X))])

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The posterior probabilities, with a column for each component.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            Each row sums to 1.
        """
        mixture, slots = self._current()
        shares: Any = mixture.predict_proba(self._points(X))
        if np.array_equal(slots, np.arange(len(self.weights_))):
            return np.asarray(shares)
        placed = np.zeros((len(shares), len(self.weights_)))
        placed[:, slots] = shares
        return placed

    def score_samples(self, X: ArrayLike) -> Floats:
        """The log density of each row.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            In nats.
        """
        return np.asarray(self._current()[0].logpdf(self._points(X)))

    @allow_underflow
    def _total_score(self, X: ArrayLike, sample_weight: Any) -> tuple[float, float]:
        """The log-likelihood and the sample size, of the rows that `fit` would use."""
        mixture = self._current()[0]
        rows = Rows(*read_again(X, sample_weight, self))
        rows.check_finite(NAN_REMEDY)
        if not rows.count:
            raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
        total = 0.0
        for block, weights in rows.blocks():
            scores = mixture.logpdf(block).ravel()
            total += float(scores.sum() if weights is None else scores @ weights)
        return total, rows.total

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log density.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        y : None
            Ignored.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        float
            Higher is better.
        """
        total, n = self._total_score(X, sample_weight)
        return total / n

    def _count_parameters(self) -> int:
        k, d = self.means_.shape
        return int(k - 1 + k * d + d * (d + 1) // 2)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Akaike's information criterion.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        float
            Lower is better.
        """
        return -2 * self._total_score(X, sample_weight)[0] + 2 * self._count_parameters()

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.
        sample_weight : array_like of shape (n_samples,), optional
            Frequencies: a weight of w acts as w repeats.

        Returns
        -------
        float
            Lower is better.
        """
        total, n = self._total_score(X, sample_weight)
        return -2 * total + self._count_parameters() * math.log(n)

    @allow_underflow
    def sample(self, n_samples: int = 1) -> tuple[Floats, Array]:
        """Draw random rows.

        Parameters
        ----------
        n_samples : int
            How many rows to draw.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, grouped by component.
        labels : ndarray of shape (n_samples,)
            The component of each.
        """
        check_is_fitted(self)
        n, rng = checks.integer(n_samples, "n_samples", 1), np.random.default_rng(self._seed())
        used = np.flatnonzero(self.weights_)
        labels = np.repeat(used, rng.multinomial(n, np.asarray(self.weights_)[used]))
        normals = rng.standard_normal((n, self.means_.shape[1]))
        return self.means_[labels] + normals @ np.linalg.inv(self.precisions_cholesky_), labels

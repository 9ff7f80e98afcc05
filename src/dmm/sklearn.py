"""scikit-learn estimators. They need the ``sklearn`` extra."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np

from ._base import checks
from ._base.types import Array, ArrayLike, Floats
from ._base.underflow import allow_underflow
from ._data.matrix import Rows
from ._data.partitions import partitions_of

checks.optional_module("sklearn", "sklearn")

from sklearn.utils.metaestimators import available_if  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

from ._sklearn import moment_fitting  # noqa: E402
from ._sklearn.base import MixtureEstimator  # noqa: E402
from ._sklearn.drop_in import DropIn  # noqa: E402
from ._sklearn.reading import read, read_again  # noqa: E402

__all__ = ["GaussianMixture", "MomentMixture"]


class GaussianMixture(DropIn):
    """A subclass of ``sklearn.mixture.GaussianMixture``, with a quicker and better fit.

    Left to its own start, it searches among the maxima of the likelihood. Given any of the three
    ``*_init`` arguments, a fit to resume, or a `max_iter` under 20, it takes scikit-learn's EM
    steps from one start, whatever `search` is.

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
    search : "guarded", "likeliest" or "none"
        ``"guarded"``: EM from k-means, unless the search finds a clearly better maximum.
        ``"likeliest"``: the highest maximum that is not degenerate. ``"none"``: plain EM from
        `init_params`, as in scikit-learn.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        From a start of its own, the components ascend by the first coordinate of their means.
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
        search: str = "guarded",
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
        self.search = search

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
        return self._fit(X, sample_weight)

    @allow_underflow
    def partial_fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Take in a batch of rows, by stepwise EM. Batches must come in random order.

        The first is fitted as by `fit`, so it must show every cluster. Each later one moves the
        attributes by one step, and the components keep their order. It also goes on from `fit`.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        GaussianMixture
            The estimator itself. ``lower_bound_`` is the batch's mean score before its step.

        Warns
        -----
        FitWarning
            If the batch is very unlike the earlier ones, as when the rows are sorted.

        References
        ----------
        Cappe and Moulines (2009). On-line expectation-maximization algorithm for latent data
        models. Journal of the Royal Statistical Society B 71(3).

        Examples
        --------
        >>> import numpy as np
        >>> from dmm.sklearn import GaussianMixture
        >>> rng, model = np.random.default_rng(0), GaussianMixture(2, random_state=0)
        >>> for _ in range(50):
        ...     batch = rng.normal(size=(1000, 2)) + rng.choice([[1, 5], [4, 2]], 1000)
        ...     model = model.partial_fit(batch)
        >>> model.means_.round(1)
        array([[1., 5.],
               [4., 2.]])
        """
        return self._partial_fit(X, sample_weight)


def _is_univariate(estimator: MomentMixture) -> bool:
    """Tools take the presence of `partial_fit` as a promise that it works on their data."""
    if getattr(estimator, "n_features_in_", 1) != 1:
        raise AttributeError("partial_fit takes one column, but this was fitted to several")
    return True


class MomentMixture(MixtureEstimator):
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
        moment_fitting.check_moment_settings(self)
        if (rows := partitions_of(X, sample_weight, fewest_columns=2)) is not None:
            return self._keep(X, moment_fitting.fit_columns(self, rows))
        values, sample_weight = read(X, sample_weight, self, fewest=2)
        if values.shape[1] == 1:
            return self._keep(X, *moment_fitting.fit_column(self, values, sample_weight))
        return self._keep(X, moment_fitting.fit_columns(self, Rows(values, sample_weight)))

    def _keep(self, X: Any, mixture: Any, sketch: Any = None) -> Self:
        attributes = moment_fitting.moment_attributes(mixture, self.n_components)
        return self._adopt(X, attributes | {"_sketch": sketch})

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
        moment_fitting.check_moment_settings(self)
        earlier = getattr(self, "_sketch", None)
        values, weights = (
            read_again(X, sample_weight, self) if earlier else read(X, sample_weight, self)
        )
        if values.shape[1] != 1:
            raise ValueError(f"partial_fit takes one column, but X has {values.shape[1]}; use fit")
        return self._keep(X, *moment_fitting.fit_column(self, values, weights, copy.copy(earlier)))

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
        n, rng = (
            checks.integer(n_samples, "n_samples", 1),
            np.random.default_rng(moment_fitting.seed_of(self)),
        )
        used = np.flatnonzero(self.weights_)
        labels = np.repeat(used, rng.multinomial(n, np.asarray(self.weights_)[used]))
        normals = rng.standard_normal((n, self.means_.shape[1]))
        return self.means_[labels] + normals @ np.linalg.inv(self.precisions_cholesky_), labels

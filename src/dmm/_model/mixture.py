"""The fitted model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import families
from .._base import checks
from .._base.types import Array, ArrayLike, Floats, Seed
from .._base.underflow import allow_underflow
from .._data.arrays import as_vector, read_finite, read_real
from .._data.labels import check_alignment
from .._family.base import Family, check_atoms, check_family, has_fitted_shape, law_of
from .._family.components import Components, components_of
from .._family.parameters import check_parameters, parameters_of, theta_of
from . import plot as _plot
from .evaluate import evaluate, in_blocks, outlier_posterior, probabilities
from .info import FitInfo, Unread
from .native import Output
from .quantiles import Quantiles
from .result import Result, read_only
from .thresholds import find_thresholds

# The families whose atoms are not their means.
_NOT_MEANS = (families.Binomial, families.NormalScale)


def read_probabilities(weights: Any, length: int) -> Floats:
    """Mixing weights, rescaled if they miss 1 by no more than printed digits would."""
    values = read_finite(weights, "weights")
    if values.shape != (length,) or not length:
        raise ValueError("weights and atoms must be one-dimensional, equally long and not empty")
    if values.min() < 0 or abs(values.sum() - 1) > 2e-3:
        raise ValueError(f"weights must be non-negative and sum to 1, not {values}")
    return values if abs(values.sum() - 1) < 1e-13 else values / values.sum()


def _read_each(values: Any, name: str, length: int) -> Floats:
    array = read_finite(values, name)
    if array.shape not in ((), (length,)):
        raise ValueError(f"{name} must be one number, or one for each component")
    return np.array(np.broadcast_to(array, length))


def _read_sigma(sigma: Any, length: int) -> Floats:
    if sigma is None:
        raise ValueError("a Mixture needs sigma, for Gaussians, or a family")
    sigmas = read_finite(sigma, "sigma")
    if sigmas.shape not in ((), (length,)):
        raise ValueError("sigma must be one number, or one for each component")
    if sigmas.min() < 0:
        raise ValueError(f"sigma must be positive, or zero for a point mass, not {sigma}")
    return sigmas


class Mixture(Result):
    """An immutable one-dimensional mixture.

    Parameters
    ----------
    weights : array_like
        Non-negative, with sum 1. Components of weight 0 are dropped.
    atoms : array_like
        The parameter of each component: its mean, except that it is a probability for
        `Binomial` and a variance for `NormalScale`. Components are sorted by it.
    sigma : float or array_like, optional
        For Gaussians, the standard deviation of all components or of each. 0 is a point mass.
    family : instance from `dmm.families`, optional
        In place of `sigma`. For one with a fitted shape, use `from_parameters`.

    See Also
    --------
    fit, select : Estimate a mixture from data.

    Notes
    -----
    A fitted mixture describes the underlying values, before any rounding, clipping or truncation,
    and without the outliers: its weights sum to 1.

    A point mass beside wider components takes the whole posterior at its exact value, and none
    elsewhere. There `pdf` is its weight, a probability; elsewhere it is the density of the other
    components, which integrates to their weight. So ``logpdf(x).sum()`` is the finite
    log-likelihood of a zero-inflated model, comparable between mixtures with the same point masses.
    If every sigma is 0, `pdf` is infinite at the atoms, and a value belongs to the nearest one.

    Examples
    --------
    >>> import dmm
    >>> mixture = dmm.Mixture([0.25, 0.75], [0, 4], sigma=1)
    >>> mixture.predict([-1, 1.5, 2])
    array([0, 0, 1])
    >>> mixture.moment(1)
    3.0
    """

    __slots__ = ("_atoms", "_family", "_parameters", "_sigma", "_weights")
    _NAME, _VERSION = "Mixture", 4

    @allow_underflow
    def __init__(
        self,
        weights: ArrayLike,
        atoms: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        family: Family | None = None,
    ) -> None:
        check_alignment({"atoms": atoms, "weights": weights, "sigma": sigma})
        places = read_finite(atoms, "atoms")
        masses = read_probabilities(weights, places.size if places.ndim == 1 else 0)
        order = np.argsort(places, kind="stable")
        order = order[masses[order] > 0]
        width: float | Floats | None = None
        if has_fitted_shape(family := check_family(family)):
            raise ValueError(
                f"atoms alone do not say what the components of {family} are; use "
                "Mixture.from_parameters(weights, family, ...)"
            )
        if family is None:
            sigmas = _read_sigma(sigma, len(places))
            width = sigmas[order] if sigmas.ndim else float(sigmas)
        elif sigma is not None:
            raise ValueError(f"sigma is for Gaussian location mixtures, not {family}")
        if family is not None:
            check_atoms(family, places.min(), places.max(), "atoms", zero_ok=False)
        self._weights, self._atoms, self._sigma = masses[order], places[order], width
        self._family = family
        self._parameters: dict[str, Array] | None = None
        self._info = None

    @classmethod
    def _trusted(
        cls,
        weights: Floats,
        atoms: Floats,
        sigma: float | Floats | None,
        family: Family | None,
        info: FitInfo | Unread | None,
        parameters: dict[str, Array] | None = None,
    ) -> Mixture:
        """Skips the checks, and takes the solver's raw record: small fits take microseconds."""
        self = cls.__new__(cls)
        self._weights, self._atoms, self._sigma = weights, atoms, sigma
        self._family, self._info, self._parameters = family, info, parameters
        return self

    @classmethod
    @allow_underflow
    def from_parameters(
        cls, weights: ArrayLike, family: Family | None, **parameters: ArrayLike
    ) -> Mixture:
        """A mixture of any family, from SciPy's parameters: the inverse of `parameters`.

        Parameters
        ----------
        weights : array_like
            Non-negative, with sum 1. Components of weight 0 are dropped.
        family : instance from `dmm.families`, or None
            The kind of component.
        **parameters : array_like
            One number for all components, or one for each. Those that the family fixes may be left
            out. A ``scale`` of 0 is a point mass at ``loc``.

        Returns
        -------
        Mixture
            With its components in ascending order of their atoms.

        Examples
        --------
        >>> import dmm
        >>> t = dmm.families.StudentT()
        >>> dmm.Mixture.from_parameters([0.4, 0.6], t, df=3, loc=[5, 0], scale=1).atoms
        array([0., 5.])
        """
        check_alignment({"weights": weights, **parameters})
        family, size = check_family(family), max(np.size(weights), 1)
        law, masses = law_of(family), read_probabilities(weights, size)
        given = {name: _read_each(values, name, size) for name, values in parameters.items()}
        given = check_parameters(law, family or "the Gaussian", given or {"none": masses})
        theta = theta_of(law, given)
        order = np.argsort(theta[:, 0], kind="stable")
        order = order[masses[order] > 0]
        atoms, scales = theta[order, 0] / law.mean_per_atom, theta[order, 1]
        if family is None:
            return cls(masses[order], atoms, sigma=scales if np.ptp(scales) else scales[0])
        kept = {name: values[order] for name, values in given.items()}
        shaped = has_fitted_shape(family)
        return cls._trusted(masses[order], atoms, None, family, None, kept if shaped else None)

    @property
    def weights(self) -> Floats:
        """The probability of each component."""
        return read_only(self._weights)

    @property
    def atoms(self) -> Floats:
        """The parameter of each component, ascending."""
        return read_only(self._atoms)

    @property
    def means(self) -> Floats:
        """The mean of each component; for Student's t, its centre."""
        return read_only(
            self._components.means if isinstance(self._family, _NOT_MEANS) else self._atoms
        )

    @property
    def sigma(self) -> float | Floats | None:
        """The standard deviation: an array with unequal variances, None for other families."""
        return read_only(self._sigma) if isinstance(self._sigma, np.ndarray) else self._sigma

    @property
    def parameters(self) -> dict[str, Array]:
        """An array for each of SciPy's parameters.

        So ``scipy.stats.norm(**parameters)``, or the like, is the components. A point mass has a
        ``scale`` of 0, which SciPy refuses: use `to_scipy` then.
        """
        found = self._parameters or parameters_of(law_of(self._family), self._theta)
        return {name: read_only(np.array(values)) for name, values in found.items()}

    @property
    def family(self) -> Family | None:
        """The kind of component; None for the Gaussian location mixture."""
        return self._family

    @property
    def _theta(self) -> Floats:
        """Rows of (mean, scale, shape), as the solver has them."""
        law, theta = law_of(self._family), np.zeros((len(self._atoms), 3))
        if self._parameters:
            theta = theta_of(law, self._parameters)
        elif self._sigma is not None:
            theta[:, 1] = self._sigma
        theta[:, 0] = self._atoms * law.mean_per_atom
        return theta

    @property
    def _components(self) -> Components:
        return components_of(law_of(self._family), self._theta)

    def _log_density(self, x: ArrayLike, discrete: bool, exponentiate: bool = False) -> Any:
        components = self._components
        if components.discrete != discrete:
            kind, names = (
                ("continuous", "pdf or logpdf") if discrete else ("discrete", "pmf or logpmf")
            )
            raise TypeError(f"this mixture is {kind}; use {names}")
        values = read_real(x, "x")
        out = evaluate(self._weights, components, values.reshape(-1), Output.LOG_DENSITY)
        return (_exponentiate(out) if exponentiate else out).reshape(values.shape)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density. At a point mass beside wider components, the log of its weight.

        Parameters
        ----------
        x : array_like
            Values, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._log_density(x, discrete=False)

    def pdf(self, x: ArrayLike) -> Any:
        """The density. At a point mass beside wider components, its weight.

        Parameters
        ----------
        x : array_like
            Values, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._log_density(x, discrete=False, exponentiate=True)

    def logpmf(self, x: ArrayLike) -> Any:
        """The log probability of each count, for a family of counts.

        Parameters
        ----------
        x : array_like
            Counts, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._log_density(x, discrete=True)

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of each count, for a family of counts.

        Parameters
        ----------
        x : array_like
            Counts, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._log_density(x, discrete=True, exponentiate=True)

    def _probability(self, x: ArrayLike, upper: bool) -> Any:
        values = read_real(x, "x")
        out = probabilities(self._weights, self._components, values.reshape(-1), upper=upper)
        return out.reshape(values.shape)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at most `x`.

        Parameters
        ----------
        x : array_like
            Values, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._probability(x, upper=False)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above `x`, accurate far into the tail.

        Parameters
        ----------
        x : array_like
            Values, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `x`.
        """
        return self._probability(x, upper=True)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function: the least value whose `cdf` reaches `q`.

        Parameters
        ----------
        q : array_like
            Probabilities, in any shape.

        Returns
        -------
        float or ndarray
            In the shape of `q`.
        """
        levels, quantiles = read_real(q, "q"), Quantiles(self._weights, self._components)
        out = in_blocks(quantiles, levels.reshape(-1), np.empty(levels.size))
        return out.reshape(levels.shape)[()]

    def moment(self, order: int) -> float:
        """The raw moment ``E[X**order]`` of the mixture.

        Parameters
        ----------
        order : int
            At least 0.

        Returns
        -------
        float
        """
        with np.errstate(all="ignore"):
            value = self._components.moments(checks.integer(order, "order", 0)) @ self._weights
        if not np.isfinite(value):
            raise ValueError(f"the moment of order {order} overflows float64, or does not exist")
        return float(value)

    @allow_underflow
    def sample(self, n: int, *, rng: Seed = None) -> Array:
        """Draw random values.

        Parameters
        ----------
        n : int
            How many.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. By default, fresh entropy.

        Returns
        -------
        ndarray of shape (n,)
            Integers for a family of counts, and otherwise floats.
        """
        generator = np.random.default_rng(rng)
        labels = generator.choice(len(self._weights), checks.integer(n, "n", 0), p=self._weights)
        return self._components.draw(labels, generator)

    def _classify(self, x: ArrayLike, function: Callable[[Array], Array]) -> Any:
        values = read_real(x, "x")
        out = function(as_vector(values, "x"))
        return out if values.ndim else out[0]

    def predict(self, x: ArrayLike) -> Any:
        """The likeliest component of each value. Outliers are not told apart: see `outlier_proba`.

        Parameters
        ----------
        x : array_like
            A number, a vector or a single column.

        Returns
        -------
        int or ndarray
            Indices into `atoms`.
        """
        return self._classify(
            x, lambda v: evaluate(self._weights, self._components, v, Output.LABEL)
        )

    def predict_proba(self, x: ArrayLike) -> Any:
        """The posterior probability of each component, given that a value is not an outlier.

        Parameters
        ----------
        x : array_like
            A number, a vector or a single column.

        Returns
        -------
        ndarray
            A row for each value, which sums to 1, and a column for each component.
        """
        return self._classify(x, self._posterior)

    def _posterior(self, values: Array) -> Array:
        return evaluate(self._weights, self._components, values, Output.POSTERIOR)

    def posterior_mean(self, x: ArrayLike) -> Any:
        """The expected atom given each value: its empirical Bayes estimate.

        Parameters
        ----------
        x : array_like
            A number, a vector or a single column.

        Returns
        -------
        float or ndarray
            One estimate for each value.
        """

        def of_block(block: Floats) -> Any:
            return self._posterior(block[:, 0]) @ self._atoms

        return self._classify(x, lambda values: in_blocks(of_block, values, np.empty(len(values))))

    @allow_underflow
    def thresholds(self) -> Floats:
        """The values at which `predict` changes: the cut points between the components.

        There are fewer than k - 1 if a component is nowhere the likeliest. With unequal variances
        there can be more, since a wide component wins again beyond a narrow one. For counts they
        lie halfway between whole numbers. A point mass beside wider components has two, the floats
        on either side of it.

        Returns
        -------
        ndarray
            Ascending. Values with the same ``np.digitize(x, thresholds)`` have the same label.

        Examples
        --------
        >>> import dmm
        >>> dmm.Mixture([0.5, 0.5], [0, 4], sigma=1).thresholds()
        array([2.])
        >>> dmm.Mixture([0.5, 0.5], [0, 4], sigma=[2, 1]).thresholds().round(2)
        array([2.34, 8.33])
        """
        return find_thresholds(self._weights, self._components)

    def outlier_proba(self, x: ArrayLike) -> Any:
        """The posterior probability that each value is an outlier, and belongs to no component.

        Outliers are spread evenly over the range of the fitted data. Their density is continued
        beyond that range, so a value far from every component is always an outlier.

        Parameters
        ----------
        x : array_like
            A number, a vector or a single column.

        Returns
        -------
        float or ndarray
            One probability for each value. All are 0 if ``info.outliers`` is 0.
        """
        of_block = partial(outlier_posterior, self._weights, self._components, self.info)
        return self._classify(x, lambda values: in_blocks(of_block, values, np.empty(len(values))))

    @allow_underflow
    def to_scipy(self) -> Any:
        """The same distribution for SciPy, which cannot hold counts, or point masses alone.

        A point mass beside wider components becomes a Gaussian too narrow for float64 to show its
        width. Probabilities, moments and samples are right, but the density at that very value is
        huge, where `pdf` gives the weight.

        Returns
        -------
        scipy.stats.Mixture
        """
        from scipy.stats import Mixture as SciPyMixture

        return SciPyMixture(self._components.to_scipy(), weights=self._weights)

    @allow_underflow
    def plot(self, data: Any = None, ax: Any = None) -> Any:
        """Draw the density and its components over a histogram. Needs the ``plot`` extra.

        A point mass is a vertical line, and its share of the data is taken out of the bars. So
        is the share that the fit puts beyond a limit of clipping. The bars of truncated data are
        scaled to the share that was recorded, so the curves are always those of the whole mixture.

        Parameters
        ----------
        data : array_like, Sketch or Intervals, optional
            The data for the histogram. Missing values and open-ended intervals are left out.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return _plot.draw(self._weights, self._atoms, self._components, self.info, data, ax)

    def _fields(self) -> dict[str, Any]:
        family = self._family and {"name": type(self._family).__name__, **vars(self._family)}
        return {
            "weights": self._weights.tolist(),
            "atoms": self._atoms.tolist(),
            "sigma": np.asarray(self._sigma).tolist(),
            "family": family,
            "parameters": self._parameters and {n: v.tolist() for n, v in self._parameters.items()},
        }

    @classmethod
    def _of_fields(cls, fields: dict[str, Any]) -> Mixture:
        """Later versions only add fields to `info`, point masses and fitted shapes."""
        if (family := fields["family"]) is not None:
            name = checks.choice(family.pop("name"), "family", *families.__all__)
            family = getattr(families, name)(**family)
        weights, atoms = fields["weights"], read_finite(fields["atoms"], "atoms")
        if family is None or not (has_fitted_shape(family) or 0 in atoms):
            return Mixture(weights, atoms, sigma=fields["sigma"], family=family)
        return _with_atoms(weights, atoms, family, fields.get("parameters"))

    def _key(self) -> tuple[Any, ...]:
        # The atoms of fitted shapes follow from the parameters, up to rounding.
        named = self._parameters or {"atoms": self._atoms, "sigma": np.asarray(self._sigma)}
        values = (value for name in sorted(named) for value in named[name].ravel().tolist())
        return (*self._weights, *values, self._family)

    @allow_underflow
    def __repr__(self) -> str:
        gaps = np.diff(self._atoms / 2)
        # Enough digits to tell the atoms apart, also far from zero.
        crowding = np.abs(self._atoms[1:] / 2)[gaps > 0] / gaps[gaps > 0]
        digits = min(5 + int(np.log10(crowding.max(initial=1))), 17)
        kind = f"family={self._family}" if self._family else f"sigma={_show(self._sigma, 5)}"
        weights, atoms = _show(self._weights, 4), _show(self._atoms, digits)
        if self._parameters or (self._family and self._components.is_spike.any()):
            shown = ", ".join(f"{n}={_show(v, digits)}" for n, v in self.parameters.items())
            return f"Mixture.from_parameters({weights}, {self._family}, {shown})"
        return f"Mixture(weights={weights}, atoms={atoms}, {kind})"


@allow_underflow
def _exponentiate(logs: Array) -> Any:
    return np.exp(logs, out=logs)


def _show(values: Any, digits: int) -> str:
    text = ", ".join(f"{value:.{digits}g}" for value in np.ravel(values))
    return f"[{text}]" if np.ndim(values) else text


def _with_atoms(weights: Any, atoms: Floats, family: Family, parameters: Any) -> Mixture:
    """Stored atoms may differ by rounding from those that the parameters give, and are kept."""
    law = family._law()
    if not has_fitted_shape(family):
        parameters = parameters_of(law, np.outer(atoms, [law.mean_per_atom, 0, 0]))
    mixture = Mixture.from_parameters(weights, family, **parameters)
    tolerance = 1e-6 * (np.abs(atoms) + mixture._components.widths / law.mean_per_atom)
    if atoms.shape != mixture._atoms.shape or (np.abs(atoms - mixture._atoms) > tolerance).any():
        raise ValueError("the atoms are not those of the parameters")
    # Rounding could also have changed the order of equal atoms.
    mixture._weights, mixture._atoms = read_probabilities(weights, len(atoms)), atoms
    if mixture._parameters:
        mixture._parameters = {n: read_finite(v, n) for n, v in parameters.items()}
    return mixture

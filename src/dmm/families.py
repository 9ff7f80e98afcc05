"""The families of components. Pass one as ``family=`` to `dmm.fit` or another entry point.

Where the atoms alone say what the components are, the variance is a quadratic in the mean, and the
moments can be fitted. A family with a fitted shape always uses the likelihood; its mixtures have
`dmm.Mixture.parameters`, and are made by `dmm.Mixture.from_parameters`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ._base import checks
from ._family import native
from ._family.base import Family
from ._family.native import Law

__all__ = [
    "Beta",
    "Binomial",
    "Exponential",
    "Gamma",
    "Gaussian",
    "LogNormal",
    "NegativeBinomial",
    "NormalScale",
    "Poisson",
    "SkewNormal",
    "StudentT",
    "Weibull",
]


@dataclass(frozen=True)
class Gaussian(Family):
    """The default: the same as ``family=None``. Atoms are means."""

    def _law(self) -> Law:
        return native.GAUSSIAN


@dataclass(frozen=True)
class Poisson(Family):
    """Counts. Atoms are rates, and may be 0."""

    def _law(self) -> Law:
        return native.PoissonLaw()


@dataclass(frozen=True)
class Binomial(Family):
    """Successes in `trials` trials. Atoms are probabilities.

    At most ``(trials + 1) // 2`` components can be identified.

    Parameters
    ----------
    trials : int
        The number of trials, the same for every count.
    """

    trials: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "trials", checks.integer(self.trials, "trials", 1, 2**53))

    def _law(self) -> Law:
        return native.BinomialLaw(self.trials)


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts of variance ``mean + mean**2 / size``. Atoms are means, and may be 0.

    Parameters
    ----------
    size : float, optional
        Positive, and at most 1e9. The larger it is, the nearer the counts are to Poisson. By
        default it is fitted, up to 1e6, and parameters are those of ``scipy.stats.nbinom``.
    """

    size: float | None = None

    def __post_init__(self) -> None:
        if self.size is None:
            return
        object.__setattr__(self, "size", checks.positive(self.size, "size"))
        if self.size > 1e9:
            raise ValueError("size must be at most 1e9, or rounding spoils the pmf; use Poisson()")

    def _law(self) -> Law:
        if self.size is None:
            return native.FittedNegativeBinomialLaw()
        return native.NegativeBinomialLaw(self.size)


@dataclass(frozen=True)
class Exponential(Family):
    """Waiting times. Atoms are means, not rates."""

    def _law(self) -> Law:
        return native.ExponentialLaw()


@dataclass(frozen=True)
class Gamma(Family):
    """Positive values of variance ``mean**2 / shape``. Atoms are means.

    Parameters
    ----------
    shape : float, optional
        Positive, and the same for every component. With 1 they are exponential. By default it is
        fitted, and parameters are those of ``scipy.stats.gamma``.
    """

    shape: float | None = None

    def __post_init__(self) -> None:
        if self.shape is None:
            return
        object.__setattr__(self, "shape", checks.positive(self.shape, "shape"))

    def _law(self) -> Law:
        return native.FittedGammaLaw() if self.shape is None else native.GammaLaw(self.shape)


@dataclass(frozen=True)
class NormalScale(Family):
    """Gaussians centred at zero. Atoms are variances."""

    def _law(self) -> Law:
        return native.NormalScaleLaw()


@dataclass(frozen=True)
class StudentT(Family):
    """Heavy tails on both sides. Atoms are centres, and parameters those of ``scipy.stats.t``.

    Parameters
    ----------
    df : float, optional
        The degrees of freedom of every component. By default each has its own, fitted between 0.5
        and 1000.
    """

    df: float | None = None

    def __post_init__(self) -> None:
        if self.df is not None:
            object.__setattr__(self, "df", checks.positive(self.df, "df"))
            if not 0.01 <= self.df <= 1e6:
                raise ValueError("df must be from 0.01 to 1e6; beyond that, use Gaussian()")

    def _law(self) -> Law:
        return native.StudentTLaw(self.df)


@dataclass(frozen=True)
class SkewNormal(Family):
    """Skewed values of either sign. Atoms are means.

    Parameters are those of ``scipy.stats.skewnorm``, whose ``a`` is fitted up to 200 in size.
    """

    def _law(self) -> Law:
        return native.SkewNormalLaw()


@dataclass(frozen=True)
class LogNormal(Family):
    """Positive values whose logarithms are Gaussian. Atoms are means, not medians.

    Parameters are those of ``scipy.stats.lognorm``.
    """

    def _law(self) -> Law:
        return native.LogNormalLaw()


@dataclass(frozen=True)
class Weibull(Family):
    """Lifetimes. Atoms are means, and parameters those of ``scipy.stats.weibull_min``."""

    def _law(self) -> Law:
        return native.WeibullLaw()


@dataclass(frozen=True)
class Beta(Family):
    """Proportions. Atoms are means, and parameters those of ``scipy.stats.beta``.

    Values of exactly 0 or 1 need point masses there, as with ``fixed=[0, 1]``, or a `resolution`.
    """

    def _law(self) -> Law:
        return native.BetaLaw()

"""Component families other than the Gaussian location mixture.

Each has a variance that is a quadratic in its mean, so all share one estimator. Pass one as
``family=`` to `dmm.fit`, `dmm.fit_many`, `dmm.select` or `dmm.Mixture`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ._base import checks
from ._family.base import Family
from ._family.native import (
    BinomialLaw,
    GammaLaw,
    Law,
    NegativeBinomialLaw,
    NormalScaleLaw,
    PoissonLaw,
)

__all__ = ["Binomial", "Exponential", "Gamma", "NegativeBinomial", "NormalScale", "Poisson"]


@dataclass(frozen=True)
class Poisson(Family):
    """Counts. Atoms are rates, and may be 0."""

    def _law(self) -> Law:
        return PoissonLaw()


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
        return BinomialLaw(self.trials)


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts of variance ``mean + mean**2 / size``. Atoms are means, and may be 0.

    Parameters
    ----------
    size : float
        Positive, and at most 1e9. The larger it is, the nearer the counts are to Poisson.
    """

    size: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checks.positive(self.size, "size"))
        if self.size > 1e9:
            raise ValueError("size must be at most 1e9, or rounding spoils the pmf; use Poisson()")

    def _law(self) -> Law:
        return NegativeBinomialLaw(self.size)


@dataclass(frozen=True)
class Exponential(Family):
    """Waiting times. Atoms are means, not rates."""

    def _law(self) -> Law:
        return GammaLaw(1.0)


@dataclass(frozen=True)
class Gamma(Family):
    """Positive values of variance ``mean**2 / shape``. Atoms are means.

    Parameters
    ----------
    shape : float
        Positive, and the same for every component. With 1 they are exponential.
    """

    shape: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checks.positive(self.shape, "shape"))

    def _law(self) -> Law:
        return GammaLaw(self.shape)


@dataclass(frozen=True)
class NormalScale(Family):
    """Gaussians centred at zero. Atoms are variances."""

    def _law(self) -> Law:
        return NormalScaleLaw()

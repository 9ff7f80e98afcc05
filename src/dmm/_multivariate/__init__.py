"""Gaussian mixtures in several dimensions."""

from .fit import fit_multivariate
from .mixture import MultivariateMixture

__all__ = ["MultivariateMixture", "fit_multivariate"]

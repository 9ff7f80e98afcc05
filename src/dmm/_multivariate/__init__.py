"""Gaussian mixtures in several dimensions."""

from .choice.select import select_multivariate
from .fit import fit_multivariate
from .mixture import MultivariateMixture

__all__ = ["MultivariateMixture", "fit_multivariate", "select_multivariate"]

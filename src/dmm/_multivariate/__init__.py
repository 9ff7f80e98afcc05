"""Gaussian mixtures in several dimensions, with one shared covariance."""

from .fit import fit_multivariate

__all__ = ["fit_multivariate"]

"""Deconvolution: the distribution of the true values behind rows that each have their own noise."""

from .deconvolve import deconvolve
from .posterior import Posterior
from .prior import Prior

__all__ = ["Posterior", "Prior", "deconvolve"]

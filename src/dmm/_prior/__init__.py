"""Empirical Bayes: the distribution of the true values behind rows that each have their own noise.

rows, reduce, coarse, cells     the one pass, from containers to cells
options                         from cells to a prior, by one of:
  npmle, few_atoms, mode        atoms and scales, on likelihood, weights, peaks, shapes and tilt
  smooth                        conjugate kernels, on penalised and conjugate
variances                       EM around any of those, when standard errors are estimates
prior, posterior, plot          the results, on mixing, estimates and updated
"""

from .deconvolve import deconvolve
from .posterior import Posterior
from .prior import Prior

__all__ = ["Posterior", "Prior", "deconvolve"]

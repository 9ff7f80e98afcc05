"""The conjugate kernel of each kind of noise: Gaussian, gamma or beta.

A kernel is a mean and a spread. The spread is a Gaussian's variance, a gamma's rate, or the sum of
a beta's shapes. Its width is its standard deviation. Only a Gaussian may have a width of 0.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.types import Floats
from . import native
from .likelihood import HUGE_COUNT
from .noise import Noise

# From this count, Stirling's series is more exact than a difference of logs.
_STIRLING_FROM = 1e3


def _log_poisson_peak(count: Floats) -> Floats:
    """The log probability of a Poisson count at its own mean. It need not be whole."""
    from scipy.special import gammaln, xlogy

    large = np.maximum(count, _STIRLING_FROM)
    series = -np.log(2 * math.pi * large) / 2 - 1 / (12 * large)
    direct = xlogy(count, count) - count - gammaln(count + 1)
    return np.asarray(np.where(count < large, direct, series))


def log_gamma_peak(shape: Floats) -> Floats:
    """The log density of the log of a gamma variable, at the log of its mean."""
    return np.asarray(_log_poisson_peak(shape) + np.log(shape))


class Conjugate:
    # The range of the natural parameter: the value itself, its log, or its log odds.
    ends: tuple[float, float]

    def __init__(self, noise: Noise) -> None:
        self.noise = noise

    def natural(self, values: Floats) -> Floats:
        raise NotImplementedError

    def value(self, natural: Floats) -> Floats:
        raise NotImplementedError

    def spreads(self, means: Floats, widths: Floats) -> Floats:
        raise NotImplementedError

    def widths(self, means: Floats, spreads: Floats) -> Floats:
        raise NotImplementedError

    def of_precisions(self, precisions: Floats) -> Floats:
        """The spreads of kernels that say as much as rows of these precisions."""
        return precisions

    def update(self, means: Floats, spreads: Floats, m: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The posterior, which is a kernel again."""
        return (spreads * means + b * m) / (spreads + b), spreads + b

    def tail(self, at: Floats, means: Floats, spreads: Floats, upper: bool = False) -> Any:
        """The mass at or below `at`, or else that at or above it."""
        raise NotImplementedError

    def log_peak(self, means: Floats, spreads: Floats) -> Floats:
        """The log density of the natural parameter, at the kernel's mean."""
        raise NotImplementedError

    def log_density(self, at: Floats, means: Floats, spreads: Floats) -> Floats:
        """Of the natural parameter."""
        fall = self.of_precisions(spreads) * self.noise.divergence(means, at)
        return self.log_peak(means, spreads) - fall

    def saturated(self, m: Floats, b: Floats) -> Floats:
        """The log-likelihood of each row at its own estimate."""
        raise NotImplementedError

    def below(self, m: Floats, b: Floats, mean: float, spread: float) -> Any:
        """The probability of an estimate of at most m, from a true value drawn from the kernel."""
        raise NotImplementedError


class Normal(Conjugate):
    ends = (-math.inf, math.inf)

    def natural(self, values: Floats) -> Floats:
        return values

    def value(self, natural: Floats) -> Floats:
        return natural

    def spreads(self, means: Floats, widths: Floats) -> Floats:
        return widths * widths

    def widths(self, means: Floats, spreads: Floats) -> Floats:
        return np.sqrt(spreads)

    def of_precisions(self, precisions: Floats) -> Floats:
        return 1 / precisions

    def update(self, means: Floats, spreads: Floats, m: Floats, b: Floats) -> tuple[Floats, Floats]:
        ratio = b * spreads
        # From the nearer of the two, so that a distant one costs no digits.
        origin, part = np.where(ratio > 1, m, means), np.where(ratio > 1, -1, ratio)
        return origin + (m - means) * (part / (1 + ratio)), spreads / (1 + ratio)

    def tail(self, at: Floats, means: Floats, spreads: Floats, upper: bool = False) -> Any:
        from scipy.special import ndtr

        distances = means - at if upper else at - means
        with np.errstate(all="ignore"):
            return np.where(spreads > 0, ndtr(distances / np.sqrt(spreads)), distances >= 0)

    def log_peak(self, means: Floats, spreads: Floats) -> Floats:
        return -np.log(2 * math.pi * spreads) / 2

    def saturated(self, m: Floats, b: Floats) -> Floats:
        return self.noise.log_normaliser(b)

    def below(self, m: Floats, b: Floats, mean: float, spread: float) -> Any:
        return self.noise.below(m, 1 / (1 / b + spread), mean)


class Gamma(Conjugate):
    ends = (-600.0, 400.0)

    def natural(self, values: Floats) -> Floats:
        return np.log(values)

    def value(self, natural: Floats) -> Floats:
        return np.exp(natural)

    def spreads(self, means: Floats, widths: Floats) -> Floats:
        return means / widths / widths

    def widths(self, means: Floats, spreads: Floats) -> Floats:
        return np.sqrt(means / spreads)

    def tail(self, at: Floats, means: Floats, spreads: Floats, upper: bool = False) -> Any:
        from scipy.special import gammainc, gammaincc

        with np.errstate(over="ignore"):
            return (gammaincc if upper else gammainc)(means * spreads, at.clip(0) * spreads)

    def log_peak(self, means: Floats, spreads: Floats) -> Floats:
        return log_gamma_peak(means * spreads)

    def saturated(self, m: Floats, b: Floats) -> Floats:
        return _log_poisson_peak(m * b)

    def below(self, m: Floats, b: Floats, mean: float, spread: float) -> Any:
        from scipy.stats import nbinom

        return nbinom.cdf(m * b, mean * spread, spread / (spread + b))


class Beta(Conjugate):
    ends = (-600.0, 37.0)
    # The beta-binomial's own distribution function sums every count, so `below` averages the
    # binomial's over this many quantiles of the kernel.
    _QUANTILES = 64

    def natural(self, values: Floats) -> Floats:
        return np.asarray(np.log(values) - np.log1p(-values))

    def value(self, natural: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-natural)))

    def spreads(self, means: Floats, widths: Floats) -> Floats:
        return means * (1 - means) / widths / widths - 1

    def widths(self, means: Floats, spreads: Floats) -> Floats:
        return np.sqrt(means * (1 - means) / (spreads + 1))

    def tail(self, at: Floats, means: Floats, spreads: Floats, upper: bool = False) -> Any:
        from scipy.special import betainc

        alpha, beta, at = means * spreads, (1 - means) * spreads, at.clip(0, 1)
        # SciPy's betaincc is several times slower.
        return betainc(beta, alpha, 1 - at) if upper else betainc(alpha, beta, at)

    def log_peak(self, means: Floats, spreads: Floats) -> Floats:
        both = log_gamma_peak(means * spreads) + log_gamma_peak((1 - means) * spreads)
        return both - log_gamma_peak(spreads)

    def saturated(self, m: Floats, b: Floats) -> Floats:
        return _log_poisson_peak(m * b) + _log_poisson_peak((1 - m) * b) - _log_poisson_peak(b)

    def below(self, m: Floats, b: Floats, mean: float, spread: float) -> Any:
        from scipy.special import betaincinv

        levels = (np.arange(self._QUANTILES) + 0.5) / self._QUANTILES
        rates = betaincinv(mean * spread, (1 - mean) * spread, levels)
        return sum(self.noise.below(m, b, rate) for rate in rates) / self._QUANTILES


def conjugate_of(noise: Noise) -> Conjugate:
    return {"gaussian": Normal, "poisson": Gamma, "binomial": Beta}[noise.name](noise)


class Marginals:
    """The marginal likelihood of given rows under any kernels."""

    def __init__(self, noise: Noise, m: Floats, b: Floats) -> None:
        self._kind, self._n = noise.kind, len(m)
        self._table = table = np.zeros((native.LOG_REST + 1, len(m) + -len(m) % native.TILE_SIZE))
        table[native.M, : len(m)], table[native.B, : len(m)] = m, b
        self._huge = False
        if noise.low == 0:
            np.log(m, out=table[native.LOG_M, : len(m)], where=m > 0)
            np.log1p(-m, out=table[native.LOG_REST, : len(m)], where=m < 1)
            self._huge = bool((b * np.maximum(m, 1)).max(initial=0) > HUGE_COUNT)

    def logs(self, means: Floats, spreads: Floats) -> Floats:
        """Kernels by rows, less each row's `saturated` log-likelihood."""
        return np.ascontiguousarray(self._compute(means, spreads, False)[0])

    def with_derivatives(self, means: Floats, spreads: Floats) -> Floats:
        """`logs`, then its derivatives in l, p, ll, lp and pp.

        l is the natural parameter of the kernel's mean, and p the log of its precision.
        """
        return self._compute(means, spreads, True)

    def _compute(self, means: Floats, spreads: Floats, derivatives: bool) -> Floats:
        found = native.marginals(self._kind, self._table, self._huge, means, spreads, derivatives)
        return found[..., : self._n]

"""All that differs between the kinds of noise.

A row is an estimate m with a precision b. Up to a constant, its log-likelihood at an atom is
``-b * divergence(m, atom)``.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from .._base.types import Array, Floats
from .native import KINDS, LARGEST, MOST_COUNTS, SMALLEST

# Rows that break a rule, and a message that may use {x}, {noise} and {at}.
Rule: TypeAlias = tuple[Array, str]


def _not_counts(values: Floats) -> Array:
    return np.asarray(np.floor(values.clip(0, MOST_COUNTS)) != values)


def _out_of_range(values: Floats) -> Array:
    return (values > 0) & (values < math.inf) & ((values < SMALLEST) | (values > LARGEST))


def _count_divergence(m: Floats, atom: Floats, excess: Floats) -> Floats:
    """`excess` is m - atom, which the caller may know more exactly."""
    with np.errstate(all="ignore"):
        logs = np.where(np.abs(excess) < atom / 2, np.log1p(excess / atom), np.log(m / atom))
        return np.where(m > 0, m * logs, 0) - excess


class Noise:
    name: str
    argument: str
    # The value of the argument at which a row says nothing.
    blank = 0.0
    low, high = 0.0, math.inf

    @property
    def kind(self) -> int:
        return KINDS[self.name]

    def rules(self, x: Floats, noise: Floats) -> list[Rule]:
        raise NotImplementedError

    def estimates(self, x: Floats, noise: Floats) -> tuple[Floats, Floats]:
        return x / noise, noise

    def variance(self, atom: Floats) -> Floats:
        """Of an estimate of precision 1."""
        raise NotImplementedError

    def width(self, m: Floats, b: Floats) -> Floats:
        """The scale on which a row's likelihood changes, also for a count of zero."""
        return np.sqrt((self.variance(m) + 1 / b) / b)

    def divergence(self, m: Floats, atom: Floats) -> Floats:
        raise NotImplementedError

    def reach(self, m: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """Atoms outside these ends diverge from m by more than this."""
        root, radius = np.sqrt(m), np.sqrt(divergence)
        return m - radius * (2 * root - np.minimum(radius, root)), m + radius * (2 * root + radius)

    def moved(self, atom: Floats, step: Floats) -> Floats:
        """The atom after a step in its natural parameter."""
        raise NotImplementedError

    def span(self, low: Floats, high: Floats) -> Floats:
        """The step in the natural parameter from one atom to a higher one."""
        raise NotImplementedError

    def log_normaliser(self, b: Floats) -> Floats:
        """What `Table.constant` leaves out for each row of a cell."""
        return np.zeros_like(b)

    def powers(self, m: Floats, b: Floats, order: int) -> Floats:
        """Unbiased estimates of the atom's powers from 0 to `order`, or NaN if there is none."""
        raise NotImplementedError

    def below(self, m: Floats, b: Floats, atom: float) -> Any:
        """The probability of an estimate of at most m."""
        raise NotImplementedError


class Gaussian(Noise):
    name, argument, blank, low = "gaussian", "sigma", math.inf, -math.inf

    def rules(self, x: Floats, noise: Floats) -> list[Rule]:
        return [
            (noise <= 0, "sigma must be positive, but is {noise}{at}"),
            (_out_of_range(noise), "sigma must be from 1e-75 to 1e75, or inf, but is {noise}{at}"),
            (np.abs(x) > LARGEST, "x must be within 1e75 of zero, but is {x}{at}; rescale it"),
        ]

    def estimates(self, x: Floats, noise: Floats) -> tuple[Floats, Floats]:
        return x, 1 / (noise * noise)

    def variance(self, atom: Floats) -> Floats:
        return np.ones_like(atom)

    def width(self, m: Floats, b: Floats) -> Floats:
        return 1 / np.sqrt(b)

    def divergence(self, m: Floats, atom: Floats) -> Floats:
        return (m - atom) ** 2 / 2

    def reach(self, m: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        radius = np.sqrt(2 * divergence)
        return m - radius, m + radius

    def moved(self, atom: Floats, step: Floats) -> Floats:
        return atom + step

    def span(self, low: Floats, high: Floats) -> Floats:
        return high - low

    def log_normaliser(self, b: Floats) -> Floats:
        return np.log(b / (2 * math.pi)) / 2

    def powers(self, m: Floats, b: Floats, order: int) -> Floats:
        hermite = [np.ones_like(m), m]
        for r in range(1, order):
            hermite.append(m * hermite[r] - r / b * hermite[r - 1])
        return np.array(hermite)

    def below(self, m: Floats, b: Floats, atom: float) -> Any:
        from scipy.special import ndtr

        return ndtr((m - atom) * np.sqrt(b))


class Poisson(Noise):
    name, argument = "poisson", "exposure"

    def rules(self, x: Floats, noise: Floats) -> list[Rule]:
        return [
            (_not_counts(x), "x must hold whole numbers from 0 to 2**53, but is {x}{at}"),
            (
                (noise < 0) | (noise == math.inf),
                "exposure must be finite and not negative, but is {noise}{at}",
            ),
            (_out_of_range(noise), "exposure must be from 1e-75 to 1e75, or 0, but is {noise}{at}"),
            ((noise == 0) & (x > 0), "x counts {x} events in an exposure of 0{at}"),
        ]

    def variance(self, atom: Floats) -> Floats:
        return atom

    def divergence(self, m: Floats, atom: Floats) -> Floats:
        return _count_divergence(m, atom, m - atom)

    def moved(self, atom: Floats, step: Floats) -> Floats:
        return np.asarray(atom * np.exp(step.clip(-30, 30)))

    def span(self, low: Floats, high: Floats) -> Floats:
        return np.log1p((high - low) / low)

    def powers(self, m: Floats, b: Floats, order: int) -> Floats:
        return np.cumprod([np.ones_like(m), *(m - r / b for r in range(order))], axis=0)

    def below(self, m: Floats, b: Floats, atom: float) -> Any:
        from scipy.stats import poisson

        return poisson.cdf(m * b, atom * b)


class Binomial(Noise):
    name, argument, high = "binomial", "trials", 1.0

    def rules(self, x: Floats, noise: Floats) -> list[Rule]:
        return [
            (_not_counts(x), "x must hold whole numbers from 0 to 2**53, but is {x}{at}"),
            (_not_counts(noise), "trials must be whole, from 0 to 2**53, but is {noise}{at}"),
            (x > noise, "x has more successes than trials{at}: {x} of {noise}"),
        ]

    def variance(self, atom: Floats) -> Floats:
        return atom * (1 - atom)

    def divergence(self, m: Floats, atom: Floats) -> Floats:
        return _count_divergence(m, atom, m - atom) + _count_divergence(1 - m, 1 - atom, atom - m)

    def reach(self, m: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        low, high = super().reach(m, divergence)
        least_rest, most_rest = super().reach(1 - m, divergence)
        return np.maximum(low, 1 - most_rest - 1e-15), np.minimum(high, 1 - least_rest + 1e-15)

    def moved(self, atom: Floats, step: Floats) -> Floats:
        grown = atom * np.exp(step.clip(-30, 30))
        return np.asarray(grown / (1 - atom + grown))

    def span(self, low: Floats, high: Floats) -> Floats:
        return np.log1p((high - low) / low) + np.log1p((high - low) / (1 - high))

    def powers(self, m: Floats, b: Floats, order: int) -> Floats:
        factors = ((m * b - r) / np.where(b > r + 0.5, b - r, np.nan) for r in range(order))
        return np.cumprod([np.ones_like(m), *factors], axis=0)

    def below(self, m: Floats, b: Floats, atom: float) -> Any:
        from scipy.stats import binom

        return binom.cdf(m * b, b, atom)


GAUSSIAN = Gaussian()
NOISES = {noise.name: noise for noise in (GAUSSIAN, Binomial(), Poisson())}


def choose_noise(**arguments: Any) -> tuple[Noise, Any]:
    """The noise whose argument was given, and that argument."""
    given = [noise for noise in NOISES.values() if arguments[noise.argument] is not None]
    if len(given) != 1:
        found = " and ".join(noise.argument for noise in given) or "none"
        raise TypeError(
            "give exactly one of sigma (Gaussian noise), trials (binomial) and exposure "
            f"(Poisson), but got {found}"
        )
    return given[0], arguments[given[0].argument]

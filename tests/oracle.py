"""The paper's algorithms in 60 digits, by determinants and linear solves.

The library uses recurrences and eigenvalues throughout, so the two share no step.
"""

from fractions import Fraction
from math import comb

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 60


def exact(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def sample_moments(x, order):
    values = [mp.mpf(float(value)) for value in x]
    powers, moments = [mp.one] * len(values), [mp.one]
    for _ in range(order):
        powers = [power * value for power, value in zip(powers, values, strict=True)]
        moments.append(mp.fsum(powers) / len(values))
    return moments


def hermite(moments, variance):
    return [
        mp.fsum(
            comb(r, 2 * j) * mp.fac2(2 * j - 1) * (-variance) ** j * moments[r - 2 * j]
            for j in range(r // 2 + 1)
        )
        for r in range(len(moments))
    ]


def hankel(moments, size):
    return mp.matrix([[moments[i + j] for j in range(size)] for i in range(size)])


def quadrature(moments):
    k = len(moments) // 2
    lower = mp.lu_solve(hankel(moments, k), [-m for m in moments[k : 2 * k]])
    companion = mp.matrix(k, k)
    for i in range(k):
        companion[i, k - 1] = -lower[i]
        if i:
            companion[i, i - 1] = 1
    atoms = sorted(mp.re(root) for root in mp.eig(companion)[0])
    weights = mp.lu_solve(mp.matrix([[a**r for a in atoms] for r in range(k)]), moments[:k])
    return np.array(atoms, float), np.array(list(weights), float)


def known_sigma(x, k, sigma):
    """Algorithm 2, where no projection is needed."""
    return quadrature(hermite(sample_moments(x, 2 * k - 1), mp.mpf(sigma) ** 2))


def lindsay(x, k):
    moments = sample_moments(x, 2 * k)

    def definite(variance):
        mixing = hermite(moments, variance)
        return all(mp.det(hankel(mixing, size)) > 0 for size in range(2, k + 2))

    low, high = mp.zero, 2 * (moments[2] - moments[1] ** 2)
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (middle, high) if definite(middle) else (low, middle)
    return *quadrature(hermite(moments, low)[: 2 * k]), float(mp.sqrt(low))


def optimality_gap(atoms, weights, target, weight, interval):
    """How much nearer `target` any distribution on the interval could be, relatively.

    The distance is convex in the distribution, so its slope towards each point mass bounds that.
    """
    order = len(target)
    fitted = weights @ np.vander(atoms, order + 1, increasing=True)[:, 1:]
    grid = np.vander(np.linspace(*interval, 20_001), order + 1, increasing=True)[:, 1:]
    pull = weight @ (fitted - target)
    return ((fitted - grid) @ pull).max() / ((fitted - target) @ pull)

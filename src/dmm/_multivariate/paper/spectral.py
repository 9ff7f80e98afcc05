"""The default start: fit along one good direction, and regress the other coordinates on it."""

from __future__ import annotations

import operator
from functools import partial

import numpy as np

from ..._base.types import Floats
from ..._fit.options import Options
from ..._model.info import FitInfo
from ..._model.mixture import Mixture
from .lines import fit_lines
from .samples import Centred, Samples
from .space import Model, Space

# Posteriors that are dependent to this precision are those of atoms that coincide.
_COLLINEAR = 1e-10


def _regression_sums(along: Floats, line: Mixture, samples: Centred) -> Floats:
    """Side by side, the products of `_lift`'s features with themselves and with the rows."""
    k = len(line.atoms)
    gram, cross = np.zeros((k + 1, k + 1)), np.zeros((k + 1, samples.dimension))
    for block, shares in samples.blocks():
        t = block @ along
        posterior = line.predict_proba(t)
        features = np.vstack([posterior.T, t - posterior @ line.atoms])
        weighted = features * shares
        gram += weighted @ features.T
        cross += weighted @ block
    return np.hstack([gram, cross])


def _lift(samples: Samples, space: Space, direction: Floats, line: Mixture) -> list[Model]:
    """Means in all coordinates from the fit along one direction, with no matching of atoms.

    With posteriors r(t) on the line, E[y | t] = sum_i r_i(t) (y_i + c (t - t_i)): a linear
    regression for the means y_i. Plain averages weighted by r are a second estimate, which
    shrinks overlapping means but never fails.
    """
    k = len(line.atoms)
    sums = samples.fold(partial(_regression_sums, space.whitener @ direction, line), operator.add)
    gram, cross = sums[:, : k + 1], sums[:, k + 1 :]
    cross = cross @ space.whitener
    masses = gram[:k, :k].sum(axis=1)
    held = masses > 0
    averaged = space.complete(samples, masses[held], cross[:k][held] / masses[held, None])
    if not held.all() or k == 1:
        return [averaged]

    if space.known:
        # The slope c is then the direction itself.
        gram, cross = gram[:k, :k], cross[:k] - np.outer(gram[:k, k], direction)
    scale = np.sqrt(gram.diagonal())[:, None].clip(1e-150)
    means = (np.linalg.lstsq(gram / scale / scale.T, cross / scale, rcond=_COLLINEAR)[0] / scale)[
        :k
    ]
    return [space.complete(samples, masses, means), averaged]


def spectral_starts(
    samples: Samples, pilot: Samples, space: Space, directions: Floats, k: int
) -> tuple[list[Model], list[FitInfo]]:
    """The estimate from all samples, then its runners-up from the pilot."""
    options = Options(k, 1.0 if space.known else None, refine=True)

    def along(source: Samples, chosen: Floats) -> list[tuple[float, Model, Mixture]]:
        fits = []
        lines = fit_lines(source, chosen @ space.whitener.T, [options] * len(chosen))
        for direction, line in zip(chosen, lines, strict=True):
            models = _lift(source, space, direction, line)
            scores = [space.score(pilot, model) for model in models]
            fits.append((max(scores), models[int(np.argmax(scores))], line))
        return fits

    fits = along(pilot, directions)
    order = np.argsort([-score for score, _, _ in fits], kind="stable")
    ranked = [fits[i] for i in order]
    if pilot is not samples:
        ranked[:1] = along(samples, directions[order[:1]])
    info = ranked[0][2].info
    return [model for _, model, _ in ranked], [info] if info else []

"""The compiled projection beside the SDP, on seeded cases."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from tqdm import tqdm

import dmm
from dmm._moments import sdp as _sdp

from .effort import size
from .report import Figure

CASES = size(400, 10)
TOLERANCE = 1e-4


class Outcome(NamedTuple):
    projected: bool
    certified: bool
    sdp_certified: bool
    # How far the compiled distance exceeds the SDP's, relatively.
    excess: float


def compare(seed: int) -> Outcome:
    """Fit too many components both ways, and judge both by the SDP's own last objective."""
    rng = np.random.default_rng(seed)
    k, n = 2 + seed % 7, int(10 ** rng.uniform(2, 6))
    x = rng.choice(rng.uniform(-1, 1, rng.integers(1, k)), n) + rng.standard_normal(n)
    interval = (-1.0, 1.0) if seed % 2 else None
    with warnings.catch_warnings(), mock.patch.object(_sdp, "project", wraps=_sdp.project) as spy:
        warnings.simplefilter("ignore", dmm.FitWarning)
        compiled = dmm.fit(x, k, sigma=1, interval=interval)
        if not (compiled.info and compiled.info.projected):
            return Outcome(False, True, True, 0.0)
        certified = not spy.called
        sdp = dmm.fit(x, k, sigma=1, interval=interval, solver="sdp")
    rows, low, high = spy.call_args.args

    def distance(fit: Any) -> float:
        atoms = np.interp(fit.atoms, interval or (x.min(), x.max()), (low, high))
        powers = np.vander(atoms, 2 * k, increasing=True)
        return float(np.linalg.norm(rows @ powers.T @ fit.weights))

    sound = not (sdp.info and sdp.info.warnings)
    return Outcome(True, certified, sound, distance(compiled) / distance(sdp) - 1)


def figures() -> list[Figure]:
    outcomes = [compare(seed) for seed in tqdm(range(CASES), leave=False)]
    _, certified, sound, excess = np.array([o for o in outcomes if o.projected]).T
    figure = partial(Figure, section="The projection")
    return [
        figure(f"Cases that needed projection, of {CASES}", len(excess)),
        figure("Certified by the compiled solver, %", 100 * certified.mean(), at_least=99),
        figure("Solved by the SDP without a warning, %", 100 * sound.mean()),
        figure(f"Compiled distance over {TOLERANCE:g} above the SDP's", np.sum(excess > TOLERANCE)),
        figure("The largest such excess", excess.max()),
        figure(
            f"Compiled distance over {TOLERANCE:g} below the SDP's", np.sum(excess < -TOLERANCE)
        ),
    ]

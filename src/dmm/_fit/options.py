"""The validated options of a one-dimensional fit."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

from .._base import checks
from .._base.checks import omits_nan
from .._base.types import Floats
from .._data.arrays import read_finite
from .._data.intervals import Intervals
from .._family.base import Family, check_atoms, check_family, has_fitted_shape, law_of
from .._family.native import Law
from .._family.parameters import mass_places
from .._recording.options import Limits, check_nested, interval_cells, read_limits, read_resolution
from .._summary.native import Summary
from .._summary.order import screened_order
from .._summary.plan import DEFAULT_BINS, Plan

# The options that mean the same in every entry point that takes them.
SHARED = (
    *("sigma", "family", "interval", "equal_variance"),
    *("weighting", "solver", "screen", "batches", "refine"),
    *("resolution", "clipped", "truncated", "outliers", "fixed"),
)


def has_geometric_bins(law: Law) -> bool:
    """Positive values may span many orders of magnitude."""
    return not (law.of_locations or law.discrete)


class Options:
    """Options for fits of up to `k` components. `data` matters only if it is Intervals."""

    def __init__(
        self,
        k: int,
        sigma: Any = None,
        family: Any = None,
        interval: Any = None,
        weighting: Any = "optimal",
        solver: Any = "auto",
        refine: Any = None,
        equal_variance: Any = None,
        batches: Any = 1,
        *,
        screen: Any = None,
        resolution: Any = 0,
        clipped: Any = None,
        truncated: Any = None,
        outliers: Any = False,
        fixed: Any = (),
        data: Any = None,
    ) -> None:
        self.k = k
        self.sigma = None if sigma is None else checks.positive(sigma, "sigma")
        self.family = check_family(family)
        self.interval = None if interval is None else checks.interval(interval)
        self.force_sdp = checks.choice(solver, "solver", "auto", "sdp") == "sdp"
        self.law, shaped = law_of(self.family), has_fitted_shape(self.family)
        self.equal_variance = not shaped
        if equal_variance is not None:
            self.equal_variance = checks.flag(equal_variance, "equal_variance")
        self.batches = checks.integer(batches, "batches", 1)
        self.optimal_weighting = False
        self.weight_root: Floats | None = None
        if isinstance(weighting, str):
            checks.choice(weighting, "weighting, unless a matrix,", "optimal", "identity")
            self.optimal_weighting = weighting == "optimal"
        else:
            matrix = read_finite(weighting, "weighting")
            self.weight_root = checks.cholesky(matrix, "weighting", 2 * k - 1)
        self.finds_scale = sigma is None and self.law.n_parameters > 1
        if self.family is not None:
            self._check_family(self.family)
        if not self.equal_variance and not self.finds_scale:
            raise ValueError(
                "equal_variance=False estimates sigmas, so it takes no sigma or family, unless "
                "that has a fitted shape"
            )
        self.resolution = read_resolution(resolution, self.law)
        self.clipped = read_limits(clipped, "clipped")
        self.truncated = read_limits(truncated, "truncated")
        check_nested(self.clipped, self.truncated)
        self.outliers = checks.flag(outliers, "outliers")
        self.fixed = self._read_fixed(fixed)
        self.intervals: Floats | None = None
        if isinstance(data, Intervals):
            if self.resolution:
                raise ValueError("resolution cannot go with Intervals, which have their own widths")
            self.intervals = interval_cells(
                data, self.law, self.support, self.clipped, self.truncated
            )
        if refine is None and resolution and self.batches == 1:
            # Any step asks for the likelihood, even that of 1 for counts, which can do without.
            refine = True
        self._decide_refine(refine)
        self.screen = None if screen is None else checks.positive(screen, "screen")
        if self.screen and self.family is not None:
            raise ValueError(f"screen is for Gaussian location mixtures, not {family}")

    @classmethod
    def of_call(cls, k: int, arguments: Mapping[str, Any], data: Any = None) -> Options:
        """From the ``locals()`` of an entry point, which may take only some of the options."""
        return cls(k, data=data, **{name: arguments[name] for name in SHARED if name in arguments})

    @classmethod
    def of_comparison(cls, k: int, arguments: Mapping[str, Any], data: Any = None) -> Options:
        """The same, for an entry point that compares the orders up to `k`."""
        if arguments["refine"] is not None and not checks.flag(arguments["refine"], "refine"):
            raise ValueError("orders are compared by their likelihoods, so refine cannot be False")
        return cls.of_call(k, {**arguments, "refine": True}, data)

    def _decide_refine(self, refine: Any) -> None:
        given = {
            "resolution": self.resolution,
            "clipped": self.clipped.given,
            "truncated": self.truncated.given,
            "outliers=True": self.outliers,
            "fixed": self.fixed,
            "Intervals": self.intervals is not None,
        }
        self.needs_likelihood = any(given.values())
        if has_fitted_shape(self.family):
            given[f"family={self.family}"] = True
        given["equal_variance=False"] = not self.equal_variance
        cause = next((name for name, value in given.items() if value), None)
        self.refine = bool(cause) if refine is None else checks.flag(refine, "refine")
        if cause and not self.refine:
            raise ValueError(f"{cause} needs refine=True: only the likelihood can allow for it")
        if self.batches > 1 and self.refine:
            raise ValueError(
                f"batches cannot go with {cause or 'refine=True'}: a fit by likelihood would "
                "readmit the outliers. Use outliers=True in place of batches"
            )

    def _read_fixed(self, fixed: Any) -> tuple[float, ...]:
        if fixed is None or (isinstance(fixed, tuple) and not fixed):
            return ()
        given = read_finite(fixed, "fixed")
        if given.ndim > 1:
            raise ValueError(f"fixed must be a list of atoms, not of shape {given.shape}")
        atoms = tuple(sorted(given.reshape(-1).tolist()))
        if len(atoms) > self.k:
            raise ValueError(f"fixed atoms count in k, but there are {len(atoms)} and k={self.k}")
        if len(set(atoms)) < len(atoms) and self.equal_variance:
            raise ValueError("fixed atoms must be distinct, unless equal_variance=False")
        means = [atom for atom in atoms if atom not in mass_places(self.law)]
        if len(atoms) - len(means) > len(set(atoms) - set(means)):
            raise ValueError("fixed atoms that are point masses must be distinct")
        if len(atoms) == self.k and not means:
            raise ValueError(
                f"fixed={list(atoms)} are point masses and count in k, so k={self.k} leaves no "
                f"component for the other values; use k={self.k + 1}"
            )
        if means and self.family is not None:
            check_atoms(self.family, means[0], means[-1], "fixed", zero_ok=False)
        low, high = self.interval or (-math.inf, math.inf)
        if not all(low <= atom <= high for atom in atoms):
            raise ValueError(f"fixed atoms must lie in interval={self.interval}")
        return atoms

    @property
    def masses(self) -> tuple[float, ...]:
        """The fixed atoms that are point masses."""
        return self.fixed and tuple(a for a in self.fixed if a in mass_places(self.law))

    @property
    def fixed_means(self) -> tuple[float, ...]:
        return self.fixed and tuple(a for a in self.fixed if a not in self.masses)

    @property
    def least_k(self) -> int:
        return len(self.masses) + max(len(self.fixed_means), 1)

    @property
    def support(self) -> Limits:
        """An edge is allowed if it has a point mass, or if values may have been rounded to it."""
        edges = mass_places(self.law) if self.resolution else self.masses
        return Limits(min((self.law.low, *edges)), max((self.law.high, *edges)))

    def _check_family(self, family: Family) -> None:
        if self.sigma is not None:
            raise ValueError(f"sigma is for Gaussian location mixtures, not {family}")
        if self.k > self.law.identifiable_order:
            raise ValueError(
                f"{family} can identify at most {self.law.identifiable_order} components: "
                f"{self.k} need at least {2 * self.k - 1} trials"
            )
        if self.interval is not None:
            check_atoms(family, *self.interval, "interval", zero_ok=True)

    def order_to_fit(self, summary: Summary, k: int) -> int:
        """`k` after any screening, with room for the fixed atoms."""
        if self.screen:
            k = screened_order(summary, k, self.screen, not self.finds_scale)
        return max(k, self.least_k)

    def plan(self, nan_policy: Any) -> Plan:
        """What the pass must collect. Screening needs the variances of the moments."""
        low, high = self.support
        return Plan(
            order=self.law.moment_order(self.k) * (2 if self.screen else 1),
            few_values=self.k,
            bins=DEFAULT_BINS if self.refine else 0,
            omit_nan=omits_nan(nan_policy),
            low=low,
            high=high,
            whole_only=self.law.discrete,
            geometric=has_geometric_bins(self.law),
        )


def changed(options: Options, **fields: Any) -> Options:
    other = copy.copy(options)
    vars(other).update(fields)
    return other

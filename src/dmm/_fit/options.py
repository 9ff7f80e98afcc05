"""The validated options of a one-dimensional fit."""

from __future__ import annotations

from typing import Any

from .._base import checks
from .._base.checks import omits_nan
from .._base.types import Floats
from .._data.arrays import read_finite
from .._family.base import Family, check_atoms, check_family, law_of
from .._summary.plan import DEFAULT_BINS, Plan


class Options:
    """Options for fits of up to `k` components."""

    def __init__(
        self,
        k: int,
        sigma: Any = None,
        family: Any = None,
        interval: Any = None,
        weighting: Any = "optimal",
        solver: Any = "auto",
        refine: Any = False,
        equal_variance: Any = True,
        batches: Any = 1,
    ) -> None:
        self.k = k
        self.sigma = None if sigma is None else checks.positive(sigma, "sigma")
        self.family = check_family(family)
        self.interval = None if interval is None else checks.interval(interval)
        self.force_sdp = checks.choice(solver, "solver", "auto", "sdp") == "sdp"
        self.refine = checks.flag(refine, "refine")
        self.equal_variance = checks.flag(equal_variance, "equal_variance")
        self.batches = checks.integer(batches, "batches", 1)
        if self.batches > 1 and self.refine:
            raise ValueError("batches cannot go with refine=True, which would readmit the outliers")
        self.optimal_weighting = False
        self.weight_root: Floats | None = None
        if isinstance(weighting, str):
            checks.choice(weighting, "weighting, unless a matrix,", "optimal", "identity")
            self.optimal_weighting = weighting == "optimal"
        else:
            matrix = read_finite(weighting, "weighting")
            self.weight_root = checks.cholesky(matrix, "weighting", 2 * k - 1)
        self.finds_sigma = sigma is None and family is None
        self.law = law_of(self.family)
        if self.family is not None:
            self._check_family(self.family)
        if not self.equal_variance and not self.finds_sigma:
            raise ValueError(
                "equal_variance=False estimates sigmas, so it takes no sigma or family"
            )
        if not self.equal_variance and not self.refine:
            raise ValueError("equal_variance=False needs refine=True: moments give one sigma")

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

    def plan(self, nan_policy: Any, *, screening: bool = False) -> Plan:
        """What the pass must collect. Screening needs the variances of the moments."""
        return Plan(
            order=self.law.moment_order(self.k) * (1 + screening),
            few_values=self.k,
            bins=DEFAULT_BINS if self.refine else 0,
            omit_nan=omits_nan(nan_policy),
            low=self.law.low,
            high=self.law.high,
            whole_only=self.law.discrete,
        )

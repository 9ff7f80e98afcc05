"""The families that `select` compares, each with the point masses that the data asks of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .. import families
from .._base import checks
from .._base.faults import describe_fault
from .._base.native import Fault
from .._data.intervals import Intervals
from .._family.base import Family, check_family, describe_support, law_of
from .._family.native import Law
from .._family.parameters import mass_places
from .._recording.native import coarsest_step
from .._summary.native import Summary
from .._summary.plan import Plan
from .options import Options, has_geometric_bins

# What "auto" tries. Of equal scores the first wins, so the plainer ones come first.
_AUTO = (
    None,
    families.Poisson(),
    families.Exponential(),
    families.NegativeBinomial(),
    families.LogNormal(),
    families.Gamma(),
    families.Weibull(),
    families.Beta(),
    families.StudentT(),
    families.SkewNormal(),
)


class Candidate(NamedTuple):
    """An `optional` one drops out if it cannot be fitted, where another raises."""

    options: Options
    optional: bool
    # An atom that was added at an edge is no model by itself.
    least_k: int
    # It has no point mass for the values on an edge, so it needs them to be rounded.
    needs_step: bool = False


def is_several(family: Any) -> bool:
    return isinstance(family, (str, list, tuple))


def _read_families(family: str | Iterable[Any]) -> tuple[Family | None, ...]:
    if isinstance(family, str):
        if family != "auto":
            raise TypeError(
                "family must be None, 'auto', an instance from dmm.families, such as "
                f"dmm.families.Poisson(), or a list of them, not {family!r}"
            )
        return _AUTO
    if not family:
        raise ValueError("family is an empty list; give at least one, or 'auto'")
    return tuple(dict.fromkeys(map(check_family, family)))


def _outside_support(family: Family | None, summary: Summary) -> str:
    """The complaint about values that no point mass would admit, or an empty string."""
    law, support = law_of(family), describe_support(family)
    for value in (summary.low, summary.high):
        if not (law.low <= value <= law.high or value in mass_places(law)):
            return describe_fault(Fault.OUTSIDE_SUPPORT, -1, value, support)
    if law.discrete and not summary.whole:
        return f"data has fractions, outside the support of {support}"
    return ""


class Candidates:
    """Checks the arguments of `select` at once, and makes candidates when the data is known."""

    def __init__(self, max_k: int, arguments: Mapping[str, Any]) -> None:
        self.families = _read_families(arguments["family"])
        self.automatic = self.families is _AUTO
        if arguments["sigma"] is not None:
            raise ValueError("sigma is for Gaussian location mixtures, not a choice of families")
        self.data, self.arguments = arguments["data"], dict(arguments)
        equal = arguments["equal_variance"]
        self.equal_variance = equal is not None and checks.flag(equal, "equal_variance")
        # The Gaussian takes any data, so its options check what all have in common.
        self.common = self._options(None, max_k, arguments["fixed"])

    def _options(self, family: Family | None, max_k: int, fixed: Any) -> Options:
        law = law_of(family)
        equal_variance = self.equal_variance or law.n_parameters == 1
        own = {"family": family, "fixed": fixed, "equal_variance": equal_variance}
        return Options.of_comparison(
            min(max_k, law.identifiable_order), self.arguments | own, self.data
        )

    def plan(self, nan_policy: Any) -> Plan:
        """The sign of the values is not known yet, so the pass keeps both kinds of bins."""
        laws = [law_of(family) for family in (None, *self.families)]
        return self.common.plan(nan_policy)._replace(
            order=max(law.moment_order(self.common.k) for law in laws),
            track_whole=any(law.discrete for law in laws),
            by_scale=any(map(has_geometric_bins, laws)),
        )

    def _edges_held(self, law: Law, summary: Summary) -> list[float]:
        """The edges of the support on which the data has values, and no atom is fixed yet."""
        seen = [summary.low, summary.high]
        if isinstance(self.data, Intervals):
            rows = self.data._pooled()
            seen = np.unique(rows[rows[:, 0] == rows[:, 1], 0]).tolist()
        edges = (0.0,) if law.discrete else mass_places(law)
        return [edge for edge in edges if edge in seen and edge not in self.common.fixed]

    def _variants(self, family: Family | None, summary: Summary) -> Iterator[Candidate]:
        """First with the point masses that the family needs. Then with any other set that may do.

        Counts may have an excess of zeros, and rounding may have put values on an edge.
        """
        law, common = law_of(family), self.common
        edges = self._edges_held(law, summary)
        stated = bool(common.resolution)
        needed = () if law.discrete or stated else tuple(edges)
        choices = [needed]
        if edges and (law.discrete or stated or self._may_be_rounded(summary)):
            subsets = (s for size in range(len(edges) + 1) for s in combinations(edges, size))
            choices += [masses for masses in subsets if masses != needed]
        for masses in choices:
            optional = self.automatic or masses != needed
            try:
                options = self._options(family, common.k, (*common.fixed, *masses))
            except ValueError:
                if not optional:
                    raise
            else:
                required = family is None or not optional
                least_k = max(options.least_k, len(options.fixed) + bool(masses and law.discrete))
                yield Candidate(options, not required, least_k, len(masses) < len(needed))

    def _may_be_rounded(self, summary: Summary) -> bool:
        detects = self.common.resolution is None and self.common.intervals is None
        return detects and coarsest_step(summary.by_scale()) > 0

    def suited_to(self, summary: Summary) -> list[Candidate]:
        """A listed family that does not suit the values is an error."""
        found: list[Candidate] = []
        for family in self.families:
            if self.common.intervals is not None:
                # Their ends do not say whether the values are counts. Options checks the support.
                complaint = "intervals" * (self.automatic and law_of(family).discrete)
            else:
                complaint = _outside_support(family, summary) if summary.rows else ""
            if not complaint:
                found += self._variants(family, summary)
            elif not self.automatic:
                raise ValueError(complaint)
        return found

from .._base.types import Array, Floats
from .gaussians import Gaussians, Rules
from .sweep import Table

def seed(table: Table, metric: Gaussians, marks: list[list[float]], spread: bool) -> Gaussians:
    """Rows as the means of equal components like `metric`, by k-means++ if `spread`.

    `marks` has a list of uniform numbers for each seed, one for each candidate.
    """

def partition(table: Table, seeds: Gaussians, rules: Rules, steps: int) -> Gaussians | None:
    """The model of the clusters after some `steps` of k-means."""

def merge_costs(model: Gaussians, rules: Rules) -> Floats:
    """Below the diagonal, about the loss in score from joining each pair. Elsewhere infinity."""

def split(
    model: Gaussians, rules: Rules, kept: int, freed: int, source: int, noise: Floats, turns: int
) -> Gaussians | None:
    """Join two components, and halve `source` across an axis that starts from `noise`."""

def insert(
    model: Gaussians,
    rules: Rules,
    kept: int,
    freed: int,
    source: int,
    row: Array,
    share: float,
    scale: float,
) -> Gaussians | None:
    """Join two components. Put one at `row`, with a `share` of the weight of `source` and its
    covariance times `scale`."""

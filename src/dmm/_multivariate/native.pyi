import enum
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from .._base.types import Array, Floats

class Kind(enum.IntEnum):
    FULL = 0
    TIED = 1
    DIAG = 2
    SPHERICAL = 3

class Rules:
    kind: Kind
    d: int
    size: float
    fixed: bool
    strict: bool
    outliers: bool
    outlier_log_density: float
    df: float
    fits_df: bool
    def __init__(
        self,
        kind: Kind,
        ridge: Floats,
        floors: Floats,
        variances: Floats,
        size: float,
        fixed: bool = False,
        outlier_log_density: float | None = None,
        df: float = 0,
        fits_df: bool = False,
    ) -> None:
        """For each column: `ridge` is added to its variance, `floors` bounds its variance given
        the columns before it, and `variances` is the data's. With floors of 0, a singular
        covariance fails. `size` is the sample size, and `fixed` keeps the covariances as they are.
        Given `df`, the components are Student t. With `fits_df` it is only where they start.
        """
    def with_ridge(self, ridge: Floats) -> Rules: ...
    def with_floors(self, floors: Floats) -> Rules: ...

class Gaussians:
    """Covariances and factors are k by d by d if full, 1 by d by d if tied, and else k by d.

    A factor times a row's distance from the mean is white. Triangles are lower.
    """

    kind: Kind
    k: int
    d: int
    has_triangles: bool
    raised: int
    weights: Floats
    outliers: float
    means: Floats
    covariances: Floats
    factors: Floats
    # If the components are Student t. Their covariances are then scale matrices.
    df: Floats | None
    @staticmethod
    def of_covariances(
        rules: Rules,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        outliers: float = 0,
        df: Floats | None = None,
    ) -> Gaussians | None: ...
    @staticmethod
    def of_factors(
        kind: Kind,
        weights: ArrayLike,
        means: ArrayLike,
        factors: ArrayLike,
        covariances: ArrayLike | None = None,
        df: Floats | None = None,
    ) -> Gaussians: ...

class Output(enum.IntEnum):
    LOG_DENSITY = 0
    POSTERIOR = 1
    LABEL = 2
    IMPUTED = 3

def evaluate(
    model: Gaussians, values: Array, output: Output, out: Array, may_have_gaps: bool = False
) -> bool: ...

class Table:
    d: int
    count: int
    passes: int
    has_gaps: bool
    # Whether distances are computed in float32, under the models that allow it. The values must
    # then be float32 too, and scores are good to about d times its epsilon.
    is_single: bool
    @staticmethod
    def of_blocks(
        blocks: Callable[[], Iterable[tuple[Array, Array | None]]],
        count: int,
        row: Array,
        workers: int,
        single: bool = False,
    ) -> Table:
        """Read afresh in each pass. `row` is one of the heaviest rows."""
    @staticmethod
    def holding(values: Array, weights: Array | None, single: bool = False) -> Table:
        """A copy, laid out once for the vector loops."""
    def measure(self, products: bool) -> Gaussians: ...

class Ascent:
    # The latest model, which is one M-step beyond the one that `score` is the mean log density of.
    model: Gaussians
    score: float
    # The latest gain in score, and all the scores so far.
    change: float
    scores: list[float]
    # Whether a covariance became singular, or a density overflowed.
    failed: bool
    converged: bool
    # The row of least density, if the latest pass has seen the exact densities.
    least_likely: Floats | None
    # A cautious guess at what more steps would add to the score.
    gain_to_come: float
    def __init__(self, start: Gaussians, rules: Rules, df: float = 0) -> None:
        """Given `df`, Gaussians are taken as Student t, and their covariances as scale matrices."""
    def step(self, table: Table) -> None:
        """One plain EM step."""
    def run(self, table: Table, tolerance: float, passes: int, rough: bool = False) -> Ascent:
        """Accelerated steps, until the score seems within `tolerance` of its limit."""

def seed(table: Table, metric: Gaussians, marks: list[list[float]]) -> Gaussians:
    """Rows as the means of equal components like `metric`, by k-means++.

    `marks` has a list of uniform numbers for each seed, one for each candidate.
    """

def partition(
    table: Table, seeds: Gaussians, rules: Rules, steps: int = 0, tolerance: float = 0
) -> Gaussians | None:
    """The model of the clusters after k-means: `steps`, or until the relative gain is small."""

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

def fewest_rows(rules: Rules, k: int, size: float) -> float: ...

class Degeneracy:
    # A sizeable component that is flat where the data, `whole`, is not; and one with too few rows.
    # Either is -1 if there is none.
    flat: int
    small: int
    # The share of the rows in flat components, counted once for each flat direction.
    flatness: float
    # The parts of the score that are owed to such components.
    flat_gain: float
    small_gain: float
    def __init__(self, model: Gaussians, rules: Rules, whole: Gaussians, size: float) -> None: ...

def flat_columns(model: Gaussians, rules: Rules, j: int = 0) -> list[int]:
    """Those that component j takes as fixed by the columns before them."""

import enum

from numpy.typing import ArrayLike

from .._base.types import Floats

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
    stray_log_density: float
    def __init__(
        self,
        kind: Kind,
        ridge: Floats,
        floors: Floats,
        variances: Floats,
        size: float,
        fixed: bool = False,
        stray_log_density: float | None = None,
    ) -> None:
        """For each column: `ridge` is added to its variance, `floors` bounds its variance given
        the columns before it, and `variances` is the data's. With floors of 0, a singular
        covariance fails. `size` is the sample size, and `fixed` keeps the covariances as they are.
        """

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
    strays: float
    means: Floats
    covariances: Floats
    factors: Floats
    @staticmethod
    def of_covariances(
        rules: Rules,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        strays: float = 0,
    ) -> Gaussians | None: ...
    @staticmethod
    def of_factors(
        kind: Kind,
        weights: ArrayLike,
        means: ArrayLike,
        factors: ArrayLike,
        covariances: ArrayLike | None = None,
    ) -> Gaussians: ...

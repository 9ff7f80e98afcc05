from .._base.types import Floats
from .gaussians import Gaussians, Rules
from .sweep import Table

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
    loneliest: Floats | None
    def __init__(self, start: Gaussians, rules: Rules) -> None: ...
    def step(self, table: Table) -> None:
        """One plain EM step."""
    def run(self, table: Table, tolerance: float, passes: int, rough: bool = False) -> Ascent:
        """Accelerated steps, until the score seems within `tolerance` of its limit."""

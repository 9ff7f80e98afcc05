from .gaussians import Gaussians, Rules

def handful(rules: Rules, k: int, size: float) -> float: ...
def assess(model: Gaussians, rules: Rules, whole: Gaussians, size: float) -> tuple[int, int, float]:
    """A sizeable component that is flat where the data, `whole`, is not, or -1; one that has only
    a handful of rows, or -1; and the part of the score that such components have not earned."""

def flat_columns(model: Gaussians, rules: Rules) -> list[int]:
    """Those that the first component takes as fixed by the columns before them."""

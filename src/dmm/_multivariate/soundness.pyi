from .gaussians import Gaussians, Rules

def handful(rules: Rules, k: int) -> float: ...
def assess(model: Gaussians, rules: Rules, whole: Gaussians) -> tuple[bool, bool, float]:
    """Whether a sizeable component is flat where the data, `whole`, is not; whether one has only
    a handful of rows; and the part of the score that such components have not earned."""

def flat_columns(model: Gaussians, rules: Rules) -> list[int]:
    """Those that the first component takes as fixed by the columns before them."""

from typing import Any

from .._base.types import Array, Floats

class Law:
    n_parameters: int
    low: float
    high: float
    discrete: bool
    of_locations: bool
    of_scales: bool
    symmetric: bool
    mean_per_atom: float
    identifiable_order: int
    scipy_name: str
    def moment_order(self, k: int) -> int: ...
    def to_parameters(self, mean: Floats, scale: Floats, shape: Floats) -> dict[str, Array]: ...
    def to_theta(self, **parameters: Any) -> tuple[Floats, ...]: ...
    def widths(self, theta: Floats) -> Floats: ...
    def log_densities(self, x: Floats, theta: Floats) -> Floats: ...
    def log_masses(self, low: Floats, high: Floats, theta: Floats) -> Floats: ...

class StudentTLaw(Law):
    def __init__(self, df: float | None) -> None: ...

class MomentLaw(Law):
    linear: float
    quadratic: float

class GaussianLaw(MomentLaw): ...
class PoissonLaw(MomentLaw): ...

class BinomialLaw(MomentLaw):
    def __init__(self, trials: int) -> None: ...

class NegativeBinomialLaw(MomentLaw):
    def __init__(self, size: float) -> None: ...

class GammaLaw(MomentLaw):
    def __init__(self, shape: float) -> None: ...

class ExponentialLaw(GammaLaw):
    def __init__(self) -> None: ...

class NormalScaleLaw(GammaLaw):
    def __init__(self) -> None: ...

GAUSSIAN: GaussianLaw

from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .components import Components

class Law:
    power: int
    has_sigma: bool
    discrete: bool
    of_scales: bool
    low: float
    high: float
    linear: float
    quadratic: float
    mean_per_atom: float
    identifiable_order: int
    def moment_order(self, k: int) -> int: ...
    def log_densities(self, x: Floats, means: Floats, sigmas: Floats) -> Floats: ...
    def components(self, atoms: Floats, sigma: float | Floats | None) -> Components: ...
    def check_atoms(self, low: float, high: float, name: str, family: object) -> None: ...
    def distribution(self, atoms: Floats) -> Any: ...
    def draw(self, atoms: Floats, rng: np.random.Generator) -> Array: ...
    def to_scipy(self, atom: float) -> Any: ...

from .._base.types import Array, Floats

class Table:
    constant: float
    size: int
    def __init__(
        self, kind: int, exact: bool, rows: int, coarse: tuple[float, ...] | None = None
    ) -> None: ...
    def add(self, x: Array, noise: Array, weights: Array | None, most: int) -> int: ...
    def cells(self) -> Floats: ...

def count_outcomes(x: Array, trials: Array) -> tuple[Array, Array, Array] | None: ...
def merge_cells(first: Floats, second: Floats) -> Floats: ...
def marginals(
    kind: int, table: Floats, huge: bool, means: Floats, spreads: Floats, derivatives: bool
) -> Floats: ...
def normalise(logs: Floats) -> Floats: ...

TILE_SIZE: int

LARGEST: float

SMALLEST: float

MOST_COUNTS: float

KINDS: dict[str, int]

M: int

B: int

ROOT: int

LOG_M: int

LOG_REST: int

OFFSET: int

SHARE: int

MEANS: int

EXTENTS: int

SERIES: int

FIELDS: int

class Atoms:
    def __init__(
        self,
        kind: int,
        at: Floats,
        weights: Floats | None = None,
        lifts: Floats | None = None,
        lows: Floats | None = None,
        highs: Floats | None = None,
        spans: Floats | None = None,
    ) -> None: ...

class Sweeper:
    pooled: bool
    work: int
    def __init__(self, table: Floats, reach: Floats, huge: bool) -> None: ...
    def peak(self, atoms: Atoms) -> Floats: ...
    def density(self, atoms: Atoms) -> Floats: ...
    def moments(self, atoms: Atoms) -> Floats: ...
    def gradient(self, atoms: Atoms) -> Floats: ...
    def bracket(self, atoms: Atoms) -> Floats: ...
    def roughness(self, atoms: Atoms) -> Floats: ...
    def terms(self, atoms: Atoms, tiles: Array) -> Floats: ...

class Rows:
    def __init__(self, atoms: Atoms, m: Floats, b: Floats, huge: bool) -> None: ...
    def summarise(self, out: Floats) -> None: ...
    def cdf(self, limits: Floats, out: Floats) -> None: ...
    def interval(self, tail: float, z: float, out: Floats) -> None: ...

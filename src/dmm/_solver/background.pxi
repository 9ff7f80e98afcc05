# The even background of outliers (Banfield and Raftery 1993): how much it may take, and how far
# sentinels, the few values that stand alone, may sway it.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from ._family.native cimport MEAN
from ._likelihood.native cimport Model
from ._moments.native cimport Limits
from ._recording.native cimport Cells, Recording, as_recorded, quantile
from ._summary.native cimport Digest

cdef enum:
    # Sentinels come in groups of at most this many values.
    SENTINEL_GROUP = 3
    # So many other values show that there are outliers besides.
    SEVERAL = 5
    # The range is cut into this many parts, to look for a flat tail.
    PARTS = 16
    # The components keep at least this many values, or a few close ones could be the mixture.
    LEAST_INLIERS = 25
    # A smaller sample cannot tell a background from a component, unless some values lie far out.
    SMALL_SAMPLE = 400

# The bulk leaves out this share at each end. Far is this many times its range beyond it.
cdef double BULK_TAIL = 0.2, FAR_BULKS = 4
# The greatest share of sentinels on one side, and of outliers in a small sample with none far out.
cdef double MOST_SENTINELS = 0.15, SMALL_SAMPLE_SHARE = 0.1
# Sentinels matter if they stretch the range by this factor.
cdef double STRETCH = 1.3


cdef double last_of_bulk(const Cells* cells, int64_t end, int inward, double gap) noexcept nogil:
    """The outermost value once the sentinels beyond such a gap are left out."""
    cdef double mass = 0
    cdef int64_t i = end, kept = end
    while 0 <= i + inward < cells.n and (i - kept) * inward < SENTINEL_GROUP:
        mass += cells.counts[i]
        if mass > MOST_SENTINELS * cells.total:
            break
        if (cells.t[i + inward] - cells.t[i]) * inward > gap:
            kept = i + inward
        i += inward
    return cells.t[kept] - inward * gap if kept != end else -inward * INFINITY


cdef bint has_far_values(const Cells* cells, Limits kept, Limits bulk) noexcept nogil:
    """Whether several of the values that are kept lie far out."""
    cdef double reach = FAR_BULKS * (bulk.high - bulk.low)
    cdef int64_t i, far = 0
    for i in range(cells.n):
        far += kept.low <= cells.t[i] < bulk.low - reach
        far += bulk.high + reach < cells.t[i] <= kept.high
    return far >= SEVERAL


cdef bint has_flat_tail(const Cells* cells, Limits kept) noexcept nogil:
    """Whether the values that are kept end on some side in a thin and even spread."""
    cdef double outer, inner, scale = PARTS / (kept.high - kept.low)
    cdef double parts[PARTS]
    cdef int64_t i, j
    memset(parts, 0, sizeof(parts))
    for i in range(cells.n):
        if kept.low < cells.t[i] < kept.high:
            parts[min(<int>((cells.t[i] - kept.low) * scale), PARTS - 1)] += cells.counts[i]
    for i in range(2):
        outer, inner = parts[i * (PARTS - 1)], 0
        for j in range(1, 3):
            inner = max(inner, parts[PARTS - 1 - j if i else j])
        if max(<double>SEVERAL, 0.5 * inner) <= outer < 0.25 * cells.total / PARTS:
            return True
    return False


cdef double background_reach(Model model, Limits bulk) noexcept nogil:
    """A background that sentinels spread too thin would leave other outliers to the components."""
    cdef const Cells* cells = model.cells
    cdef double whole = model.outlier_range.high - model.outlier_range.low
    cdef Limits kept = Limits(INFINITY, -INFINITY)
    cdef int64_t i
    for i in range(cells.n):
        if model.lowest[MEAN] <= cells.t[i] <= model.highest[MEAN]:
            kept = Limits(min(kept.low, cells.t[i]), max(kept.high, cells.t[i]))
    if not (model.law.of_locations and 0 < STRETCH * (kept.high - kept.low) < whole):
        return whole
    # Without other outliers, a dense background would only take from the components.
    if has_far_values(cells, kept, bulk) or has_flat_tail(cells, kept):
        return kept.high - kept.low
    return whole


cdef void set_background(
    Model model, const Recording* recording, const Digest* digest
) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef Limits bulk = Limits(quantile(cells, BULK_TAIL), quantile(cells, 1 - BULK_TAIL))
    cdef double low = as_recorded(recording, digest.sums.low), gap = bulk.high - bulk.low
    cdef double high = as_recorded(recording, digest.sums.high)
    cdef double reach = 0.5 * max(
        recording.step * (cells.n_intervals > 2), <double>model.law.discrete
    )
    if low == high:
        reach = max(reach, FAR_BULKS)
    model.outlier_range = law_ends(model.law, low - reach, high + reach)
    model.most_outliers = max(0.5, 1 - max(LEAST_INLIERS / cells.total, 1e-9))
    if cells.total < SMALL_SAMPLE and cells.t[cells.n - 1] - cells.t[0] < FAR_BULKS * gap:
        model.most_outliers = SMALL_SAMPLE_SHARE
    if gap > 0:
        # A sentinel would gain more from a component of its own than as an outlier.
        model.lowest[MEAN] = max(model.lowest[MEAN], last_of_bulk(cells, 0, 1, gap))
        model.highest[MEAN] = min(model.highest[MEAN], last_of_bulk(cells, cells.n - 1, -1, gap))
    model.outlier_density = 1 / background_reach(model, bulk)
    if model.law.symmetric:
        # Cells of either sign were folded onto the positive side.
        high = max(model.outlier_range.high, -model.outlier_range.low)
        model.outlier_range = Limits(-high, high)


cdef inline double background_boost(Model model) noexcept nogil:
    """The factor by which the background is denser than one that is even over the whole range."""
    cdef double whole = model.outlier_range.high - model.outlier_range.low
    return model.outlier_density * whole if model.law.of_locations else 1

# The few values on which a moment fit is checked: a digest's sample, or quantiles of its bins.

from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy

from .._base.numeric cimport clamp
from .._family.native cimport MomentLaw
from .._simd.dispatch cimport LEAST_SORTED, Bin, scan_loops
from .._summary.native cimport (
    SAMPLE_SIZE, Digest, Histogram, Sample, bin_width, effective_size, heaviest_tie,
)

cdef struct Subsample:
    # Ascending values of equal weight, which stand for the data.
    int size
    bint faithful  # all the data or its quantiles, and not a draw
    double x[SAMPLE_SIZE]

cdef enum:
    # With fewer pooled bins, their shape would show more than the data's.
    FEWEST_BINS = 64


cdef void read_sample(const Sample* sample, int most, Subsample* out) noexcept nogil:
    cdef double values[SAMPLE_SIZE]
    cdef double passed = 0, total = 0
    cdef int i, at = 0, padded
    cdef size_t compared = max(sample.size - 1, 0) * sizeof(double)
    cdef bint even = memcmp(sample.weights, sample.weights + 1, compared) == 0
    memcpy(values, sample.values, sample.size * sizeof(double))
    out.size = sample.size if even else most
    if not even:
        for i in range(sample.size):
            total += sample.weights[i]
        for i in range(most):
            while at < sample.size - 1 and passed + sample.weights[at] < (i + 0.5) / most * total:
                passed += sample.weights[at]
                at += 1
            values[i] = sample.values[at]
    padded = LEAST_SORTED if out.size <= LEAST_SORTED else SAMPLE_SIZE
    for i in range(out.size, padded):
        values[i] = INFINITY
    scan_loops.sort(values, padded, out.x)


cdef double value_in(
    const Digest* digest, const Histogram* histogram, Bin held, double share
) noexcept nogil:
    """The value that lies `share` of the way through a bin."""
    cdef double width = bin_width(histogram, held.edge)
    cdef Bin tie = heaviest_tie(&digest.ties, held.edge, held.edge + width)
    if tie.count > 0.5 * held.count:
        return tie.edge
    return clamp(held.edge + share * width, digest.sums.low, digest.sums.high)


cdef void read_bins(
    const Digest* digest, const Histogram* histogram, int most, Subsample* out
) noexcept nogil:
    cdef const Bin* held = histogram.bins
    cdef double target, passed = 0
    cdef int i
    out.size = most
    for i in range(most):
        target = (i + 0.5) / most * digest.sums.sums[0]
        while held < histogram.bins + histogram.size - 1 and passed + held.count < target:
            passed += held.count
            held += 1
        out.x[i] = value_in(digest, histogram, held[0], (target - passed) / held.count)


cdef void take_subsample(const Digest* digest, MomentLaw law, Subsample* out) noexcept nogil:
    """There are none if the digest has neither a sample nor enough bins."""
    cdef const Histogram* histogram = &digest.histogram
    cdef int most = <int>min(effective_size(&digest.sums), <double>SAMPLE_SIZE)
    if law.of_scales and digest.by_scale.size:
        histogram = &digest.by_scale
    out.size, out.faithful = 0, digest.sample.size in (0, digest.sums.rows)
    if digest.sample.size:
        read_sample(&digest.sample, most, out)
    elif histogram.size and histogram.capacity >= FEWEST_BINS:
        read_bins(digest, histogram, most, out)

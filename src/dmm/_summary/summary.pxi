# A digest as an immutable Python object.

cimport numpy as cnp
from libc.stdint cimport int64_t

from .._base.memory cimport allocate
from .._base.native cimport MAX_K, MAX_ORDER, Failure, Watch, from_sequence, raise_failure, to_array
from .._data.native cimport open_source
from .._simd.dispatch cimport Bin

import numpy as np


cdef Plan read_plan(plan) except *:
    cdef Plan out = Plan(
        order=plan.order, few=plan.few_values, bins=plan.bins,
        geometric=plan.geometric, by_scale=plan.by_scale and not plan.geometric,
        least_exponent=plan.least_bin_exponent, least_scale_exponent=plan.least_scale_exponent,
        omit_nan=plan.omit_nan, sampled=plan.sampled,
        track_whole=plan.track_whole, low=plan.low, high=plan.high, whole_only=plan.whole_only,
    )
    if not (2 <= out.order <= MAX_ORDER and 0 <= out.few <= MAX_K and out.bins >= 0):
        raise ValueError(f"invalid plan {plan}")
    return out


cdef as_pairs(const Bin* bins, int64_t n):
    return to_array(<double*>bins, 2 * n).reshape(-1, 2)


cdef int64_t read_pairs(pairs, int64_t most, Bin** out) except -1:
    # A copy, because an array unpickled from a network buffer may be misaligned.
    cdef const double[:, :] rows = np.array(pairs, dtype=np.float64).reshape(-1, 2)
    cdef Py_ssize_t i
    if rows.shape[0] > most:
        raise ValueError("the parts of the summary have impossible lengths")
    out[0] = <Bin*>allocate(rows.shape[0] * sizeof(Bin))
    for i in range(rows.shape[0]):
        out[0][i] = Bin(rows[i, 0], rows[i, 1])
    return rows.shape[0]


cdef int read_histogram(
    Histogram* histogram, int64_t capacity, int exponent, bint geometric, bins
) except -1:
    if not EXACT <= exponent <= (EXACT + 63 if geometric else 1023):
        raise ValueError("the summary's bins have an impossible width")
    histogram[0] = Histogram(capacity, 0, exponent, NULL, geometric)
    histogram.size = read_pairs(bins, capacity, &histogram.bins)
    return 0


cdef class Summary:
    def __dealloc__(self):
        close_digest(&self.digest)

    @property
    def order(self):
        return self.digest.sums.order

    @property
    def rows(self):
        return self.digest.sums.rows

    @property
    def weight(self):
        return self.digest.sums.sums[0] if self.digest.sums.rows else 0.0

    @property
    def size(self):
        return effective_size(&self.digest.sums) if self.digest.sums.rows else 0.0

    @property
    def mean(self):
        return mean_of(&self.digest.sums)

    @property
    def low(self):
        return self.digest.sums.low

    @property
    def high(self):
        return self.digest.sums.high

    @property
    def whole(self):
        return self.digest.whole

    @property
    def few_values(self):
        """The number of distinct values, or one more than the plan's limit if it is beyond."""
        return self.digest.few.size

    @property
    def exponent(self):
        """The base-2 logarithm of a unit near the range of the data."""
        return self.digest.sums.exponent

    @property
    def bin_capacity(self):
        return self.digest.histogram.capacity

    @property
    def bin_exponent(self):
        return self.digest.histogram.exponent

    @property
    def scale_exponent(self):
        return self.digest.by_scale.exponent

    def bins(self):
        """Rows of (left edge, count)."""
        return as_pairs(self.digest.histogram.bins, self.digest.histogram.size)

    def bin_widths(self):
        return np.array([bin_width(&self.digest.histogram, edge) for edge in self.bins()[:, 0]])

    def by_scale(self):
        """This summary with its geometric bins in place of the linear ones, if it has both."""
        cdef Summary other = Summary.__new__(Summary)
        if self.digest.by_scale.capacity == 0:
            return self
        copy_digest(&other.digest, &self.digest)
        other.digest.histogram, other.digest.by_scale = (
            other.digest.by_scale, other.digest.histogram
        )
        other.digest.by_scale.capacity = other.digest.by_scale.size = 0
        other.digest.by_scale.exponent = EXACT
        return other

    def moments(self, double centre, int exponent):
        """The mean of ((x - centre) / 2**exponent)**r for r = 0 to `order`."""
        cdef PowerSums sums = self.digest.sums
        reframe(&sums, centre, exponent)
        return to_array(sums.sums, sums.order + 1) / sums.sums[0]

    def merged(self, Summary other not None):
        cdef Summary total = Summary.__new__(Summary)
        cdef const Histogram* own = &self.digest.histogram
        if (self.order, self.digest.few.limit, own.capacity, own.geometric) != (
            other.order, other.digest.few.limit, other.bin_capacity,
            other.digest.histogram.geometric,
        ):
            raise ValueError("summaries made to different plans cannot merge")
        copy_digest(&total.digest, &self.digest)
        merge_digests(&total.digest, &other.digest)
        return total

    def state(self):
        """The keyword arguments from which `restore_summary` rebuilds this summary."""
        cdef const PowerSums* sums = &self.digest.sums
        cdef const FewValues* few = &self.digest.few
        cdef const Digest* digest = &self.digest
        cdef bint filled = sums.rows > 0
        return {
            "rows": sums.rows,
            "low": sums.low if filled else 0.0,
            "high": sums.high if filled else 0.0,
            "centre": sums.centre if filled else 0.0,
            "exponent": sums.exponent if filled else 0,
            "sums": [sums.sums[r] if filled else 0.0 for r in range(sums.order + 1)],
            "whole": self.digest.whole,
            "few_limit": few.limit,
            "few_values": None if few.size > few.limit else [
                [few.values[j], few.weights[j]] for j in range(few.size)
            ],
            "bin_capacity": self.bin_capacity,
            "bin_exponent": self.bin_exponent,
            "bins": self.bins(),
            "geometric": digest.histogram.geometric,
            "scale_exponent": digest.by_scale.exponent,
            "scale_bins": (
                as_pairs(digest.by_scale.bins, digest.by_scale.size)
                if digest.by_scale.capacity else None
            ),
            "ties": as_pairs(digest.ties.values, digest.ties.size) if digest.ties.known else None,
            "sample": (
                to_array(digest.sample.values, digest.sample.size),
                to_array(digest.sample.weights, digest.sample.size),
            ),
        }

    def __reduce__(self):
        return _unpickle_summary, (self.state(),)


def _unpickle_summary(state):
    return restore_summary(**state)


def restore_summary(
    *, rows, low, high, centre, exponent, sums, whole=False, few_limit=0, few_values=None,
    bin_capacity=0, bin_exponent=EXACT, bins=(), geometric=False, scale_exponent=EXACT,
    scale_bins=None, ties=None, sample=((), ()),
):
    cdef Summary summary = Summary.__new__(Summary)
    cdef Digest* digest = &summary.digest
    cdef Py_ssize_t i
    if not (len(few_values or ()) <= few_limit <= MAX_K and len(sums) > 2):
        raise ValueError("the parts of the summary have impossible lengths")
    digest.sums.order = from_sequence(sums, digest.sums.sums, MAX_ORDER + 1) - 1
    digest.sums.rows, digest.sums.low, digest.sums.high = rows, low, high
    digest.sums.centre, digest.sums.exponent = centre, exponent
    digest.whole = whole
    digest.few.limit = few_limit
    digest.few.size = few_limit + 1 if few_values is None else len(few_values)
    for i, pair in enumerate(few_values or ()):
        digest.few.values[i], digest.few.weights[i] = pair
    read_histogram(&digest.histogram, bin_capacity, bin_exponent, geometric, bins)
    if scale_bins is None:
        read_histogram(&digest.by_scale, 0, EXACT, True, ())
    else:
        read_histogram(&digest.by_scale, bin_capacity, scale_exponent, True, scale_bins)
    digest.ties.known = ties is not None or bin_exponent != EXACT
    digest.ties.size = read_pairs(() if ties is None else ties, MOST_TIES, &digest.ties.values)
    digest.sample.size = from_sequence(sample[0], digest.sample.values, SAMPLE_SIZE)
    from_sequence(sample[1], digest.sample.weights, SAMPLE_SIZE)
    return summary


def scan(cnp.ndarray values not None, cnp.ndarray mask, cnp.ndarray weights, plan):
    """Summarise a 1-D array. A bad entry raises DataError."""
    cdef Summary summary = Summary.__new__(Summary)
    cdef Plan settings = read_plan(plan)
    cdef Samples samples
    cdef Failure failure
    cdef Watch watch = Watch(NULL, 0)
    cdef int64_t n = cnp.PyArray_SIZE(values)
    if values.ndim != 1 or not (weights is None or cnp.PyArray_SAMESHAPE(values, weights)):
        raise ValueError("values and weights must be 1-D and equally long")
    open_source(&samples.values, values, mask)
    open_source(&samples.weights, weights, None)
    with nogil:
        scan_range(&samples, &settings, 0, n, &summary.digest, &failure, &watch)
    raise_failure(failure)
    return summary

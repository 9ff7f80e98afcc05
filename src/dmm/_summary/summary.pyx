# A digest as an immutable Python object.

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from .._base.buffers cimport from_sequence, to_array
from .._base.codes cimport Failure, raise_failure
from .._base.interrupt cimport Watch
from .._base.memory cimport allocate
from .._base.sizes cimport MAX_K, MAX_ORDER
from .._data.blocks cimport open_source
from .._simd.dispatch cimport Bin
from .few_values cimport FewValues
from .histogram cimport EXACT, Histogram
from .power_sums cimport PowerSums, effective_size, mean_of, reframe
from .scan cimport Digest, Plan, Samples, merge_digests, scan_range

import numpy as np

cnp.import_array()


cdef Plan read_plan(plan) except *:
    cdef Plan out = Plan(
        order=plan.order, few=plan.few_values, bins=plan.bins,
        least_exponent=plan.least_bin_exponent, omit_nan=plan.omit_nan,
        track_whole=plan.track_whole, low=plan.low, high=plan.high, whole_only=plan.whole_only,
    )
    if not (2 <= out.order <= MAX_ORDER and 0 <= out.few <= MAX_K and out.bins >= 0):
        raise ValueError(f"invalid plan {plan}")
    return out


cdef class Summary:
    def __dealloc__(self):
        free(self.digest.histogram.bins)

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

    def bins(self):
        """Rows of (left edge, count)."""
        cdef const Histogram* histogram = &self.digest.histogram
        return to_array(<double*>histogram.bins, 2 * histogram.size).reshape(-1, 2)

    def moments(self, double centre, int exponent):
        """The mean of ((x - centre) / 2**exponent)**r for r = 0 to `order`."""
        cdef PowerSums sums = self.digest.sums
        reframe(&sums, centre, exponent)
        return to_array(sums.sums, sums.order + 1) / sums.sums[0]

    def merged(self, Summary other not None):
        cdef Summary total = Summary.__new__(Summary)
        cdef const Histogram* own = &self.digest.histogram
        if (self.order, self.digest.few.limit, own.capacity) != (
            other.order, other.digest.few.limit, other.bin_capacity
        ):
            raise ValueError("summaries made to different plans cannot merge")
        total.digest = self.digest
        total.digest.histogram.bins = NULL
        total.digest.histogram.bins = <Bin*>allocate(own.size * sizeof(Bin))
        if own.size:
            memcpy(total.digest.histogram.bins, own.bins, own.size * sizeof(Bin))
        merge_digests(&total.digest, &other.digest)
        return total

    def state(self):
        """The keyword arguments from which `restore_summary` rebuilds this summary."""
        cdef const PowerSums* sums = &self.digest.sums
        cdef const FewValues* few = &self.digest.few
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
        }

    def __reduce__(self):
        return _unpickle_summary, (self.state(),)


def _unpickle_summary(state):
    return restore_summary(**state)


def restore_summary(
    *, rows, low, high, centre, exponent, sums, whole=False, few_limit=0, few_values=None,
    bin_capacity=0, bin_exponent=EXACT, bins=(),
):
    cdef Summary summary = Summary.__new__(Summary)
    cdef Digest* digest = &summary.digest
    # A copy, because an array unpickled from a network buffer may be misaligned.
    cdef const double[:, :] pairs = np.array(bins, dtype=np.float64).reshape(-1, 2)
    cdef Py_ssize_t i, n = pairs.shape[0]
    if not (len(few_values or ()) <= few_limit <= MAX_K and n <= bin_capacity and len(sums) > 2):
        raise ValueError("the parts of the summary have impossible lengths")
    digest.sums.order = from_sequence(sums, digest.sums.sums, MAX_ORDER + 1) - 1
    digest.sums.rows, digest.sums.low, digest.sums.high = rows, low, high
    digest.sums.centre, digest.sums.exponent = centre, exponent
    digest.whole = whole
    digest.few.limit = few_limit
    digest.few.size = few_limit + 1 if few_values is None else len(few_values)
    for i, pair in enumerate(few_values or ()):
        digest.few.values[i], digest.few.weights[i] = pair
    digest.histogram = Histogram(bin_capacity, n, bin_exponent, <Bin*>allocate(n * sizeof(Bin)))
    for i in range(n):
        digest.histogram.bins[i] = Bin(pairs[i, 0], pairs[i, 1])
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

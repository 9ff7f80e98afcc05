# A few values that stand for all. They are drawn by position alone, so a draw is repeatable.

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef struct Picks:
    int64_t size
    double* values
    double* weights

cdef enum:
    # Weights are added in runs of this many while the next pick is far off.
    RUN = 64

# 2**32 over the golden ratio. Its multiples move each pick within its stretch of the data, so that
# no period of the data lines up with them.
cdef uint32_t GOLDEN = 0x9E3779B9U


cdef inline uint32_t scrambled(uint64_t seed) noexcept nogil:
    seed = (seed + 1) * 0x9E3779B97F4A7C15ULL
    return ((seed ^ (seed >> 29)) * 0xBF58476D1CE4E5B9ULL) >> 32


cdef void pick_evenly(
    Picks* picks, const void* x, bint single, int64_t n, int64_t wanted, uint64_t seed
) noexcept nogil:
    """Append one value from each of `wanted` stretches of a block, or all if there are fewer."""
    cdef double* values = picks.values + picks.size
    cdef double* weights = picks.weights + picks.size
    cdef uint32_t jitter = scrambled(seed)
    cdef int64_t j, count = min(wanted, n)
    cdef uint64_t at, start = 0, stretch = (<uint64_t>n << 16) // count
    if count == n and not single:
        memcpy(values, x, n * sizeof(double))
    else:
        for j in range(count):
            at = (start + (jitter * stretch >> 32)) >> 16
            values[j] = (<const float*>x)[at] if single else (<const double*>x)[at]
            start += stretch
            jitter += GOLDEN
    for j in range(count):
        weights[j] = <double>n / count
    picks.size += count


cdef inline double run_weight(const double* w) noexcept nogil:
    cdef double sums[8]
    cdef int i, j
    for j in range(8):
        sums[j] = w[j]
    for i in range(1, RUN // 8):
        for j in range(8):
            sums[j] += w[8 * i + j]
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))


cdef void draw(
    Picks* picks, const double* x, const double* w, int64_t n, double total, int64_t wanted,
    uint32_t jitter, uint32_t turn,
) noexcept nogil:
    """Append a value from each of `wanted` equal shares of the weight; repeats are pooled."""
    cdef double target, run, passed = 0, share = total / wanted
    cdef int64_t j, at = 0, previous = -1
    if n <= wanted:
        memcpy(picks.values + picks.size, x, n * sizeof(double))
        memcpy(picks.weights + picks.size, w, n * sizeof(double))
        picks.size += n
        return
    for j in range(wanted):
        target = (j + jitter / 4294967296.0) * share
        jitter += turn
        while n > RUN * wanted and at + RUN < n:
            run = run_weight(w + at)
            if passed + run > target:
                break
            passed += run
            at += RUN
        while at < n - 1 and passed + w[at] <= target:
            passed += w[at]
            at += 1
        if at != previous:
            picks.values[picks.size], picks.weights[picks.size] = x[at], 0
            picks.size += 1
        picks.weights[picks.size - 1] += share
        previous = at


cdef void pick_by_weight(
    Picks* picks, const double* x, const double* w, int64_t n, double total, int64_t wanted,
    uint64_t seed,
) noexcept nogil:
    draw(picks, x, w, n, total, wanted, scrambled(seed), GOLDEN)


cdef void fill_sample(
    Sample* sample, const double* x, const double* w, int64_t n, uint64_t seed
) noexcept nogil:
    """Thin picks to a sample. Even steps drop no more of them than they must."""
    cdef Picks picks = Picks(0, &sample.values[0], &sample.weights[0])
    cdef double total = 0
    cdef int64_t i
    for i in range(n if n > SAMPLE_SIZE else 0):
        total += w[i]
    draw(&picks, x, w, n, total, SAMPLE_SIZE, scrambled(seed), 0)
    sample.size = picks.size


cdef void merge_samples(Sample* total, const Sample* more, uint64_t seed) noexcept nogil:
    cdef double values[2 * SAMPLE_SIZE]
    cdef double weights[2 * SAMPLE_SIZE]
    memcpy(values, total.values, total.size * sizeof(double))
    memcpy(weights, total.weights, total.size * sizeof(double))
    memcpy(&values[total.size], more.values, more.size * sizeof(double))
    memcpy(&weights[total.size], more.weights, more.size * sizeof(double))
    fill_sample(total, values, weights, total.size + more.size, seed)

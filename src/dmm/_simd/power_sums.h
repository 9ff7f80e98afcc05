/* The loop that reads the samples. */

#include "powers.h"

/* Far enough ahead to cover the latency of memory, and across the page boundaries at which the
 * hardware prefetcher stops. */
#define PREFETCH_BYTES 4096

INLINE void add_vectors(accumulators *acc, const void *x, const double *w, int64_t i, double scale,
                        double offset, const int count, const int order, const int single,
                        const int weighted)
{
    vec z[GROUP], weight[GROUP];
    EACH_VECTOR {
        const int64_t at = i + u * LANES;
        if (u * LANES % 8 == 0) {
            PREFETCH((uintptr_t)x + at * (single ? 4 : 8) + PREFETCH_BYTES);
            if (weighted)
                PREFETCH((uintptr_t)(w + at) + PREFETCH_BYTES);
        }
        vec value = single ? load_floats((const float *)x + at) : load((const double *)x + at);
        weight[u] = weighted ? load(w + at) : splat(1.0);
        acc->low = lesser(acc->low, value);
        acc->high = greater(acc->high, value);
        if (weighted)
            acc->least_weight = lesser(acc->least_weight, weight[u]);
        z[u] = value * scale - offset;
    }
    add_powers(acc, z, weight, count, order, weighted);
}

/* Returns how many samples it took: all but the last few. */
INLINE int64_t sum_vectors(const void *x, const double *w, int64_t n, double scale, double offset,
                           dmm_block_sums *out, const int order, const int single,
                           const int weighted)
{
    accumulators acc;
    UNROLL for (int r = 0; r <= order; r++)
        acc.sums[r] = splat(0.0);
    acc.low = acc.least_weight = splat(INFINITY);
    acc.high = splat(-INFINITY);

    const int count = order > HELD_ORDER ? GROUP : order <= 6 && LANES < 8 ? 2 : 1;
    int64_t i = 0;
    for (; i + count * LANES <= n; i += count * LANES)
        add_vectors(&acc, x, w, i, scale, offset, count, order, single, weighted);

    UNROLL for (int r = 0; r <= order; r++)
        out->sums[r] = total(acc.sums[r]);
    if (!weighted)
        out->sums[0] = (double)i;
    out->low = out->least_weight = INFINITY;
    out->high = -INFINITY;
    for (int j = 0; j < LANES; j++) {
        double low = lane(acc.low, j), high = lane(acc.high, j), least = lane(acc.least_weight, j);
        out->low = low < out->low ? low : out->low;
        out->high = high > out->high ? high : out->high;
        out->least_weight = least < out->least_weight ? least : out->least_weight;
    }
    return i;
}

static int64_t sum_vectors_of_order(const void *x, int single, const double *w, int64_t n,
                                    int order, double scale, double offset, dmm_block_sums *out)
{
#define UP_TO(ORDER)                                                                  \
    if (order <= ORDER)                                                               \
        return w        ? sum_vectors(x, w, n, scale, offset, out, ORDER, 0, 1)       \
               : single ? sum_vectors(x, w, n, scale, offset, out, ORDER, 1, 0)       \
                        : sum_vectors(x, w, n, scale, offset, out, ORDER, 0, 0);
    UP_TO(2) UP_TO(4) UP_TO(6) UP_TO(8) UP_TO(10) UP_TO(12) UP_TO(16) UP_TO(20) UP_TO(24)
    UP_TO(32) UP_TO(48) UP_TO(DMM_MAX_ORDER)
#undef UP_TO
    return 0;
}

/* Weighted samples must be doubles. */
static void power_sums(const void *x, int single, const double *w, int64_t n, int order,
                       double scale, double offset, dmm_block_sums *out)
{
    for (int64_t i = sum_vectors_of_order(x, single, w, n, order, scale, offset, out); i < n; i++) {
        double value = single ? ((const float *)x)[i] : ((const double *)x)[i];
        double term = w ? w[i] : 1.0, z = value * scale - offset;
        out->low = value < out->low ? value : out->low;
        out->high = value > out->high ? value : out->high;
        out->least_weight = term < out->least_weight ? term : out->least_weight;
        for (int r = 0; r <= order; r++, term *= z)
            out->sums[r] += term;
    }
}

/* The loop that reads the samples: one accumulator per order, held in registers. */

/* Far enough ahead to cover the latency of memory, and across the page boundaries at which the
 * hardware prefetcher stops. */
#define PREFETCH_BYTES 4096

typedef struct {
    vec sums[DMM_MAX_ORDER + 1], low, high, least_weight;
} accumulators;

/* z^r is z^(r - r % step) * z^(r % step), so most orders cost one fused multiply-add. */
INLINE void add_powers(accumulators *acc, vec z, vec w, const int order, const int weighted)
{
    const int step = order <= 10 ? 2 : 4;
    vec small[5] = {z, z, z * z};
    small[3] = small[2] * z;
    small[4] = small[2] * small[2];
    vec factor = weighted ? w : splat(1.0);
    if (weighted)
        acc->sums[0] += w;
    UNROLL for (int r = 0; r < order; r++) {
        if (r > 0 && r % step == 0)
            factor *= small[step];
        acc->sums[r + 1] += factor * small[r % step + 1];
    }
}

INLINE void add_vector(accumulators *acc, const void *x, const double *w, int64_t i, double scale,
                       double offset, const int order, const int single, const int weighted)
{
    vec value = single ? load_floats((const float *)x + i) : load((const double *)x + i);
    vec weight = weighted ? load(w + i) : splat(1.0);
    acc->low = lesser(acc->low, value);
    acc->high = greater(acc->high, value);
    if (weighted)
        acc->least_weight = lesser(acc->least_weight, weight);
    add_powers(acc, value * scale - offset, weight, order, weighted);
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

    int64_t i = 0;
    for (; i + 8 <= n; i += 8) {
        PREFETCH((uintptr_t)x + i * (single ? 4 : 8) + PREFETCH_BYTES);
        if (weighted)
            PREFETCH((uintptr_t)(w + i) + PREFETCH_BYTES);
        for (int j = 0; j < 8; j += LANES)
            add_vector(&acc, x, w, i + j, scale, offset, order, single, weighted);
    }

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

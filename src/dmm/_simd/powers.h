/* Adds the powers of vectors to one accumulator per order. */

typedef struct {
    vec sums[DMM_MAX_ORDER + 1], low, high, least_weight;
} accumulators;

/* Above this order the accumulators no longer fit in the registers. */
#define HELD_ORDER (LANES == 8 ? 24 : 10)
/* Vectors that then share each load and store of an accumulator. */
#define GROUP 4
#define EACH_VECTOR UNROLL for (int u = 0; u < count; u++)

/* z^r is z^(r - r % step) * z^(r % step), so most orders cost one fused multiply-add. */
INLINE void add_powers(accumulators *acc, const vec *z, const vec *w, const int count,
                       const int order, const int weighted)
{
    const int step = order <= 10 || order > HELD_ORDER ? 2 : 4;
    vec small[GROUP][5], factor[GROUP];
    EACH_VECTOR {
        small[u][1] = z[u], small[u][2] = z[u] * z[u];
        small[u][3] = small[u][2] * z[u], small[u][4] = small[u][2] * small[u][2];
        factor[u] = w[u];
        if (weighted)
            acc->sums[0] += w[u];
    }
    UNROLL for (int r = 0; r < order; r++)
        EACH_VECTOR {
            if (r > 0 && r % step == 0)
                factor[u] *= small[u][step];
            acc->sums[r + 1] += factor[u] * small[u][r % step + 1];
        }
}

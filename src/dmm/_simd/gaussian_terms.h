/* Each component's log(weight * density) on a tile, with rows across the lanes.
 *
 * This is included once for each precision. It needs `real`, its vector `reals` of REALS lanes,
 * and NAMED(name) for the functions, among them `load` and `store_terms`. */

#define PLACE(matrix, row) ((matrix) + (size_t)(row) * DMM_ROWS + q * REALS)

/* Rows `first` to `first + height` of factor (x - mean), on one strip. They go to `out` if there is
 * one, and otherwise their squares are added to `sum`. */
INLINE void NAMED(whiten_band)(const real *factor, const real *mean, const real *x, size_t d,
                               size_t first, const int height, real *out, reals sum[WAYS])
{
    const real *band = factor + first * d;
    reals z[TALL][WAYS], y[WAYS];
    UNROLL for (int a = 0; a < height; a++)
        EACH_WAY z[a][q] = (reals){0};
    for (size_t c = 0; c < first; c++) {
        EACH_WAY y[q] = NAMED(load)(PLACE(x, c)) - mean[c];
        UNROLL for (int a = 0; a < height; a++)
            EACH_WAY z[a][q] += y[q] * band[a * d + c];
    }
    UNROLL for (int c = 0; c < height; c++) {
        EACH_WAY y[q] = NAMED(load)(PLACE(x, first + c)) - mean[first + c];
        UNROLL for (int a = 0; a < height; a++)
            if (a >= c)
                EACH_WAY z[a][q] += y[q] * band[a * d + first + c];
    }
    UNROLL for (int a = 0; a < height; a++) {
        if (out)
            EACH_WAY memcpy(PLACE(out, first + a), &z[a][q], sizeof(reals));
        else
            EACH_WAY sum[q] += z[a][q] * z[a][q];
    }
}

/* The rows left over from whole bands come first, where they are short. */
INLINE void NAMED(whiten)(const real *factor, const real *mean, const real *x, size_t d,
                          const int tallest, real *out, reals sum[WAYS])
{
    size_t first = d % BAND;
    if (first == 1)
        NAMED(whiten_band)(factor, mean, x, d, 0, 1, out, sum);
    else if (first == 2)
        NAMED(whiten_band)(factor, mean, x, d, 0, 2, out, sum);
    else if (first == 3)
        NAMED(whiten_band)(factor, mean, x, d, 0, 3, out, sum);
    if (tallest > BAND && (d - first) % tallest) {
        NAMED(whiten_band)(factor, mean, x, d, first, BAND, out, sum);
        first += BAND;
    }
    for (; first < d; first += tallest)
        NAMED(whiten_band)(factor, mean, x, d, first, tallest, out, sum);
}

/* Components j to `j + count` on one strip, which is then read once for them all. */
INLINE void NAMED(add_group)(const int form, const real *means, const real *factors, const real *x,
                             size_t d, const int count, reals sum[GROUP][WAYS])
{
    for (size_t c = 0; c < d; c++)
        UNROLL for (int g = 0; g < count; g++)
            EACH_WAY {
                /* If linear, `factors` is the centre. */
                reals z = NAMED(load)(PLACE(x, c));
                if (form == DMM_LINEAR) {
                    sum[g][q] += (z - factors[c]) * means[g * d + c];
                    continue;
                }
                z -= means[g * d + c];
                if (form == DMM_SCALES)
                    z *= factors[g * d + c];
                sum[g][q] += z * z;
            }
}

INLINE void NAMED(strip_terms)(const int form, const double *bases, const real *means,
                               const real *factors, const real *x, size_t d, size_t j,
                               const int count, double *terms)
{
    reals sum[GROUP][WAYS];
    UNROLL for (int g = 0; g < count; g++)
        EACH_WAY sum[g][q] = (reals){0};
    if (form == DMM_OWN_TRIANGLES)
        NAMED(whiten)(factors + j * d * d, means + j * d, x, d, TALL, NULL, sum[0]);
    else
        NAMED(add_group)(form, means + j * d, factors + (form == DMM_SCALES ? j * d : 0), x, d,
                         count, sum);
    UNROLL for (int g = 0; g < count; g++)
        EACH_WAY NAMED(store_terms)(PLACE(terms, j + g), bases[j + g],
                                    form == DMM_LINEAR ? 1.0 : -0.5, sum[g][q]);
}

INLINE void NAMED(terms_of)(const int form, const dmm_gaussians *model, const real *means,
                            const real *factors, const dmm_tile *tile, const real *x,
                            double *terms)
{
    const int count = form == DMM_OWN_TRIANGLES ? 1 : GROUP, grouped = model->k / count * count;
    for (int j = 0; j < grouped; j += count)
        for (int i = 0; i < tile->n; i += WAYS * REALS)
            NAMED(strip_terms)(form, model->bases, means, factors, x + i, tile->d, j, count,
                               terms + i);
    for (int j = grouped; j < model->k; j++)
        for (int i = 0; i < tile->n; i += WAYS * REALS)
            NAMED(strip_terms)(form, model->bases, means, factors, x + i, tile->d, j, 1, terms + i);
}

#undef PLACE
#undef real
#undef reals
#undef REALS
#undef NAMED

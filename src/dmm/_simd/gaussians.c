#include "gaussians.h"

#include <stddef.h>

#include "vector.h"

#include "elementary.h"

/* Three vectors by four rows of a factor fill the sixteen registers of AVX2. */
#define WAYS 3
#define BAND 4
#define EACH_WAY UNROLL for (int q = 0; q < WAYS; q++)
#define EACH_STRIP for (int i = 0; i < tile->n; i += WAYS * LANES)
#define AT(matrix, row) ((matrix) + (size_t)(row) * DMM_ROWS + i + q * LANES)

#include "gaussian_moments.h"
#include "triangles.h"

/* Rows `first` to `first + height` of factor (x - mean), on the strip at i. They go to `out` if
 * there is one, and otherwise their squares are added to `sum`. */
INLINE void whiten_band(const double *factor, const double *mean, const dmm_tile *tile, int i,
                        int first, const int height, double *out, vec sum[WAYS])
{
    const size_t d = tile->d;
    const double *band = factor + first * d, *x = tile->columns;
    vec z[BAND][WAYS], y[WAYS];
    UNROLL for (int a = 0; a < height; a++)
        EACH_WAY z[a][q] = splat(0);
    for (int c = 0; c < first; c++) {
        EACH_WAY y[q] = load(AT(x, c)) - mean[c];
        UNROLL for (int a = 0; a < height; a++)
            EACH_WAY z[a][q] += y[q] * band[a * d + c];
    }
    UNROLL for (int c = 0; c < height; c++) {
        EACH_WAY y[q] = load(AT(x, first + c)) - mean[first + c];
        UNROLL for (int a = 0; a < height; a++)
            if (a >= c)
                EACH_WAY z[a][q] += y[q] * band[a * d + first + c];
    }
    UNROLL for (int a = 0; a < height; a++) {
        if (out)
            EACH_WAY store(AT(out, first + a), z[a][q]);
        else
            EACH_WAY sum[q] += z[a][q] * z[a][q];
    }
}

INLINE void whiten(const double *factor, const double *mean, const dmm_tile *tile, int i,
                   double *out, vec sum[WAYS])
{
    int odd = tile->d % BAND;
    if (odd == 1)
        whiten_band(factor, mean, tile, i, 0, 1, out, sum);
    else if (odd == 2)
        whiten_band(factor, mean, tile, i, 0, 2, out, sum);
    else if (odd == 3)
        whiten_band(factor, mean, tile, i, 0, 3, out, sum);
    for (int first = odd; first < tile->d; first += BAND)
        whiten_band(factor, mean, tile, i, first, BAND, out, sum);
}

INLINE void terms_of(const int form, const dmm_gaussians *model, const dmm_tile *tile,
                     const double *x, double *terms)
{
    const size_t d = tile->d;
    for (int j = 0; j < model->k; j++) {
        const double *mean = model->means + j * d, base = model->bases[j];
        EACH_STRIP {
            vec sum[WAYS];
            EACH_WAY sum[q] = splat(0);
            if (form == DMM_OWN_TRIANGLES)
                whiten(model->factors + j * d * d, mean, tile, i, NULL, sum);
            else
                for (size_t c = 0; c < d; c++)
                    EACH_WAY {
                        vec z = load(AT(x, c)) - (form == DMM_LINEAR ? model->centre : mean)[c];
                        if (form == DMM_SCALES)
                            z *= model->factors[j * d + c];
                        sum[q] += z * (form == DMM_LINEAR ? splat(mean[c]) : z);
                    }
            EACH_WAY store(AT(terms, j), base + sum[q] * (form == DMM_LINEAR ? 1.0 : -0.5));
        }
    }
}

static void log_terms(const dmm_gaussians *model, const dmm_tile *tile, double *room, double *terms)
{
    if (model->form == DMM_OWN_TRIANGLES)
        terms_of(DMM_OWN_TRIANGLES, model, tile, tile->columns, terms);
    else if (model->form == DMM_SCALES)
        terms_of(DMM_SCALES, model, tile, tile->columns, terms);
    else if (model->form == DMM_LINEAR)
        terms_of(DMM_LINEAR, model, tile, tile->columns, terms);
    else {
        vec unused[WAYS] = {0};
        EACH_STRIP whiten(model->factors, model->centre, tile, i, room, unused);
        terms_of(DMM_ONE_TRIANGLE, model, tile, room, terms);
    }
}

static void student_terms(const dmm_tile *tile, const double *cells, double df, double base,
                          double constant, double *terms, double *nearness, double *logs)
{
    EACH_STRIP EACH_WAY {
        vec spread = 1.0 + (base - load(AT(terms, 0))) * (2 / df);
        /* The product keeps an overflow or a NaN, of which log_of_large would make a number. */
        vec logarithm = log_of_large(spread) + 0.0 * spread;
        store(AT(terms, 0), (base + constant) - 0.5 * (df + load(AT(cells, 0))) * logarithm);
        store(AT(nearness, 0), 1.0 / spread);
        store(AT(logs, 0), logarithm);
    }
}

static void student_shares(const dmm_tile *tile, const double *cells, double df,
                           const double *nearness, const double *logs, double *shares,
                           double *slopes)
{
    vec first = splat(0), second = splat(0);
    EACH_STRIP EACH_WAY {
        vec share = load(AT(shares, 0)), p = load(AT(cells, 0)), w = load(AT(nearness, 0));
        vec most = 1.0 + p * (1 / df);
        first += share * (most * (1.0 - w) - load(AT(logs, 0)));
        second += share * (1.0 - w) * ((df - p) - (df + p) * w);
        store(AT(shares, 0), share * most * w);
    }
    slopes[0] += total(first);
    slopes[1] += total(second);
}

static double soften(const dmm_tile *tile, int k, double cutoff, double *terms, double *densities)
{
    vec score = splat(0);
    EACH_STRIP {
        vec peak[WAYS], sum[WAYS];
        EACH_WAY peak[q] = load(AT(terms, 0)), sum[q] = splat(0);
        for (int j = 1; j < k; j++)
            EACH_WAY peak[q] = greater(load(AT(terms, j)), peak[q]);
        for (int j = 0; j < k; j++)
            EACH_WAY {
                vec share = exp_of_negative(load(AT(terms, j)) - peak[q], cutoff);
                store(AT(terms, j), share);
                sum[q] += share;
            }
        EACH_WAY {
            vec weight = load(AT(tile->weights, 0)), density = peak[q] + log_of_large(sum[q]);
            store(AT(densities, 0), density);
            score += weight * density;
            sum[q] = weight / sum[q];
        }
        for (int j = 0; j < k; j++)
            EACH_WAY store(AT(terms, j), load(AT(terms, j)) * sum[q]);
    }
    return total(score);
}

static double harden(const dmm_tile *tile, int k, double *terms, double *densities, double *labels)
{
    vec score = splat(0);
    EACH_STRIP {
        vec peak[WAYS], label[WAYS];
        EACH_WAY peak[q] = load(AT(terms, 0)), label[q] = splat(0);
        for (int j = 1; j < k; j++)
            EACH_WAY {
                vec term = load(AT(terms, j));
                label[q] = choose(MASK(term > peak[q]), splat(j), label[q]);
                peak[q] = greater(term, peak[q]);
            }
        EACH_WAY {
            vec weight = load(AT(tile->weights, 0));
            for (int j = 0; j < k; j++)
                store(AT(terms, j), keep(MASK(label[q] == splat(j)), weight));
            store(AT(densities, 0), peak[q]);
            store(AT(labels, 0), label[q]);
            score += weight * peak[q];
        }
    }
    return total(score);
}

DMM_TABLE(dmm_gaussian_loops) = {
    log_terms, student_terms, student_shares, soften, harden, add_moments, invert_root,
    whitened_trace,
};

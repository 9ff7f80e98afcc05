#include "gaussians.h"

#include <stddef.h>

#include "vector.h"

#include "elementary.h"
#include "singles.h"

/* Three vectors by four rows of a factor fill the sixteen registers of AVX2. */
#define WAYS 3
#define BAND 4
/* AVX-512 has twice the registers: for more rows of a factor, or more diagonal components. */
#define TALL (LANES == 8 ? 2 * BAND : BAND)
#define GROUP (LANES == 8 ? 4 : 2)
#define EACH_WAY UNROLL for (int q = 0; q < WAYS; q++)
#define EACH_STRIP for (int i = 0; i < tile->n; i += WAYS * LANES)
#define AT(matrix, row) ((matrix) + (size_t)(row) * DMM_ROWS + i + q * LANES)

#include "gaussian_moments.h"
#include "tiles.h"
#include "triangles.h"

INLINE void store_terms(double *terms, double base, double scale, vec sum)
{
    store(terms, base + scale * sum);
}

INLINE void store_terms_single(double *terms, double base, double scale, singles sum)
{
    float lanes[SINGLES];
    memcpy(lanes, &sum, sizeof sum);
    UNROLL for (int i = 0; i < SINGLES; i += LANES)
        store_terms(terms + i, base, scale, load_floats(lanes + i));
}

#define real double
#define reals vec
#define REALS LANES
#define NAMED(name) name
#include "gaussian_terms.h"

#define real float
#define reals singles
#define REALS SINGLES
#define NAMED(name) name##_single
#include "gaussian_terms.h"

static void log_terms(const dmm_gaussians *model, const dmm_tile *tile, double *room, double *terms)
{
    const double *means = model->means, *factors = model->factors, *x = tile->columns;
    if (model->single_means && model->form == DMM_OWN_TRIANGLES)
        terms_of_single(DMM_OWN_TRIANGLES, model, model->single_means, model->single_factors, tile,
                        tile->singles, terms);
    else if (model->single_means)
        terms_of_single(DMM_SCALES, model, model->single_means, model->single_factors, tile,
                        tile->singles, terms);
    else if (model->form == DMM_OWN_TRIANGLES)
        terms_of(DMM_OWN_TRIANGLES, model, means, factors, tile, x, terms);
    else if (model->form == DMM_SCALES)
        terms_of(DMM_SCALES, model, means, factors, tile, x, terms);
    else if (model->form == DMM_LINEAR)
        terms_of(DMM_LINEAR, model, means, model->centre, tile, x, terms);
    else {
        vec unused[WAYS] = {0};
        EACH_STRIP whiten(factors, model->centre, x + i, tile->d, BAND, room + i, unused);
        terms_of(DMM_ONE_TRIANGLE, model, means, factors, tile, room, terms);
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
    copy_rows, log_terms, student_terms, student_shares, soften, harden, add_moments, invert_root,
    whitened_trace,
};

#include "mixture.h"
#include "vector.h"

#include "elementary.h"

/* Several vectors advance together so that their long chains of dependent steps overlap. */
#define WAYS 4
#define STRIDE (WAYS * LANES)
#define EACH_WAY UNROLL for (int q = 0; q < WAYS; q++)

typedef struct {
    vec u[DMM_MAX_K][WAYS], share[DMM_MAX_K][WAYS], peak[WAYS], sum[WAYS];
} tile;

/* Fills u, the log terms (in `share`) and their maximum. */
INLINE void log_terms(const dmm_terms *terms, const double *x, tile *t)
{
    EACH_WAY t->peak[q] = splat(-INFINITY);
    for (int j = 0; j < terms->k; j++)
        EACH_WAY {
            vec u = (load(x + q * LANES) - terms->centre[j]) * terms->precision[j];
            /* An overflow must give a log term of -inf, not 0 * inf further on. */
            u = lesser(greater(u, splat(-1e300)), splat(1e300));
            t->u[j][q] = u;
            t->share[j][q] = terms->base[j] + u * (terms->slope[j] + terms->curvature * u);
            t->peak[q] = greater(t->peak[q], t->share[j][q]);
        }
}

/* Turns the log terms into exp(term - peak), and adds them up. */
INLINE void exponentiate(int k, double cutoff, tile *t)
{
    EACH_WAY t->sum[q] = splat(0.0);
    for (int j = 0; j < k; j++)
        EACH_WAY {
            t->share[j][q] = exp_of_negative(t->share[j][q] - t->peak[q], cutoff);
            t->sum[q] += t->share[j][q];
        }
    EACH_WAY t->sum[q] = greater(t->sum[q], splat(1.0));
}

static int confine(const double *x, int64_t n, double low, double high, double *out)
{
    bits nan = {0};
    int64_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec value = load(x + i);
        nan |= MASK(value != value);
        value = lesser(greater(value, splat(low)), splat(high));
        memcpy(out + i, &value, sizeof value);
    }
    for (; i < n; i++) {
        if (isnan(x[i]))
            return 0;
        out[i] = fmin(fmax(x[i], low), high);
    }
    return total(keep(nan, splat(1.0))) == 0;
}

static void log_density(const dmm_terms *terms, const double *x, int64_t n, double *out)
{
    tile t;
    for (int64_t i = 0; i < n; i += STRIDE) {
        log_terms(terms, x + i, &t);
        exponentiate(terms->k, -50.0, &t);
        EACH_WAY t.peak[q] += log_of_large(t.sum[q]);
        memcpy(out + i, t.peak, sizeof t.peak);
    }
}

static void posterior(const dmm_terms *terms, const double *x, int64_t n, double *out)
{
    const int k = terms->k;
    tile t;
    for (int64_t i = 0; i < n; i += STRIDE) {
        log_terms(terms, x + i, &t);
        exponentiate(k, -700.0, &t);
        EACH_WAY t.sum[q] = 1.0 / t.sum[q];
        for (int j = 0; j < k; j++) {
            double shares[STRIDE];
            EACH_WAY t.share[j][q] *= t.sum[q];
            memcpy(shares, t.share[j], sizeof shares);
            UNROLL for (int row = 0; row < STRIDE; row++)
                out[(i + row) * k + j] = shares[row];
        }
    }
}

static void classify(const dmm_terms *terms, const double *x, int64_t n, int64_t *out)
{
    tile t;
    for (int64_t i = 0; i < n; i += STRIDE) {
        bits label[WAYS] = {0};
        log_terms(terms, x + i, &t);
        for (int j = terms->k - 1; j >= 0; j--)
            EACH_WAY {
                bits wins = MASK(t.share[j][q] == t.peak[q]);
                label[q] = (wins & (uint64_t)j) | (~wins & label[q]);
            }
        memcpy(out + i, label, sizeof label);
    }
}

typedef struct {
    vec score[DMM_MAX_SCORES][WAYS], powers[DMM_MAX_K][5];
    vec outer[DMM_MAX_SCORES * (DMM_MAX_SCORES + 1) / 2];
} accumulators;

static void statistics(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                       int sigmas, dmm_statistics *out)
{
    const int k = terms->k, size = 2 * k + sigmas;
    accumulators *room = (accumulators *)(((uintptr_t)out->room + 63) & ~(uintptr_t)63);
    vec *outer = room->outer, (*powers)[5] = room->powers, (*score)[WAYS] = room->score;
    vec count[WAYS], log_likelihood = splat(0.0);
    tile t;
    memset(outer, 0, sizeof *outer * size * (size + 1) / 2);
    memset(powers, 0, sizeof *powers * k);

    for (int64_t i = 0; i < n; i += STRIDE) {
        log_terms(terms, x + i, &t);
        /* The cutoff keeps products of two shares clear of the slow subnormal range. */
        exponentiate(k, -200.0, &t);
        EACH_WAY {
            count[q] = load(counts + i + q * LANES);
            log_likelihood += count[q] * (t.peak[q] + log_of_large(t.sum[q]));
            t.sum[q] = 1.0 / t.sum[q];
            score[2 * k][q] = splat(0.0);
        }
        for (int j = 0; j < k; j++)
            EACH_WAY {
                vec r = t.share[j][q] * t.sum[q], u = t.u[j][q], term = count[q] * r;
                score[j][q] = r;
                score[k + j][q] = r * u;
                if (sigmas == 1)
                    score[2 * k][q] += r * u * u - r;
                else
                    score[2 * k + j][q] = r * u * u - r;
                UNROLL for (int m = 0; m < 5; m++, term *= u)
                    powers[j][m] += term;
            }
        vec *cell = outer;
        for (int a = 0; a < size; a++) {
            vec counted[WAYS];
            EACH_WAY counted[q] = count[q] * score[a][q];
            for (int b = 0; b <= a; b++, cell++) {
                vec sum = *cell;
                EACH_WAY sum += counted[q] * score[b][q];
                *cell = sum;
            }
        }
    }

    out->log_likelihood = total(log_likelihood);
    for (int j = 0; j < k; j++)
        for (int m = 0; m < 5; m++)
            out->powers[j][m] = total(powers[j][m]);
    for (int a = 0, cell = 0; a < size; a++)
        for (int b = 0; b <= a; b++)
            out->outer[a][b] = total(outer[cell++]);
}

DMM_TABLE(dmm_mixture_loops) = {statistics, confine, log_density, posterior, classify};

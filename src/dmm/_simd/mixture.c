#include "mixture.h"
#include "vector.h"

#include "elementary.h"

/* Several vectors advance together so that their long chains of dependent steps overlap. */
#define WAYS 4
#define STRIDE (WAYS * LANES)
#define EACH_WAY UNROLL for (int q = 0; q < WAYS; q++)
/* In a fit, shares this many nats below the highest are 0. That keeps products of two of them
 * clear of the slow subnormal range. */
#define SHARE_CUTOFF (-200.0)
/* Products of scores are left out for a share below this, if there are so many components. */
#define LEAST_SHARE 1e-16
#define LEAST_LISTED 5

typedef struct {
    vec u[DMM_MAX_K][WAYS], share[DMM_MAX_K + 1][WAYS], peak[WAYS], sum[WAYS];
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

/* The points of a fit lie near the components, so u cannot overflow, and k may be a constant. */
INLINE void near_terms(const dmm_terms *terms, const double *x, int k, int gaussian, tile *t)
{
    EACH_WAY t->peak[q] = splat(-INFINITY);
    for (int j = 0; j < k; j++)
        EACH_WAY {
            vec u = (load(x + q * LANES) - terms->centre[j]) * terms->precision[j];
            t->u[j][q] = u;
            t->share[j][q] = terms->base[j] + u * (gaussian ? -0.5 * u : splat(terms->slope[j]));
            t->peak[q] = greater(t->peak[q], t->share[j][q]);
        }
}

typedef struct {
    vec log_likelihood, background_count;
    vec score[DMM_MAX_SCORES][WAYS], powers[DMM_MAX_K][5], moments[DMM_MAX_K + 1][5];
    vec outer[DMM_MAX_PAIRS];
} accumulators;

_Static_assert(sizeof(accumulators) + 64 <= sizeof(((dmm_statistics *)0)->room), "too little room");

INLINE accumulators *room_in(dmm_statistics *out)
{
    return (accumulators *)(((uintptr_t)out->room + 63) & ~(uintptr_t)63);
}

INLINE void clear(vec *sums, int count)
{
    for (int i = 0; i < count; i += LANES)
        UNROLL for (int a = 0; a < LANES; a++)
            sums[i + a] = splat(0.0);
}

INLINE accumulators *cleared_room(int k, int size, dmm_statistics *out)
{
    accumulators *room = room_in(out);
    room->log_likelihood = room->background_count = splat(0.0);
    clear(room->outer, size * (size + 1) / 2);
    clear((vec *)room->powers, 5 * k);
    return room;
}

INLINE void store_totals(const vec *sums, int count, double *out)
{
    for (int i = 0; i < count; i += LANES)
        store(out + i, totals(sums + i));
}

INLINE void write_totals(int k, int size, const accumulators *room, dmm_statistics *out)
{
    out->log_likelihood = total(room->log_likelihood);
    out->background_count = total(room->background_count);
    store_totals((const vec *)room->powers, 5 * k, (double *)out->powers);
    store_totals(room->outer, size * (size + 1) / 2, out->outer);
}

/* Two rows at a time, which share their loads. */
INLINE void add_all_products(int size, const vec *count, vec (*score)[WAYS], vec *outer)
{
    for (int a = size % 2; a < size; a += 2) {
        vec upper[WAYS], lower[WAYS], *first = outer + a * (a + 1) / 2, *second = first + a + 1;
        EACH_WAY upper[q] = count[q] * score[a][q], lower[q] = count[q] * score[a + 1][q];
        for (int b = 0; b <= a; b++) {
            vec above = first[b], below = second[b];
            EACH_WAY above += upper[q] * score[b][q], below += lower[q] * score[b][q];
            first[b] = above, second[b] = below;
        }
        EACH_WAY second[a + 1] += lower[q] * score[a + 1][q];
    }
    if (size % 2)
        EACH_WAY outer[0] += count[q] * score[0][q] * score[0][q];
}

/* The same for the `listed` scores, which ascend. */
INLINE void add_listed_products(const int *listed, int size, const vec *count, vec (*score)[WAYS],
                                vec *outer)
{
    for (int i = size % 2; i < size; i += 2) {
        const int a = listed[i], next = listed[i + 1];
        vec upper[WAYS], lower[WAYS];
        vec *first = outer + a * (a + 1) / 2, *second = outer + next * (next + 1) / 2;
        EACH_WAY upper[q] = count[q] * score[a][q], lower[q] = count[q] * score[next][q];
        for (int m = 0; m <= i; m++) {
            const int b = listed[m];
            vec above = first[b], below = second[b];
            EACH_WAY above += upper[q] * score[b][q], below += lower[q] * score[b][q];
            first[b] = above, second[b] = below;
        }
        EACH_WAY second[next] += lower[q] * score[next][q];
    }
    if (size % 2) {
        const int a = listed[0];
        EACH_WAY outer[a * (a + 3) / 2] += count[q] * score[a][q] * score[a][q];
    }
}

/* The cells are in order, so of many components only a few have a share in one tile. */
INLINE void add_outer(int k, int sigmas, int size, const vec *count, vec (*score)[WAYS], vec *outer)
{
    int listed[DMM_MAX_SCORES], sharing = 0;
    if (k < LEAST_LISTED) {
        add_all_products(size, count, score, outer);
        return;
    }
    for (int j = 0; j < k; j++) {
        vec shares = splat(0.0);
        EACH_WAY shares += score[j][q];
        listed[sharing] = j;
        sharing += any(MASK(shares > LEAST_SHARE));
    }
    int used = sharing * (sigmas == k ? 3 : 2);
    for (int i = sharing; i < used; i++)
        listed[i] = listed[i - sharing] + k;
    for (int a = sigmas == k ? 3 * k : 2 * k; a < size; a++)
        listed[used++] = a;
    add_listed_products(listed, used, count, score, outer);
}

INLINE void add_scores(int k, int sigmas, const vec *count, const tile *t, accumulators *room)
{
    EACH_WAY room->score[2 * k][q] = splat(-1.0);
    for (int j = 0; j < k; j++) {
        vec sums[5];
        memcpy(sums, room->powers[j], sizeof sums);
        EACH_WAY {
            vec r = t->share[j][q] * t->sum[q], u = t->u[j][q], ru = r * u, ruu = ru * u;
            vec counted = count[q] * ruu;
            room->score[j][q] = r;
            room->score[k + j][q] = ru;
            if (sigmas == 1)
                room->score[2 * k][q] += ruu;
            else
                room->score[2 * k + j][q] = ruu - r;
            sums[0] += count[q] * r, sums[1] += count[q] * ru, sums[2] += counted;
            counted *= u;
            sums[3] += counted, sums[4] += counted * u;
        }
        memcpy(room->powers[j], sums, sizeof sums);
    }
}

/* The background's posterior is the last score. A shared sigma has no say in it. */
INLINE vec add_background(int k, int sigmas, const vec *count, const tile *t, accumulators *room)
{
    vec counted = splat(0.0);
    EACH_WAY {
        vec r = t->share[k][q] * t->sum[q];
        if (sigmas == 1)
            room->score[2 * k][q] += r;
        room->score[2 * k + sigmas][q] = r;
        counted += count[q] * r;
    }
    return counted;
}

INLINE void statistics_of(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                          int k, int sigmas, int gaussian, dmm_statistics *out)
{
    const int has_background = gaussian && terms->has_background;
    const int size = 2 * k + sigmas + has_background;
    accumulators *room = cleared_room(k, size, out);
    vec count[WAYS];
    tile t;
    for (int64_t i = 0; i < n; i += STRIDE) {
        near_terms(terms, x + i, k, gaussian, &t);
        if (has_background)
            EACH_WAY {
                t.share[k][q] = splat(terms->background);
                t.peak[q] = greater(t.peak[q], t.share[k][q]);
            }
        exponentiate(k + has_background, SHARE_CUTOFF, &t);
        EACH_WAY {
            count[q] = load(counts + i + q * LANES);
            room->log_likelihood += count[q] * (t.peak[q] + log_of_large(t.sum[q]));
            t.sum[q] = 1.0 / t.sum[q];
        }
        add_scores(k, sigmas, count, &t, room);
        if (has_background)
            room->background_count += add_background(k, sigmas, count, &t, room);
        add_outer(k, sigmas, size, count, room->score, room->outer);
    }
    write_totals(k, size, room, out);
}

static void statistics(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                       int sigmas, dmm_statistics *out)
{
    if (terms->curvature == 0)
        statistics_of(terms, x, counts, n, terms->k, 0, 0, out);
    else if (sigmas == 1)
        statistics_of(terms, x, counts, n, terms->k, 1, 1, out);
    else
        statistics_of(terms, x, counts, n, terms->k, sigmas, 1, out);
}

static void moments(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                    dmm_statistics *out)
{
    const int k = terms->k;
    vec(*powers)[5] = room_in(out)->powers;
    tile t;
    clear((vec *)powers, 5 * k);
    for (int64_t i = 0; i < n; i += STRIDE) {
        if (terms->curvature == 0)
            near_terms(terms, x + i, k, 0, &t);
        else
            near_terms(terms, x + i, k, 1, &t);
        EACH_WAY t.sum[q] = splat(0.0);
        for (int j = 0; j < k; j++)
            EACH_WAY t.sum[q] += t.share[j][q] = rough_exp_of_negative(t.share[j][q] - t.peak[q]);
        EACH_WAY t.sum[q] = load(counts + i + q * LANES) / greater(t.sum[q], splat(0.5));
        for (int j = 0; j < k; j++) {
            vec mass = powers[j][0], first = powers[j][1], second = powers[j][2];
            EACH_WAY {
                vec counted = t.share[j][q] * t.sum[q], moved = counted * t.u[j][q];
                mass += counted, first += moved, second += moved * t.u[j][q];
            }
            powers[j][0] = mass, powers[j][1] = first, powers[j][2] = second;
        }
    }
    store_totals((const vec *)powers, 5 * k, (double *)out->powers);
}

#include "definite.h"
#include "intervals.h"

DMM_TABLE(dmm_mixture_loops) = {
    statistics, interval_statistics, moments, solve_damped, confine, log_density, posterior, classify,
};

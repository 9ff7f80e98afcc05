/* Loops for deconvolution: pooling rows into cells, and the likelihood of atoms on cells.
 *
 * A row is an estimate m with a precision b: x and 1 / sigma^2, or a rate and its exposure or
 * trials. Up to a constant, its log-likelihood at an atom is -b KL(m, atom). */
#ifndef DMM_PRIOR_H
#define DMM_PRIOR_H

#include <stdint.h>
#include <string.h>

#include "sets.h"

/* The loops read whole tiles, so their inputs are padded to a multiple of this. */
#define DMM_PRIOR_TILE 32
#define DMM_PRIOR_BLOCK 96
/* Beyond these, squares of standardised values could overflow. */
#define DMM_PRIOR_LARGEST 1e75
#define DMM_PRIOR_SMALLEST 1e-75
#define DMM_PRIOR_MOST_COUNTS 0x1p53

/* The last is Gaussian noise again, where an atom is the width of a Gaussian around zero. */
enum { DMM_GAUSSIAN, DMM_POISSON, DMM_BINOMIAL, DMM_SCALES };

/* Where rows (m, b) fall: in the cell (m0, b0), at d = m - m0, v = b / b0 - 1 and u = (1 + v) d.
 * `constant` is the part of the log-likelihood at m0 that depends on these. An exact cell is named
 * (x, noise) instead. */
typedef struct {
    double m[DMM_PRIOR_BLOCK], b[DMM_PRIOR_BLOCK], m0[DMM_PRIOR_BLOCK], b0[DMM_PRIOR_BLOCK];
    double d[DMM_PRIOR_BLOCK], u[DMM_PRIOR_BLOCK], v[DMM_PRIOR_BLOCK], constant[DMM_PRIOR_BLOCK];
    uint64_t home[DMM_PRIOR_BLOCK]; /* the first slot to try; neighbouring cells never share it */
} dmm_places;

/* Wider cells, which suffice for a smooth prior: 2 steps an octave of precision, and about half a
 * standard error. A step is also at least `relative` times the row's scale, which for Gaussian
 * noise is its distance from `centre` but at least `radius`, and for counts the variance at its
 * rate. With `estimates`, the rows are given as m and b, and are not checked. */
typedef struct {
    double relative, centre, radius;
    int estimates;
} dmm_coarse;

/* The weighted sums of 1, uv, u, v, uu, vv, uuu, vvv, uuv and uvv,
 * and the largest d, v, -d and -v. */
typedef struct {
    double m0, b0, sums[10], extent[4];
} dmm_cell;

/* A hash table. A slot holds the index of a cell, or -1; cells[-1] is there, and matches no row.
 * `homes` has the home of each cell. */
typedef struct {
    dmm_cell *cells;
    uint64_t *homes;
    int32_t *slots;
    int64_t size;
    uint64_t mask;
} dmm_cell_table;

/* The slot that holds this cell, or else the empty one where it belongs. Homes come in runs, so
 * the probe leaves them by an odd stride that depends on the whole name. */
static inline int32_t *dmm_find_slot(const dmm_cell_table *table, uint64_t home, double m0,
                                     double b0)
{
    uint64_t first, second;
    memcpy(&first, &m0, sizeof first), memcpy(&second, &b0, sizeof second);
    uint64_t mixed = (first ^ first >> 32) * 0x9E3779B97F4A7C15u + (second ^ second >> 32);
    for (uint64_t stride = (mixed * 0x9E3779B97F4A7C15u) >> 32 | 1;; home += stride) {
        int32_t *slot = table->slots + (home & table->mask);
        if (*slot < 0 || (table->cells[*slot].m0 == m0 && table->cells[*slot].b0 == b0))
            return slot;
    }
}

/* The rows of a table with a column for each cell. See _prior/cells.py and _prior/tilt.py. */
enum {
    DMM_M, DMM_B, DMM_ROOT, DMM_LOG_M, DMM_LOG_REST, DMM_OFFSET, DMM_SHARE,
    DMM_MEAN_S, DMM_MEAN_T, DMM_U_MAX, DMM_V_MAX, DMM_Q_MAX,
    DMM_SERIES, /* the factors of 1, s, t, ss, st, tt, sss, sst, stt and ttt */
    DMM_FIELDS = DMM_SERIES + 10
};

typedef struct {
    int kind;
    int huge;   /* whether counts are so large that KL needs a series */
    int pooled; /* whether to bound the mean over a cell's rows, or take its centre */
    const double *table;
    int64_t stride;
} dmm_tile;

/* Its term on a cell is exp(offset + log_weight + b (lift - KL)). Only `roughness` reads the
 * interval that it stands for, and that interval's span in the natural parameter. */
typedef struct {
    double at, log_at, log_rest, lift, log_weight, low, high, span;
} dmm_atom;

typedef void (*dmm_sweep)(const dmm_tile *tile, const dmm_atom *atoms, int64_t k, double *out,
                          int64_t stride);

typedef struct {
    /* Integers to doubles. Returns 0, with `out` spoilt, unless all are from 0 to under 2^52. */
    int (*widen)(const int64_t *counts, int64_t n, double *out);
    /* Returns 0 unless every row is valid and informative. `coarse` may be NULL; if not, the
     * constants are 0. */
    int (*place)(int kind, int exact, const dmm_coarse *coarse, const double *x,
                 const double *noise, int64_t n, dmm_places *out);
    /* Returns the sum of the constants. The table must have room for n more. w may be NULL. */
    double (*pool)(const dmm_places *rows, const double *w, int64_t n, dmm_cell_table *table);
    dmm_sweep peak;     /* for each cell, the log of its largest term, without the offset */
    dmm_sweep density;  /* for each cell, the sum of its terms */
    dmm_sweep gradient; /* adds to out[j] the sum over cells of share * term */
    dmm_sweep terms;    /* a row for each atom */
    dmm_sweep moments;  /* a row for each monomial of the series, summed over the terms */
    /* Like `gradient`, but for point masses only. */
    dmm_sweep bracket;   /* the gradient in out[2 j], and a bound from below in out[2 j + 1] */
    dmm_sweep roughness; /* a bound on its fourth derivative, times span^4 */
    /* For n rows, in whole tiles: the log marginal likelihood under a conjugate kernel, less the
     * row's log-likelihood at its own estimate. `spread` is a Gaussian's variance, a gamma's rate
     * or the sum of a beta's shapes. With `derivatives`, five more rows of `out` get those in l, p,
     * ll, lp and pp, where l is the mean's natural parameter and p the log of the precision. */
    void (*marginals)(const dmm_tile *rows, int64_t n, double mean, double spread, int derivatives,
                      double *out, int64_t stride);
    /* The softmax of each column of k rows of n logs, in place, and its log-sum-exp. `scratch`
     * holds k tiles. */
    void (*normalise)(double *logs, int64_t k, int64_t n, double *log_totals, double *scratch);
} dmm_prior_loops;

DMM_DECLARE_TABLES(dmm_prior_loops)

#endif

/* The vector loops under the Cython core, as one table of functions per instruction set. */
#ifndef DMM_KERNELS_H
#define DMM_KERNELS_H

#include <stdint.h>

#define DMM_MAX_K 16
#define DMM_MAX_ORDER 64
#define DMM_MAX_SCORES (3 * DMM_MAX_K)
/* The mixture loops read whole tiles, so their inputs are padded to a multiple of this. */
#define DMM_TILE 32
/* Samples summarised about one centre; a block stays in the processor's cache. */
#define DMM_BLOCK 8192
#define DMM_WINDOW 16384

typedef struct {
    double edge, count;
} dmm_bin;

/* Slots 1 to DMM_WINDOW are the bins from number `first` of a grid; the two beside them take what
 * falls outside. `width` is a power of two far from overflow, and `first` under 1e15 in size.
 * Unweighted samples go to `counts`, which add faster than `weights`. */
typedef struct {
    double width, first;
    uint32_t *counts;
    double *weights;
} dmm_window;

/* Sums of w z^r with z = x * scale - offset, and the extremes of x and w. */
typedef struct {
    double sums[DMM_MAX_ORDER + 1];
    double low, high, least_weight;
} dmm_block_sums;

/* Component j has log(weight * density) = base + u * (slope + curvature * u),
 * where u = (x - centre) * precision. */
typedef struct {
    int k;
    double curvature;
    double centre[DMM_MAX_K], precision[DMM_MAX_K], base[DMM_MAX_K], slope[DMM_MAX_K];
} dmm_terms;

/* With r the posterior of a component and c a count: powers[j][m] sums c r u^m, and `outer`
 * (lower triangle) sums c s s' over the scores s = (r..., r u..., r (u^2 - 1)...). */
typedef struct {
    double log_likelihood;
    double powers[DMM_MAX_K][5];
    double outer[DMM_MAX_SCORES][DMM_MAX_SCORES];
} dmm_statistics;

typedef struct {
    /* x holds floats if `single`, else doubles; w may be NULL. */
    void (*power_sums)(const void *x, int single, const double *w, int64_t n, int order,
                       double scale, double offset, dmm_block_sums *out);
    /* How many x equal `value`; `weight` receives their total weight. */
    int64_t (*tally)(const double *x, const double *w, int64_t n, double value, double *weight);
    int (*all_whole)(const double *x, int64_t n);
    /* Counts into the window. Returns how many fell outside, and copies those out. */
    int64_t (*count_dense)(const dmm_window *window, const double *x, const double *w, int64_t n,
                           double *missed, double *missed_weights);
    /* Counts into a hash table whose free entries have a NaN edge. Returns how many were new. */
    int64_t (*count_sparse)(dmm_bin *table, int table_bits, const double *edges, const double *w,
                            int64_t n);
    /* Writes whole vectors of left bin edges. Returns 0 if an x is over 1e15 bins from zero. */
    int (*floor_to_grid)(const double *x, int64_t n, double width, double *edges);
    /* `sigmas` is how many free sigmas get a score: 0, 1 (shared) or k. */
    void (*statistics)(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                       int sigmas, dmm_statistics *out);
    /* Copies x to out, moved into [low, high]. Returns 0 if there is a NaN. */
    int (*confine)(const double *x, int64_t n, double low, double high, double *out);
    void (*log_density)(const dmm_terms *terms, const double *x, int64_t n, double *out);
    /* out is n by k. */
    void (*posterior)(const dmm_terms *terms, const double *x, int64_t n, double *out);
    void (*classify)(const dmm_terms *terms, const double *x, int64_t n, int64_t *out);
} dmm_kernels;

/* The table called `name`, or NULL if this build or this processor lacks it. */
const dmm_kernels *dmm_find_kernels(const char *name);

#endif

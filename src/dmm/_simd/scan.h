/* The loops of the pass over the samples. */
#ifndef DMM_SCAN_H
#define DMM_SCAN_H

#include <stdint.h>

#include "sets.h"
#include "sizes.h"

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
} dmm_scan_loops;

DMM_DECLARE_TABLES(dmm_scan_loops)

#endif

/* The loops of the pass over the samples. */
#ifndef DMM_SCAN_H
#define DMM_SCAN_H

#include <stdint.h>

#include "sets.h"
#include "sizes.h"

/* Samples summarised about one centre; a block stays in the processor's cache. */
#define DMM_BLOCK 8192
#define DMM_WINDOW_BITS 14
#define DMM_WINDOW (1 << DMM_WINDOW_BITS)
/* The fewest values that `sort` takes. */
#define DMM_LEAST_SORTED 64

typedef struct {
    double edge, count;
} dmm_bin;

/* Counts on a linear grid, a geometric one, or whichever is finer. Slot 0 takes what falls outside.
 * Unweighted samples go to `counts`, which add faster than `weights`. */
typedef struct {
    /* Slots from 1 are the linear bins from number `first`. `width` is a power of two far from
     * overflow, or 0 without such bins, and `first` is under 1e15 in size. */
    double width, first;
    /* Slots from 1 + DMM_WINDOW take sizes under `crossover`, which is 0 without geometric bins.
     * They hold the positive and the negative bin in turn, for each pattern of leading bits from
     * `first_pattern`, which is at least 1. */
    double crossover;
    uint64_t first_pattern;
    int dropped_bits;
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
    /* Sorts n values that are not NaN into `out`, and spoils x. n is a power of two. */
    void (*sort)(double *x, int64_t n, double *out);
} dmm_scan_loops;

DMM_DECLARE_TABLES(dmm_scan_loops)

#endif

/* Totals for each group, from rows whose groups are shuffled. */
#ifndef DMM_GROUPS_H
#define DMM_GROUPS_H

#include <stdint.h>

#include "sets.h"

#define DMM_STRETCH 512
/* A group is sampled once in each of 2^DMM_PART_BITS parts. */
#define DMM_PART_BITS 7

/* Up to DMM_STRETCH rows. Row i is in group codes[i] - first; if that is not under `count`, it is
 * in group `count`, whose totals mean nothing. */
typedef struct {
    const int64_t *codes;
    const double *x;
    int64_t n;
    uint64_t first, count;
} dmm_rows;

typedef struct {
    double size, total, low, negated_high;
} dmm_tally;

/* Followed by the sums of the powers from 1 up, so that a fit of three needs one cache line. */
typedef struct {
    double centre;
    /* The upper half: how far through the group its values have come, in 2^-32. The lower half: how
     * far each takes it, or 0 if the group is not sampled. */
    uint64_t progress;
} dmm_head;

typedef struct {
    /* For each group, a dmm_head and 2 * pairs sums. */
    double *states;
    int pairs;
    /* For each group, its row of `samples`. */
    const int64_t *sample_of;
    double *samples;
} dmm_running;

typedef struct {
    void (*add_tallies)(const dmm_rows *rows, dmm_tally *tallies);
    void (*add_powers)(const dmm_rows *rows, const dmm_running *running);
} dmm_group_loops;

DMM_DECLARE_TABLES(dmm_group_loops)

#endif

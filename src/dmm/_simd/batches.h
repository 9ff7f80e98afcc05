/* The power sums of samples that are dealt into batches. */
#ifndef DMM_BATCHES_H
#define DMM_BATCHES_H

#include <stdint.h>

#include "sets.h"
#include "sizes.h"

#define DMM_DECK_MARGIN 8
#define DMM_DECK_ROOM(count) ((count) + DMM_DECK_MARGIN)

/* Rounds of `count` samples. In round i, batch b gets sample (turns[i] + b) % count. */
typedef struct {
    /* One round before the first and DMM_DECK_MARGIN values after the last must be readable. */
    const double *x;
    const int64_t *turns;
    int64_t rounds, count;
    int order;
    double scale, offset;
    /* Results, in rows of DMM_DECK_ROOM(count): the sums of (x * scale - offset)^r for each r up
     * to `order`, and the extremes of x. */
    double *sums, *low, *high;
} dmm_deck;

typedef struct {
    void (*batch_sums)(const dmm_deck *deck);
} dmm_batch_loops;

DMM_DECLARE_TABLES(dmm_batch_loops)

#endif

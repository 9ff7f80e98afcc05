/* Each lane is a batch, so no sample is moved. */
#include "batches.h"
#include "vector.h"

#include "powers.h"

/* Rounds that every vector of batches reads before the next ones; they stay in cache. */
#define TILE_ROUNDS 64

/* The samples of a round that go to the batches from `batch` on. */
INLINE vec dealt_to(const double *round, int64_t count, int64_t turn, int64_t batch, vec lanes)
{
    int64_t seat = turn + batch;
    seat -= seat >= count ? count : 0;
    /* A lane past the end of the round takes from its start. Both sides are 2^52 too large, which
     * spares a conversion. */
    bits within = MASK(lanes < from_bits((bits){0} + (0x4330000000000000u + count - seat)));
    return choose(within, load(round + seat), load(round + seat - count));
}

INLINE void sum_tile(const dmm_deck *deck, int64_t first, int64_t stop, int64_t batch,
                     const int order)
{
    const int64_t count = deck->count, room = DMM_DECK_ROOM(count), *turns = deck->turns;
    const double scale = deck->scale, offset = deck->offset, *x = deck->x;
    double *sums = deck->sums + batch, lanes[LANES];
    accumulators acc;
    UNROLL for (int j = 0; j < LANES; j++)
        lanes[j] = 0x1p52 + j;
    UNROLL for (int r = 1; r <= order; r++)
        acc.sums[r] = splat(0.0);
    acc.low = load(deck->low + batch), acc.high = load(deck->high + batch);
    for (int64_t i = first; i < stop; i++) {
        /* Between them, the vectors of batches fetch the next tile. */
        PREFETCH((uintptr_t)x + 8 * (stop * count + batch * TILE_ROUNDS + (i - first) * LANES));
        vec value = dealt_to(x + i * count, count, turns[i], batch, load(lanes));
        vec z = value * scale - offset, one = splat(1.0);
        acc.low = lesser(acc.low, value);
        acc.high = greater(acc.high, value);
        add_powers(&acc, &z, &one, 1, order, 0);
    }
    store(deck->low + batch, acc.low), store(deck->high + batch, acc.high);
    UNROLL for (int r = 1; r <= order; r++)
        if (r <= deck->order)
            store(sums + r * room, load(sums + r * room) + acc.sums[r]);
}

static void batch_sums(const dmm_deck *deck)
{
    const int64_t room = DMM_DECK_ROOM(deck->count), rounds = deck->rounds;
    memset(deck->sums, 0, (deck->order + 1) * room * sizeof(double));
    for (int64_t batch = 0; batch < room; batch++)
        deck->sums[batch] = rounds, deck->low[batch] = INFINITY, deck->high[batch] = -INFINITY;
    for (int64_t first = 0; first < rounds; first += TILE_ROUNDS) {
        const int64_t stop = first + TILE_ROUNDS < rounds ? first + TILE_ROUNDS : rounds;
        for (int64_t batch = 0; batch < deck->count; batch += LANES) {
#define UP_TO(ORDER) if (deck->order <= ORDER) sum_tile(deck, first, stop, batch, ORDER); else
            UP_TO(4) UP_TO(6) UP_TO(10) UP_TO(16) UP_TO(32)
#undef UP_TO
            sum_tile(deck, first, stop, batch, DMM_MAX_ORDER);
        }
    }
}

DMM_TABLE(dmm_batch_loops) = {batch_sums};

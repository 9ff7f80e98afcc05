#include "batches.h"

#include "check.h"

#define N 1024
#define MOST_BATCHES 31
#define ROOM DMM_DECK_ROOM(MOST_BATCHES)

static void deal(const dmm_batch_loops *loops, int64_t count, int order)
{
    static int64_t turns[N];
    static double x[N], sums[(DMM_MAX_ORDER + 1) * ROOM], low[ROOM], high[ROOM];
    const int64_t rounds = (N - DMM_DECK_MARGIN) / count - 1;
    fill(x, N, -3, 5);
    for (int64_t i = 0; i < rounds; i++)
        turns[i] = (int64_t)draw(0, (double)count);
    const dmm_deck deck = {x + count, turns, rounds, count, order, 0.25, 0.25, sums, low, high};
    loops->batch_sums(&deck);
    for (int r = 0; r <= order; r++)
        note_all("batch_sums", sums + r * DMM_DECK_ROOM(count), count);
    note_all("low", low, count), note_all("high", high, count);
}

static void exercise(const dmm_batch_loops *loops)
{
    for (int count = 2; count <= MOST_BATCHES; count++)
        deal(loops, count, 2 * count);
}

CHECK(dmm_batch_loops, exercise)

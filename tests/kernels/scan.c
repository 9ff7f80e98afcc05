#include "scan.h"

#include "check.h"

#define N 1024
#define SLOTS (1 + 2 * DMM_WINDOW)
#define TABLE_BITS 12

/* Around the widths of vectors and of batches. */
static const int64_t SIZES[] = {1, 2, 7, 8, 9, 255, 256, 257, 1001};

static double x[N], weights[N], out[N], more[N];

static void sums(const dmm_scan_loops *loops, const double *w, int64_t n)
{
    static float floats[N];
    dmm_block_sums found;
    fill(x, n, -3, 5);
    for (int64_t i = 0; i < n; i++)
        floats[i] = (float)x[i];
    for (int order = 1; order <= DMM_MAX_ORDER; order++)
        for (int single = 0; single <= !w; single++) {
            loops->power_sums(single ? (void *)floats : x, single, w, n, order, 0.25, 0.25, &found);
            note_all("power_sums", found.sums, order + 1);
            note("low", found.low), note("high", found.high);
            note("least_weight", w ? found.least_weight : 0);
        }
    x[n / 2] = NAN;
    loops->power_sums(x, 0, w, n, 4, 1, 0, &found);
    note("power_sums of NaN", !isfinite(found.sums[4]));
}

static void ties(const dmm_scan_loops *loops, const double *w, int64_t n)
{
    static dmm_bin table[(1 << TABLE_BITS) + 1];
    double weight;
    for (int64_t i = 0; i < n; i++)
        x[i] = round(draw(-9, 9));
    note("tally", loops->tally(x, w, n, 0, &weight));
    note("tally", weight);
    /* Hashed, with several values at one place, and with one at each. */
    for (int i = 0; i <= 2; i++) {
        memset(table, 0xFF, sizeof table);
        table[1 << TABLE_BITS].edge = i * i / 4.0;
        note("count_sparse", loops->count_sparse(table, TABLE_BITS, x, w, n));
        for (int j = 0; j < 1 << TABLE_BITS; j++)
            if (!isnan(table[j].edge))
                note("slot", j), note("edge", table[j].edge), note("count", table[j].count);
    }
    x[0] = -1e300;
    note("all_whole", loops->all_whole(x, n));
    x[n / 2] = 0x1p51 + 0.5;
    note("all_whole", loops->all_whole(x, n));
}

static void window(const dmm_scan_loops *loops, const double *w, int64_t n, dmm_window window)
{
    static uint32_t counts[SLOTS];
    static double totals[SLOTS];
    window.counts = memset(counts, 0, sizeof counts);
    window.weights = memset(totals, 0, sizeof totals);
    const int64_t misses = loops->count_dense(&window, x, w, n, out, more);
    note("count_dense", misses);
    note_all("missed", out, misses);
    note_all("missed_weights", more, w ? misses : 0);
    for (int i = 1; i < SLOTS; i++)
        if (counts[i] || totals[i])
            note("slot", i), note("count", w ? totals[i] : counts[i]);
}

static void grids(const dmm_scan_loops *loops, const double *w, int64_t n)
{
    const double width = 0x1p-9, first = -DMM_WINDOW / 2;
    /* 1024 bins an octave, from 1/64 up. */
    const int dropped = 42;
    const uint64_t pattern = (1023 - 6) << 10;
    fill(x, n, -20, 20);
    x[n / 2] = -5e-324, x[n / 3] = -0.0, x[n / 4] = -1;
    window(loops, w, n, (dmm_window){.width = width, .first = first});
    window(loops, w, n, (dmm_window){0, 0, INFINITY, pattern, dropped});
    window(loops, w, n, (dmm_window){width, first, 2, pattern, dropped});
    note("floor_to_grid", loops->floor_to_grid(x, n, 4, out));
    note_all("edges", out, n);
    x[n - 1] = -1e17;
    note("floor_to_grid", loops->floor_to_grid(x, n, 4, out));
}

static void exercise(const dmm_scan_loops *loops)
{
    fill(weights, N, 0.5, 2);
    for (int i = 0; i < 2 * LENGTH(SIZES); i++) {
        const double *w = i % 2 ? weights : NULL;
        sums(loops, w, SIZES[i / 2]);
        ties(loops, w, SIZES[i / 2]);
        grids(loops, w, SIZES[i / 2]);
    }
    for (int64_t n = DMM_LEAST_SORTED; n <= N; n *= 2) {
        fill(x, n, -1, 1);
        x[3] = x[40], x[9] = INFINITY;
        loops->sort(x, n, out);
        note_all("sort", out, n);
    }
}

CHECK(dmm_scan_loops, exercise)

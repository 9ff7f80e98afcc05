#include "prior.h"

#include "check.h"

#define ROOM 1024
#define ATOMS 7
#define TILE DMM_PRIOR_TILE

static void check_pool(const dmm_prior_loops *loops, int kind, int exact, const dmm_coarse *coarse)
{
    static double x[DMM_PRIOR_BLOCK], noise[DMM_PRIOR_BLOCK], w[DMM_PRIOR_BLOCK];
    static dmm_places places;
    static dmm_cell cells[ROOM + 1];
    static uint64_t homes[ROOM];
    static int32_t slots[2 * ROOM];
    dmm_cell_table table = {cells + 1, homes, slots, 0, 2 * ROOM - 1};
    cells[0].m0 = cells[0].b0 = NAN;
    memset(slots, -1, sizeof slots);
    for (int n = 1; n <= DMM_PRIOR_BLOCK; n += 19) {
        for (int i = 0; i < DMM_PRIOR_BLOCK; i++)
            x[i] = floor(draw(0, 9)), noise[i] = floor(draw(20, 60)), w[i] = draw(0.5, 2);
        note("valid", loops->place(kind, exact, coarse, x, noise, n, &places));
        note("constant", loops->pool(&places, n % 2 ? w : NULL, n, &table));
    }
    note_all("cells", (const double *)table.cells, 16 * table.size);
    noise[5] = -1;
    note("invalid", loops->place(kind, exact, coarse, x, noise, DMM_PRIOR_BLOCK, &places));
}

static void check_widen(const dmm_prior_loops *loops)
{
    static int64_t counts[DMM_PRIOR_BLOCK];
    static double out[DMM_PRIOR_BLOCK];
    for (int i = 0; i < DMM_PRIOR_BLOCK; i++)
        counts[i] = (int64_t)draw(0, 1e15);
    note("in range", loops->widen(counts, DMM_PRIOR_BLOCK, out));
    note_all("widened", out, DMM_PRIOR_BLOCK);
    counts[7] = -1;
    note("out of range", loops->widen(counts, DMM_PRIOR_BLOCK, out));
}

static void check_sweeps(const dmm_prior_loops *loops, int kind, int huge, int pooled)
{
    static double table[DMM_FIELDS][TILE], out[10 * TILE];
    dmm_atom atoms[ATOMS];
    for (int field = 0; field < DMM_FIELDS; field++)
        fill(table[field], TILE, 0, 0.125);
    for (int i = 0; i < TILE; i++) {
        const double m = table[DMM_M][i] = draw(0.125, 0.875), b = table[DMM_B][i] = draw(1, 30);
        table[DMM_ROOT][i] = sqrt(b), table[DMM_SERIES][i] = 1;
        table[DMM_LOG_M][i] = log(m), table[DMM_LOG_REST][i] = log1p(-m);
    }
    for (int j = 0; j < ATOMS; j++) {
        const double at = draw(0.125, 0.875);
        const double log_weight = draw(-3, 0);
        atoms[j] = (dmm_atom){at, log(at), log1p(-at), 0.001 * j, log_weight, at, at + 0.1, 0.5};
    }
    const dmm_tile tile = {kind, huge, pooled, table[0], TILE};
    const dmm_sweep sweeps[] = {loops->peak, loops->density, loops->gradient, loops->terms,
                                loops->moments, loops->bracket, loops->roughness};
    for (int i = 0; i < LENGTH(sweeps); i++) {
        fill(out, LENGTH(out), -4, -3);
        sweeps[i](&tile, atoms, ATOMS, out, TILE);
        note_all("sweep", out, LENGTH(out));
    }
}

static void check_marginals(const dmm_prior_loops *loops, int kind, int huge)
{
    static double table[DMM_LOG_REST + 1][TILE], out[6 * TILE];
    for (int i = 0; i < TILE; i++) {
        const double m = table[DMM_M][i] = draw(0.125, 0.875);
        table[DMM_B][i] = draw(1, 30);
        table[DMM_LOG_M][i] = log(m), table[DMM_LOG_REST][i] = log1p(-m);
    }
    const dmm_tile rows = {kind, huge, 0, table[0], TILE};
    for (int derivatives = 0; derivatives < 2; derivatives++) {
        fill(out, LENGTH(out), -4, -3);
        loops->marginals(&rows, TILE, 0.25, derivatives ? 3 : 40, derivatives, out, TILE);
        note_all("marginals", out, LENGTH(out));
    }
    static double totals[TILE], scratch[6 * TILE];
    fill(out, LENGTH(out), -20, 5);
    loops->normalise(out, 6, TILE - 3, totals, scratch);
    note_all("probabilities", out, LENGTH(out)), note_all("log totals", totals, TILE);
}

static void exercise(const dmm_prior_loops *loops)
{
    check_widen(loops);
    for (int kind = DMM_GAUSSIAN; kind <= DMM_SCALES; kind++)
        for (int flag = 0; flag < 2; flag++) {
            if (kind != DMM_SCALES) {
                check_pool(loops, kind, flag, NULL);
                check_pool(loops, kind, 0, &(dmm_coarse){flag / 16.0, 4, 2, 0});
                check_marginals(loops, kind, flag);
            }
            check_sweeps(loops, kind, flag, 0), check_sweeps(loops, kind, flag, 1);
        }
}

CHECK(dmm_prior_loops, exercise)

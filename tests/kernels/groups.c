#include "groups.h"

#include "check.h"

#define GROUPS 3
#define MOST_PAIRS 7
#define PARTS (1 << DMM_PART_BITS)

static void check_rows(const dmm_group_loops *loops, int64_t n, int pairs)
{
    static int64_t codes[DMM_STRETCH];
    static double x[DMM_STRETCH], states[(GROUPS + 1) * (2 + 2 * MOST_PAIRS)];
    static double samples[GROUPS * PARTS];
    static const int64_t sample_of[GROUPS + 1] = {2, 0, 1, 0};
    const int width = 2 + 2 * pairs;
    dmm_tally tallies[GROUPS + 1];
    fill(x, n, -1, 1);
    for (int64_t i = 0; i < n; i++)
        codes[i] = (int64_t)draw(9, 11 + GROUPS);
    memset(states, 0, sizeof states), memset(samples, 0, sizeof samples);
    for (int group = 0; group <= GROUPS; group++) {
        const dmm_head head = {0.125 * group, group < GROUPS ? UINT32_MAX / 200 : 0};
        memcpy(states + group * width, &head, sizeof head);
        tallies[group] = (dmm_tally){0, 0, INFINITY, INFINITY};
    }
    const dmm_rows rows = {codes, x, n, 10, GROUPS};
    const dmm_running running = {states, pairs, sample_of, samples};
    loops->add_tallies(&rows, tallies);
    loops->add_powers(&rows, &running);
    for (int group = 0; group < GROUPS; group++) {
        note("size", tallies[group].size), note("total", tallies[group].total);
        note("low", tallies[group].low), note("high", tallies[group].negated_high);
        note_all("sums", states + group * width + 2, 2 * pairs);
    }
    note_all("samples", samples, LENGTH(samples));
}

static void exercise(const dmm_group_loops *loops)
{
    for (int pairs = 1; pairs <= MOST_PAIRS; pairs++)
        for (int64_t n = DMM_STRETCH; n > 0; n -= 73)
            check_rows(loops, n, pairs);
}

CHECK(dmm_group_loops, exercise)

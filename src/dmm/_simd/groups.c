/* The lanes are the totals of one group, since two rows side by side may share theirs. */
#include "groups.h"
#include "vector.h"

/* A load may have to wait for the address of every earlier store, so this many groups are looked up
 * before any is written. */
#define TOGETHER 4
/* How many rows ahead the state of each is fetched into the cache. */
#define AHEAD 16
/* 2^32 times the lesser part of the golden section. */
#define GOLDEN 0x61C88647u

#if defined(X86) && LANES >= 4
#define QUADS
#endif

INLINE uint64_t group_of(dmm_rows rows, int64_t i)
{
    const uint64_t group = (uint64_t)rows.codes[i] - rows.first;
    return UNLIKELY(group >= rows.count) ? rows.count : group;
}

INLINE void fetch_next_stretch(dmm_rows rows, int64_t i)
{
    (void)rows, (void)i;
    PREFETCH((uintptr_t)(rows.codes + i) + 8 * DMM_STRETCH);
    PREFETCH((uintptr_t)(rows.x + i) + 8 * DMM_STRETCH);
}

INLINE void add_tally(dmm_tally *tally, double x)
{
#ifdef QUADS
    const __m256d signs = _mm256_xor_pd(_mm256_set1_pd(x), (__m256d){0.0, 0.0, 0.0, -0.0});
    const __m256d new = _mm256_blend_pd(signs, _mm256_set1_pd(1), 1);
    const __m256d old = _mm256_loadu_pd((double *)tally);
    _mm256_storeu_pd((double *)tally, _mm256_blend_pd(old + new, _mm256_min_pd(new, old), 12));
#elif LANES == 2
    store(&tally->size, load(&tally->size) + (vec){1, x});
    store(&tally->low, lesser((vec){x, -x}, load(&tally->low)));
#else
    tally->size += 1, tally->total += x;
    tally->low = x < tally->low ? x : tally->low;
    tally->negated_high = -x < tally->negated_high ? -x : tally->negated_high;
#endif
}

static void add_tallies(const dmm_rows *given, dmm_tally *tallies)
{
    const dmm_rows rows = *given;
    int64_t i = 0;
    for (; i + TOGETHER <= rows.n; i += TOGETHER) {
        uint64_t groups[TOGETHER];
        fetch_next_stretch(rows, i);
        UNROLL for (int j = 0; j < TOGETHER; j++)
            groups[j] = group_of(rows, i + j);
        UNROLL for (int j = 0; j < TOGETHER; j++)
            add_tally(tallies + groups[j], rows.x[i + j]);
    }
    for (; i < rows.n; i++)
        add_tally(tallies + group_of(rows, i), rows.x[i]);
}

/* Returns the progress from before. */
INLINE uint64_t add_value(double *state, double x, int pairs)
{
    double *sums = state + sizeof(dmm_head) / sizeof(double);
    uint64_t before, after;
    memcpy(&before, state + 1, sizeof before);
    after = before + (before << 32);
#ifdef QUADS
    const __m256d z = _mm256_set1_pd(x) - _mm256_set1_pd(state[0]), square = z * z;
    const __m256d fourth = square * square, pair = _mm256_blend_pd(z, square, 10);
    __m256d powers = pair * _mm256_blend_pd(square, fourth, 12);
    _mm_storeu_pd(sums, _mm_loadu_pd(sums) + _mm256_castpd256_pd128(pair));
    int r = 2;
    for (; r + 4 <= 2 * pairs; r += 4, powers *= fourth)
        _mm256_storeu_pd(sums + r, _mm256_loadu_pd(sums + r) + powers);
    if (r < 2 * pairs)
        _mm_storeu_pd(sums + r, _mm_loadu_pd(sums + r) + _mm256_castpd256_pd128(powers));
#elif LANES == 2
    const double z = x - state[0], square = z * z;
    vec powers = {z, square};
    for (int r = 0; r < 2 * pairs; r += 2, powers *= square)
        store(sums + r, load(sums + r) + powers);
#else
    const double z = x - state[0];
    double power = z;
    for (int r = 0; r < 2 * pairs; r++, power *= z)
        sums[r] += power;
#endif
    memcpy(state + 1, &after, sizeof after);
    return before;
}

INLINE void add_values(dmm_rows rows, double *states, const int pairs, uint64_t *progress)
{
    const uint64_t width = sizeof(dmm_head) / sizeof(double) + 2 * pairs;
    int64_t i = 0;
    for (; i + TOGETHER <= rows.n; i += TOGETHER) {
        double *held[TOGETHER];
        fetch_next_stretch(rows, i);
        UNROLL for (int j = 0; j < TOGETHER; j++)
            held[j] = states + width * group_of(rows, i + j);
        if (i + AHEAD + TOGETHER <= rows.n)
            UNROLL for (int j = 0; j < TOGETHER; j++)
                PREFETCH((uintptr_t)states + 8 * width * (rows.codes[i + j + AHEAD] - rows.first));
        UNROLL for (int j = 0; j < TOGETHER; j++)
            progress[i + j] = add_value(held[j], rows.x[i + j], pairs);
    }
    for (; i < rows.n; i++)
        progress[i] = add_value(states + width * group_of(rows, i), rows.x[i], pairs);
}

INLINE uint32_t part_at(uint64_t progress) { return (uint32_t)(progress >> (64 - DMM_PART_BITS)); }

/* True once in each part of a group, at a mark that no period lines up with. */
INLINE int is_picked(uint64_t progress)
{
    const uint32_t phase = (uint32_t)(progress >> 32), reach = (uint32_t)progress << DMM_PART_BITS;
    const uint32_t mark = (phase >> (32 - DMM_PART_BITS)) * GOLDEN;
    return (mark > reach ? mark : reach) - (phase << DMM_PART_BITS) < reach;
}

/* Lists the rows to sample, with no branch for each row, and returns how many. */
INLINE int list_picked(const uint64_t *progress, int64_t n, short *places)
{
    int8_t marks[DMM_STRETCH] = {0};
    int count = 0;
    for (int64_t i = 0; i < n; i++)
        marks[i] = (int8_t)-is_picked(progress[i]);
#ifdef QUADS
    for (int i = 0; i < n; i += 64) {
        const __m256i *some = (const __m256i *)(marks + i);
        uint64_t left = (uint32_t)_mm256_movemask_epi8(_mm256_loadu_si256(some));
        left |= (uint64_t)_mm256_movemask_epi8(_mm256_loadu_si256(some + 1)) << 32;
        for (; left; left &= left - 1)
            places[count++] = (short)(i + __builtin_ctzll(left));
    }
#else
    for (int i = 0; i < n; i++)
        places[count] = (short)i, count -= marks[i];
#endif
    return count;
}

static void add_powers(const dmm_rows *given, const dmm_running *running)
{
    const dmm_rows rows = *given;
    uint64_t progress[DMM_STRETCH];
    short places[DMM_STRETCH];
    /* The usual orders get unrolled loops. */
    if (running->pairs == 2)
        add_values(rows, running->states, 2, progress);
    else if (running->pairs == 3)
        add_values(rows, running->states, 3, progress);
    else
        add_values(rows, running->states, running->pairs, progress);

    double *slots[DMM_STRETCH];
    const int picked = list_picked(progress, rows.n, places);
    for (int j = 0; j < picked; j++) {
        const int64_t row = running->sample_of[group_of(rows, places[j])];
        slots[j] = running->samples + (row << DMM_PART_BITS) + part_at(progress[places[j]]);
        PREFETCH(slots[j]);
    }
    for (int j = 0; j < picked; j++)
        *slots[j] = rows.x[places[j]];
}

DMM_TABLE(dmm_group_loops) = {add_tallies, add_powers};
